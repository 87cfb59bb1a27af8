#pragma once

#include <vector>

#include "oprisk/random.hpp"
#include "simd/kernels.hpp"

namespace oprisk {

/// Equal bins of the logit of a cell's uniform, symmetric about 0. The outer two take the rest.
struct LogitBins {
  /// Empty bins that are stored on either side, so that no sum has to mind the ends.
  static constexpr std::size_t kPadding = 6;

  double width;
  std::size_t count;

  double edge(double place) const { return (place - static_cast<double>(count) / 2) * width; }
  std::size_t padded() const { return count + 2 * kPadding; }
};

/// A cell's place on a lattice: an amount x is (x - origin) / step points along it.
struct CellLattice {
  double origin, step;
  std::size_t size;
  /// Amounts that are all but multiples of this are taken as those multiples; 0 for none.
  double unit;
  bool discrete;
  /// Share a loss between two points only. That overshoots at no point mass, but adds spread.
  bool linear = false;

  /// A loss this many steps up, or more, is beyond the lattice.
  double cap() const { return static_cast<double>(size) - 4; }
};

/// The banded matrix that turns the probabilities of the bins, under any distribution of a cell's
/// uniform, into the probabilities of its loss on the lattice.
///
/// The uniform's cdf is interpolated between the bins' edges by quintics. A loss is shared among
/// its four nearest points by cubic interpolation, which keeps its first three moments; so cells
/// far smaller than a step add no spread to the sum, however many they are.
struct ConditionalBand {
  /// `damping[k]` multiplies row k. The rows are the points 0 to size - 2, then the point -1, and
  /// last the mean of the loss in steps, capped at `lattice.cap()`.
  ConditionalBand(const QuantileTable& margin, const LogitBins& bins, bool reflected,
                  const CellLattice& lattice, std::span<const double> damping);

  std::vector<BandRow> rows;
  std::vector<double> weights;
};

}  // namespace oprisk
