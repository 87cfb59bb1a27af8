#include <algorithm>
#include <bit>

#include "oprisk/random.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

// SplitMix64 (Steele, Lea and Flood 2014).
constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15;

std::uint64_t mix(std::uint64_t z) {
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

}  // namespace

// Each word of state is its own hash of the three keys, so two streams share a lane with a chance
// of 2^-255.
Stream::Stream(std::uint64_t seed, std::uint64_t channel, std::uint64_t block) {
  for (std::size_t i = 0; i < lanes_.size(); ++i) {
    const std::uint64_t salt = mix((i + 1) * kGolden);
    lanes_[i] = mix(mix(mix(seed + salt) + channel * kGolden + salt) + block * kGolden + salt);
    if (i >= 3 * kLanes) lanes_[i] |= 1;  // an increment must be odd
  }
}

void Stream::generate(std::span<std::uint64_t> words) {
  auto lanes = std::bit_cast<LaneStates>(lanes_);
  kernels().random_words(&lanes, words.size(), words.data());
  lanes_ = std::bit_cast<decltype(lanes_)>(lanes);
}

void Stream::refill() {
  generate(buffer_);
  used_ = 0;
}

void Stream::fill(std::span<std::uint64_t> words) {
  const std::size_t ready = std::min(words.size(), buffer_.size() - used_);
  std::copy_n(buffer_.begin() + used_, ready, words.begin());
  used_ += ready;
  const std::size_t whole = (words.size() - ready) / kLanes * kLanes;
  if (whole) generate(words.subspan(ready, whole));
  for (std::uint64_t& word : words.subspan(ready + whole)) word = next();
}

}  // namespace oprisk
