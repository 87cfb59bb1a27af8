// Special functions, in forms that keep their digits in the tails.
#pragma once

#include <cmath>
#include <numbers>

#include "oprisk/law.hpp"

namespace oprisk {

inline constexpr double kPi = std::numbers::pi;
inline constexpr double kLogSqrt2Pi = 0.91893853320467274178;
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

inline double square(double x) { return x * x; }

/// log(1 - exp(x)) for x <= 0.
inline double log1mexp(double x) {
  return x > -std::numbers::ln2 ? std::log(-std::expm1(x)) : std::log1p(-std::exp(x));
}

/// log(1 + exp(x)).
inline double log1pexp(double x) {
  return x > 0 ? x + std::log1p(std::exp(-x)) : std::log1p(std::exp(x));
}

/// log(exp(a) + exp(b)).
inline double log_add(double a, double b) {
  if (a < b) std::swap(a, b);
  return b == -infinity || a == infinity ? a : a + std::log1p(std::exp(b - a));
}

/// log(x / y) for positive x and y, exact near 1 and safe from overflow.
inline double log_ratio(double x, double y) {
  const double ratio = x / y;
  if (ratio > 0.5 && ratio < 2) return std::log1p((x - y) / y);
  return std::isnormal(ratio) ? std::log(ratio) : std::log(x) - std::log(y);
}

/// a times a logarithm, with 0 log 0 = 0.
inline double times_log(double a, double logarithm) { return a == 0 ? 0 : a * logarithm; }

/// log(1 + a x) / a and its inverse in x, both continuous through a = 0.
inline double scaled_log1p(double a, double x) {
  const double product = a * x;
  if (a == 0 || std::abs(product) < 1e-17) return x;
  if (product == infinity) return (std::log(std::abs(a)) + std::log(std::abs(x))) / a;
  return std::log1p(product < -1 ? -1 : product) / a;
}
inline double scaled_expm1(double a, double x) {
  return a == 0 || std::abs(a * x) < 1e-17 ? x : std::expm1(a * x) / a;
}

Complex log1p(Complex z);
Complex expm1(Complex z);

inline double normal_sf(double z) { return 0.5 * std::erfc(z * (1 / std::numbers::sqrt2)); }
inline double normal_log_pdf(double z) { return -0.5 * z * z - kLogSqrt2Pi; }
double normal_log_sf(double z);
double normal_inverse_log_sf(double log_q);
/// sf(z) / pdf(z).
double mills_ratio(double z);

double log_gamma(double x);
/// log(Gamma(x + d) / Gamma(x)).
double log_gamma_ratio(double x, double d);
/// The regularised incomplete gamma functions, lower and upper.
double gamma_p(double a, double x);
double gamma_q(double a, double x);
double gamma_log_q(double a, double x);
double gamma_inverse_log_q(double a, double log_q);
/// The regularised incomplete beta function I_x(a, b), given both x and y = 1 - x.
double beta_p(double a, double b, double x, double y);

/// log(mean^n exp(-mean) / n!) for real n >= 0, in the saddle-point form of Loader (2000), which
/// does not cancel at a large mean.
double log_poisson_term(double n, double mean);
/// log of the binomial probability of k successes and l failures, for real k, l > 0, where
/// q = 1 - p and gap = k - (k + l) p are supplied so that they need not cancel.
double log_binomial_term(double k, double l, double p, double q, double gap);

}  // namespace oprisk
