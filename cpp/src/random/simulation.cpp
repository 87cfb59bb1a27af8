#include "oprisk/simulation.hpp"

#include <algorithm>
#include <bit>

#include "require.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kLossRun = 1024;  // losses at a time, to stay in the first cache

std::size_t as_size(double count) {
  return static_cast<std::size_t>(static_cast<std::int64_t>(count));
}

// Years are drawn together while their losses fit one run, and a busier year takes several runs. A
// year's sum is added up in the same order either way.
void sum_each_year(const QuantileTable& severity, Stream& stream, std::span<double> counts,
                   const Execution& execution) {
  alignas(64) double losses[kLossRun + kLanes];
  std::size_t runs = 0;
  for (std::size_t year = 0; year < counts.size();) {
    if (++runs % 64 == 0) execution.check();
    std::size_t end = year, total = 0;
    for (; end < counts.size() && total + as_size(counts[end]) <= kLossRun; ++end)
      total += as_size(counts[end]);
    if (end > year) {
      severity.draw(stream, {losses, total});
      std::fill_n(losses + total, kLanes, 0.);
      kernels().segment_sums(losses, &counts[year], end - year);
      year = end;
      continue;
    }
    double sum = 0;
    for (std::size_t left = as_size(counts[year]); left > 0; left -= total) {
      if (++runs % 64 == 0) execution.check();
      total = std::min(left, kLossRun);
      severity.draw(stream, {losses, total});
      sum += kernels().sum(losses, total);
    }
    counts[year++] = sum;
  }
}

}  // namespace

std::size_t Simulator::block_years() const {
  return std::bit_floor(static_cast<std::size_t>(std::clamp((1 << 20) / cost(), 1., 16384.)));
}

// Empty years are set aside first where they are common, so that they cost next to nothing.
void sum_losses(const QuantileTable& severity, Stream& stream, std::span<double> counts,
                const Execution& execution) {
  const auto opening = counts.first(std::min<std::size_t>(counts.size(), 64));
  if (std::ranges::count(opening, 0.) < 16)
    return sum_each_year(severity, stream, counts, execution);
  double busy[kLossRun];
  std::uint16_t years[kLossRun];
  for (std::size_t first = 0; first < counts.size(); first += kLossRun) {
    const auto part = counts.subspan(first, std::min(kLossRun, counts.size() - first));
    std::size_t found = 0;
    for (std::size_t year = 0; year < part.size(); ++year) {
      years[found] = static_cast<std::uint16_t>(year);
      found += std::bit_cast<std::uint64_t>(part[year]) != 0;
    }
    for (std::size_t i = 0; i < found; ++i) busy[i] = part[years[i]];
    sum_each_year(severity, stream, {busy, found}, execution);
    for (std::size_t i = 0; i < found; ++i) part[years[i]] = busy[i];
  }
}

IndependentCells::IndependentCells(const std::vector<FrequencyPtr>& frequencies,
                                   const std::vector<SeverityPtr>& severities,
                                   const Execution& execution) {
  require(frequencies.size() == severities.size() && !severities.empty(),
          "a simulation needs at least one severity, and a frequency for each");
  for (std::size_t i = 0; i < severities.size(); ++i) {
    require(frequencies[i]->mean() <= 1e12, "a cell expects ", frequencies[i]->mean(),
            " losses a year, too many to simulate; the limit is 1e12");
    counts_.emplace_back(frequencies[i], execution);
    losses_.emplace_back(severities[i], execution);
    cost_ += 2 + frequencies[i]->mean();
  }
}

void IndependentCells::run(std::uint64_t seed, std::uint64_t block, std::size_t years, double* out,
                           std::size_t stride, const Execution& execution) const {
  for (std::size_t i = 0; i < cells(); ++i) {
    Stream count_stream(seed, 2 * i, block), loss_stream(seed, 2 * i + 1, block);
    const std::span cell(out + i * stride, years);
    counts_[i].draw(count_stream, cell);
    sum_losses(losses_[i], loss_stream, cell, execution);
  }
}

void simulate(const Simulator& simulator, std::uint64_t seed, std::uint64_t first_block,
              std::span<double> totals, double* cells, std::size_t stride,
              const Execution& execution) {
  const std::size_t length = simulator.block_years(), count = simulator.cells();
  parallel_for((totals.size() + length - 1) / length, execution,
               [&](std::size_t block, const Execution& inner) {
                 const std::size_t first = block * length,
                                   years = std::min(length, totals.size() - first);
                 double* total = &totals[first];
                 if (count == 1 && !cells)
                   return simulator.run(seed, first_block + block, years, total, years, inner);
                 std::vector<double> scratch(cells ? 0 : count * years);
                 double* parts = cells ? cells + first : scratch.data();
                 const std::size_t apart = cells ? stride : years;
                 simulator.run(seed, first_block + block, years, parts, apart, inner);
                 std::copy_n(parts, years, total);
                 for (std::size_t i = 1; i < count; ++i)
                   for (std::size_t year = 0; year < years; ++year)
                     total[year] += parts[i * apart + year];
               });
}

}  // namespace oprisk
