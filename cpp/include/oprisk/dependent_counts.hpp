#pragma once

#include "oprisk/copula.hpp"

namespace oprisk {

/// Counts with given distributions, joined by a copula: N_k is the U_k quantile of the k-th
/// distribution.
class DependentCounts {
 public:
  DependentCounts(std::vector<FrequencyPtr> counts, CopulaPtr copula);

  const std::vector<FrequencyPtr>& counts() const { return counts_; }
  const CopulaPtr& copula() const { return copula_; }

  /// P(N <= n).
  double cdf(std::span<const double> n) const;
  /// P(N = n): the copula's mass on a box, with an absolute error of a few roundings a corner.
  double pmf(std::span<const double> n, const Execution& execution = {}) const;
  /// By Hoeffding's sum. Both counts must have a finite variance.
  double covariance(std::size_t first, std::size_t second, const Execution& execution = {}) const;

  /// Independent draws, stored point after point.
  void draw(std::uint64_t seed, std::span<std::int64_t> out, const Execution& execution = {}) const;

 private:
  std::vector<FrequencyPtr> counts_;
  CopulaPtr copula_;
};

/// The count at a signed tail.
inline double count_at(const CountTable& table, double tail) {
  const auto below = static_cast<std::int64_t>(tail * -0x1.fffffffffffffp63);
  return table(static_cast<std::uint64_t>(below - (tail > 0)));
}

}  // namespace oprisk
