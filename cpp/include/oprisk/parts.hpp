// Cells that are made of independent parts, and cells under an annual policy.
#pragma once

#include "oprisk/portfolio.hpp"

namespace oprisk {

/// The cells of `first` and then those of `second`, the two groups being independent.
std::shared_ptr<const JointCounts> independent_counts(std::shared_ptr<const JointCounts> first,
                                                      std::shared_ptr<const JointCounts> second);

/// The margin of the part of a yearly loss that falls within these ranges, which must not overlap.
Margin layered_margin(Margin gross, std::vector<Support> ranges, const Execution& execution = {});

/// A simulator, and for each of its cells the cell of the whole that it adds to.
struct SimulatedParts {
  std::shared_ptr<const Simulator> simulator;
  std::vector<std::size_t> cells;
};

/// Runs the groups independently of each other, and adds their parts up by cell.
std::shared_ptr<const Simulator> summed_simulator(std::vector<SimulatedParts> groups);

}  // namespace oprisk
