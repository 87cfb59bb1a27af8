#pragma once

#include "engines/survival_curve.hpp"

namespace oprisk {

/// The mean-preserving rule shares a loss between two points, which adds to its variance, and a
/// busy year adds that up over all its losses. Cubic interpolation shares it between four points,
/// with two small negative weights, and keeps three moments. It is stable: the modulus of the
/// severity's transform stays at most 1.
///
/// This changes a tail from the first rule to the second, for the continuous losses in the first
/// `steps` steps. It returns the tail at the point -1, less 1.
double make_cubic(std::span<const Panel> panels, double step, std::size_t steps,
                  std::span<double> tail);

}  // namespace oprisk
