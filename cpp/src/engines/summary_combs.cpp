// The fine structure of a total, which a solver may be too coarse to notice.
#include <algorithm>
#include <array>

#include "engines/summary.hpp"
#include "laws/special.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

// Tuned: a continuous loss smooths point masses, or a comb, if it exceeds their size over this.
constexpr double kSmoothingDivisor = 8;
// Tuned: a total is near x if it is within a tenth of it. What lies further off disturbs a series
// only through its truncation, which is measured.
constexpr double kNear = 0.1;
// Tuned for speed: for Chernoff's bound, losses are rounded up to this many amounts, and the
// exponent at x takes 14 values that grow by half, from 1 to 195.
constexpr std::size_t kPointMassBins = 32, kSmallLossBins = 12;
constexpr int kExponents = 14;
constexpr double kExponentGrowth = 1.5;
// Derived: exp(-40) = 4e-18 is lost in rounding beside 1.
constexpr double kLogLost = -40;
// Tuned: a hump is narrow if its width is under this share of its location. A wider one keeps less
// than a fifth of its characteristic function at its own period.
constexpr double kNarrowHump = 0.2;
// Tuned: a comb is fine if its period is under this share of the typical point mass.
constexpr double kFineComb = 0.01;
// Derived: point masses with random phases have a characteristic function above 3 times its root
// mean square with a probability of exp(-9).
constexpr double kSignificance = 3;

// The log pgf at z >= 0. Beyond 1 it is known only for Panjer's class, and bounded for a bounded
// frequency.
double log_pgf_beyond_one(const Frequency& frequency, double z) {
  if (z <= 1) return frequency.log_pgf(1 - z).real();
  const auto panjer = frequency.panjer_class();
  if (!panjer || !std::isfinite(panjer->a)) return frequency.support().upper * std::log(z);
  const auto [a, b] = *panjer;
  if (a == 0) return b * (z - 1);
  return a * z < 1 ? -(a + b) / a * std::log1p(a * (1 - z) / (1 - a)) : infinity;
}

double log_pgf_beyond_one(const JointCounts& counts, std::vector<double> z) {
  const auto* events = dynamic_cast<const EventStreams*>(&counts);
  if (!events) {
    if (std::ranges::max(z) > 1) return infinity;
    for (double& value : z) value = 1 - value;
    return counts.log_pgf_at(z);
  }
  double sum = 0;
  for (const auto& [frequency, kinds] : events->streams()) {
    double event = 0;
    for (const EventKind& kind : kinds) {
      double product = kind.probability;
      for (const std::size_t cell : kind.cells) product *= z[cell];
      event += product;
    }
    sum += log_pgf_beyond_one(*frequency, event);
  }
  return sum;
}

// Chernoff's bound on the probability that the total reaches y with only these losses, by cell.
double reach_probability(const JointCounts& counts, const std::vector<std::vector<Atom>>& losses,
                         double y) {
  const auto log_bound = [&](double exponent) {
    std::vector<double> z(losses.size());
    for (std::size_t i = 0; i < losses.size(); ++i)
      for (const auto& [value, probability] : losses[i])
        z[i] += probability * std::exp(exponent * std::min(value / y, 1.));
    for (double& value : z) value = exponent > 0 ? value : std::min(value, 1.);
    return log_pgf_beyond_one(counts, std::move(z)) - exponent;
  };
  double least = log_bound(0), exponent = 1;
  for (int step = 0; step < kExponents && least > kLogLost; ++step) {
    const double next = log_bound(exponent);
    if (!(next < least)) break;  // it is convex
    least = next;
    exponent *= kExponentGrowth;
  }
  return std::exp(least);
}

// The point masses up to `top`, rounded up to a few amounts.
std::vector<Atom> binned_point_masses(const Summary::Cell& cell, double top) {
  auto atoms = cell.curve ? cell.severity->atoms() : std::span<const Atom>();
  atoms = atoms.first(std::ranges::upper_bound(atoms, top, {}, &Atom::value) - atoms.begin());
  if (atoms.size() <= kPointMassBins) return {atoms.begin(), atoms.end()};
  std::vector<Atom> bins;
  double above = cell.curve->point_masses_above(-1);
  for (double edge = 0; edge <= kPointMassBins; ++edge) {
    const double value = atoms.back().value * (edge / kPointMassBins);
    const double rest = cell.curve->point_masses_above(value);
    if (above > rest) bins.push_back({value, above - rest});
    above = rest;
  }
  return bins;
}

// The continuous losses up to `top`, rounded up to its halvings.
void add_small_losses(const Summary::Cell& cell, double top, std::vector<Atom>& losses) {
  if (!cell.curve || cell.severity->continuous_mass() == 0) return;
  std::array<double, kSmallLossBins> edges, above;
  for (std::size_t k = 0; k < edges.size(); ++k) edges[k] = std::ldexp(top, -static_cast<int>(k));
  cell.curve->sample(edges, above);
  for (std::size_t k = 0; k < edges.size(); ++k) {
    const double next = k + 1 < edges.size() ? above[k + 1] : cell.severity->continuous_mass();
    if (next > above[k]) losses.push_back({edges[k], next - above[k]});
  }
}

double continuous_above(const Summary::Cell& cell, double x) {
  double mass = 0;
  if (cell.severity->continuous_mass() > 0) cell.curve->sample({&x, 1}, {&mass, 1});
  return std::max(mass, 0.);
}

// The mean of the positive ones, or 0.
double typical_amount(std::span<const Atom> atoms) {
  double sum = 0, mass = 0;
  for (const auto& [value, probability] : atoms) {
    sum += value * probability;
    mass += value > 0 ? probability : 0;
  }
  return mass > 0 ? sum / mass : 0;
}

// The log of what one loss from a hump leaves of a ripple: its characteristic function at the
// period. That of an exponential shape is the least damping.
double log_damping(const Hump& hump, double period) {
  return -0.5 * std::log1p(square(2 * kPi * hump.width / period));
}

bool is_narrow(const Hump& hump) { return hump.width < kNarrowHump * hump.location; }

// The probability of the positive point masses that are out of step with a comb. For a fine comb,
// those that are in step only by luck count too, since a lattice's own error shows their effect.
double out_of_step(std::span<const Atom> atoms, double period, double typical) {
  const std::size_t padded = (atoms.size() + kLanes - 1) / kLanes * kLanes;
  std::vector<double> phases(padded), weights(padded);
  double mass = 0, squares = 0, multiples = 0, off = 0;
  for (std::size_t j = 0; j < atoms.size(); ++j) {
    if (atoms[j].value == 0) continue;
    const double turns = std::min(atoms[j].value / period, 1e15), weight = atoms[j].probability;
    phases[j] = turns - static_cast<double>(static_cast<std::int64_t>(turns + 0.5));
    weights[j] = weight;
    mass += weight;
    squares += weight * weight;
    multiples += std::abs(phases[j]) <= kMultipleTolerance * turns ? weight : 0;
    off += weight * std::min(16 * square(phases[j]), 1.);  // at most 1 - cos(2 pi phase)
  }
  if (period >= kFineComb * typical) return off;
  if (multiples > mass / 2) return mass - multiples;
  double real[2], imag[2];
  kernels().exponential_sums(phases.data(), weights.data(), padded, 0, 2 * kPi, 2, real, imag);
  const double in_step = std::hypot(real[1], imag[1]);
  return in_step > kSignificance * std::sqrt(squares) ? std::max(mass - in_step, 0.) : mass;
}

}  // namespace

// Continuous losses far smaller than the point masses smooth nothing, so they count with them.
double Summary::point_mass_probability(double x) const {
  if (!has_point_masses_) return 0;
  std::vector<std::vector<Atom>> losses;
  double typical = 0;
  for (const Cell& cell : cells_) {
    losses.push_back(binned_point_masses(cell, (1 + kNear) * x));
    typical = std::max(typical, typical_amount(losses.back()));
  }
  if (typical == 0) return 0;
  for (std::size_t i = 0; i < cells_.size(); ++i)
    add_small_losses(cells_[i], typical / kSmoothingDivisor, losses[i]);
  return reach_probability(total_.counts(), losses, (1 - kNear) * x);
}

// One hump's ripples weaken from each harmonic to the next, so a method that resolves the first
// sees the rest in its own error. With two narrow humps, or one and point masses, that fails: they
// can cancel at the first harmonics and agree at a later one.
double Summary::hump_comb_error(double x, double tail, double resolved) const {
  std::size_t narrow = has_point_masses_ ? 1 : 0;
  for (const Cell& cell : cells_) narrow += std::ranges::count_if(cell.humps, is_narrow);
  double error = 0, longest = 0;
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    for (const Hump& hump : cells_[i].humps) {
      if (!(hump.location > 0 && hump.location < x)) continue;
      const double period = hump.location * total_.counts().spacing(i);
      if (narrow > 1 && is_narrow(hump))
        longest = std::max(longest, period / (std::floor(period / resolved) + 1));
      if (period >= resolved) continue;
      // It takes x / location losses from this hump to reach x.
      const double log_strength = log_damping(hump, period) * x / hump.location;
      if (log_strength > kLogLost) error += period * std::exp(log_strength);
    }
  }
  return longest > 0 ? std::max(error, longest * ripple_strength(x, tail, longest)) : error;
}

// A bound on a ripple's share of the density near x, as if all losses were in step with it. It
// falls with the period, so it covers the shorter ripples too. It is the least of three: the
// damping by an average year's losses; the same in the years that reach x; and the least damping of
// any one way to reach x.
double Summary::ripple_strength(double x, double tail, double period) const {
  std::vector<std::vector<Atom>> losses;
  std::vector<double> damped(cells_.size());
  double log_one_way = -infinity;
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    const Severity& severity = *cells_[i].severity;
    losses.push_back(binned_point_masses(cells_[i], (1 + kNear) * x));
    std::vector<Hump> humps = cells_[i].humps;
    std::ranges::sort(humps, {}, &Hump::width);  // where humps overlap, the narrower gets the mass
    double left = severity.continuous_mass();
    for (const Hump& hump : humps) {
      const double quartiles =
          severity.sf(hump.location - hump.width) - severity.sf(hump.location + hump.width);
      const double mass = &hump == &humps.back() ? left : std::min(2 * quartiles, left);
      const double log_kept = log_damping(hump, period), top = hump.location + 2 * hump.width;
      left -= mass;
      damped[i] -= mass * std::expm1(log_kept);
      if (hump.location - 2 * hump.width > (1 + kNear) * x) continue;
      losses.back().push_back({top, mass * std::exp(log_kept)});
      log_one_way =
          std::max(log_one_way, log_kept * (has_point_masses_ ? 1 : std::max(x / top, 1.)));
    }
  }
  return std::min({std::exp(total_.counts().log_pgf_at(damped)),
                   reach_probability(total_.counts(), losses, (1 - kNear) * x) / tail,
                   std::exp(log_one_way)});
}

// A comb's strength is the share of the years with a loss in which all losses are in step with it.
std::vector<Comb> Summary::point_mass_combs(double shortest, double longest) const {
  std::vector<double> periods, typical(cells_.size());
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    const auto atoms = cells_[i].severity->atoms();
    typical[i] = cells_[i].curve ? typical_amount(atoms) : 0;
    if (typical[i] == 0) continue;
    const auto positive = atoms.subspan(atoms[0].value == 0);
    periods.push_back(std::ranges::max(positive, {}, &Atom::probability).value);
  }
  if (periods.empty()) return {};
  for (double power = std::floor(std::log10(shortest)); power <= std::log10(longest); ++power)
    periods.insert(periods.end(), {std::pow(10, power), 5 * std::pow(10, power)});
  periods.push_back(common_span(total_, shortest));
  const double log_zero = total_.log_zero_probability();
  std::vector<Comb> combs;
  std::vector<double> off(cells_.size());
  for (const double period : periods) {
    if (period < shortest || period > longest) continue;
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      if (!cells_[i].curve) continue;
      off[i] = continuous_above(cells_[i], period / kSmoothingDivisor);
      if (typical[i] > 0) off[i] += out_of_step(cells_[i].severity->atoms(), period, typical[i]);
      off[i] = std::min(off[i], 1.);
    }
    const double in_step = std::exp(total_.counts().log_pgf_at(off)) - std::exp(log_zero);
    combs.push_back({period, std::clamp(in_step / -std::expm1(log_zero), 0., 1.)});
  }
  return combs;
}

}  // namespace oprisk
