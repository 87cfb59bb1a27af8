#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "oprisk/execution.hpp"
#include "oprisk/frequency.hpp"
#include "oprisk/severity.hpp"

namespace oprisk {

/// Random words from eight PCG64DXSM generators (O'Neill 2014) that take turns. The words depend on
/// (seed, channel, block) alone: not on the vector width, nor on how many are asked for at a time.
class Stream {
 public:
  Stream(std::uint64_t seed, std::uint64_t channel, std::uint64_t block);
  /// From raw states: for the eight lanes the states' high halves, their low halves, and then the
  /// increments' likewise.
  explicit Stream(const std::array<std::uint64_t, 32>& lanes) : lanes_(lanes) {}

  void fill(std::span<std::uint64_t> words);
  std::uint64_t next() {
    if (used_ == buffer_.size()) refill();
    return buffer_[used_++];
  }
  /// Uniform on (0, 1), with all 53 digits down to 2^-11, so that it can stand for a small tail.
  double uniform() { return to_uniform(next()); }
  static double to_uniform(std::uint64_t word) {
    const double u = (static_cast<double>(static_cast<std::int64_t>(word >> 1)) + 0.5) * 0x1p-63;
    return u < 1 ? u : 1 - 0x1p-53;
  }

 private:
  void generate(std::span<std::uint64_t> words);
  void refill();
  std::array<std::uint64_t, 32> lanes_;
  std::array<std::uint64_t, 64> buffer_{};
  std::size_t used_ = 64;
};

/// A quantile function as piecewise cubics, checked against the function when built. Where a cubic
/// would miss, a polynomial of higher degree serves if the function is only steep; otherwise (a
/// kink, a jump, the far tails) the function itself is called.
class QuantileTable {
 public:
  /// The quantile that leaves this probability, at most 1/2, above it (or else below it).
  using Quantile = std::function<double(double tail, bool upper)>;

  /// `rtol` is the largest relative error allowed.
  explicit QuantileTable(Quantile quantile, double rtol = 1e-8, const Execution& execution = {});
  explicit QuantileTable(SeverityPtr law, const Execution& execution = {});

  double operator()(double tail, bool upper) const;
  /// The quantiles at many tails, where a negative one is below. `out` must not overlap them.
  void evaluate(std::span<const double> tails, std::span<double> out) const;
  /// Fills `out` with draws, one word each.
  void draw(Stream& stream, std::span<double> out) const;

 private:
  struct Polynomial {
    int first, count;  // the cells that it spans
    std::array<double, 16> powers;
  };

  void tabulate(bool upper, int octave, int first, int count, double rtol);
  template <class Exact>
  void look_up(std::uint64_t* words, std::span<double> out, Exact exact) const;
  Quantile quantile_;
  std::vector<double> cubics_;
  std::vector<double> atoms_;  // for a distribution with so many that most cubics would span a jump
  bool only_atoms_ = false;
  std::vector<Polynomial> polynomials_;
  std::vector<std::uint16_t> polynomial_of_;  // by cubic: 1 + the index of its stand-in, or 0
};

/// Draws counts by inversion, one word each.
class CountTable {
 public:
  explicit CountTable(FrequencyPtr law, const Execution& execution = {});
  /// The quantile at word / 2^64.
  double operator()(std::uint64_t word) const {
    std::size_t i = guide_[word >> (64 - kGuideBits)] & ~kSplit;
    while (word > ends_[i]) ++i;
    return i - 1 < tabulated_ ? first_ + static_cast<double>(static_cast<std::int64_t>(i - 1))
                              : search(word);
  }
  void draw(Stream& stream, std::span<double> out) const;

 private:
  static constexpr int kGuideBits = 12;
  static constexpr std::uint32_t kSplit = 1u << 31;  // marks a slot that is not one count's alone
  double search(std::uint64_t word) const;
  FrequencyPtr law_;
  double first_ = 0;
  std::size_t tabulated_ = 0;
  std::vector<std::uint64_t> ends_;  // the last word below the table, of each count, and of all
  std::vector<std::uint32_t> guide_;
};

/// Independent draws from a distribution.
void draw(const SeverityPtr& law, std::uint64_t seed, std::span<double> out,
          const Execution& execution = {});
void draw(const FrequencyPtr& law, std::uint64_t seed, std::span<double> out,
          const Execution& execution = {});

}  // namespace oprisk
