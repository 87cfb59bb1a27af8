#pragma once

#include "oprisk/execution.hpp"
#include "oprisk/total.hpp"

namespace oprisk {

/// The distribution of one cell whose severity has a handful of point masses, by listing how many
/// losses fall on each. No lattice can hold such point masses if their values share no unit.
/// Outcomes rarer than 1e-22 are left out. Null if the total is of another kind, or its outcomes
/// are too many.
SeverityPtr enumerate(const Total& total, const Execution& execution);

}  // namespace oprisk
