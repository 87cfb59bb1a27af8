#pragma once

#include "oprisk/risk.hpp"

namespace oprisk {

/// Of the part of a year's total that falls in a range: its mean, the mean of what it leaves of the
/// range's width, and its variance.
struct BandMoments {
  double paid = 0, unpaid = 0, variance = 0;
  double mean_error = 0, variance_error = 0;
};

/// True if a year has so many losses that a lattice fine enough for one of them is slow.
bool is_busy(const Total& total);

/// By quadrature of the automatic engine's probabilities, which suits a busy total.
BandMoments integrate_band(const Total& total, double start, double width, double rtol,
                           const Execution& execution);

}  // namespace oprisk
