// What the engines of a copula total read from a cell's quantile function.
#pragma once

#include "oprisk/portfolio.hpp"
#include "oprisk/risk.hpp"

namespace oprisk {

/// Derived from what `tabulate_margin` promises: the relative error of a tail probability, its
/// absolute floor, and the relative error of an amount.
inline constexpr double kMarginTailError = 1e-4, kMarginTailFloor = 2e-11;
inline constexpr double kMarginAmountError = 3e-5;
/// Derived: a table places a point mass to within this share of its amount.
inline constexpr double kPointMassError = 3e-6;

/// Quantiles are clamped to this, so that a sum of them does not overflow.
inline constexpr double kLargestAmount = 1e300;

/// How far the margins' errors may move the probability `tail` of exceeding an amount.
double margin_tail_error(double tail);

/// The quantile at a logit.
double quantile_at_logit(const QuantileTable& margin, double logit);

/// The amount that a cell is taken never to fall below: its quantile at 1e-10.
double lowest_loss(const QuantileTable& margin);

/// E max(X - amount, 0), which is infinite if the quantiles show no finite mean.
Estimate expected_excess(const QuantileTable& margin, double amount);

/// Where the point masses of a sum of cells can lie.
struct PointMasses {
  /// They are all multiples of this; 0 if there are none, or no such amount was found.
  double unit = 0;
  /// No cell takes any value but those multiples.
  bool discrete = false;
  /// If every cell rises in steps, the least of the cells' typical steps; otherwise 0.
  double grain = 0;
};

PointMasses find_point_masses(const std::vector<Margin>& margins, const Execution& execution);

/// Scales the cells' shares to add up to the total, and adds its error and that change to theirs.
std::vector<Estimate> adding_up_to(const Estimate& total, std::vector<Estimate> shares);

/// Throws unless there is a margin for each of the copula's coordinates.
void require_margins(const std::vector<Margin>& margins, const CopulaPtr& copula);

}  // namespace oprisk
