#include "insurance/strata.hpp"

#include <algorithm>
#include <cmath>

namespace oprisk {
namespace {

// Tuned: the edges below and above the quantile aimed at, and how much rarer the last one is.
constexpr int kEdgesBelow = 20, kEdgesAbove = 8;
constexpr double kDepth = 64;
// Tuned: an edge may lie anywhere, but its probability must be well inside the sampling error.
constexpr double kEdgeTolerance = 1e-2, kMassTolerance = 1e-4, kWorstMassError = 3e-4;
// Keeps the edges off round amounts, where a total may have point masses.
constexpr double kOffRound = 1.0001237;
// Tuned: a ratio of weights is biased by about one over the number of its years, which is the
// effective number where the weights differ (Kish 1965).
constexpr double kFewestYears = 100;

struct Weights {
  double sum = 0, squares = 0;
  void add(const Weights& more) {
    sum += more.sum;
    squares += more.squares;
  }
  bool enough() const { return sum > 0 && sum * sum >= kFewestYears * squares; }
};

}  // namespace

Strata::Strata(const Total& total, double tail, const Execution& execution) : above_{1} {
  const double positive = -std::expm1(total.log_zero_probability());
  if (positive > 0 && positive < 1) {
    edges_.push_back(0);
    above_.push_back(positive);
  }
  if (positive > 1e-7) {
    const auto at = [&](double q) {
      return quantile(total, q, true, kEdgeTolerance, execution).value * kOffRound;
    };
    const double aim = std::min(tail, positive / 4);
    const double low = at(0.75 * positive), middle = at(aim), high = at(aim / kDepth);
    std::vector<double> x;
    for (int i = 0; i < kEdgesBelow; ++i)
      x.push_back(low * std::pow(middle / low, static_cast<double>(i) / kEdgesBelow));
    for (int i = 0; i <= kEdgesAbove; ++i)
      x.push_back(middle * std::pow(high / middle, static_cast<double>(i) / kEdgesAbove));
    std::erase_if(x, [](double edge) { return !(edge > 0 && edge < infinity); });
    const auto tails = evaluate(total, Function::sf, x, kMassTolerance, execution);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double value = tails[i].value;
      const bool rises = edges_.empty() || x[i] > edges_.back();
      if (rises && value < above_.back() && tails[i].error < kWorstMassError * value) {
        edges_.push_back(x[i]);
        above_.push_back(value);
      }
    }
  }
  above_.push_back(0);
}

std::vector<std::uint8_t> Strata::calibrate(std::span<const double> totals,
                                            std::span<double> weights) const {
  const std::size_t ranges = edges_.size() + 1;
  std::vector<std::uint8_t> range_of(totals.size());
  std::vector<Weights> held(ranges), below(ranges);
  for (std::size_t y = 0; y < totals.size(); ++y) {
    std::size_t range = 0;
    for (const double edge : edges_) range += totals[y] > edge;
    range_of[y] = static_cast<std::uint8_t>(range);
    held[range].add({weights[y], weights[y] * weights[y]});
  }
  for (std::size_t range = 1; range < ranges; ++range) {
    below[range] = below[range - 1];
    below[range].add(held[range - 1]);
  }
  std::vector<double> factors(ranges);
  std::vector<std::uint8_t> joined_to(ranges);
  Weights joined;
  for (std::size_t first = ranges, end = ranges; first-- > 0;) {
    joined.add(held[first]);
    if (first > 0 && !(joined.enough() && below[first].enough())) continue;
    const double wanted = (above_[first] - above_[end]) * static_cast<double>(totals.size());
    std::fill(&factors[first], factors.data() + end, wanted / joined.sum);
    std::fill(&joined_to[first], joined_to.data() + end, static_cast<std::uint8_t>(first));
    end = first;
    joined = {};
  }
  for (std::size_t y = 0; y < totals.size(); ++y) weights[y] *= factors[range_of[y]];
  for (std::uint8_t& range : range_of) range = joined_to[range];
  return range_of;
}

}  // namespace oprisk
