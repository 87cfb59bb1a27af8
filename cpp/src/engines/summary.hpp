#pragma once

#include "engines/common_unit.hpp"
#include "engines/point_mass_years.hpp"
#include "engines/pooling.hpp"
#include "engines/survival_curve.hpp"
#include "oprisk/total.hpp"

namespace oprisk {

/// The range of amounts that leaves room to multiply and divide without overflow.
inline constexpr double kSmallestAmount = 1e-290, kLargestAmount = 1e300;

/// Ripples in a total's cdf, made by losses that cluster on the multiples of `period`. A method too
/// coarse to resolve them sees no sign of them, and is off by up to period * strength.
struct Comb {
  double period, strength;
};

/// What both solvers of the automatic engine need to know about a total before they start.
class Summary {
 public:
  /// `tail` is about the smallest upper tail probability that will be asked for.
  Summary(const Total& total, double tail);

  struct Cell {
    const Severity* severity;
    double rate;  // the expected number of losses
    std::vector<Hump> humps;
    std::optional<SurvivalCurve> curve;               // empty if the cell never has a loss
    std::optional<SurvivalCurve> lattice_curve = {};  // made for the first lattice
  };

  const Total& total() const { return total_; }
  std::span<Cell> cells() { return cells_; }
  double rate() const { return rate_; }
  bool has_point_masses() const { return has_point_masses_; }
  /// A rough quantile.
  double guess(double tail) const;

  /// The total is below this with a probability under 1e-12, so a window may start here. That keeps
  /// the cost of a busy cell flat. It is zero for the others.
  double shift() const { return shift_; }
  /// The length of the window from the shift that has x in the middle, or as near as is safe.
  double window(double x) const { return std::max(2 * (x - shift_), least_window_); }

  /// A bound on the probability that the total comes near x with no continuous loss to smooth it.
  double point_mass_probability(double x) const;
  /// How far the combs that narrow humps make may move the quantile x, which has this tail, for a
  /// method that resolves only periods from `resolved` up.
  double hump_comb_error(double x, double tail, double resolved) const;
  /// The combs that point masses on round numbers make, with periods in this range.
  std::vector<Comb> point_mass_combs(double shortest, double longest) const;
  /// These two are prepared on first use.
  const PointMassYears& point_mass_years();
  const Pooling& pooling();

 private:
  double ripple_strength(double x, double tail, double period) const;
  double largest_loss(double tail) const;
  void find_shift(double scale);

  const Total& total_;
  std::vector<Cell> cells_;
  std::optional<PointMassYears> years_;
  std::optional<Pooling> pooling_;
  bool has_point_masses_ = false;  // above zero
  double rate_ = 0;
  double largest_ = 0;               // a loss this large comes as rarely as the tail
  double mean_ = 0, deviation_ = 0;  // of the total, with each loss capped there
  double shift_ = 0, least_window_ = 0;
};

}  // namespace oprisk
