#include <algorithm>
#include <cmath>

#include "laws/special.hpp"
#include "numerics/sum.hpp"
#include "oprisk/random.hpp"

namespace oprisk {
namespace {

constexpr double kUntabulated = 1e-9;  // in each tail; those draws search the distribution itself
constexpr double kLargestTable = 1 << 20;
constexpr std::size_t kCountRun = 512;
constexpr std::uint64_t kLastWord = ~std::uint64_t{0};

std::uint64_t words_in(double probability) {
  return static_cast<std::uint64_t>(std::min(probability * 0x1p64, 0x1.fffffffffffffp63));
}

// Cornish and Fisher's quantile at the normal score z, for a distribution of Panjer's class that is
// too wide for a table. With a skewness below 1/500 it is within 1e-7 deviations of the
// distribution's own, whose search would take thousands of terms a step.
std::optional<double> nearly_normal_quantile(const Frequency& law, double z) {
  const double deviation = std::sqrt(law.variance()), ratio = law.variance() / law.mean();
  const double skew = (2 * ratio - 1) / deviation;
  if (!law.panjer_class() || !(deviation > 1e5 && std::abs(skew) < 2e-3)) return {};
  const double kurtosis = (6 * ratio * (ratio - 1) + 1) / law.variance();
  const double bent = z + skew * (z * z - 1) / 6 + kurtosis * z * (z * z - 3) / 24 -
                      skew * skew * z * (2 * z * z - 5) / 36;
  return std::round(law.mean() + deviation * bent);
}

}  // namespace

CountTable::CountTable(FrequencyPtr law, const Execution& execution)
    : law_(std::move(law)), guide_(std::size_t{1} << kGuideBits) {
  if (nearly_normal_quantile(*law_, 0)) {  // every draw goes to `search`
    ends_ = {kLastWord};
    std::ranges::fill(guide_, kSplit);
    return;
  }
  first_ = law_->ppf(kUntabulated);
  const double last = std::min(law_->isf(kUntabulated), first_ + kLargestTable);
  if (law_->cdf(last) > 0.5) tabulated_ = static_cast<std::size_t>(last - first_) + 1;
  ends_.assign(tabulated_ + 2, kLastWord);
  // Each end is summed from its own tail, which keeps the small probabilities exact.
  Sum below, above;
  below += law_->cdf(first_ - 1);
  above += law_->sf(last);
  std::size_t low = 0;
  for (; low <= tabulated_ && below.value() <= 0.5; ++low) {
    if (low % 256 == 0) execution.check();
    ends_[low] = words_in(below.value());
    below += law_->mass_at(first_ + static_cast<double>(low));
  }
  for (std::size_t i = tabulated_; i >= low && i > 0; --i) {
    if (i % 256 == 0) execution.check();
    ends_[i] = kLastWord - words_in(above.value());
    above += law_->mass_at(first_ + static_cast<double>(i - 1));
  }
  for (std::size_t slot = 0, i = 0; slot < guide_.size(); ++slot) {
    while (ends_[i] < std::uint64_t{slot} << (64 - kGuideBits)) ++i;
    const bool whole = i - 1 < tabulated_ && ends_[i] >> (64 - kGuideBits) > slot;
    guide_[slot] = static_cast<std::uint32_t>(i) | (whole ? 0 : kSplit);
  }
}

double CountTable::search(std::uint64_t word) const {
  const bool upper = word >> 63;
  const double tail = Stream::to_uniform(upper ? ~word : word);
  const double score = normal_inverse_log_sf(std::log(tail));
  if (const auto count = nearly_normal_quantile(*law_, upper ? score : -score)) return *count;
  return upper ? law_->isf(tail) : law_->ppf(tail);
}

void CountTable::draw(Stream& stream, std::span<double> out) const {
  std::uint64_t words[kCountRun];
  for (std::size_t first = 0; first < out.size(); first += kCountRun) {
    const std::size_t count = std::min(kCountRun, out.size() - first);
    stream.fill({words, count});
    const double before = first_ - 1;
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint32_t place = guide_[words[i] >> (64 - kGuideBits)];
      out[first + i] = place & kSplit ? (*this)(words[i]) : before + place;
    }
  }
}

void draw(const FrequencyPtr& law, std::uint64_t seed, std::span<double> out,
          const Execution& execution) {
  const CountTable table(law, execution);
  Stream stream(seed, 0, 0);
  for (std::size_t first = 0; first < out.size(); first += kCountRun) {
    execution.check();
    table.draw(stream, out.subspan(first, std::min(kCountRun, out.size() - first)));
  }
}

}  // namespace oprisk
