#pragma once

#include "oprisk/total.hpp"

namespace oprisk {

/// Independent Poisson cells are together one Poisson cell with a mixed severity, which needs one
/// transform and not one each. That is group 0, if there are such cells. Every other cell is a
/// group of its own.
struct Pooling {
  explicit Pooling(const Total& total);

  std::shared_ptr<const JointCounts> counts;  // of the groups; null if each cell is one
  std::vector<std::size_t> groups;            // by cell
  std::vector<double> weights;                // each cell's share of its group's losses
};

}  // namespace oprisk
