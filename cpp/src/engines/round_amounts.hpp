#pragma once

#include "engines/summary.hpp"

namespace oprisk {

/// A unit above `least` on whose multiples some cell has many point masses, or 0. It is that cell's
/// own unit, or a power of ten where only some of its losses are round amounts.
double round_unit(const Total& total, double least);

/// The years up to `end` whose losses are all multiples of the unit. However many losses they have,
/// a lattice of that step holds them exactly.
RoundYears round_years(const Total& total, double unit, double end, const Execution& execution);

}  // namespace oprisk
