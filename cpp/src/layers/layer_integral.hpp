#pragma once

#include <span>

#include "engines/side.hpp"

namespace oprisk {

/// The most points that an end of a layer is interpolated from.
inline constexpr std::size_t kStencil = 6;

/// A layer's place on a lattice, in steps.
struct LatticeSpan {
  double start, end;
  /// The total's distribution is smooth between the multiples of this. At 1 it is a step function.
  std::size_t period;
  /// True if the layer is narrower than the coarsest lattice's step.
  bool thin;
};

/// In steps: the first two moments of what the layer pays (on the upper side) or leaves unpaid (on
/// the lower), and how far the first may be off because its ends are not where the lattice is
/// smooth.
struct LayerIntegrals {
  double first, second;
  double start_error, end_error;
};

/// `lumpy` says that the total has point masses between the lattice's points.
LayerIntegrals integrate_layer(std::span<const double> probabilities, Side side,
                               const LatticeSpan& span, bool lumpy);

}  // namespace oprisk
