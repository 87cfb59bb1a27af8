#include "dependence/rearrangement.hpp"

#include <algorithm>

namespace oprisk {
namespace {

// Tuned: a rearrangement stops after two sweeps that each gain less than this, or after 50.
constexpr double kLeastSweepGain = 1e-6;
constexpr int kMostSweeps = 50;

}  // namespace

double rearrange(const std::vector<TailQuantile>& f, double budget, std::size_t rows, double offset,
                 const Execution& execution) {
  const std::size_t n = f.size();
  std::vector<std::vector<double>> sorted(n), columns;
  Stream stream(0, 0, 0);
  for (std::size_t i = 0; i < n; ++i) {
    execution.check();
    for (std::size_t r = 0; r < rows; ++r) {
      const double place = std::max(static_cast<double>(r) + offset, 1e-3);
      sorted[i].push_back(f[i](budget * place / static_cast<double>(rows)));
    }
    auto& column = columns.emplace_back(sorted[i]);
    for (std::size_t r = rows; r > 1; --r) std::swap(column[r - 1], column[stream.next() % r]);
  }
  std::vector<std::pair<double, std::size_t>> others(rows);
  double least = -infinity;
  for (int sweep = 0, idle = 0; sweep < kMostSweeps && idle < 2; ++sweep) {
    std::vector<double> sums(rows);
    for (const auto& column : columns)
      for (std::size_t r = 0; r < rows; ++r) sums[r] += column[r];
    const double now = std::ranges::min(sums);
    idle = now - least > kLeastSweepGain * std::abs(now) ? 0 : idle + 1;
    least = std::max(least, now);
    for (std::size_t i = 0; i < n && idle < 2; ++i) {
      execution.check();
      for (std::size_t r = 0; r < rows; ++r) others[r] = {sums[r] - columns[i][r], r};
      std::ranges::sort(others);
      for (std::size_t k = 0; k < rows; ++k) {
        const auto [rest, r] = others[k];
        columns[i][r] = sorted[i][k];
        sums[r] = rest + sorted[i][k];
      }
    }
  }
  return least;
}

}  // namespace oprisk
