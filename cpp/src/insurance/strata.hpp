#pragma once

#include <cstdint>

#include "oprisk/risk.hpp"

namespace oprisk {

/// Ranges of a total with their exact probabilities, for post-stratification.
class Strata {
 public:
  /// The ranges reach from zero to well past the quantile that leaves `tail` above it.
  Strata(const Total& total, double tail, const Execution& execution);
  /// Scales the weights so that the years in each range have its probability. A range with too few
  /// years is joined to its neighbour. Returns the number of each year's joined range.
  std::vector<std::uint8_t> calibrate(std::span<const double> totals,
                                      std::span<double> weights) const;

 private:
  std::vector<double> edges_;  // increasing
  std::vector<double> above_;  // 1, then the probability above each edge, then 0
};

}  // namespace oprisk
