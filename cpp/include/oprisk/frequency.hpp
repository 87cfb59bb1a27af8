#pragma once

#include <memory>
#include <optional>

#include "oprisk/law.hpp"

namespace oprisk {

/// P(N = n) = (a + b / n) P(N = n - 1).
struct PanjerClass {
  double a;
  double b;
};

/// The distribution of the number of losses in a period.
class Frequency : public Law {
 public:
  /// log E (1 - w)^N for |1 - w| <= 1. It takes w and not 1 - w, which would round a small w away.
  virtual Complex log_pgf(Complex w) const = 0;
  /// The derivative of E (1 - w)^N in w, divided by E (1 - w)^N.
  virtual Complex log_pgf_slope(Complex w) const;
  /// E N (N - 1) ... (N - k + 1).
  virtual double factorial_moment(int k) const = 0;
  virtual std::optional<PanjerClass> panjer_class() const { return {}; }
  /// The greatest common divisor of the gaps between possible counts.
  virtual double spacing() const { return 1; }

  double log_pmf(double n) const;
  double mass_at(double n) const final;
  Support support() const override { return {0, infinity}; }
  double cdf(double x) const final;
  double sf(double x) const final;
  double ppf(double p) const final;
  double isf(double q) const final;
  double mean() const final { return factorial_moment(1); }
  double moment(double k) const final;
  double stop_loss(double u) const override;

 protected:
  // These are called only for a whole n in the support, and the last two not at its upper end.
  virtual double log_pmf_inside(double n) const = 0;
  virtual double cdf_inside(double n) const = 0;
  virtual double sf_inside(double n) const = 0;
};

using FrequencyPtr = std::shared_ptr<const Frequency>;

}  // namespace oprisk
