#pragma once

#include <tuple>

#include "oprisk/severity.hpp"

namespace oprisk {

/// sf = exp(-x / scale).
class Exponential final : public Severity {
 public:
  explicit Exponential(double scale);
  Support support() const override { return {0, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double inverse_log_sf(double log_q) const override;

 private:
  double finite_moment(double k) const override;
  double finite_mean_excess(double u) const override;
  double scale_;
};

/// Density proportional to x^(shape - 1) exp(-x / scale).
class Gamma final : public Severity {
 public:
  Gamma(double shape, double scale);
  Support support() const override { return {0, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double sf(double x) const override;
  double inverse_log_sf(double log_q) const override;

 private:
  double finite_moment(double k) const override;
  double finite_variance() const override;
  double shape_, scale_;
};

/// log X is normal with mean mu and standard deviation sigma.
class LogNormal final : public Severity {
 public:
  LogNormal(double mu, double sigma);
  Support support() const override { return {0, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  void sf_many(std::span<const double> x, std::span<double> out) const override;
  double inverse_log_sf(double log_q) const override;
  double sf(double x) const override;

 private:
  double finite_moment(double k) const override;
  double finite_variance() const override;
  double finite_mean_excess(double u) const override;
  double mu_, sigma_;
};

/// Mean mu and variance mu^3 / shape.
class InverseGaussian final : public Severity {
 public:
  InverseGaussian(double mu, double shape);
  Support support() const override { return {0, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;

 private:
  double finite_moment(double k) const override;
  double finite_variance() const override;
  double mu_, shape_;
};

/// sf = exp(-((x - loc) / scale)^shape).
class Weibull final : public Severity {
 public:
  Weibull(double shape, double scale, double loc = 0);
  Support support() const override { return {loc_, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  void sf_many(std::span<const double> x, std::span<double> out) const override;
  double inverse_log_sf(double log_q) const override;

 private:
  double finite_moment(double k) const override;
  double shape_, scale_, loc_;
};

/// log X is Weibull.
class LogWeibull final : public Severity {
 public:
  LogWeibull(double shape, double scale);
  Support support() const override { return {1, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double inverse_log_sf(double log_q) const override;
  double tail_index() const override {
    return shape_ < 1 ? 0 : shape_ == 1 ? 1 / scale_ : infinity;
  }

 private:
  double shape_, scale_;
};

/// loc + scale exp(G), with G gamma of this shape and rate.
class LogGamma final : public Severity {
 public:
  LogGamma(double shape, double rate, double scale = 1, double loc = 0);
  Support support() const override { return {loc_ + scale_, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double inverse_log_sf(double log_q) const override;
  double tail_index() const override { return rate_; }

 private:
  double finite_moment(double k) const override;
  double finite_variance() const override;
  double finite_mean_excess(double u) const override;
  double shape_, rate_, scale_, loc_;
};

/// loc + scale (exp(g Z) - 1) / g exp(h Z^2 / 2), with Z standard normal.
class GandH final : public Severity {
 public:
  GandH(double g, double h, double scale = 1, double loc = 0);
  Support support() const override;
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double inverse_log_sf(double log_q) const override;
  double tail_index() const override { return h_ > 0 ? 1 / h_ : infinity; }
  double left_tail_index() const override { return tail_index(); }

 private:
  double finite_moment(double k) const override;
  double from_normal(double z) const;
  double to_normal(double x) const;
  double g_, h_, scale_, loc_;
};

/// sf = (1 + (x / scale)^c)^-k. The log-logistic distribution is k = 1, and Lomax's is c = 1.
class Burr final : public Severity {
 public:
  Burr(double c, double k, double scale);
  Support support() const override { return {0, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  void sf_many(std::span<const double> x, std::span<double> out) const override;
  double inverse_log_sf(double log_q) const override;
  double tail_index() const override { return c_ * k_; }

 private:
  double finite_moment(double k) const override;
  double c_, k_, scale_;
};

/// sf = (scale / x)^shape.
class Pareto final : public Severity {
 public:
  Pareto(double shape, double scale);
  Support support() const override { return {scale_, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  void sf_many(std::span<const double> x, std::span<double> out) const override;
  double inverse_log_sf(double log_q) const override;
  double tail_index() const override { return shape_; }

 private:
  double finite_moment(double k) const override;
  double finite_variance() const override;
  double finite_mean_excess(double u) const override;
  double shape_, scale_;
};

/// sf = (1 + shape (x - loc) / scale)^(-1 / shape); heavy for shape > 0.
class GeneralizedPareto final : public Severity {
 public:
  GeneralizedPareto(double shape, double scale, double loc = 0);
  Support support() const override;
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  void sf_many(std::span<const double> x, std::span<double> out) const override;
  double inverse_log_sf(double log_q) const override;
  double tail_index() const override { return shape_ > 0 ? 1 / shape_ : infinity; }

 private:
  double finite_moment(double k) const override;
  double finite_variance() const override;
  double finite_mean_excess(double u) const override;
  double shape_, scale_, loc_;
};

/// cdf = exp(-(1 + shape (x - loc) / scale)^(-1 / shape)). Gumbel's distribution is shape = 0.
class GeneralizedExtremeValue final : public Severity {
 public:
  GeneralizedExtremeValue(double shape, double scale, double loc = 0);
  Support support() const override;
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double inverse_log_sf(double log_q) const override;
  double tail_index() const override { return shape_ > 0 ? 1 / shape_ : infinity; }

 private:
  double shape_, scale_, loc_;
};

/// cdf = exp(-(x / scale)^-shape).
class Frechet final : public Severity {
 public:
  Frechet(double shape, double scale);
  Support support() const override { return {0, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double inverse_log_sf(double log_q) const override;
  double tail_index() const override { return shape_; }

 private:
  double finite_moment(double k) const override;
  double shape_, scale_;
};

/// low + (high - low) B, where B is beta with the shapes 1 + shape (mode - low) / (high - low) and
/// 1 + shape (high - mode) / (high - low).
class PERT final : public Severity {
 public:
  PERT(double low, double mode, double high, double shape = 4);
  Support support() const override { return {low_, high_}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double inverse_log_sf(double log_q) const override;

 private:
  double finite_moment(double k) const override;
  double finite_variance() const override;
  double finite_mean_excess(double u) const override;
  double low_, high_, range_, a_, b_, log_beta_;
};

namespace detail {

template <class Family>
struct Named {
  const char* name;
};

/// The families above. A language binding offers each by this name, with its constructor's
/// arguments.
inline constexpr std::tuple families{
    Named<Exponential>{"Exponential"},
    Named<Gamma>{"Gamma"},
    Named<LogNormal>{"LogNormal"},
    Named<InverseGaussian>{"InverseGaussian"},
    Named<Weibull>{"Weibull"},
    Named<LogWeibull>{"LogWeibull"},
    Named<LogGamma>{"LogGamma"},
    Named<GandH>{"GandH"},
    Named<Burr>{"Burr"},
    Named<Pareto>{"Pareto"},
    Named<GeneralizedPareto>{"GeneralizedPareto"},
    Named<GeneralizedExtremeValue>{"GeneralizedExtremeValue"},
    Named<Frechet>{"Frechet"},
    Named<PERT>{"PERT"},
};

}  // namespace detail
}  // namespace oprisk
