// Newton's method in one and two dimensions, made safe far from the maximum.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "inference/model.hpp"
#include "oprisk/law.hpp"

namespace oprisk::inference {

/// The gain in one loss's likelihood below which a last Newton step finishes the search. That step
/// squares the error, so a bootstrap replicate can take it from 1/20 of a standard error away.
inline double tolerance(const Data& data, const Solution* near) {
  return near ? std::min(2.5e-3 / data.size(), 1e-7) : 1e-15;
}

struct Slope {
  double score, information;
};

/// The point in (lower, upper) at which the score falls through zero, or nothing if the search
/// runs into an end. Steps are at most `reach`, which doubles whenever it binds.
template <class Function>
std::optional<double> climb(Function slope_at, double x, double lower, double upper, double reach,
                            double settled) {
  const double first = lower, last = upper;
  for (int i = 0; i < 200; ++i) {
    const auto [score, information] = slope_at(x);
    if (information > 0 && score * score < settled * information)
      return std::clamp(x + score / information, lower, upper);
    (score > 0 ? lower : upper) = x;
    if (upper - lower < 1e-12 * (1 + std::abs(x)))
      return lower == first || upper == last ? std::nullopt : std::optional(x);
    double step = information > 0 ? score / information : score > 0 ? infinity : -infinity;
    if (!(std::abs(step) <= reach)) step = score > 0 ? reach : -reach, reach *= 2;
    x = x + step > lower && x + step < upper ? x + step : (lower + upper) / 2;
  }
  return std::nullopt;
}

struct Local {
  double value;
  Pair gradient;
  Symmetric information;
};

/// Maximises over points whose second coordinate is positive. The outcome is `degenerate` if no
/// maximum is found, or once `hopeless(point, value)`.
template <class Function, class Hopeless>
Solution ascend(Function local_at, Pair point, Hopeless hopeless, double settled) {
  Local here = local_at(point);
  for (int i = 0; i < 200 && !hopeless(point, here.value); ++i) {
    auto [a, b, c] = here.information;
    const auto [g, h] = here.gradient;
    const bool concave = a > 0 && a * c > b * b;
    if (!concave) {
      const double lift = 2 * (std::hypot((a - c) / 2, b) - (a + c) / 2) + 1e-12;
      a += lift, c += lift;
    }
    const double free_step = (a * h - b * g) / (a * c - b * b);
    const double second = std::max(free_step, -0.9 * point[1]), first = (g - b * second) / a;
    const double gain = g * first + h * second;
    if (concave && second == free_step && gain < settled)
      return {Outcome::maximum,
              {point[0] + first, point[1] + second},
              here.value + gain / 2,
              {a, b, c}};
    for (double share = std::min(1., 3 / std::abs(first));; share /= 2) {
      if (!(share > 1e-14)) return {};
      const Pair next{point[0] + share * first, point[1] + share * second};
      const Local there = local_at(next);
      if (there.value >= here.value - 1e-13 * (1 + std::abs(here.value))) {
        point = next, here = there;
        break;
      }
    }
  }
  return {};
}

}  // namespace oprisk::inference
