#pragma once

#include <memory>
#include <span>
#include <vector>

#include "oprisk/law.hpp"

namespace oprisk {

struct Atom {
  double value;
  double probability;
};

/// A hump of a density: its median, and half its interquartile range.
struct Hump {
  double location;
  double width;
};

/// The distribution of one loss. A family supplies `support`, `log_pdf` and `log_sf`, and
/// `tail_index` if it has a power tail. The rest follows numerically, and is overridden where a
/// formula is better.
class Severity : public Law {
 public:
  /// Log density of the continuous part.
  virtual double log_pdf(double x) const = 0;
  /// log P(X > x). It must keep its relative accuracy in the left tail too, where it is -cdf(x).
  virtual double log_sf(double x) const = 0;
  /// The smallest x with log_sf(x) <= log_q, for -infinity < log_q < 0.
  virtual double inverse_log_sf(double log_q) const;

  double pdf(double x) const;
  double cdf(double x) const override;
  double sf(double x) const override;
  double ppf(double p) const override;
  double isf(double q) const override;
  /// sf at many points, for the engines. It may give 0 for a tail below 1e-30.
  virtual void sf_many(std::span<const double> x, std::span<double> out) const;

  /// As `tail_index`, for the left tail.
  virtual double left_tail_index() const { return infinity; }
  double mean() const override { return moment(1); }
  double variance() const final;
  double moment(double k) const final;
  double stop_loss(double u) const final;
  /// E[X - u | X > u]; zero beyond the support.
  double mean_excess(double u) const;
  /// E min(X, limit).
  double lev(double limit) const;
  /// E exp(-s X), for s >= 0.
  double laplace(double s) const;
  /// 1 - E exp(-s X) for a distribution on [0, infinity), with its digits kept for small s.
  double laplace_complement(double s) const;

  /// The points that carry probability, in increasing order.
  virtual std::span<const Atom> atoms() const { return {}; }
  double mass_at(double x) const final;
  /// The probability that lies on no point mass.
  virtual double continuous_mass() const { return 1; }
  /// The points inside the support where the density is not smooth, in any order.
  virtual std::vector<double> kinks() const { return {}; }
  /// The humps of the density. A narrow one makes a year's total comb-like.
  virtual std::vector<Hump> humps() const;
  /// False if sf may have kinks that are not declared, so that it must be sampled warily.
  virtual bool declares_kinks() const { return true; }

 protected:
  // These are called only where the answer is finite, and for u inside the support.
  virtual double finite_moment(double k) const;
  virtual double finite_variance() const;
  virtual double finite_mean_excess(double u) const;
};

using SeverityPtr = std::shared_ptr<const Severity>;

}  // namespace oprisk
