// Bounds on the value at risk of a sum whose margins have only point masses where it matters.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "oprisk/execution.hpp"

namespace oprisk {

/// A falling step function on [0, 1] has `value` from `start` up to the next step's start.
struct QuantileStep {
  double start, value;
};
using QuantileSteps = std::vector<QuantileStep>;  // in order of start

/// The steps of a falling function on [0, 1], with all values from `enough` up taken as one. It is
/// empty if the function is no step function, or has more than `most` steps.
std::optional<QuantileSteps> find_steps(const std::function<double(double)>& f, double enough,
                                        std::size_t most);

/// The least sum of one step from each margin whose starts add up to at most `limit`. It is empty
/// if that is too much work.
std::optional<double> least_step_sum(const std::vector<QuantileSteps>& margins, double limit);

struct Bracket {
  double attained, bound;
};

/// The greatest t for which some coupling of the margins keeps their sum at t or more, given a
/// bracket. It is a linear program, whose result is the narrowest bracket that the work allowed.
Bracket greatest_least_sum(const std::vector<QuantileSteps>& margins, Bracket bracket,
                           const Execution& execution);

}  // namespace oprisk
