// Distributions built on the normal distribution.
#include <algorithm>

#include "laws/special.hpp"
#include "laws/vector_math.hpp"
#include "numerics/roots.hpp"
#include "oprisk/families.hpp"
#include "require.hpp"

namespace oprisk {

LogNormal::LogNormal(double mu, double sigma)
    : mu_(finite("LogNormal: mu", mu)), sigma_(positive("LogNormal: sigma", sigma)) {}

double LogNormal::log_pdf(double x) const {
  if (x <= 0) return -infinity;
  const double y = std::log(x);
  return normal_log_pdf((y - mu_) / sigma_) - y - std::log(sigma_);
}

double LogNormal::log_sf(double x) const {
  return x <= 0 ? 0 : normal_log_sf((std::log(x) - mu_) / sigma_);
}

double LogNormal::sf(double x) const {
  return x <= 0 ? 1 : normal_sf((std::log(x) - mu_) / sigma_);
}

void LogNormal::sf_many(std::span<const double> x, std::span<double> out) const {
  const double unit = 1 / (sigma_ * std::numbers::sqrt2);
  apply(Elementary::log, x, out, [](double v) { return std::max(v, 0.); });
  apply(Elementary::erfc, out, out,
        [&](double y) { return std::clamp((y - mu_) * unit, -30., 30.); });
  for (double& value : out) value /= 2;
}

double LogNormal::inverse_log_sf(double log_q) const {
  return std::exp(mu_ + sigma_ * normal_inverse_log_sf(log_q));
}

double LogNormal::finite_moment(double k) const {
  return std::exp(k * mu_ + square(k * sigma_) / 2);
}

double LogNormal::finite_variance() const {
  return std::exp(2 * (mu_ + square(sigma_)) + log1mexp(-square(sigma_)));
}

double LogNormal::finite_mean_excess(double u) const {
  if (u == 0) return mean();
  const double z = (std::log(u) - mu_) / sigma_;
  if (sigma_ < 1e-3 * std::max(z, 1.)) return Severity::finite_mean_excess(u);  // would cancel
  if (z > sigma_) return u * (mills_ratio(z - sigma_) / mills_ratio(z) - 1);
  return std::exp(mu_ + square(sigma_) / 2 + normal_log_sf(z - sigma_) - normal_log_sf(z)) - u;
}

InverseGaussian::InverseGaussian(double mu, double shape)
    : mu_(positive("InverseGaussian: mu", mu)), shape_(positive("InverseGaussian: shape", shape)) {}

double InverseGaussian::log_pdf(double x) const {
  if (x <= 0 || x == infinity) return -infinity;
  return normal_log_pdf(std::sqrt(shape_ / x) * (x - mu_) / mu_) + 0.5 * std::log(shape_) -
         1.5 * std::log(x);
}

// cdf = Phi(a) + exp(2 shape / mu) Phi(-b), written with Mills ratios so that nothing overflows.
double InverseGaussian::log_sf(double x) const {
  if (x <= 0 || x == infinity) return x <= 0 ? 0 : -infinity;
  const double root = std::sqrt(shape_) / std::sqrt(x);
  const double a = root * ((x - mu_) / mu_), b = root * (x / mu_ + 1);
  if (a < 0) return std::log1p(-std::exp(normal_log_pdf(a)) * (mills_ratio(-a) + mills_ratio(b)));
  return normal_log_pdf(a) + std::log(std::max(mills_ratio(a) - mills_ratio(b), 0.));
}

double InverseGaussian::finite_moment(double k) const {
  return k == 1 ? mu_ : k == 2 ? square(mu_) + finite_variance() : Severity::finite_moment(k);
}

double InverseGaussian::finite_variance() const { return square(mu_) * (mu_ / shape_); }

GandH::GandH(double g, double h, double scale, double loc)
    : g_(finite("GandH: g", g)),
      h_(non_negative("GandH: h", h)),
      scale_(positive("GandH: scale", scale)),
      loc_(finite("GandH: loc", loc)) {}

Support GandH::support() const {
  return {h_ == 0 && g_ > 0 ? loc_ - scale_ / g_ : -infinity,
          h_ == 0 && g_ < 0 ? loc_ - scale_ / g_ : infinity};
}

double GandH::from_normal(double z) const { return scaled_expm1(g_, z) * std::exp(h_ * z * z / 2); }

double GandH::to_normal(double x) const {
  const double y = (x - loc_) / scale_;
  if (h_ == 0 || y == 0 || std::isinf(y)) return h_ == 0 ? scaled_log1p(g_, y) : y;
  const double sign = y > 0 ? 1 : -1;
  const auto gap = [&](double z) {
    return z == 0 ? infinity : log_ratio(sign * y, scaled_expm1(sign * g_, z)) - h_ * z * z / 2;
  };
  return sign * solve_decreasing(gap, 0, infinity);
}

double GandH::log_pdf(double x) const {
  const double z = to_normal(x);
  if (std::isinf(z)) return -infinity;
  return normal_log_pdf(z) - h_ * z * z / 2 - std::log(scale_) -
         std::log(std::exp(g_ * z) + h_ * z * scaled_expm1(g_, z));
}

double GandH::log_sf(double x) const { return normal_log_sf(to_normal(x)); }

double GandH::inverse_log_sf(double log_q) const {
  return loc_ + scale_ * from_normal(normal_inverse_log_sf(log_q));
}

double GandH::finite_moment(double k) const {
  if (k != 1) return Severity::finite_moment(k);
  return loc_ + scale_ * scaled_expm1(g_, g_ / (2 * (1 - h_))) / std::sqrt(1 - h_);
}

}  // namespace oprisk
