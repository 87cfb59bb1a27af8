#pragma once

#include <map>

#include "engines/side.hpp"
#include "oprisk/portfolio.hpp"
#include "simd/kernels.hpp"

namespace oprisk {

/// Both bounds are one problem. For the upper, f(p) is the quantile that leaves p above it and the
/// budget is 1 - level. For the lower, f is minus the p quantile and the budget is the level.
/// Either way f falls, and the bound is the least sum of f(p_i) over shares p_i of the budget.
struct TailQuantile {
  static constexpr double kFarTail = 0.5 / (1 << kOctaves);

  const QuantileTable& margin;
  Side side;
  // Past its table a margin can cost a whole search, and the same few points keep coming back.
  std::map<double, double>& far;

  double operator()(double p) const {
    if (p > kFarTail) return at(p);
    const auto [place, fresh] = far.try_emplace(p);
    if (fresh) place->second = at(p);
    return place->second;
  }
  double at(double p) const {
    const bool upper = side == Side::upper;
    const double x = p <= 0.5 ? margin(p, upper) : margin(1 - p, !upper);
    return upper ? x : -x;
  }
};

/// The rearrangement algorithm (Embrechts, Puccetti and Rüschendorf 2013): each column of quantiles
/// is ordered against the sum of the others until the least row sum stops rising. With an offset of
/// 1 every quantile is rounded down, so the result is attained; with 0 they are rounded up.
double rearrange(const std::vector<TailQuantile>& f, double budget, std::size_t rows, double offset,
                 const Execution& execution);

}  // namespace oprisk
