#include "dependence/step_bounds.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "numerics/roots.hpp"
#include "oprisk/law.hpp"

namespace oprisk {
namespace {

// Tuned: a step narrower than this is rounding at a tie. A few are passed over, and more show that
// the function is continuous.
constexpr double kNarrowestStep = 1e-13;
constexpr int kMostNarrowSteps = 3;
// Tuned: the simplex method takes a smaller gain or pivot as zero. A coupling may leave out 1e-11
// of the probability, and each row's limit is raised by up to 1e-13 so that no two ratios tie.
constexpr double kLeastGainOfPivot = 1e-11, kLeastPivot = 1e-9, kUnpacked = 1e-11;
constexpr double kPerturbation = 1e-13;
// Derived: sums that agree to this share are one sum, rounded in two ways.
constexpr double kSameSum = 1e-13;
// Tuned for speed: the work allowed, in partial sums that are formed. It is about half a second.
constexpr double kMostPartialSums = 1e7;

// Picks one item from each group, for the greatest value at the least cost. Costs are not negative.
class Knapsack {
 public:
  struct Item {
    double value, cost;
  };
  struct Pick {
    double value, cost;
    std::size_t item, previous;
  };
  using Groups = std::vector<std::vector<Item>>;

  // Only picks that cost at most `limit` and reach `least` are kept, and none that another betters.
  Knapsack(const Groups& groups, double limit, double least, double& work) {
    std::vector<double> still_to_come(groups.size() + 1);
    for (std::size_t i = groups.size(); i-- > 0;)
      still_to_come[i] = still_to_come[i + 1] + std::ranges::max(groups[i], {}, &Item::value).value;
    stages_.push_back({{0, 0, 0, 0}});
    for (std::size_t i = 0; i < groups.size(); ++i) {
      const std::vector<Pick>& before = stages_.back();
      std::vector<Pick> picks;
      work -= static_cast<double>(before.size() * groups[i].size());
      for (std::size_t j = 0; j < groups[i].size() && work >= 0; ++j) {
        const auto [value, cost] = groups[i][j];
        const auto middle = std::ssize(picks);
        for (std::size_t k = 0; k < before.size() && before[k].cost + cost <= limit; ++k)
          if (before[k].value + value + still_to_come[i + 1] >= least)
            picks.push_back({before[k].value + value, before[k].cost + cost, j, k});
        std::ranges::inplace_merge(picks, picks.begin() + middle, {}, &Pick::cost);
        drop_bettered(picks);
      }
      stages_.push_back(std::move(picks));
    }
  }

  /// In rising order of cost and of value.
  const std::vector<Pick>& picks() const { return stages_.back(); }
  /// The item from each group in the cheapest pick.
  std::vector<std::size_t> cheapest() const {
    std::vector<std::size_t> items(stages_.size() - 1);
    for (std::size_t i = items.size(), k = 0; i-- > 0;) {
      items[i] = stages_[i + 1][k].item;
      k = stages_[i + 1][k].previous;
    }
    return items;
  }

 private:
  static void drop_bettered(std::vector<Pick>& picks) {
    std::size_t kept = 0;
    for (const Pick& pick : picks) {
      if (kept > 0 && pick.value <= picks[kept - 1].value) continue;
      if (kept > 0 && pick.cost == picks[kept - 1].cost) --kept;
      picks[kept++] = pick;
    }
    picks.resize(kept);
  }

  std::vector<std::vector<Pick>> stages_;
};

// Packs as much probability as it can into outcomes whose sum reaches a target, using no step of a
// margin beyond its own probability. There is a row for each step and a column for each outcome, so
// the revised simplex method finds each column as it needs it (Gilmore and Gomory 1961).
class Packing {
 public:
  explicit Packing(const std::vector<QuantileSteps>& margins) {
    for (const QuantileSteps& steps : margins) {
      first_rows_.push_back(limits_.size());
      auto& items = groups_.emplace_back();
      for (std::size_t j = 0; j < steps.size(); ++j) {
        items.push_back({steps[j].value, 0});
        limits_.push_back((j + 1 < steps.size() ? steps[j + 1].start : 1) - steps[j].start);
      }
    }
    const std::size_t rows = limits_.size();
    prices_.resize(rows);
    sums_.assign(rows, infinity);
    inverse_.resize(rows * rows);
    for (std::size_t r = 0; r < rows; ++r) {
      inverse_[r * rows + r] = 1;
      const double scatter = std::fmod(std::sqrt(static_cast<double>(7 * r + 2)), 1);
      amounts_.push_back(limits_[r] + kPerturbation * scatter);
    }
  }

  // Pivots until all the probability is packed, no outcome helps, or the work is spent.
  void solve(double target, double& work, const Execution& execution) {
    while (!is_full() && work >= 0) {
      execution.check();
      work -= static_cast<double>(inverse_.size()) / 50;
      const auto lowest = std::ranges::min_element(prices_);
      if (*lowest < -kLeastGainOfPivot) {
        pivot({static_cast<std::size_t>(lowest - prices_.begin())}, -*lowest, infinity);
        continue;
      }
      const Knapsack outcomes(priced(), 1 - kLeastGainOfPivot, target, work);
      if (outcomes.picks().empty()) return;
      std::vector<std::size_t> rows = outcomes.cheapest();
      double gain = 1;
      for (std::size_t i = 0; i < rows.size(); ++i) {
        rows[i] += first_rows_[i];
        gain -= prices_[rows[i]];
      }
      pivot(rows, gain, outcomes.picks()[0].value);
    }
  }

  bool is_full() const {
    double packed = 0;
    for (std::size_t r = 0; r < sums_.size(); ++r) packed += sums_[r] < infinity ? amounts_[r] : 0;
    return packed >= 1 - kUnpacked;
  }

  double least_sum() const { return std::ranges::min(sums_); }

  // The mean price of a coupling's outcomes is that of the margins, so every coupling has an
  // outcome that costs no more. The greatest sum of such an outcome bounds them all, whatever the
  // prices.
  double bound(double attained, double& work) {
    double mean = 0;
    for (std::size_t r = 0; r < prices_.size(); ++r) mean += std::max(prices_[r], 0.) * limits_[r];
    const Knapsack outcomes(priced(), mean * (1 + kUnpacked / 2), attained, work);
    if (work < 0) return infinity;
    return outcomes.picks().empty() ? attained : outcomes.picks().back().value;
  }

 private:
  const Knapsack::Groups& priced() {
    for (std::size_t i = 0; i < groups_.size(); ++i)
      for (std::size_t j = 0; j < groups_[i].size(); ++j)
        groups_[i][j].cost = std::max(prices_[first_rows_[i] + j], 0.);
    return groups_;
  }

  // Brings in the column with ones in these rows. A slack has a sum of infinity.
  void pivot(const std::vector<std::size_t>& ones, double gain, double sum) {
    const std::size_t rows = limits_.size();
    std::vector<double> column(rows);
    std::size_t out = rows;
    for (std::size_t r = 0; r < rows; ++r) {
      for (const std::size_t one : ones) column[r] += inverse_[r * rows + one];
      if (column[r] > kLeastPivot &&
          (out == rows || amounts_[r] * column[out] < amounts_[out] * column[r]))
        out = r;
    }
    if (out == rows) return;  // only rounding can do this, and the work then runs out
    double* leaving = &inverse_[out * rows];
    amounts_[out] /= column[out];
    sums_[out] = sum;
    for (std::size_t c = 0; c < rows; ++c) {
      leaving[c] /= column[out];
      prices_[c] += gain * leaving[c];
    }
    for (std::size_t r = 0; r < rows; ++r) {
      if (r == out || column[r] == 0) continue;
      amounts_[r] = std::max(amounts_[r] - column[r] * amounts_[out], 0.);
      for (std::size_t c = 0; c < rows; ++c) inverse_[r * rows + c] -= column[r] * leaving[c];
    }
  }

  Knapsack::Groups groups_;
  std::vector<std::size_t> first_rows_;
  std::vector<double> limits_, prices_;           // by step
  std::vector<double> amounts_, sums_, inverse_;  // by column of the basis
};

}  // namespace

std::optional<QuantileSteps> find_steps(const std::function<double(double)>& f, double enough,
                                        std::size_t most) {
  QuantileSteps steps;
  int narrow = 0;
  for (double end = 1; end > kNarrowestStep;) {
    const double value = f(end);
    const auto above = [&](double p) { return f(p) > value ? 1. : -1.; };
    if (value < enough && above(std::max(end - kNarrowestStep, 0.)) > 0) {
      if (++narrow > kMostNarrowSteps) return {};
      end -= kNarrowestStep;
      continue;
    }
    if (steps.size() == most) return {};
    const double start = value < enough ? solve_decreasing(above, kNarrowestStep, end) : 0;
    steps.push_back({start, value});
    end = std::nextafter(start, 0);
  }
  if (steps.empty()) return {};
  steps.back().start = 0;
  std::ranges::reverse(steps);
  return steps;
}

std::optional<double> least_step_sum(const std::vector<QuantileSteps>& margins, double limit) {
  Knapsack::Groups groups;
  for (const QuantileSteps& steps : margins) {
    auto& items = groups.emplace_back();
    for (const auto& [start, value] : steps) items.push_back({-value, start});
  }
  double work = kMostPartialSums;
  const Knapsack sums(groups, limit, -infinity, work);
  if (work < 0) return {};
  return 0 - sums.picks().back().value;
}

Bracket greatest_least_sum(const std::vector<QuantileSteps>& margins, Bracket bracket,
                           const Execution& execution) {
  auto& [attained, bound] = bracket;
  double work = kMostPartialSums, size = 0;
  for (const QuantileSteps& steps : margins)
    size += std::max(std::abs(steps.front().value), std::abs(steps.back().value));
  Packing start(margins);  // its outcomes reach every target that is still to be tried
  while (bound - attained > 4 * kSameSum * size && work >= 0) {
    const double target = (attained + bound) / 2;
    Packing packing = start;
    packing.solve(target, work, execution);
    if (packing.is_full()) {
      attained = std::min(packing.least_sum(), bound);
      continue;
    }
    const double lower = packing.bound(attained, work);
    bound = std::min(bound, lower);
    if (!(lower < target + kSameSum * size)) return bracket;
    start = std::move(packing);
  }
  if (work >= 0) bound = attained;
  return bracket;
}

}  // namespace oprisk
