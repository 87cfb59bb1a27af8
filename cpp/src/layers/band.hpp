#pragma once

#include <array>
#include <optional>

#include "layers/lattice_probabilities.hpp"

namespace oprisk {

/// Of the part of a year's total that falls in a range: its mean, the mean of what it leaves of the
/// range's width, and its variance.
struct BandMoments {
  double paid = 0, unpaid = 0, variance = 0;
  double mean_error = 0, variance_error = 0;
};

/// The moments of two adjacent ranges together. The upper pays only when the lower is full.
BandMoments stacked(const BandMoments& lower, const BandMoments& upper);

/// Where a total's distribution is not smooth, up to some amount.
struct Alignment {
  /// The lattices divide this amount; it is 0 if nothing constrains them.
  double unit = 0;
  /// True if some point mass is not a multiple of it.
  bool lumpy = false;
};

Alignment align(const Total& total, double end);

/// A finite range of a total, on lattices whose step halves at each refinement.
class Band {
 public:
  Band(const Total& total, double start, double width, double rtol, const Execution& execution);

  double start() const { return start_; }
  double width() const { return width_; }
  const BandMoments& moments() const { return moments_; }
  /// True if its errors are mostly rounding, which a finer lattice does not reduce.
  bool is_noisy() const { return noisy_; }
  /// False if it can do no better.
  bool refine(const Execution& execution);

 private:
  // One lattice's mean and variance on the chosen side, or errors in them.
  using Pair = std::array<double, 2>;
  struct Level {
    Pair values, ends, noise;
  };

  std::size_t points(int level) const;
  void prepare_tails(int level);
  Level solve(int level, const Execution& execution);
  void restart(int finest, const Execution& execution);
  bool retune();
  void extrapolate();

  const Total* total_;
  double start_, width_, rtol_;
  Alignment alignment_;
  double step_;             // of level 0
  std::size_t period_ = 1;  // its steps to the unit
  bool exact_ = false;      // it holds every loss
  Side side_ = Side::upper;
  Damping damping_;
  int tunings_ = 0, finest_ = 0;
  double first_probability_ = 0, last_probability_ = 0, lost_area_ = 0;
  std::vector<std::vector<std::vector<double>>> tails_;  // by level and cell
  std::vector<Level> levels_;
  BandMoments moments_;
  bool noisy_ = false;
};

}  // namespace oprisk
