#pragma once

#include <vector>

#include "engines/side.hpp"
#include "oprisk/execution.hpp"
#include "oprisk/total.hpp"

namespace oprisk {

/// How the FFT is kept from wrapping round: it has `padding` times as many points as are wanted,
/// and its input is damped by exp(-tilt) from end to end. A negative tilt raises the far tail above
/// the rounding of the near one, and needs counts whose pgf holds outside the unit disc.
struct Damping {
  double padding, tilt;
};

struct LatticeProbabilities {
  /// P(S > k) on the upper side, and P(S <= k) on the lower.
  std::vector<double> values;
  /// The error at point k is at most wrapped + rounding exp(growth k).
  double wrapped, rounding, growth;
};

/// The total at the first `count` points, from each cell's P(loss > k), which is 0 past its end.
LatticeProbabilities lattice_probabilities(const JointCounts& counts,
                                           std::span<const std::vector<double>> tails,
                                           std::size_t count, Side side, Damping damping,
                                           const Execution& execution);

}  // namespace oprisk
