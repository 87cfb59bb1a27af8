// How small and how large the value at risk of a sum can be, given only its margins.
#pragma once

#include "oprisk/portfolio.hpp"

namespace oprisk {

enum class BoundMethod { rearrangement, dual, standard };

struct Bound {
  double value;
  /// For the rearrangement, the sharp value is within this of `value`: it reaches inward to a
  /// figure
  /// that some dependence attains, and outward to one that none exceeds.
  double gap;
};

/// The upper bound on the value at risk, or else the lower one.
Bound value_at_risk_bound(const std::vector<Margin>& margins, double level, bool upper,
                          BoundMethod method, const Execution& execution = {});

}  // namespace oprisk
