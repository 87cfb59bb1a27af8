#include "dependence/correlation.hpp"

#include <algorithm>
#include <numeric>

#include "require.hpp"

namespace oprisk {
namespace {

constexpr double kRounding = 1e-9;  // what an entry may be off by
constexpr double kSmallestPivot = 1e-12;

}  // namespace

Correlation::Correlation(std::span<const double> rows, const Execution& execution)
    : entries_(rows.begin(), rows.end()) {
  const auto n = static_cast<std::size_t>(std::llround(std::sqrt(rows.size())));
  require(n > 0 && n * n == rows.size(), "a correlation matrix must be square, got ", rows.size(),
          " entries");
  for (std::size_t i = 0; i < n; ++i) {
    execution.check();
    require(std::abs(rows[i * n + i] - 1) <= kRounding,
            "a correlation matrix has 1 on its diagonal, got ", rows[i * n + i], " at [", i, ", ",
            i, "]; divide a covariance matrix by the standard deviations");
    entries_[i * n + i] = 1;
    for (std::size_t j = 0; j < i; ++j) {
      const double below = rows[i * n + j], above = rows[j * n + i];
      require(std::abs(below) <= 1 + kRounding, "a correlation must be between -1 and 1, got ",
              below, " at [", i, ", ", j, "]");
      require(std::abs(below - above) <= kRounding, "a correlation matrix must be symmetric, got ",
              below, " at [", i, ", ", j, "] and ", above, " at [", j, ", ", i, "]");
      entries_[i * n + j] = entries_[j * n + i] = std::clamp((below + above) / 2, -1., 1.);
    }
  }
  require(factorise(n, execution) <= 10 * kRounding,
          "the correlation matrix is not positive semi-definite: no variables can have all these "
          "correlations at once; nearest_correlation(matrix) gives the closest that they can");
}

Correlation Correlation::select(std::span<const std::size_t> coordinates) const {
  Correlation part;
  for (const std::size_t i : coordinates)
    for (const std::size_t j : coordinates) part.entries_.push_back((*this)(i, j));
  part.factorise(coordinates.size());
  return part;
}

// The given order is kept unless its next pivot is far smaller than the best.
double Correlation::factorise(std::size_t n, const Execution& execution) {
  order_.resize(n);
  std::iota(order_.begin(), order_.end(), std::size_t{0});
  factor_.assign(n * n, 0);
  std::vector<double> left(n, 1);
  const auto unexplained = [&](std::size_t i, std::size_t j) {
    const double* row = &factor_[i * n];
    return (*this)(i, j) - std::inner_product(row, row + rank_, &factor_[j * n], 0.);
  };
  for (; rank_ < n; ++rank_) {
    execution.check();
    const auto rest = std::span(order_).subspan(rank_);
    const double best = left[std::ranges::max(rest, {}, [&](std::size_t i) { return left[i]; })];
    if (best <= kSmallestPivot) break;
    const auto next = std::ranges::find_if(rest, [&](auto i) { return left[i] >= best / 16; });
    std::rotate(rest.begin(), next, next + 1);
    const double pivot = factor_[rest[0] * n + rank_] = std::sqrt(left[rest[0]]);
    for (const std::size_t i : rest.subspan(1)) {
      const double entry = factor_[i * n + rank_] = unexplained(i, rest[0]) / pivot;
      left[i] -= entry * entry;
    }
  }
  double worst = 0;
  for (std::size_t i = rank_; i < n; ++i) {
    execution.check();
    for (std::size_t j = rank_; j <= i; ++j)
      worst = std::max(worst, std::abs(unexplained(order_[i], order_[j])));
  }
  return worst;
}

}  // namespace oprisk
