// Going up through the pooled losses, each belongs to any one of those still at risk with the same
// chance if the samples agree. So a permutation needs only the first sample's number at risk.
#include <algorithm>
#include <cmath>

#include "oprisk/inference.hpp"
#include "oprisk/law.hpp"
#include "oprisk/random.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr std::uint64_t kPermutationChannel = 0xc0a7;
// The permutations share this many steps, within these bounds on their number.
constexpr std::size_t kPermutationSteps = 4'000'000;
constexpr std::size_t kFewestPermutations = 999, kMostPermutations = 9999;

// One loss of the pooled sample, in increasing order.
struct RiskSet {
  double amount;
  bool is_first;
  double size = 0;      // the losses at least this large whose threshold is no larger
  double entering = 0;  // those of the first sample whose threshold was reached just now
  double score = 0;     // the Nelson-Aalen cumulative hazard, averaged over equal amounts
};

double lowest_threshold(std::span<const RecordedLoss> losses) {
  double lowest = infinity;
  for (const auto& [amount, threshold] : losses) {
    require(amount >= threshold, "compare_samples: the loss ", amount, " is below its threshold");
    lowest = std::min(lowest, threshold);
  }
  return lowest;
}

std::vector<RiskSet> risk_sets(std::span<const RecordedLoss> first,
                               std::span<const RecordedLoss> second) {
  const double start = std::max(lowest_threshold(first), lowest_threshold(second));
  std::vector<RiskSet> sets;
  std::vector<std::pair<double, bool>> thresholds;
  for (const bool is_first : {true, false})
    for (const auto& [amount, threshold] : is_first ? first : second) {
      if (amount < start) continue;
      sets.push_back({amount, is_first});
      thresholds.emplace_back(threshold, is_first);
    }
  std::ranges::sort(sets, {}, &RiskSet::amount);
  std::ranges::sort(thresholds);
  double hazard = 0;
  for (std::size_t i = 0, entered = 0; i < sets.size(); ++i) {
    for (; entered < sets.size() && thresholds[entered].first <= sets[i].amount; ++entered)
      sets[i].entering += thresholds[entered].second;
    sets[i].size = static_cast<double>(entered - i);
    sets[i].score = hazard += 1 / sets[i].size;
  }
  for (std::size_t i = 0, end = 0; i < sets.size(); i = end) {
    double sum = 0;
    for (; end < sets.size() && sets[end].amount == sets[i].amount; ++end) sum += sets[end].score;
    for (std::size_t j = i; j < end; ++j) sets[j].score = sum / static_cast<double>(end - i);
  }
  return sets;
}

}  // namespace

Comparison compare_samples(std::span<const RecordedLoss> first,
                           std::span<const RecordedLoss> second, std::uint64_t seed,
                           const Execution& execution) {
  const std::vector<RiskSet> sets = risk_sets(first, second);
  double observed = 0, at_thresholds = 0, hazard = 0, count = 0;
  for (const RiskSet& set : sets) {
    at_thresholds += set.entering * hazard;
    hazard += 1 / set.size;
    observed += set.is_first * set.score;
    count += set.is_first;
  }
  if (count == 0 || count == static_cast<double>(sets.size())) return {};
  const std::size_t permutations =
      std::clamp(kPermutationSteps / sets.size(), kFewestPermutations, kMostPermutations);
  Stream stream(seed, kPermutationChannel, 0);
  std::vector<std::uint64_t> words(sets.size());
  double below = 1, above = 1;
  for (std::size_t k = 0; k < permutations; ++k) {
    execution.check();
    stream.fill(words);
    double at_risk = 0, total = 0;
    for (std::size_t i = 0; i < sets.size(); ++i) {
      at_risk += sets[i].entering;
      const bool is_first = Stream::to_uniform(words[i]) * sets[i].size < at_risk;
      total += is_first * sets[i].score;
      at_risk -= is_first;
    }
    below += total <= observed * (1 + 1e-12);
    above += total >= observed * (1 - 1e-12);
  }
  const double one_sided = std::min(below, above) / static_cast<double>(permutations + 1);
  return {(observed - at_thresholds) / count, std::min(2 * one_sided, 1.)};
}

}  // namespace oprisk
