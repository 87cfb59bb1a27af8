#include "numerics/roots.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

namespace oprisk {
namespace {

constexpr std::uint64_t kSign = std::uint64_t{1} << 63;

// Doubles numbered in order. Halving a range of ranks finds any magnitude in eleven steps.
std::uint64_t rank(double x) {
  const auto bits = std::bit_cast<std::uint64_t>(x);
  return bits & kSign ? kSign - (bits ^ kSign) : kSign + bits;
}

double unrank(std::uint64_t r) {
  return std::bit_cast<double>(r >= kSign ? r - kSign : (kSign - r) | kSign);
}

}  // namespace

double solve_decreasing(const std::function<double(double)>& f, double lower, double upper) {
  constexpr double unknown = std::numeric_limits<double>::infinity();
  double f_lower = std::isfinite(lower) ? f(lower) : unknown, f_upper = -unknown;
  if (f_lower <= 0) return lower;
  std::uint64_t low = rank(lower), high = rank(upper), checkpoint = high - low;
  int last_side = 0;
  for (int step = 1; high - low > 1; ++step) {
    const std::uint64_t width = high - low;
    const bool stalled = step % 4 == 0 && width > checkpoint / 4;
    if (step % 4 == 0) checkpoint = width;
    std::uint64_t next = low + width / 2;
    if (!stalled && width >> 54 == 0 && std::isfinite(f_lower - f_upper)) {
      const double a = unrank(low), b = unrank(high);
      const double secant = a + (b - a) * (f_lower / (f_lower - f_upper));
      if (std::isfinite(secant)) next = std::clamp(rank(secant), low + 1, high - 1);
    }
    const double value = f(unrank(next));
    if (value == 0) return unrank(next);
    // The Illinois rule: an end that stays put twice has its value halved.
    if (value > 0) {
      if (last_side < 0) f_upper /= 2;
      low = next;
      f_lower = value;
      last_side = -1;
    } else {
      if (last_side > 0) f_lower /= 2;
      high = next;
      f_upper = value;
      last_side = 1;
    }
  }
  return unrank(high);
}

}  // namespace oprisk
