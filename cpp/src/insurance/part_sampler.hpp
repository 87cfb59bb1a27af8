#pragma once

#include "oprisk/insurance.hpp"

namespace oprisk {

/// A random word that depends on its two keys alone (SplitMix64; Steele, Lea and Flood 2014). Each
/// year has its own sequence, so a model with a few more losses keeps the same later years.
inline std::uint64_t keyed_word(std::uint64_t key, std::uint64_t index) {
  std::uint64_t z = key + (index + 1) * 0x9e3779b97f4a7c15;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

/// What is pushed into its tail in one year.
enum class Push : std::uint8_t { nothing, loss, frequency };

/// Some consecutive years, to which each part adds.
struct YearBlock {
  std::uint64_t seed, number;
  std::span<double> gross;
  /// The density under which the year was drawn, as a multiple of the model's.
  std::span<double> density;
  std::span<double> claims;
  std::size_t policies;
  /// The part that is pushed in each year, and how.
  std::span<const std::size_t> pushed;
  std::span<const Push> pushes;
};

/// Draws one part's losses and claims.
///
/// Only the largest few losses of a year are drawn one by one. The others are a window on a long
/// run of small losses, whose running sums give any window's total and claims at once. Windows may
/// overlap, which makes a block's years dependent but leaves each with the right distribution.
/// For hundreds of losses they would overlap too much, so two shorter windows are then combined to
/// give the exact means and covariances, and all but exact third moments.
class PartSampler {
 public:
  /// `columns` has the place of each of the tower's policies among a year's claims.
  PartSampler(const InsuredPart& part, Tower tower, std::vector<std::size_t> columns, double tail,
              const Execution& execution);

  /// The chances that a year pushes one of this part's losses, and its frequency.
  double loss_push = 0, frequency_push = 0;

  /// What the policies' shares leave of a loss of this amount, on average and before annual terms.
  double retained(double amount) const;

  /// `counts` has each year's number of losses, or is empty if the part is to draw them.
  void add(std::size_t place, const YearBlock& block, std::span<const double> counts,
           const Execution& execution) const;

 private:
  struct SmallLosses;
  double loss_at(double tail) const;
  void add_claims(double loss, std::uint64_t word, double* claims) const;
  std::vector<double> draw_counts(std::size_t place, const YearBlock& block,
                                  std::uint64_t key) const;
  SmallLosses draw_small(const YearBlock& block, const Execution& execution) const;
  void add_small(const SmallLosses& small, const YearBlock& block, std::size_t year, double count,
                 std::uint64_t word) const;

  std::uint64_t key_;
  CountTable counts_;
  QuantileTable losses_;
  Tower tower_;
  std::vector<std::size_t> columns_;
  double lowest_deductible_ = infinity;
  double any_loss_;                  // P(N > 0)
  double large_;                     // the chance that a loss is drawn on its own
  double loss_depth_, count_depth_;  // the tail probabilities below which pushes thin out
  std::size_t window_;               // the length of each of the two short windows
  double small_mean_ = 0;
  std::vector<double> small_claims_;  // the means, in the order of the tower
};

}  // namespace oprisk
