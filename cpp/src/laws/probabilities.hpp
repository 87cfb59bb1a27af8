#pragma once

#include <span>

#include "numerics/sum.hpp"
#include "require.hpp"

namespace oprisk {

/// Probabilities this close, relatively, count as equal when a quantile is sought on a step:
/// ten point masses of 0.1 must reach 0.9 at the ninth, whatever binary rounding did to their sum.
inline constexpr double kStepTolerance = 1e-14;

/// The sum of probabilities that must add to one, up to rounding.
inline double checked_total(const char* name, std::span<const double> probabilities) {
  Sum sum;
  for (const double p : probabilities) sum += non_negative(name, p);
  require(std::abs(sum.value() - 1) <= 1e-9, name, " must add to 1, but they add to ", sum.value(),
          "; divide them by their sum");
  return sum.value();
}

}  // namespace oprisk
