#include "insurance/part_sampler.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "require.hpp"

namespace oprisk {
namespace {

// Tuned: this share of the losses is drawn on its own, within these numbers a year, which keeps the
// others' tail light. A short window holds the same share, within its own limits.
constexpr double kLargeShare = 1. / 128, kFewestLarge = 2, kMostLarge = 32;
constexpr double kShortestWindow = 128, kLongestWindow = 2048;
// Tuned: a short window has moved by its own length after this many years. The second starts up to
// this many lengths after the first.
constexpr std::size_t kYearsPerWindow = 16, kWindowSpread = 32;
// Tuned: pushes reach events this much rarer than the level, which several parts may share.
constexpr double kPushDepth = 16;
// The short windows were checked up to this many losses a year.
constexpr double kMostMeanLosses = 1e7;

// The places of a year's random words. Each large loss takes three, from `kFirstLossWord` on.
constexpr std::uint64_t kCountWord = 0, kPushedWord = 1, kWindowWord = 3, kFirstLossWord = 4;

// Tail probabilities on (0, end), with a density that is proportional to 1 / (t + depth).
struct PushedTail {
  PushedTail(double end, double depth) : depth(depth), range(std::log1p(end / depth)) {}
  double at(double uniform) const { return depth * std::expm1(range * uniform); }
  double density(double tail) const { return 1 / (range * (tail + depth)); }
  double depth, range;
};

double uniform_of(std::uint64_t key, std::uint64_t index) {
  return Stream::to_uniform(keyed_word(key, index));
}

double as_signed(double tail) { return tail < 0.5 ? tail : std::min(tail - 1, -0x1p-53); }

const FrequencyPtr& few_enough(const FrequencyPtr& frequency) {
  require(frequency->mean() <= kMostMeanLosses, "a cell expects ", frequency->mean(),
          " losses a year, too many to simulate its insurance; the limit is ", kMostMeanLosses,
          ", so raise its threshold");
  return frequency;
}

}  // namespace

// Running sums over the first i losses. There are no claims if no small loss can have one.
struct PartSampler::SmallLosses {
  std::vector<double> totals, claims;
};

PartSampler::PartSampler(const InsuredPart& part, Tower tower, std::vector<std::size_t> columns,
                         double tail, const Execution& execution)
    : key_(part.key),
      counts_(few_enough(part.frequency), execution),
      losses_(part.severity, execution),
      tower_(std::move(tower)),
      columns_(std::move(columns)),
      any_loss_(part.frequency->sf(0)),
      large_(std::min(std::clamp(kLargeShare * part.frequency->mean(), kFewestLarge, kMostLarge) /
                          part.frequency->mean(),
                      1.)),
      loss_depth_(std::min(tail / kPushDepth / part.frequency->mean(), large_)),
      count_depth_(tail / kPushDepth),
      window_(std::bit_floor(static_cast<std::size_t>(
          std::clamp(kLargeShare * part.frequency->mean(), kShortestWindow, kLongestWindow)))) {
  require(part.severity->support().lower >= 0,
          "insurance needs losses >= 0, but a severity starts "
          "at ",
          part.severity->support().lower);
  for (const Policy& policy : tower_.policies())
    lowest_deductible_ = std::min(lowest_deductible_, policy.deductible);
  if (large_ == 1) return;
  // A small loss is one capped at `top`, less the large ones, which the cap puts at `top`.
  const double top = part.severity->isf(large_);
  small_mean_ = (part.severity->lev(top) - large_ * top) / (1 - large_);
  small_claims_ = tower_.mean_claims(*part.severity, infinity, top);
  const std::vector<double> on_top = tower_.claims_on(top);
  for (std::size_t p = 0; p < on_top.size(); ++p)
    small_claims_[p] = (small_claims_[p] - large_ * on_top[p]) / (1 - large_);
}

double PartSampler::retained(double amount) const {
  if (amount == infinity) return amount;
  const std::vector<double> claims = tower_.claims_on(amount);
  for (std::size_t p = 0; p < claims.size(); ++p) amount -= tower_.policies()[p].share * claims[p];
  return std::max(amount, 0.);
}

double PartSampler::loss_at(double tail) const {
  return losses_(std::abs(as_signed(tail)), tail < 0.5);
}

void PartSampler::add_claims(double loss, std::uint64_t word, double* claims) const {
  if (loss <= lowest_deductible_) return;
  for (const Tower::Band& band : tower_.bands()) {
    if (loss <= band.start) return;
    for (const std::size_t p : band.policies) {
      const Policy& policy = tower_.policies()[p];
      const double cover = policy.probability_of_cover;
      if (cover < 1 && uniform_of(word, policy.key) >= cover) continue;
      claims[columns_[p]] += std::min(loss, band.end) - band.start;
      break;
    }
  }
}

// A year that pushes a loss is drawn given that it has one.
std::vector<double> PartSampler::draw_counts(std::size_t place, const YearBlock& block,
                                             std::uint64_t key) const {
  const PushedTail pushed(1, count_depth_);
  std::vector<double> counts(block.gross.size());
  for (std::size_t y = 0; y < counts.size(); ++y) {
    const Push push = block.pushed[y] == place ? block.pushes[y] : Push::nothing;
    double tail = uniform_of(keyed_word(key, y), kCountWord);
    if (push == Push::frequency) tail = pushed.at(tail);
    if (push == Push::loss) tail *= any_loss_;
    block.density[y] += frequency_push * pushed.density(tail);
    if (tail < any_loss_) counts[y] = std::max(count_at(counts_, as_signed(tail)), 1.);
  }
  return counts;
}

PartSampler::SmallLosses PartSampler::draw_small(const YearBlock& block,
                                                 const Execution& execution) const {
  constexpr std::size_t kRun = 512;
  const std::size_t needed =
      window_ / kYearsPerWindow * block.gross.size() + (kWindowSpread + 2) * window_;
  const std::size_t size = (needed + kRun - 1) / kRun * kRun, policies = block.policies;
  const bool claims = loss_at(large_) > lowest_deductible_;
  SmallLosses small{std::vector<double>(size + 1),
                    std::vector<double>(claims ? (size + 1) * policies : 0)};
  Stream stream(block.seed, key_, block.number);
  std::uint64_t words[kRun];
  double tails[kRun], losses[kRun], total = 0;
  for (std::size_t first = 0; first < size; first += kRun) {
    execution.check();
    stream.fill(words);
    for (std::size_t i = 0; i < kRun; ++i) {
      const double below = (1 - large_) * Stream::to_uniform(words[i]);
      tails[i] = std::copysign(std::min(below, 1 - below), below - 0.5);
    }
    losses_.evaluate(tails, losses);
    for (std::size_t i = 0; i < kRun; ++i) small.totals[first + i + 1] = total += losses[i];
    for (std::size_t i = 0; claims && i < kRun; ++i) {
      double* const row = &small.claims[(first + i + 1) * policies];
      std::copy_n(row - policies, policies, row);
      add_claims(losses[i], words[i], row);
    }
  }
  return small;
}

// With V and W the deviations of two windows from their mean, (1/3 + s) V + (1/3 - s) W has the
// second moments of r windows where s^2 = r / 2 - 1/9, and then the third moments of r - 4/27.
void PartSampler::add_small(const SmallLosses& small, const YearBlock& block, std::size_t year,
                            double count, std::uint64_t word) const {
  const auto length = static_cast<double>(window_);
  const bool whole = count < 2 * length;
  const std::size_t first = window_ / kYearsPerWindow * year;
  const std::size_t second = first + window_ + (word & (kWindowSpread * window_ - 1));
  const double s = whole ? 0 : std::sqrt(count / length / 2 - 1. / 9);
  const auto sum = [&](const double* sums, std::size_t stride, double mean) {
    const auto window = [&](std::size_t from, std::size_t size) {
      return sums[(from + size) * stride] - sums[from * stride];
    };
    if (whole) return window(first, static_cast<std::size_t>(count));
    return count * mean + (1. / 3 + s) * (window(first, window_) - length * mean) +
           (1. / 3 - s) * (window(second, window_) - length * mean);
  };
  block.gross[year] += std::max(sum(small.totals.data(), 1, small_mean_), 0.);
  for (std::size_t p = 0; !small.claims.empty() && p < columns_.size(); ++p)
    block.claims[year * block.policies + columns_[p]] +=
        sum(&small.claims[columns_[p]], block.policies, small_claims_[p]);
}

void PartSampler::add(std::size_t place, const YearBlock& block, std::span<const double> counts,
                      const Execution& execution) const {
  const std::uint64_t key = keyed_word(keyed_word(keyed_word(block.seed, 0), key_), block.number);
  const bool own_counts = counts.empty();
  const std::vector<double> drawn =
      own_counts ? draw_counts(place, block, key) : std::vector<double>();
  if (own_counts) counts = drawn;
  const SmallLosses small = large_ < 1 ? draw_small(block, execution) : SmallLosses{};
  const PushedTail pushed(large_, loss_depth_);
  const double gap_scale = 1 / std::log1p(-large_);
  const double push_weight = own_counts ? loss_push / any_loss_ : loss_push;
  for (std::size_t y = 0; y < counts.size(); ++y) {
    if (counts[y] == 0) {
      if (!own_counts) block.density[y] += loss_push;  // a push then leaves the year as it is
      continue;
    }
    const std::uint64_t year = keyed_word(key, y);
    double* const claims = block.claims.data() + y * block.policies;
    double rest = counts[y], density = 0;
    const auto add_large = [&](double tail, std::uint64_t index) {
      const double loss = loss_at(tail);
      block.gross[y] += loss;
      add_claims(loss, keyed_word(year, index + 1), claims);
      density += pushed.density(tail);
      --rest;
    };
    if (block.pushed[y] == place && block.pushes[y] == Push::loss)
      add_large(pushed.at(uniform_of(year, kPushedWord)), kPushedWord);
    // The gaps between large losses are geometric.
    double unseen = rest;
    for (std::uint64_t index = kFirstLossWord; unseen > 0; index += 3) {
      if (index % 0x10000 == 0) execution.check();
      unseen -= large_ < 1 ? 1 + std::floor(gap_scale * std::log(uniform_of(year, index + 2))) : 1;
      if (unseen >= 0) add_large(large_ * uniform_of(year, index), index);
    }
    block.density[y] += push_weight * density / counts[y];
    if (rest > 0) add_small(small, block, y, rest, keyed_word(year, kWindowWord));
  }
}

}  // namespace oprisk
