// One piece of a tail curve, on which the local tail index is index + slope t at t units of rarity.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>

namespace oprisk {

/// The last of the increasing knots that is not above the value, or else the first.
inline std::size_t segment_of(std::span<const double> knots, double value) {
  return static_cast<std::size_t>(std::ranges::upper_bound(knots.subspan(1), value) -
                                  knots.begin() - 1);
}

/// How far the logarithm of the amount rises over `rarity`.
inline double height_step(double index, double slope, double rarity) {
  return rarity * (index + slope * rarity / 2);
}

/// The local tail index after the logarithm of the amount has risen by `height`.
inline double index_after(double index, double slope, double height) {
  return std::sqrt(std::max(index * index + 2 * slope * height, 0.));
}

/// The inverse of `height_step`, in the form that does not cancel.
inline double rarity_step(double index, double slope, double height) {
  return 2 * height / (index + index_after(index, slope, height));
}

}  // namespace oprisk
