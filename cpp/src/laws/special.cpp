#include "laws/special.hpp"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/version.hpp>

static_assert(BOOST_VERSION >= 108500, "oprisk needs Boost.Math 1.85 or later");

namespace oprisk {
namespace {

namespace math = boost::math;
using namespace math::policies;
using Policy = policy<promote_double<false>, overflow_error<ignore_error>>;

// Below this, probabilities are near underflow and their logarithms come from other formulas.
constexpr double kLogTiny = -650;

// log n! less Stirling's approximation.
double stirling_error(double n) {
  if (n < 16) return log_gamma(n + 1) - (n + 0.5) * std::log(n) + n - kLogSqrt2Pi;
  const double r = 1 / (n * n);
  return (1. / 12 - (1. / 360 - (1. / 1260 - (1. / 1680 - r / 1188) * r) * r) * r) / n;
}

// x log(x / mean) + mean - x, given gap = x - mean.
double deviance(double x, double mean, double gap) {
  const double v = gap / (x + mean);
  if (std::abs(v) > 0.2) return x * log_ratio(x, mean) - gap;
  double sum = gap * v, power = 2 * x * v;
  for (int j = 3; j < 31; j += 2) sum += (power *= v * v) / j;
  return sum;
}

}  // namespace

Complex log1p(Complex z) {
  const double x = z.real(), y = z.imag();
  const double modulus =
      std::norm(z) < 0.25 ? 0.5 * std::log1p(x * (2 + x) + y * y) : std::log(std::hypot(1 + x, y));
  return {modulus, std::atan2(y, 1 + x)};
}

Complex expm1(Complex z) {
  if (z.real() < -40) return -1;
  const double grown = std::expm1(z.real());
  const double sine = std::sin(z.imag() / 2), cosine = std::cos(z.imag() / 2);
  const double twice = 2 * (grown + 1) * sine;
  return {grown - twice * sine, twice * cosine};
}

double mills_ratio(double z) {
  if (z < 8) return normal_sf(z) / std::exp(normal_log_pdf(z));
  double fraction = z;  // Laplace's continued fraction
  for (int k = 20; k > 0; --k) fraction = z + k / fraction;
  return 1 / fraction;
}

double normal_log_sf(double z) {
  if (z < 0) return std::log1p(-normal_sf(-z));
  return z < 35 ? std::log(normal_sf(z)) : normal_log_pdf(z) + std::log(mills_ratio(z));
}

double normal_inverse_log_sf(double log_q) {
  if (log_q > -std::numbers::ln2)
    return -std::numbers::sqrt2 * math::erfc_inv(-2 * std::expm1(log_q), Policy());
  if (log_q > kLogTiny) return std::numbers::sqrt2 * math::erfc_inv(2 * std::exp(log_q), Policy());
  double z = std::numbers::sqrt2 * std::sqrt(-log_q);
  for (int i = 0; i < 5 && z < 1e150; ++i) z += (normal_log_sf(z) - log_q) * mills_ratio(z);
  return z;
}

double log_gamma(double x) { return math::lgamma(x, Policy()); }

double log_gamma_ratio(double x, double d) {
  const double y = x + d;
  if (x < 16 || y < 16) return log_gamma(y) - log_gamma(x);
  return (x - 0.5) * std::log1p(d / x) + d * (std::log(y) - 1) + stirling_error(y) -
         stirling_error(x);
}

double gamma_p(double a, double x) {
  if (x == infinity) return 1;
  if (x < a && log_poisson_term(a, x) < -800) return 0;
  return math::gamma_p(a, x, Policy());
}

double gamma_q(double a, double x) {
  if (x == infinity) return 0;
  if (x < a && log_poisson_term(a, x) < -800) return 1;
  return math::gamma_q(a, x, Policy());
}

double gamma_log_q(double a, double x) {
  if (x == infinity) return -infinity;
  if (x < a) {
    const double p = gamma_p(a, x);
    if (p < 0.7) return std::log1p(-p);
  }
  const double q = gamma_q(a, x);
  if (q > 0.7) return std::log1p(-gamma_p(a, x));
  if (q > 1e-280 || x < a + 1) return std::log(q);
  double fraction = 0;  // Legendre's continued fraction, which is quick this far out
  for (int k = 40; k > 0; --k) fraction = k * (a - k) / (x - a + 2 * k + 1 + fraction);
  return log_poisson_term(a, x) + std::log(a / (x - a + 1 + fraction));
}

double gamma_inverse_log_q(double a, double log_q) {
  if (log_q > -std::numbers::ln2) return math::gamma_p_inv(a, -std::expm1(log_q), Policy());
  double x = math::gamma_q_inv(a, std::exp(std::max(log_q, kLogTiny)), Policy());
  for (int i = 0; i < 12 && log_q < kLogTiny; ++i) {
    const double hazard = 1 - (a - 1) / x;
    x += (gamma_log_q(a, x) - log_q) / hazard;
  }
  return x;
}

double beta_p(double a, double b, double x, double y) {
  if (std::min(a, b) < 1e9 || x == 0 || y == 0)
    return x < y ? math::ibeta(a, b, x, Policy()) : math::ibetac(b, a, y, Policy());
  // Here the continued fraction loses digits, and the saddlepoint's leading terms are better.
  const double n = a + b, gap = a * y - b * x;
  const double z =
      std::copysign(std::sqrt(2 * (deviance(a, n * x, gap) + deviance(b, n * y, -gap))), gap);
  return normal_sf(z) + std::exp(normal_log_pdf(z)) * (b - a) / n / (3 * std::sqrt(a / n * b));
}

double log_poisson_term(double n, double mean) {
  if (n == 0) return -mean;
  if (mean == 0 || mean == infinity) return -infinity;
  return -stirling_error(n) - deviance(n, mean, n - mean) - 0.5 * std::log(n) - kLogSqrt2Pi;
}

double log_binomial_term(double k, double l, double p, double q, double gap) {
  const double n = k + l;
  return stirling_error(n) - stirling_error(k) - stirling_error(l) - deviance(k, n * p, gap) -
         deviance(l, n * q, -gap) + 0.5 * std::log(1 / k + 1 / l) - kLogSqrt2Pi;
}

}  // namespace oprisk
