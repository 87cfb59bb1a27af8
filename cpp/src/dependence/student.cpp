#include "dependence/student.hpp"

#include <boost/math/distributions/students_t.hpp>

#include "dependence/variates.hpp"
#include "laws/special.hpp"
#include "numerics/legendre.hpp"

namespace oprisk {
namespace {

namespace policies = boost::math::policies;
using Policy = policies::policy<policies::promote_double<false>,
                                policies::overflow_error<policies::ignore_error>>;

constexpr double kLargestScore = 1e150;  // its square must not overflow
constexpr int kLatticePoints = 1 << 15;

// The integral of f >= 0, with panels halved until they are smooth against the sum so far.
template <class Function>
double integrate(const Function& f, double from, double to, double width) {
  struct Panel {
    double middle, half, integral, doubt;
  };
  const GaussLegendre& rule = gauss_legendre();
  std::vector<Panel> panels;
  const auto add = [&](double middle, double half) {
    NodeValues values;
    for (int i = 0; i < kNodes; ++i) values[i] = f(middle + half * rule.nodes[i]);
    panels.push_back({middle, half, 2 * half * rule.average(values.data()),
                      half * rule.roughness(values.data())});
  };
  const double count = std::ceil((to - from) / width), half = (to - from) / count / 2;
  for (double i = 0; i < count; ++i) add(from + (2 * i + 1) * half, half);
  for (;;) {
    double sum = 0;
    for (const Panel& panel : panels) sum += panel.integral;
    if (panels.empty() || panels.size() > 100) return sum;
    const auto worst = std::ranges::max_element(panels, {}, &Panel::doubt);
    if (worst->doubt <= 1e-9 * sum) return sum;  // the rule's error is about the square of this
    const Panel split = *worst;
    panels.erase(worst);
    add(split.middle - split.half / 2, split.half / 2);
    add(split.middle + split.half / 2, split.half / 2);
  }
}

// What P(X <= x, Y <= y) gains as the correlation rises from -1 to rho: the integral of its
// derivative (Plackett 1954; Genz 2004 for Student's distribution), taken over t = atanh(rho).
double gain_over_opposite(double x, double y, double rho, double df) {
  const double sum = square(x + y) / 4, gap = square(x - y) / 4;
  const auto slope = [&](double t) {
    const double e = std::exp(t), squared = sum * (1 + 1 / (e * e)) + gap * (1 + e * e);
    return std::exp(df == infinity ? -squared / 2 : -df / 2 * std::log1p(squared / df)) /
           (kPi * (e + 1 / e));
  };
  const double to = std::min(std::atanh(rho), 37.);
  // Further down, the slope has fallen by a factor of exp(-37).
  const double layer = std::min({to, 0., std::log(sum / (1 + gap) + 1e-300) / 2});
  const double from = std::max(layer - 3 - 37 / (1 + df), std::min(to, 0.) - 37);
  return rho <= -1 ? 0 : integrate(slope, from, to, 4);
}

double pair_probability(double x, double y, double rho, double df) {
  const double overlap = student_sf(-std::min(x, y), df) - student_sf(std::max(x, y), df);
  return std::max(overlap, 0.) + gain_over_opposite(x, y, rho, df);
}

// The pair's probability given the first coordinate, integrated over that coordinate's logit.
double triple_probability(std::span<const double> u, const Correlation& r, double df) {
  const double y = student_score(signed_tail(u[1], 1 - u[1]), df);
  const double z = student_score(signed_tail(u[2], 1 - u[2]), df);
  const double free_y = std::sqrt(1 - square(r(0, 1))), free_z = std::sqrt(1 - square(r(0, 2)));
  const double partial = std::clamp((r(1, 2) - r(0, 1) * r(0, 2)) / (free_y * free_z), -1., 1.);
  const auto given = [&](double logit) {
    const double below = 1 / (1 + std::exp(-logit)), above = 1 / (1 + std::exp(logit));
    const double x = student_score(signed_tail(below, above), df), spread = student_spread(x, df);
    return below * above *
           pair_probability((y - r(0, 1) * x) / (spread * free_y),
                            (z - r(0, 2) * x) / (spread * free_z), partial, df + 1);
  };
  const double to = std::log(u[0]) - std::log1p(-u[0]);
  return integrate(given, std::min(to, 0.) - 34, to, 9);
}

// Genz's (1992) separation of variables, on a Kronecker sequence folded to make it periodic.
double lattice_probability(std::span<const double> u, const Correlation& r, double df) {
  const std::size_t n = u.size();
  std::vector<double> limits, steps, normals(n);
  for (std::size_t k = 0; k < n; ++k)
    limits.push_back(student_score(signed_tail(u[r.coordinate(k)], 1 - u[r.coordinate(k)]), df));
  for (int candidate = 2; steps.size() < n; ++candidate) {
    int divisor = 2;
    while (divisor * divisor <= candidate && candidate % divisor) ++divisor;
    if (divisor * divisor > candidate) steps.push_back(std::sqrt(candidate));
  }
  double total = 0;
  for (int point = 0; point < kLatticePoints; ++point) {
    const auto uniform = [&](std::size_t k) {
      const double x = (point + 0.5) * steps[k];
      return std::clamp(std::abs(2 * (x - std::floor(x)) - 1), 1e-15, 1 - 1e-15);
    };
    // The first coordinate is drawn below its limit, and the others are Student's given those
    // before.
    double product = u[r.coordinate(0)];
    const double below = product * (point + 0.5) / kLatticePoints;
    normals[0] = student_score(signed_tail(below, 1 - below), df);
    double scale = 1;
    if (df < infinity) {
      const double chi = 2 * gamma_inverse_log_q((df + 1) / 2, std::log(uniform(0)));
      scale = std::sqrt(chi / (df + square(normals[0])));
    }
    normals[0] *= scale;
    for (std::size_t k = 1; k < n && product > 0; ++k) {
      const auto row = r.row(k);
      double room = limits[k] * scale;
      for (std::size_t j = 0; j < std::min(k, row.size()); ++j) room -= row[j] * normals[j];
      const double chance = k < r.rank() ? normal_sf(-room / row[k]) : room >= 0;
      product *= chance;
      normals[k] = -normal_inverse_log_sf(std::log(std::max(chance * uniform(k), kSmallestTail)));
    }
    total += product;
  }
  return total / kLatticePoints;
}

}  // namespace

double student_sf(double x, double df) {
  if (df == infinity) return normal_sf(x);
  const double squared = square(std::min(std::abs(x), kLargestScore));
  const double tail = beta_p(df / 2, 0.5, df / (df + squared), squared / (df + squared)) / 2;
  return x > 0 ? tail : 1 - tail;
}

double student_score(double tail, double df) {
  const double q = std::abs(tail);
  const double size = df == infinity
                          ? normal_inverse_log_sf(std::log(q))
                          : -quantile(boost::math::students_t_distribution<double, Policy>(df), q);
  return std::copysign(std::min(std::abs(size), kLargestScore), tail);
}

double student_tail(double x, double df) {
  return std::copysign(std::max(student_sf(std::abs(x), df), kSmallestTail), x);
}

double student_log_pdf(double squared, double dimension, double df) {
  if (df == infinity) return -squared / 2 - dimension * kLogSqrt2Pi;
  return log_gamma_ratio(df / 2, dimension / 2) - dimension / 2 * std::log(df * kPi) -
         (df + dimension) / 2 * std::log1p(squared / df);
}

double student_spread(double x, double df) {
  return df == infinity ? 1 : std::sqrt((df + x * x) / (df + 1));
}

double student_orthant(std::span<const double> u, const Correlation& correlation, double df) {
  const double least = std::ranges::min(u);
  if (least == 0) return 0;
  // The tightest limit first. One that is 1, or implied by a perfect correlation, drops out.
  std::vector<std::size_t> sorted, kept;
  for (std::size_t k = 0; k < u.size(); ++k)
    if (u[k] < 1) sorted.push_back(k);
  std::ranges::sort(sorted, {}, [&](std::size_t k) { return std::pair(u[k], k); });
  std::vector<double> v;
  for (const std::size_t k : sorted) {
    if (std::ranges::any_of(kept, [&](std::size_t j) { return correlation(j, k) == 1; })) continue;
    kept.push_back(k);
    v.push_back(u[k]);
  }
  if (v.size() < 2) return least;
  if (v.size() == 2) {
    const double x = student_score(signed_tail(v[0], 1 - v[0]), df);
    const double y = student_score(signed_tail(v[1], 1 - v[1]), df);
    return std::min(least, std::max(v[0] - (1 - v[1]), 0.) +
                               gain_over_opposite(x, y, correlation(kept[0], kept[1]), df));
  }
  const Correlation part = correlation.select(kept);
  const bool exact = v.size() == 3 && part(0, 1) > -1 && part(0, 2) > -1;
  return std::min(least,
                  exact ? triple_probability(v, part, df) : lattice_probability(v, part, df));
}

}  // namespace oprisk
