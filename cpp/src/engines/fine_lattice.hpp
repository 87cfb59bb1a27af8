#pragma once

#include "engines/discretize.hpp"
#include "engines/fourier_series.hpp"
#include "engines/summary.hpp"
#include "oprisk/execution.hpp"

namespace oprisk {

/// Whether every point mass is a multiple of the step.
enum class Alignment { unaligned, aligned };

/// A total on a mean-preserving lattice over the summary's window, read as a distribution on the
/// line. Where the severities' point masses lie on the points, the total's point masses are kept
/// apart and stay exact.
class FineLattice {
 public:
  FineLattice(Summary& summary, double window, double step, Alignment alignment,
              const Execution& execution);

  double step() const { return step_; }
  double start() const { return step_ * static_cast<double>(shift_); }
  /// Beyond this, rounding is amplified too much.
  double end() const { return start() + step_ * static_cast<double>(tail_.size() - 2); }
  bool aligned() const { return aligned_; }
  /// True if no loss was moved at all.
  bool exact() const { return exact_; }
  /// The error in a probability at x from rounding and wrap-around.
  double noise(double x) const;

  double sf(double x) const;
  double mass(double x) const;
  double density(double x) const;
  /// The smallest x with sf(x) <= tail; infinity if that is beyond the end.
  double quantile(double tail) const;
  double limited_mean(double x) const;
  /// For each cell, E[S_i; S <= x] and E[S_i; S = x]; where x is no point mass, the latter over one
  /// step.
  std::vector<std::pair<double, double>> contributions(double x) const;

 private:
  std::vector<std::vector<double>> cell_tails(Losses losses) const;
  double position(double x) const;
  double smooth_tail(double at) const;
  double point_masses_up_to(double at) const;

  Summary& summary_;
  const Execution& execution_;
  double step_;
  std::size_t size_, shift_;
  bool aligned_, exact_;
  std::vector<double> tail_;  // P(S > k)
  std::vector<double>
      point_masses_;  // P(S <= k and every loss is on a point mass), where that is known
};

}  // namespace oprisk
