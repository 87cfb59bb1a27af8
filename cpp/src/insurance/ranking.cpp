#include "insurance/ranking.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

namespace oprisk {

// A radix sort on the leading 33 bits, whose order is that of the values to one part in two
// million; the runs that it leaves tied are then sorted in full. This is several times as fast as
// std::sort.
std::vector<std::uint32_t> largest_first(std::span<const double> values) {
  constexpr int kDigitBits = 11, kPlaceBits = 31;
  constexpr std::uint64_t kDigit = (1 << kDigitBits) - 1, kPlace = (1u << kPlaceBits) - 1;
  std::vector<std::uint64_t> keys(values.size()), spare(values.size());
  for (std::size_t i = 0; i < values.size(); ++i)
    keys[i] = (~std::bit_cast<std::uint64_t>(values[i]) & ~kPlace) | i;
  for (int shift = kPlaceBits; shift < 64; shift += kDigitBits) {
    std::array<std::uint32_t, kDigit + 1> starts{};
    for (const std::uint64_t key : keys) ++starts[key >> shift & kDigit];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0u);
    for (const std::uint64_t key : keys) spare[starts[key >> shift & kDigit]++] = key;
    keys.swap(spare);
  }
  std::vector<std::uint32_t> order(values.size());
  std::ranges::transform(keys, order.begin(), [](std::uint64_t key) {
    return static_cast<std::uint32_t>(key & kPlace);
  });
  const auto larger = [&](std::uint32_t a, std::uint32_t b) {
    return values[a] > values[b] || (values[a] == values[b] && a < b);
  };
  for (std::size_t first = 0, end = 1; first < keys.size(); first = end++) {
    while (end < keys.size() && keys[end] >> kPlaceBits == keys[first] >> kPlaceBits) ++end;
    const auto run = std::span(order).subspan(first, end - first);
    if (run.size() > 1 && !std::ranges::is_sorted(run, larger)) std::ranges::sort(run, larger);
  }
  return order;
}

}  // namespace oprisk
