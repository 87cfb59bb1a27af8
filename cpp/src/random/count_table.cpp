#include <algorithm>
#include <cmath>

#include "numerics/sum.hpp"
#include "oprisk/random.hpp"

namespace oprisk {
namespace {

constexpr double kUntabulated = 1e-9;  // in each tail; those draws search the law itself
constexpr double kLargestTable = 1 << 20;
constexpr std::size_t kCountRun = 512;
constexpr std::uint64_t kLastWord = ~std::uint64_t{0};

std::uint64_t words_in(double probability) {
  return static_cast<std::uint64_t>(std::min(probability * 0x1p64, 0x1.fffffffffffffp63));
}

}  // namespace

CountTable::CountTable(FrequencyPtr law, const Execution& execution)
    : law_(std::move(law)), first_(law_->ppf(kUntabulated)), guide_(std::size_t{1} << kGuideBits) {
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
  return word >> 63 ? law_->isf(Stream::to_uniform(~word)) : law_->ppf(Stream::to_uniform(word));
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
