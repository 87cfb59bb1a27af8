#include "oprisk/severity.hpp"

#include <algorithm>

#include "laws/special.hpp"
#include "laws/tail_integral.hpp"
#include "numerics/roots.hpp"
#include "require.hpp"

namespace oprisk {

double tail_probability(double level) {
  if (level > 1 && level < 100)
    refuse("level must be a probability between 0 and 1, got ", level, "; for ", level, "% pass ",
           level / 100);
  require(level > 0 && level < 1, "level must be strictly between 0 and 1, got ", level,
          "; capital is usually at 0.999");
  const double digits = std::round(level * 1e15);
  return digits / 1e15 == level ? (1e15 - digits) / 1e15 : 1 - level;
}

double Severity::inverse_log_sf(double log_q) const {
  // Comparing cumulative hazards by their logarithm is nearly linear in both tails.
  const auto excess = [&](double x) {
    const double hazard = -log_sf(x);
    return hazard > 0 ? log_ratio(-log_q, hazard) : infinity;
  };
  return solve_decreasing(excess, support().lower, support().upper);
}

double Severity::pdf(double x) const { return std::exp(log_pdf(x)); }
double Severity::cdf(double x) const { return 0 - std::expm1(log_sf(x)); }
double Severity::sf(double x) const { return std::exp(log_sf(x)); }

double Severity::ppf(double p) const {
  if (p <= 0 || p >= 1) return p <= 0 ? support().lower : support().upper;
  double x = inverse_log_sf(std::log1p(-p));
  // 1 - p has lost digits, so a point mass at which the cdf rounds to p reaches it too.
  const auto all = atoms();
  auto next = std::ranges::lower_bound(all, x, {}, &Atom::value);
  for (; next != all.begin() && cdf(next[-1].value) >= p; --next) x = next[-1].value;
  return x;
}

double Severity::isf(double q) const {
  return q >= 1 ? support().lower : q <= 0 ? support().upper : inverse_log_sf(std::log(q));
}

void Severity::sf_many(std::span<const double> x, std::span<double> out) const {
  for (std::size_t i = 0; i < x.size(); ++i) out[i] = sf(x[i]);
}

double Severity::moment(double k) const {
  non_negative("moment: the order", k);
  require(support().lower >= 0 || k == std::floor(k),
          "moment: the order must be whole for a distribution that can be negative, got ", k);
  if (k == 0) return 1;
  return k >= std::min(tail_index(), left_tail_index()) ? infinity : finite_moment(k);
}

double Severity::variance() const {
  return std::min(tail_index(), left_tail_index()) <= 2 ? infinity : finite_variance();
}

// E X^k = c^k + the integral of k x^(k-1) sf(x) above c - that of k x^(k-1) cdf(x) below c.
double Severity::finite_moment(double k) const {
  const auto [lower, upper] = support();
  const double c = std::clamp(0., lower, upper);
  const auto power = [&](double x) { return times_log(k - 1, std::log(std::abs(x))); };
  const double above =
      integrate_along(*this, c, upper, [&](double x, double) { return power(x) + log_sf(x); });
  const double below = integrate_along(
      *this, c, lower, [&](double x, double) { return power(x) + log1mexp(log_sf(x)); });
  return std::pow(c, k) + k * (std::fmod(k, 2) == 1 ? above - below : above + below);
}

// Integrating outward from the mean avoids the cancellation in E X^2 - (E X)^2.
double Severity::finite_variance() const {
  const double centre = mean();
  if (!std::isfinite(centre)) return infinity;
  const auto above = [&](double x, double d) { return std::log(2 * d) + log_sf(x); };
  const auto below = [&](double x, double d) { return std::log(2 * d) + log1mexp(log_sf(x)); };
  return integrate_along(*this, centre, support().upper, above) +
         integrate_along(*this, centre, support().lower, below);
}

double Severity::finite_mean_excess(double u) const {
  const double start = log_sf(u);
  if (start == -infinity) return 0;
  return integrate_along(*this, u, support().upper,
                         [&](double x, double) { return log_sf(x) - start; });
}

double Severity::mean_excess(double u) const {
  const auto [lower, upper] = support();
  if (u >= upper) return 0;
  if (tail_index() <= 1 || u == -infinity) return infinity;
  return u < lower ? mean() - u : finite_mean_excess(u);
}

double Severity::stop_loss(double u) const {
  const double excess = mean_excess(u);
  return excess == infinity ? infinity : sf(u) * excess;
}

double Severity::lev(double limit) const {
  const auto [lower, upper] = support();
  if (limit <= lower) return limit;
  if (limit >= upper) return mean();
  if (left_tail_index() <= 1) return -infinity;
  const double c = std::clamp(std::min(0., limit), lower, upper);
  return c + integrate_along(*this, c, limit, [&](double x, double) { return log_sf(x); }) -
         integrate_along(*this, c, lower, [&](double x, double) { return log1mexp(log_sf(x)); });
}

double Severity::laplace(double s) const {
  require(s >= 0, "laplace: s must be >= 0, got ", s);
  const double lower = support().lower, c = std::max(lower, std::min(0., ppf(0.5)));
  if (s == 0) return 1;
  if (s == infinity) return lower < 0 ? infinity : mass_at(0);
  if (left_tail_index() < infinity) return infinity;
  const auto integrand = [&](double x, double) {
    return std::log(s) - s * x + log1mexp(log_sf(x));
  };
  return integrate_along(*this, c, infinity, integrand, 1 / s) +
         integrate_along(*this, c, lower, integrand, 1 / s);
}

double Severity::laplace_complement(double s) const {
  require(s >= 0, "laplace: s must be >= 0, got ", s);
  if (s == 0 || s == infinity) return s == 0 ? 0 : sf(0);
  const auto [lower, upper] = support();
  const auto integrand = [&](double x, double) { return std::log(s) - s * x + log_sf(x); };
  return integrate_along(*this, lower, upper, integrand, 1 / s) - std::expm1(-s * lower);
}

double Severity::mass_at(double x) const {
  const auto all = atoms();
  const auto found = std::partition_point(all.begin(), all.end(),
                                          [&](const Atom& atom) { return atom.value < x; });
  return found != all.end() && found->value == x ? found->probability : 0;
}

std::vector<Hump> Severity::humps() const { return {{ppf(0.5), (ppf(0.75) - ppf(0.25)) / 2}}; }

}  // namespace oprisk
