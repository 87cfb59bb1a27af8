// Laplace inversion by a damped Fourier series (Abate and Whitt 1992).
#pragma once

#include <span>
#include <vector>

#include "oprisk/law.hpp"

namespace oprisk {

/// A value and a cautious bound on its absolute error.
struct Bounded {
  double value, error;
};

/// The points s_k = (damping + 2 pi i k) / period, and the sum that turns a transform at those
/// points back into its function on (0, period). Periods after the first fold onto it, weighted by
/// exp(-damping); rounding is amplified by exp(damping y / period).
class FourierSeries {
 public:
  FourierSeries(double period, double damping, std::size_t terms);

  std::size_t terms() const { return filter_.size(); }
  double period() const { return period_; }
  double damping() const { return damping_; }
  /// s_k times the period.
  Complex point(std::size_t k) const;

  struct Sum {
    double value, slope;
    /// From the terms left out, and from rounding.
    double error;
  };

  /// The function at y, from its transform divided by the period. `rounding` holds the absolute
  /// error of each term; without it no error is estimated.
  Sum sum(std::span<const Complex> transform, double y,
          std::span<const double> rounding = {}) const;

 private:
  double period_, damping_;
  std::vector<double> filter_, band_;
};

}  // namespace oprisk
