// The PERT distribution: a beta distribution, stated by its ends and its mode.
#include <algorithm>

#include "laws/special.hpp"
#include "oprisk/families.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// Beyond this the density's logarithm, a difference of terms of this size, loses too many digits.
constexpr double kLargestPertShape = 1e4;

// I_x(a, b) over x^a (1 - x)^b / (a B(a, b)), for x <= (a + 1) / (a + b + 2). It is the continued
// fraction of Abramowitz and Stegun (26.5.8), by its forward recurrence.
double beta_fraction(double a, double b, double x) {
  double value = 1 / (1 - (a + b) * x / (a + 1)), numerator = value, denominator = value;
  for (double m = 1; m < 1000; ++m) {
    const double n = a + 2 * m, unit = x / ((n - 1) * n * (n + 1));
    const double even = m * (b - m) * (n + 1) * unit, odd = -(a + m) * (a + b + m) * (n - 1) * unit;
    numerator = value + even * numerator;
    denominator = 1 + even * denominator;
    const double scale = 1 / (denominator + odd), previous = value;
    value = (numerator + odd * value) * scale;
    numerator *= scale;
    denominator *= scale;
    if (std::abs(value - previous) <= kEpsilon * value) break;
  }
  return value;
}

// log I_x(a, b), given y = 1 - x and log B(a, b). Each tail is computed as a tail.
double log_beta_cdf(double a, double b, double x, double y, double log_beta) {
  const double front = a * (x < 0.5 ? std::log(x) : std::log1p(-y)) +
                       b * (y < 0.5 ? std::log(y) : std::log1p(-x)) - log_beta;
  if (x * (a + b + 2) <= a + 1) return front + std::log(beta_fraction(a, b, x) / a);
  return std::log1p(-std::exp(front) * beta_fraction(b, a, y) / b);
}

// The x with log I_x(a, b) = log_p <= log(1/2). For b >= 1, log I is concave in log x and lies
// below its asymptote at 0, so Newton's method rises to the root from there without passing it.
double beta_quantile(double a, double b, double log_p, double log_beta) {
  double u = (log_p + std::log(a) + log_beta) / a;
  for (int i = 0; i < 100 && u > -700; ++i) {
    const double x = std::exp(u), y = -std::expm1(u), value = log_beta_cdf(a, b, x, y, log_beta);
    const double step =
        (log_p - value) * std::exp(value + log_beta - a * u - (b - 1) * std::log(y));
    u += step;
    if (std::abs(step) * (a + b) < 1e-8) break;
  }
  return std::exp(u);
}

}  // namespace

PERT::PERT(double low, double mode, double high, double shape)
    : low_(finite("PERT: low", low)), high_(finite("PERT: high", high)), range_(high - low) {
  require(low <= mode && mode <= high, "PERT: mode must lie between low and high, got low=", low,
          ", mode=", mode, " and high=", high, "; give them in that order");
  require(range_ > 0 && range_ < infinity, "PERT: high - low must be finite and > 0, got ", range_,
          "; for one fixed amount use Discrete");
  require(non_negative("PERT: shape", shape) <= kLargestPertShape, "PERT: shape must be at most ",
          kLargestPertShape, ", got ", shape, "; the usual value is 4");
  a_ = 1 + shape * ((mode - low) / range_);
  b_ = 1 + shape * ((high - mode) / range_);
  log_beta_ = log_gamma(std::min(a_, b_)) - log_gamma_ratio(std::max(a_, b_), std::min(a_, b_));
}

double PERT::log_pdf(double x) const {
  if (x < low_ || x > high_) return -infinity;
  return times_log(a_ - 1, std::log((x - low_) / range_)) +
         times_log(b_ - 1, std::log((high_ - x) / range_)) - log_beta_ - std::log(range_);
}

double PERT::log_sf(double x) const {
  if (x <= low_ || x >= high_) return x <= low_ ? 0 : -infinity;
  return log_beta_cdf(b_, a_, (high_ - x) / range_, (x - low_) / range_, log_beta_);
}

double PERT::inverse_log_sf(double log_q) const {
  if (log_q < -std::numbers::ln2) return high_ - range_ * beta_quantile(b_, a_, log_q, log_beta_);
  return low_ + range_ * beta_quantile(a_, b_, log1mexp(log_q), log_beta_);
}

// The binomial expansion of (low + range B)^k, whose terms are all positive if low is.
double PERT::finite_moment(double k) const {
  if (k != std::floor(k) || k > 100 || (low_ < 0 && k > 1)) return Severity::finite_moment(k);
  double sum = 0, term = 1;
  for (double j = 0; j <= k; ++j) {
    sum += term * std::pow(low_, k - j);
    term *= range_ * (k - j) / (j + 1) * (a_ + j) / (a_ + b_ + j);
  }
  return sum;
}

double PERT::finite_variance() const {
  return square(range_ / (a_ + b_)) * a_ * b_ / (a_ + b_ + 1);
}

// With y the share of the range above u: E[(y - Y)+] = y I_y(b, a) - E Y I_y(b + 1, a).
double PERT::finite_mean_excess(double u) const {
  const double y = (high_ - u) / range_, mean = b_ / (a_ + b_);
  const double above = log_beta_cdf(b_ + 1, a_, y, (u - low_) / range_, log_beta_ + std::log(mean));
  return range_ * (y - mean * std::exp(above - log_sf(u)));
}

}  // namespace oprisk
