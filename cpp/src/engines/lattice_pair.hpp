#pragma once

#include "engines/fine_lattice.hpp"

namespace oprisk {

// Derived: if the error falls like step^p, that of the finer of two lattices is their gap over
// 2^p - 1. That is a third of the gap for a smooth total (p = 2) and all of it at a kink (p = 1).
// A factor of 3 covers every p from 0.42 up, and 2 every p from 0.59 up. The larger is for values
// at a point, and the smaller for their integrals and inverses.
inline constexpr double kPointGapFactor = 3, kIntegralGapFactor = 2;

/// A lattice, and one of twice the step to judge it by.
class LatticePair {
 public:
  struct Shape {
    double window;
    double points;  // roughly
    /// Where the total is discrete and its own unit gives at most this many points, there is a
    /// single lattice of that step, which is exact.
    double exact_points;
    Rule rule = Rule::cubic;  // it is used only for a total with many continuous losses
  };
  LatticePair(Summary& summary, const Shape& shape, const Execution& execution);

  const FineLattice& fine() const { return *fine_; }
  /// Null for an exact lattice.
  const FineLattice* coarse() const { return coarse_ ? &*coarse_ : nullptr; }
  double window() const { return window_; }
  double points() const { return points_; }
  /// A little more than the points that put all point masses on both lattices; infinity if none do.
  double points_to_align() const { return 2.1 * window_ / span_; }

  /// Takes the likeliest years of point masses with a total from `low` to `high` off both lattices,
  /// and keeps them exactly. It works about as long as the lattices did, and replaces any earlier
  /// list. Returns whether there were any to look for.
  bool keep_exactly(double low, double high, double rarest);

  double sf_error(double x) const;
  double density_error(double x) const;
  Bounded limited_mean(double x) const;
  /// How far the combs that the lattice blurs away may move a quantile.
  double comb_error(double x, double tail) const;
  /// The furthest that moving the losses to the lattice may have moved a total of x.
  double blur(double x) const;

 private:
  template <class Reading>
  double gap(double x, Reading reading) const;

  Summary& summary_;
  const Execution& execution_;
  double window_, points_;
  double span_;  // of which all point masses are multiples, or 0
  Rule rule_ = Rule::linear;
  std::optional<FineLattice> fine_, coarse_;
  double round_unit_ = 0;       // an unaligned pair has its multiples on both lattices
  double comb_period_ = 0;      // shorter combs are not seen
  double point_mass_comb_ = 0;  // the largest period times strength among those
  double unlisted_ = 1;         // a bound on the probability of the point masses on the lattice
};

}  // namespace oprisk
