#pragma once

#include <optional>
#include <vector>

#include "oprisk/dependent_counts.hpp"

namespace oprisk {

/// The joint pmf of dependent counts, on the box outside which each has less than 1e-16.
struct CountGrid {
  /// Empty if the box has more than `most` points.
  static std::optional<CountGrid> tabulate(const DependentCounts& counts, double most,
                                           const Execution& execution);
  std::vector<double> first;       // the smallest count of each
  std::vector<std::size_t> sizes;  // how many values of each
  /// The last count varies fastest. Rounding may leave entries of about -1e-16; they are kept,
  /// since they cancel in every sum.
  std::vector<double> pmf;
};

}  // namespace oprisk
