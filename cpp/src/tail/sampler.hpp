// Joint draws from the posterior, and the value at risk of each.
#pragma once

#include "oprisk/random.hpp"
#include "tail/evidence.hpp"
#include "tail/posterior.hpp"

namespace oprisk::tail {

/// A draw of a cell's curve.
struct DrawnCurve {
  Vector log_indices;
  /// The edge of this curve is that of the posterior mean. The data fix only how far the edge
  /// rises in all, so its draw enters through `shift`, which is added to every log amount.
  KnotCurve curve;
  double shift;
};

class Sampler {
 public:
  Sampler(const Posterior& posterior, PosteriorDraws draws);
  std::size_t count() const { return banks_.size(); }
  /// The stream from which a cell is drawn.
  Stream stream(std::size_t cell) const;
  DrawnCurve draw(std::size_t cell, std::size_t number, Stream& stream) const;

 private:
  struct Bank {
    const CommonCurve* common;  // null where the cells are unrelated
    Vector curve;
  };
  const Posterior& posterior_;
  std::uint64_t seed_;
  std::vector<Bank> banks_;
};

/// Draws of the variant's value at risk, whose exact value at the estimate is `estimate`. The
/// variant must have a frequency.
std::vector<double> draw_values_at_risk(const Sampler& sampler, const CellVariant& variant,
                                        const KnotCurve& mean_curve, const Counts& counts,
                                        double start, double level, double estimate,
                                        const Execution& execution);

/// The 5% and 95% points of the draws, widened if need be to contain the value.
Interval interval_about(double value, std::vector<double> draws);

}  // namespace oprisk::tail
