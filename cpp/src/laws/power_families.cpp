// The Pareto-type and extreme-value distributions.
#include <algorithm>

#include "laws/special.hpp"
#include "laws/vector_math.hpp"
#include "oprisk/families.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// log(1 - exp(-exp(-y))), the log sf of a standard Gumbel variable, and its inverse.
double gumbel_log_sf(double y) { return y > 40 ? -y : log1mexp(-std::exp(-y)); }
double gumbel_inverse(double log_q) { return log_q < -40 ? -log_q : -std::log(-log1mexp(log_q)); }

}  // namespace

Burr::Burr(double c, double k, double scale)
    : c_(positive("Burr: c", c)),
      k_(positive("Burr: k", k)),
      scale_(positive("Burr: scale", scale)) {}

double Burr::log_pdf(double x) const {
  if (x < 0 || x == infinity) return -infinity;
  const double y = log_ratio(x, scale_);
  return std::log(c_ * k_) - std::log(scale_) + times_log(c_ - 1, y) - (k_ + 1) * log1pexp(c_ * y);
}

double Burr::log_sf(double x) const {
  return x <= 0 ? 0 : -k_ * log1pexp(c_ * log_ratio(x, scale_));
}

void Burr::sf_many(std::span<const double> x, std::span<double> out) const {
  if (k_ < 0.2 || c_ * k_ < 0.2) return Severity::sf_many(x, out);  // the power may overflow
  apply(Elementary::log, x, out, [&](double v) { return std::max(v, 0.) / scale_; });
  apply(Elementary::exp, out, out, [&](double y) { return c_ * y; });
  apply(Elementary::log1p, out, out, [](double power) { return power; });
  apply(Elementary::exp, out, out, [&](double y) { return -k_ * y; });
}

double Burr::inverse_log_sf(double log_q) const {
  const double t = -log_q / k_;
  return scale_ * (t > 700 ? std::exp(t / c_) : std::pow(std::expm1(t), 1 / c_));
}

double Burr::finite_moment(double k) const {
  return std::exp(k * std::log(scale_) + log_gamma(1 + k / c_) + log_gamma_ratio(k_, -k / c_));
}

Pareto::Pareto(double shape, double scale)
    : shape_(positive("Pareto: shape", shape)), scale_(positive("Pareto: scale", scale)) {}

double Pareto::log_pdf(double x) const {
  return x < scale_ ? -infinity : std::log(shape_) - std::log(x) + log_sf(x);
}

double Pareto::log_sf(double x) const { return x <= scale_ ? 0 : -shape_ * log_ratio(x, scale_); }
void Pareto::sf_many(std::span<const double> x, std::span<double> out) const {
  apply(Elementary::log1p, x, out, [&](double v) { return std::max(v - scale_, 0.) / scale_; });
  apply(Elementary::exp, out, out, [&](double y) { return -shape_ * y; });
}

double Pareto::inverse_log_sf(double log_q) const { return scale_ * std::exp(-log_q / shape_); }
double Pareto::finite_moment(double k) const { return std::pow(scale_, k) * shape_ / (shape_ - k); }
double Pareto::finite_mean_excess(double u) const { return u / (shape_ - 1); }

double Pareto::finite_variance() const {
  return square(scale_ / (shape_ - 1)) * shape_ / (shape_ - 2);
}

GeneralizedPareto::GeneralizedPareto(double shape, double scale, double loc)
    : shape_(finite("GeneralizedPareto: shape", shape)),
      scale_(positive("GeneralizedPareto: scale", scale)),
      loc_(finite("GeneralizedPareto: loc", loc)) {}

Support GeneralizedPareto::support() const {
  return {loc_, shape_ < 0 ? loc_ - scale_ / shape_ : infinity};
}

double GeneralizedPareto::log_pdf(double x) const {
  if (x < loc_ || x > support().upper) return -infinity;
  return times_log(1 + shape_, log_sf(x)) - std::log(scale_);
}

double GeneralizedPareto::log_sf(double x) const {
  if (shape_ < 0 && x >= support().upper) return -infinity;
  return x <= loc_ ? 0 : -scaled_log1p(shape_, (x - loc_) / scale_);
}

void GeneralizedPareto::sf_many(std::span<const double> x, std::span<double> out) const {
  if (shape_ < 1e-100) return Severity::sf_many(x, out);
  const double unit = shape_ / scale_, power = -1 / shape_;
  apply(Elementary::log1p, x, out, [&](double v) { return std::max(v - loc_, 0.) * unit; });
  apply(Elementary::exp, out, out, [&](double y) { return power * y; });
}

double GeneralizedPareto::inverse_log_sf(double log_q) const {
  return loc_ + scale_ * scaled_expm1(shape_, -log_q);
}

double GeneralizedPareto::finite_moment(double k) const {
  if (k != std::floor(k) || k > 100) return Severity::finite_moment(k);
  // The binomial expansion, with E (X - loc)^j = j! scale^j / ((1 - shape) ... (1 - j shape)).
  double sum = std::pow(loc_, k), term = 1;
  for (int j = 1; j <= k; ++j) {
    term *= (k - j + 1) * scale_ / (1 - j * shape_);
    sum += term * std::pow(loc_, k - j);
  }
  return sum;
}

double GeneralizedPareto::finite_variance() const {
  return square(scale_ / (1 - shape_)) / (1 - 2 * shape_);
}

double GeneralizedPareto::finite_mean_excess(double u) const {
  return (scale_ + shape_ * (u - loc_)) / (1 - shape_);
}

GeneralizedExtremeValue::GeneralizedExtremeValue(double shape, double scale, double loc)
    : shape_(finite("GeneralizedExtremeValue: shape", shape)),
      scale_(positive("GeneralizedExtremeValue: scale", scale)),
      loc_(finite("GeneralizedExtremeValue: loc", loc)) {}

Support GeneralizedExtremeValue::support() const {
  return {shape_ > 0 ? loc_ - scale_ / shape_ : -infinity,
          shape_ < 0 ? loc_ - scale_ / shape_ : infinity};
}

double GeneralizedExtremeValue::log_pdf(double x) const {
  const double y = scaled_log1p(shape_, (x - loc_) / scale_);
  if (y == -infinity || x > support().upper) return -infinity;
  return times_log(1 + shape_, -y) - std::exp(-y) - std::log(scale_);
}

double GeneralizedExtremeValue::log_sf(double x) const {
  if (x >= support().upper) return -infinity;
  return gumbel_log_sf(scaled_log1p(shape_, (x - loc_) / scale_));
}

double GeneralizedExtremeValue::inverse_log_sf(double log_q) const {
  return loc_ + scale_ * scaled_expm1(shape_, gumbel_inverse(log_q));
}

Frechet::Frechet(double shape, double scale)
    : shape_(positive("Frechet: shape", shape)), scale_(positive("Frechet: scale", scale)) {}

double Frechet::log_pdf(double x) const {
  if (x <= 0) return -infinity;
  const double y = shape_ * log_ratio(x, scale_);
  return std::log(shape_) - std::log(x) - y - std::exp(-y);
}

double Frechet::log_sf(double x) const {
  return x <= 0 ? 0 : gumbel_log_sf(shape_ * log_ratio(x, scale_));
}

double Frechet::inverse_log_sf(double log_q) const {
  return scale_ * std::exp(gumbel_inverse(log_q) / shape_);
}

double Frechet::finite_moment(double k) const {
  return std::pow(scale_, k) * std::tgamma(1 - k / shape_);
}

}  // namespace oprisk
