#pragma once

#include "dependence/conditional_sum.hpp"

namespace oprisk {

/// A total's distribution as one pass found it, and how to read it. A place is measured in steps
/// from the first point. Each point's probability is spread evenly over the step around it, except
/// for what is known to be a point mass.
struct TotalLattice {
  /// The amount at place 0.
  double start, step;
  std::size_t size;
  /// Point masses lie on the points `phase` plus multiples of `period`; on none if that is 0.
  std::size_t period, phase;
  /// As `ConditionalSum::evaluate` gives them.
  std::vector<double> values = {};
  /// The error of the integral over the factors, relative to the tails that were wanted.
  double rule_error = 0;
  /// How many values of the factors that integral rests on.
  double nodes = 0;

  double amount(double place) const { return start + place * step; }
  double place(double amount) const;
  /// Beyond this place the cells' caps and the round-off begin to show.
  double last_place() const { return 0.88 * static_cast<double>(size); }

  /// The first place with at most `tail` above it; infinite if that is beyond the lattice.
  double quantile(double tail) const;
  /// The last place with more than `tail` above it. Interpolation can make it a later one.
  double last_crossing(double tail) const;
  /// The probability above a place.
  double above(double place) const;
  /// The known point mass at a place.
  double point_mass(double place) const;
  /// The mean excess over a place, in steps, of the total with every cell capped.
  double stop_loss(double place) const { return stop_loss_of(values, size, place); }
  static double stop_loss_of(std::span<const double> values, std::size_t size, double place);

  struct Roughness {
    /// How much probability near the place may belong on its other side, and by how many steps.
    double probability, steps;
  };
  /// What the lattice fails to resolve around a place.
  Roughness roughness(double place) const;

  /// Weights that single out the totals at the quantile, and those in the best 1 - tail of years.
  ConditionalSum::Weightings weightings(double tail) const;
  double mean_of(std::span<const double> weights) const;

 private:
  double mass(std::size_t k) const { return (k ? values[k - 1] : values[0]) - values[k]; }
  double spread_mass(std::size_t k) const;
  std::size_t nearest(double place) const;
  double crossing(std::size_t k, double tail) const;
};

}  // namespace oprisk
