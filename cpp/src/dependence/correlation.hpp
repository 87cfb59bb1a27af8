#pragma once

#include <span>
#include <vector>

#include "oprisk/execution.hpp"

namespace oprisk {

/// A correlation matrix, checked, with its Cholesky factor. The factor is pivoted, so that a
/// singular matrix is as good as any.
class Correlation {
 public:
  Correlation(std::span<const double> rows, const Execution& execution);

  std::size_t size() const { return order_.size(); }
  std::size_t rank() const { return rank_; }
  double operator()(std::size_t i, std::size_t j) const { return entries_[i * size() + j]; }
  /// The matrix of these coordinates, in this order.
  Correlation select(std::span<const std::size_t> coordinates) const;

  /// The coordinate that row k of the factor belongs to.
  std::size_t coordinate(std::size_t k) const { return order_[k]; }
  /// Row k of the factor, up to the diagonal or the rank.
  std::span<const double> row(std::size_t k) const {
    return {&factor_[order_[k] * size()], k < rank_ ? k + 1 : rank_};
  }

 private:
  Correlation() = default;
  /// Returns the largest entry that the factor leaves unexplained.
  double factorise(std::size_t size, const Execution& execution = {});
  std::vector<double> entries_, factor_;
  std::vector<std::size_t> order_;
  std::size_t rank_ = 0;
};

}  // namespace oprisk
