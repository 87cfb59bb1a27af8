// The exponential, gamma and Weibull distributions, and their exponentials.
#include <algorithm>

#include "laws/special.hpp"
#include "laws/vector_math.hpp"
#include "oprisk/families.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// Beyond this the series of the incomplete gamma function do not end.
double gamma_shape(const char* name, double shape) {
  require(positive(name, shape) <= 1e10, name, " must be at most 1e10, got ", shape,
          "; so narrow a distribution is as good as a constant, which Discrete gives");
  return shape;
}

// The log densities at unit scale.
double gamma_log_pdf(double shape, double z) {
  if (z < 0 || z == infinity) return -infinity;
  if (shape > 2) return log_poisson_term(shape - 1, z);
  return times_log(shape - 1, std::log(z)) - z - log_gamma(shape);
}

double weibull_log_pdf(double shape, double z) {
  if (z < 0 || z == infinity) return -infinity;
  return std::log(shape) + times_log(shape - 1, std::log(z)) - std::pow(z, shape);
}

}  // namespace

Exponential::Exponential(double scale) : scale_(positive("Exponential: scale", scale)) {}

double Exponential::log_pdf(double x) const {
  return x < 0 ? -infinity : -x / scale_ - std::log(scale_);
}

double Exponential::log_sf(double x) const { return x <= 0 ? 0 : -x / scale_; }
double Exponential::inverse_log_sf(double log_q) const { return -scale_ * log_q; }
double Exponential::finite_mean_excess(double) const { return scale_; }

double Exponential::finite_moment(double k) const {
  return std::pow(scale_, k) * std::tgamma(k + 1);
}

Gamma::Gamma(double shape, double scale)
    : shape_(gamma_shape("Gamma: shape", shape)), scale_(positive("Gamma: scale", scale)) {}

double Gamma::log_pdf(double x) const {
  return gamma_log_pdf(shape_, x / scale_) - std::log(scale_);
}

double Gamma::log_sf(double x) const { return x <= 0 ? 0 : gamma_log_q(shape_, x / scale_); }

double Gamma::sf(double x) const { return x <= 0 ? 1 : gamma_q(shape_, x / scale_); }

double Gamma::inverse_log_sf(double log_q) const {
  return scale_ * gamma_inverse_log_q(shape_, log_q);
}

double Gamma::finite_moment(double k) const {
  return k == 1 ? shape_ * scale_ : std::exp(k * std::log(scale_) + log_gamma_ratio(shape_, k));
}

double Gamma::finite_variance() const { return shape_ * square(scale_); }

Weibull::Weibull(double shape, double scale, double loc)
    : shape_(positive("Weibull: shape", shape)),
      scale_(positive("Weibull: scale", scale)),
      loc_(finite("Weibull: loc", loc)) {}

double Weibull::log_pdf(double x) const {
  return weibull_log_pdf(shape_, (x - loc_) / scale_) - std::log(scale_);
}

double Weibull::log_sf(double x) const {
  if (x <= loc_) return 0;
  const double z = (x - loc_) / scale_;
  return std::isnormal(z) ? -std::pow(z, shape_) : -std::exp(shape_ * log_ratio(x - loc_, scale_));
}

void Weibull::sf_many(std::span<const double> x, std::span<double> out) const {
  if (shape_ < 0.1) return Severity::sf_many(x, out);  // x / scale may overflow
  apply(Elementary::log, x, out, [&](double v) { return std::max(v - loc_, 0.) / scale_; });
  apply(Elementary::exp, out, out, [&](double y) { return shape_ * y; });
  apply(Elementary::exp, out, out, [](double hazard) { return -hazard; });
}

double Weibull::inverse_log_sf(double log_q) const {
  const double z = std::pow(-log_q, 1 / shape_);
  if (std::isnormal(z)) return loc_ + scale_ * z;
  return loc_ + std::exp(std::log(scale_) + std::log(-log_q) / shape_);
}

double Weibull::finite_moment(double k) const {
  if (k != 1 && loc_ != 0) return Severity::finite_moment(k);
  return loc_ + std::exp(k * std::log(scale_) + log_gamma(1 + k / shape_));
}

LogWeibull::LogWeibull(double shape, double scale)
    : shape_(positive("LogWeibull: shape", shape)), scale_(positive("LogWeibull: scale", scale)) {}

double LogWeibull::log_pdf(double x) const {
  if (x < 1) return -infinity;
  return weibull_log_pdf(shape_, std::log(x) / scale_) - std::log(scale_) - std::log(x);
}

double LogWeibull::log_sf(double x) const {
  return x <= 1 ? 0 : -std::pow(std::log(x) / scale_, shape_);
}

double LogWeibull::inverse_log_sf(double log_q) const {
  return std::exp(scale_ * std::pow(-log_q, 1 / shape_));
}

LogGamma::LogGamma(double shape, double rate, double scale, double loc)
    : shape_(gamma_shape("LogGamma: shape", shape)),
      rate_(positive("LogGamma: rate", rate)),
      scale_(positive("LogGamma: scale", scale)),
      loc_(finite("LogGamma: loc", loc)) {}

double LogGamma::log_pdf(double x) const {
  const double excess = x - (loc_ + scale_);
  if (excess < 0) return -infinity;
  const double y = std::log1p(excess / scale_);
  return gamma_log_pdf(shape_, rate_ * y) + std::log(rate_ / scale_) - y;
}

double LogGamma::log_sf(double x) const {
  const double excess = x - (loc_ + scale_);
  return excess <= 0 ? 0 : gamma_log_q(shape_, rate_ * std::log1p(excess / scale_));
}

double LogGamma::inverse_log_sf(double log_q) const {
  return loc_ + scale_ + scale_ * std::expm1(gamma_inverse_log_q(shape_, log_q) / rate_);
}

double LogGamma::finite_moment(double k) const {
  const double log_growth = -shape_ * std::log1p(-k / rate_);
  if (k == 1) return loc_ + scale_ + scale_ * std::expm1(log_growth);
  if (loc_ == 0) return std::exp(k * std::log(scale_) + log_growth);
  return k == 2 ? finite_variance() + square(mean()) : Severity::finite_moment(k);
}

double LogGamma::finite_variance() const {
  return square(scale_) * std::exp(-2 * shape_ * std::log1p(-1 / rate_)) *
         std::expm1(shape_ * std::log1p(1 / (rate_ * (rate_ - 2))));
}

// Weighting by exp(G) turns the gamma distribution of G into the one whose rate is lower by 1.
double LogGamma::finite_mean_excess(double u) const {
  const double y = std::log1p((u - (loc_ + scale_)) / scale_);
  return (u - loc_) * std::expm1(gamma_log_q(shape_, (rate_ - 1) * y) - log_sf(u) -
                                 shape_ * std::log1p(-1 / rate_) - y);
}

}  // namespace oprisk
