#pragma once

#include <array>
#include <optional>

#include "layers/band_moments.hpp"
#include "layers/lattice_probabilities.hpp"
#include "layers/loss_tails.hpp"

namespace oprisk {

/// Where a total's distribution is not smooth, up to some amount.
struct Alignment {
  /// The lattices divide this amount; it is 0 if nothing constrains them.
  double unit = 0;
  /// True if some point mass is not a multiple of it.
  bool lumpy = false;
  /// True if some kink of a density is not.
  bool rough = false;
};

Alignment align(const Total& total, double end);

/// A finite range of a total, on lattices whose step halves at each refinement.
class Band {
 public:
  Band(const Total& total, double start, double width, double rtol, const Execution& execution);

  double start() const { return start_; }
  double width() const { return width_; }
  const BandMoments& moments() const { return moments_; }
  /// True if its errors are mostly rounding, even after it has been tilted against that.
  bool is_drowned() const { return noisy_ && tunings_ > 0; }
  /// The size of the lattice that `refine` would use.
  std::size_t next_points() const {
    return exact_ ? 0 : points(levels_.empty() ? 2 : finest_ + !noisy_);
  }
  /// False if it can do no better.
  bool refine(const Execution& execution);

 private:
  // One lattice's mean and variance on the chosen side, or errors in them.
  using Pair = std::array<double, 2>;
  struct Level {
    Pair values, ends, noise;
  };

  std::size_t points(int level) const { return points_ << level; }
  bool is_lumpy(int level) const { return alignment_.lumpy || level < aligned_level_; }
  void prepare_tails(int level);
  Level solve(int level, const Execution& execution);
  void restart(int finest, const Execution& execution);
  bool retune();
  void extrapolate();

  const Total* total_;
  double start_, width_, rtol_;
  Alignment alignment_;
  double step_;             // of level 0
  bool exact_ = false;      // it holds every loss
  int aligned_level_ = 0;   // the first that divides the unit
  std::size_t period_ = 1;  // that one's steps to the unit
  Side side_ = Side::upper;
  Damping damping_;
  int tunings_ = 0, finest_ = 0;
  double first_probability_ = 0, last_probability_ = 0, depth_ = 1, flattening_;
  std::size_t points_;  // of level 0
  LossTails tails_;
  std::vector<Level> levels_;
  BandMoments moments_;
  std::optional<BandMoments> by_quadrature_;
  bool noisy_ = false;
};

}  // namespace oprisk
