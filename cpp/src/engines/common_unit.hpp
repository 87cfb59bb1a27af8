#pragma once

#include <cmath>

#include "oprisk/total.hpp"

namespace oprisk {

/// Derived: a decimal amount, its unit and their product each carry a rounding of 1e-16, and a
/// scaled or insured amount a few more.
inline constexpr double kMultipleTolerance = 1e-14;

inline bool is_multiple(double value, double unit) {
  return std::abs(value - unit * std::round(value / unit)) <= kMultipleTolerance * value;
}

/// The largest number of which every point mass is a whole multiple, or 0 if there is none from
/// `least` up.
double common_span(const Total& total, double least);
double common_span(std::span<const Atom> atoms, double least);

}  // namespace oprisk
