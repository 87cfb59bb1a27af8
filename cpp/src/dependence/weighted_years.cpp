// Risk measures and shares from weighted years.
#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "dependence/margin_shape.hpp"
#include "laws/special.hpp"
#include "oprisk/importance.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr const char* kSampledMethod = "simulation";
constexpr std::size_t kYearsPerBlock = ImportanceSampler::kBlockYears;
constexpr int kBucketBits = 14;
// Tuned: the shares of the VaR come from the years with tails within this factor of its own.
constexpr double kShareWindow = 1.25;
// Tuned: this middle part of the window shows whether the shares bend within it.
constexpr double kInnerWindow = 1. / 6;
// Derived: no year is shifted downward, and fewer than this leave an interval without a lower end.
constexpr double kFewestYearsBelow = 4;
// Tuned: years tied at the VaR are a point mass if they hold this share of the tail.
constexpr double kLeastTiedShare = 0.02;

// An integer that rises with the value.
std::uint64_t ordered_key(double value) {
  const auto bits = std::bit_cast<std::uint64_t>(value + 0.);
  return bits >> 63 ? ~bits : bits | std::uint64_t{1} << 63;
}

// The mean of f(block) over independent blocks, and half its 95% interval.
template <class Function>
Estimate mean_of_blocks(std::size_t blocks, Function f) {
  double mean = 0, squares = 0;
  for (std::size_t b = 0; b < blocks; ++b) {
    const double value = f(b), gap = value - mean;
    mean += gap / static_cast<double>(b + 1);
    squares += gap * (value - mean);
  }
  if (!std::isfinite(mean)) return {infinity, infinity, kSampledMethod};
  const double count = static_cast<double>(blocks), student = 1.96 + 2.4 / (count - 1);
  return {mean, blocks > 1 ? student * std::sqrt(squares / (count - 1) / count) : infinity,
          kSampledMethod};
}

template <class Function>
Estimate weighted_mean(std::span<const double> values, std::span<const double> weights,
                       Function f) {
  return mean_of_blocks(values.size() / kYearsPerBlock, [&](std::size_t b) {
    double sum = 0;
    for (std::size_t y = b * kYearsPerBlock; y < (b + 1) * kYearsPerBlock; ++y)
      sum += weights[y] * f(values[y]);
    return sum / kYearsPerBlock;
  });
}

// The margins' tables can blur a point mass by this much.
double tie_width(double amount) { return kPointMassError * std::abs(amount); }

double just_below(double amount) { return std::nextafter(amount - tie_width(amount), -infinity); }

struct OwnedYears {
  OwnedYears(const ImportanceSampler& sampler, const Execution& execution)
      : totals(sampler.default_blocks() * kYearsPerBlock), capped(totals), weights(totals) {
    sampler.run(0, view(), execution);
  }
  ImportanceSampler::Years view() { return {totals, capped, weights}; }
  std::vector<double> totals, capped, weights;
};

}  // namespace

WeightedYears::WeightedYears(std::span<const double> values, std::span<const double> weights)
    : values_(values), weights_(weights), above_(std::size_t{1} << kBucketBits) {
  require(!values.empty() && values.size() % kYearsPerBlock == 0 && weights.size() == values.size(),
          "weighted years must be whole blocks of ", kYearsPerBlock, ", each year with a weight");
  std::uint64_t highest = 0;
  lowest_key_ = ~highest;
  for (const double value : values) {
    lowest_key_ = std::min(lowest_key_, ordered_key(value));
    highest = std::max(highest, ordered_key(value));
  }
  shift_ = std::max(static_cast<int>(std::bit_width(highest - lowest_key_)) - kBucketBits, 0);
  for (std::size_t y = 0; y < values.size(); ++y) above_[bucket(values[y])] += weights[y];
  weight_ = std::reduce(above_.begin(), above_.end());
  std::exclusive_scan(above_.rbegin(), above_.rend(), above_.rbegin(), 0.);
}

std::size_t WeightedYears::bucket(double value) const {
  return static_cast<std::size_t>((ordered_key(value) - lowest_key_) >> shift_);
}

// Only the bucket that holds the quantile is sorted.
double WeightedYears::quantile(double tail) const {
  const double count = static_cast<double>(values_.size());
  const double allowed = std::max(tail > 0.5 ? weight_ - (1 - tail) * count : tail * count, 0.);
  const auto found = std::ranges::partition_point(above_, [&](double w) { return w > allowed; });
  const auto wanted = static_cast<std::size_t>(found - above_.begin());
  std::vector<std::pair<double, double>> years;
  for (std::size_t y = 0; y < values_.size(); ++y)
    if (bucket(values_[y]) == wanted) years.emplace_back(values_[y], weights_[y]);
  if (years.empty()) return std::ranges::min(values_);
  const auto [least, most] = std::ranges::minmax(years);
  if (least.first == most.first) return least.first;
  std::ranges::sort(years, std::greater());
  double above = *found;
  for (const auto& [value, weight] : years)
    if ((above += weight) > allowed) return value;
  return least.first;
}

Estimate WeightedYears::survival(double amount) const {
  const Estimate above =
      weighted_mean(values_, weights_, [amount](double x) { return x > amount; });
  if (above.value <= 0.5) return above;
  const Estimate below =
      weighted_mean(values_, weights_, [amount](double x) { return x <= amount; });
  return {1 - below.value, below.error, kSampledMethod};
}

Estimate WeightedYears::stop_loss(double amount) const {
  return weighted_mean(values_, weights_, [amount](double x) { return std::max(x - amount, 0.); });
}

Estimate WeightedYears::value_at_risk(double level) const {
  const double tail = tail_probability(level), value = quantile(tail);
  const Estimate above = survival(value), reached = survival(std::nextafter(value, -infinity));
  const double rare = tail - above.error - margin_tail_error(tail);
  const double frequent = tail + reached.error + margin_tail_error(tail);
  const bool few_below = level * static_cast<double>(values_.size()) < kFewestYearsBelow;
  if (value == infinity || few_below || (rare <= 0 && above.value > 0) ||
      reached.error > reached.value / 2)
    return {value, infinity, kSampledMethod};
  const double reach = std::max(quantile(rare) - value, value - quantile(frequent));
  return {value, reach + tie_width(value), kSampledMethod};
}

TailFigures ImportanceSampler::figures(const Years& years, double level) const {
  const double tail = tail_probability(level);
  const WeightedYears totals(years.totals, years.weights);
  const Estimate var = totals.value_at_risk(level);
  const bool capped = caps_hold_at(var.value);
  Estimate excess = weighted_mean(capped ? years.capped : years.totals, years.weights,
                                  [&](double x) { return std::max(x - var.value, 0.); });
  for (std::size_t i = 0; i < cells(); ++i) {
    const Estimate part = excess_over_cap(i);
    if (part.value == infinity)
      return {var, {infinity, 0, kSampledMethod}, {infinity, 0, kSampledMethod}};
    if (!capped) continue;
    excess.value += part.value;
    excess.error += part.error + kMarginTailError * part.value;
  }
  if (var.error == infinity) excess.error = infinity;
  const Estimate shortfall{var.value + excess.value / tail,
                           excess.error / tail + tie_width(var.value), kSampledMethod};
  const Estimate reached = totals.survival(just_below(var.value));
  const double tied = reached.value - totals.survival(var.value + tie_width(var.value)).value;
  if (tied < kLeastTiedShare * tail) return {var, shortfall, shortfall};
  const double mean = excess.value / reached.value;
  const double error = std::hypot(excess.error, mean * reached.error) / reached.value + var.error;
  return {var, shortfall, {var.value + mean, error, kSampledMethod}};
}

Estimate ImportanceSampler::excess_over_cap(std::size_t cell) const {
  return expected_excess(*margins_[cell], caps_[cell]);
}

ImportanceSampler::ShareWindow ImportanceSampler::share_window(const Years& years, double level) {
  const double tail = tail_probability(level);
  const WeightedYears totals(years.totals, years.weights);
  const double var = totals.quantile(tail), low = just_below(var), high = var + tie_width(var);
  if (totals.survival(low).value - totals.survival(high).value >= kLeastTiedShare * tail)
    return {low, high, high};
  const double odds = tail / (1 - tail);
  const auto at = [&](double factor) { return totals.quantile(1 - 1 / (1 + odds * factor)); };
  // The window is even about the VaR, and stops short of any point mass at its ends.
  const double reach = 0.999 * std::min(var - at(kShareWindow), at(1 / kShareWindow) - var);
  return {std::min(var - reach, low), std::max(var + reach, high), var};
}

// For each block, three sets of years are summed: those in the window, those in its middle, and
// those above the VaR. First come their weights, and then each cell's weighted losses.
void ImportanceSampler::share_sums(std::uint64_t first_block, const ShareWindow& window,
                                   std::span<double> sums, const Execution& execution) const {
  const std::size_t length = sums_per_block();
  require(sums.size() % length == 0, "each block has ", length, " sums");
  const bool capped = caps_hold_at(window.above - tie_width(window.above));
  const double middle = (window.low + window.high) / 2;
  const double inner = std::max(kInnerWindow * (window.high - middle), 2 * tie_width(middle));
  const auto add = [&](std::size_t b, auto losses, auto totals, auto weights) {
    double* out = &sums[b * length];
    std::fill_n(out, length, 0);
    for (std::size_t y = 0; y < kBlockYears; ++y) {
      const bool near = totals[y] > window.low && totals[y] <= window.high;
      const bool nearest = near && std::abs(totals[y] - middle) <= inner;
      const bool above = totals[y] > window.above;
      const double weight = weights[y] / kBlockYears;
      for (std::size_t i = 0; i <= cells() && (near || above); ++i) {
        const double loss = i ? losses[(i - 1) * kBlockYears + y] : 1;
        if (near) out[3 * i] += weight * loss;
        if (nearest) out[3 * i + 1] += weight * loss;
        if (above) out[3 * i + 2] += weight * (i && capped ? std::min(loss, caps_[i - 1]) : loss);
      }
    }
  };
  for_blocks(first_block, sums.size() / length, execution, add);
}

TailShares ImportanceSampler::euler_shares(const Years& years, std::span<const double> sums,
                                           double level) const {
  const std::size_t length = sums_per_block(), blocks = sums.size() / length;
  const double tail = tail_probability(level);
  const TailFigures whole = figures(years, level);
  const bool capped = caps_hold_at(whole.value_at_risk.value);
  const auto sum = [&](std::size_t b, std::size_t k) { return sums[b * length + k]; };
  const auto mean = [&](std::size_t k) {
    return mean_of_blocks(blocks, [&](std::size_t b) { return sum(b, k); }).value;
  };
  const std::array chances = {mean(0), mean(1), mean(2)};
  TailShares shares;
  for (std::size_t i = 0; i < cells(); ++i) {
    const auto excess = [&](std::size_t set, double over, double chance) {
      return mean_of_blocks(blocks, [&](std::size_t b) {
        return over + (sum(b, 3 * i + 3 + set) - over * sum(b, set)) / chance;
      });
    };
    const auto mean_loss = [&](std::size_t set) {
      return excess(set, mean(3 * i + 3 + set) / chances[set], chances[set]);
    };
    // Where the middle of the window tells a different story, the whole of it is too wide.
    Estimate at = mean_loss(0);
    const Estimate inner = chances[1] > 0 ? mean_loss(1) : at;
    if (const double gap = std::abs(inner.value - at.value); gap > 1.5 * inner.error)
      at = {inner.value, inner.error + gap, kSampledMethod};
    shares.value_at_risk.push_back(at);
    // A year moves a share of the shortfall by its excess over the share of the VaR.
    Estimate share = excess(2, at.value, tail);
    if (capped) share.value += excess_over_cap(i).value / tail;
    share.error = std::hypot(share.error, (1 - chances[2] / tail) * at.error);
    shares.expected_shortfall.push_back(share);
  }
  return {adding_up_to(whole.value_at_risk, std::move(shares.value_at_risk)),
          adding_up_to(whole.expected_shortfall, std::move(shares.expected_shortfall))};
}

TailFigures ImportanceSampler::figures(const Execution& execution) const {
  return figures(OwnedYears(*this, execution).view(), level_);
}

TailShares ImportanceSampler::euler_shares(const Execution& execution) const {
  OwnedYears years(*this, execution);
  std::vector<double> sums(default_blocks() * sums_per_block());
  share_sums(0, share_window(years.view(), level_), sums, execution);
  return euler_shares(years.view(), sums, level_);
}

}  // namespace oprisk
