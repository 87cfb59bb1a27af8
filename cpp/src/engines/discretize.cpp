#include "engines/discretize.hpp"

#include <algorithm>

#include "numerics/sum.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

// Derived: an error of this area, in steps, is lost in the rounding of a probability.
constexpr double kNegligibleArea = 1e-18;

// Where in its cell each rule reads the sf, in steps; the mean rule averages around that point.
double offset(Discretization rule) {
  return rule == Discretization::up ? 0 : rule == Discretization::down ? 1 : 0.5;
}

// The polynomial whose value at t is the mean of this one over [t - half, t + half].
NodeValues averaged(NodeValues powers, double half) {
  for (int j = 0; j < kNodes; ++j) {
    double factor = 1;
    for (int m = 2; j + m < kNodes; m += 2) {
      factor *= half * half * (j + m) * (j + m - 1) / (m * (m + 1));
      powers[j] += factor * powers[j + m];
    }
  }
  return powers;
}

void add_panel(const Panel& panel, double step, Discretization rule, std::span<double> tail) {
  const NodeValues powers = gauss_legendre().powers(panel.values.data());
  const double from = panel.start / step, to = panel.end / step, unit = 2 / (to - from);
  const auto size = static_cast<double>(tail.size());
  const auto fill = [&](const NodeValues& polynomial, double first, double last) {
    if (first >= std::min(last, size)) return;
    kernels().polynomial(polynomial.data(), (first + offset(rule) - from) * unit - 1, unit,
                         static_cast<std::size_t>(std::min(last, size) - first),
                         &tail[static_cast<std::size_t>(first)]);
  };
  if (!(to > from)) return;
  if (rule != Discretization::mean)
    return fill(powers, std::max(std::ceil(from - offset(rule)), 0.), std::ceil(to - offset(rule)));
  const auto add_part = [&](double a, double b) {
    if (b <= a || a >= size) return;
    tail[static_cast<std::size_t>(a)] += (b - a) * horner(averaged(powers, (b - a) / 2 * unit),
                                                          ((a - from) + (b - from)) / 2 * unit - 1);
  };
  const double first = std::ceil(from), last = std::floor(to);
  if (first > last) return add_part(from, to);
  add_part(from, first);
  if (first < last) fill(averaged(powers, unit / 2), first, last);
  add_part(last, to);
}

// A point mass's place in steps. One that is on a point or midway but for rounding is put there.
double place(double value, double step, Discretization rule) {
  double k = value / step;
  if (const double near = std::round(2 * k) / 2; std::abs(k - near) <= kOnPointTolerance * k)
    k = near;
  switch (rule) {
    case Discretization::round:
      return std::ceil(k - 0.5);
    case Discretization::down:
      return std::floor(k);
    case Discretization::up:
      return std::ceil(k);
    case Discretization::mean:
      break;
  }
  return k;
}

void add_point_masses(std::span<const Atom> atoms, double step, Discretization rule,
                      std::span<double> tail) {
  Sum above;
  std::size_t k = tail.size();
  const auto add_down_to = [&](std::size_t first) {
    for (const double mass = above.value(); k > first;) tail[--k] += mass;
  };
  for (std::size_t j = atoms.size(); j-- > 0;) {
    const double at = std::min(place(atoms[j].value, step, rule), static_cast<double>(tail.size()));
    const auto cell = static_cast<std::size_t>(at);
    add_down_to(cell);
    if (cell < tail.size()) tail[cell] += atoms[j].probability * (at - std::floor(at));
    above += atoms[j].probability;
  }
  if (!atoms.empty()) add_down_to(0);
}

}  // namespace

SurvivalCurve lattice_curve(const Severity& severity, std::span<const Hump> humps, double step) {
  const double typical = humps.empty() ? step : std::min(step, humps[0].location);
  return {severity, humps, SurvivalCurve::Use::interpolate, kNegligibleArea, typical};
}

void discretize(const Severity& severity, double step, Discretization rule, std::span<double> tail,
                Losses losses) {
  const std::vector<Hump> humps = severity.humps();
  SurvivalCurve curve = lattice_curve(severity, humps, step);
  discretize(severity, curve, step, rule, tail, losses);
}

void discretize(const Severity& severity, SurvivalCurve& curve, double step, Discretization rule,
                std::span<double> tail, Losses losses) {
  std::ranges::fill(tail, losses == Losses::point_masses ? severity.continuous_mass() : 0);
  if (losses == Losses::all && severity.continuous_mass() > 0) {
    for (const Panel& panel : curve.cover(step * static_cast<double>(tail.size() + 1)))
      add_panel(panel, step, rule, tail);
    if (rule == Discretization::up) tail[0] = severity.continuous_mass();
  }
  add_point_masses(severity.atoms(), step, rule, tail);
  double ceiling = 1;  // rounding must not make a probability negative
  for (double& value : tail) {
    if (value < ceiling) ceiling = std::max(value, 0.);  // a branch is quicker here than a chain
    value = ceiling;
  }
}

double lattice_mean(const Severity& severity, double step, Discretization rule,
                    std::span<const double> tail) {
  if (rule == Discretization::mean || severity.mean() == infinity) return severity.mean();
  Sum sum;
  for (const double value : tail) sum += value;
  // The rest of the sum is a midpoint rule for the stop-loss, corrected for each point mass.
  const auto size = static_cast<double>(tail.size());
  const double edge = size - 0.5 + offset(rule);
  for (const auto& [value, probability] : severity.atoms())
    sum += probability *
           (std::max(place(value, step, rule) - size, 0.) - std::max(value / step - edge, 0.));
  return step * sum.value() + severity.stop_loss(step * edge);
}

}  // namespace oprisk
