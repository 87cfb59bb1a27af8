// What the copulas share to make their draws.
#pragma once

#include <algorithm>
#include <cmath>

#include "oprisk/copula.hpp"

namespace oprisk {

inline constexpr double kSmallestTail = 1e-300;
inline constexpr std::size_t kLongestRun = 1024;

/// The signed tail of a uniform that is given as both u and 1 - u.
inline double signed_tail(double below, double above) {
  return below < above ? -std::max(below, kSmallestTail) : std::max(above, kSmallestTail);
}

/// The signed tail of exp(-x).
inline double tail_of_exp(double x) {
  return x > 0.6931471805599453 ? signed_tail(std::exp(-x), 1) : signed_tail(1, -std::expm1(-x));
}

/// -log u for a signed tail.
inline double minus_log(double tail) { return tail < 0 ? -std::log(-tail) : -std::log1p(-tail); }

inline double draw_tail(Stream& stream) {
  const std::uint64_t word = stream.next();
  return Stream::to_uniform(word) * (static_cast<double>(static_cast<int>(word & 1)) - 0.5);
}

const QuantileTable& normal_table();

/// The logarithm of a gamma variate of scale 1, which cannot underflow at a small shape.
double draw_log_gamma(Stream& stream, double shape);

/// How many points to draw at a time, for them to stay in the cache.
inline std::size_t points_per_run(std::size_t dimension) {
  return std::clamp<std::size_t>(65536 / dimension / 64 * 64, 64, kLongestRun);
}

/// The copula of u and 1 - u.
CopulaPtr countermonotonic_copula();

}  // namespace oprisk
