#pragma once

#include "engines/discretize.hpp"
#include "engines/fourier_series.hpp"
#include "engines/point_mass_list.hpp"
#include "engines/summary.hpp"
#include "oprisk/execution.hpp"

namespace oprisk {

/// Whether every point mass is a multiple of the step.
enum class Alignment { unaligned, aligned };

/// With `cubic`, the continuous losses of busy cells get the cubic rule.
enum class Rule { linear, cubic };

/// A total on a mean-preserving lattice over the summary's window, read as a distribution on the
/// line. Where the severities' point masses lie on the points, the total's point masses are kept
/// apart and stay exact.
class FineLattice {
 public:
  struct Layout {
    double window, step;
    Alignment alignment;
    double unit;  // if it is not 0, the total takes only multiples of it
    Rule rule;
    std::size_t kink_period = 0;  // in steps; if it is not 0, its multiples are read as kinks
  };
  FineLattice(Summary& summary, const Layout& layout, const Execution& execution);

  double step() const { return step_; }
  double start() const { return step_ * static_cast<double>(shift_); }
  /// Beyond this, rounding is amplified too much.
  double end() const { return start() + step_ * static_cast<double>(tail_.size() - 2); }
  bool aligned() const { return aligned_; }
  /// Whether this multiple of the step is read as a kink.
  bool is_kink(double steps) const {
    return kink_period_ > 0 && static_cast<std::size_t>(steps) % kink_period_ == 0;
  }
  /// True if no loss was moved at all.
  bool exact() const { return exact_; }
  /// The error in a probability at x from rounding and wrap-around.
  double noise(double x) const;

  /// Reads these point masses exactly from now on, in place of what they had put on the lattice.
  void keep_exactly(std::shared_ptr<const PointMassList> listed, Smear smear);

  /// Null if there are none.
  const PointMassList* listed() const { return listed_.get(); }

  double sf(double x) const;
  double mass(double x) const;
  double density(double x) const;
  /// The smallest x with sf(x) <= tail; infinity if that is beyond the end.
  double quantile(double tail) const;
  double limited_mean(double x) const;
  /// These two need the linear rule.
  /// For each cell, E[S_i; S = x] on the lattice alone, in steps.
  std::vector<double> contributions_at(double x) const;
  /// For each cell, E[S_i] over the years outside the worst `tail`, on the lattice alone.
  std::vector<double> contributions_outside(double tail) const;

 private:
  template <class Reading>
  std::vector<double> contributions(std::size_t count, Reading reading) const;
  double listed_up_to(double x) const { return listed_ ? listed_->up_to(x) : 0; }
  double unrounded_quantile(double tail) const;
  std::vector<double> cell_tail(Summary::Cell& cell, Losses losses) const;
  std::vector<double> total_tail(Losses losses) const;
  double position(double x) const;
  double smooth_tail(double at) const;
  double point_masses_up_to(double at) const;

  Summary& summary_;
  const Execution& execution_;
  double step_, unit_;
  std::size_t size_, shift_, kink_period_;
  bool aligned_, exact_;
  Rule rule_;
  double below_start_ = 0;    // the sum of P(S > k) - 1 over the points before the first
  std::vector<double> tail_;  // P(S > k)
  // P(S <= k and every loss is on a point mass), where that is known.
  std::vector<double> point_masses_;
  std::shared_ptr<const PointMassList> listed_;
  Smear smear_;
};

}  // namespace oprisk
