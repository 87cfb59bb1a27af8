// Importance sampling of cells whose yearly losses any copula joins.
#pragma once

#include "oprisk/copula_total.hpp"

namespace oprisk {

struct Proposal;

/// Simulated years in which the bad ones are far more frequent than in the model. Each has a
/// weight, so that the mean of weight * f(year) estimates E f(year), for any f.
///
/// A year pushes one cell far out, shifts all cells along the direction in which the total grows
/// fastest, and shifts the copula's mixing variable. Its weight is that of the whole mixture over
/// the cells (Owen and Zhou 2000), and at most 16. Pilot runs tune the shifts to the level by the
/// cross-entropy method (Rubinstein and Kroese 2004).
///
/// The years come in blocks. Those of one block are stratified and not independent, but the blocks
/// are, so a standard error is taken from the means of the blocks.
class ImportanceSampler {
 public:
  static constexpr std::size_t kBlockYears = 1024;

  /// Cell i's random numbers depend on the seed, the block and `keys[i]` alone, which is i by
  /// default. So two models with one seed share most of their noise, even if their cells differ.
  ImportanceSampler(std::vector<Margin> margins, CopulaPtr copula, double level = 0.999,
                    std::uint64_t seed = 0, std::vector<std::uint64_t> keys = {},
                    const Execution& execution = {});

  std::size_t cells() const { return margins_.size(); }
  /// As many as take about a third of a second on one core.
  std::size_t default_blocks() const;

  /// One block's uniforms as signed tails (see `from_signed_tail`), cell i's in year y at
  /// tails[i * kBlockYears + y], and its kBlockYears weights.
  void draw(std::uint64_t block, std::span<double> tails, std::span<double> weights,
            const Execution& execution = {}) const;

  /// Whole blocks of years. `capped` is the total with each cell capped a little above the value
  /// at risk; what lies beyond the caps is known without simulation.
  struct Years {
    std::span<double> totals, capped, weights;
  };
  void run(std::uint64_t first_block, const Years& years, const Execution& execution = {}) const;

  /// The risk measures at a level, from the years of `run`, with errors that are 95% intervals.
  /// They are at their best near the sampler's own level.
  [[nodiscard]] TailFigures figures(const Years& years, double level) const;

  /// The totals around the value at risk that its shares are taken from, and those above it.
  struct ShareWindow {
    double low, high, above;
  };
  [[nodiscard]] static ShareWindow share_window(const Years& years, double level);
  std::size_t sums_per_block() const { return 3 * cells() + 3; }
  /// Draws blocks again, and adds up what `euler_shares` needs of each.
  void share_sums(std::uint64_t first_block, const ShareWindow& window, std::span<double> sums,
                  const Execution& execution = {}) const;
  [[nodiscard]] TailShares euler_shares(const Years& years, std::span<const double> sums,
                                        double level) const;

  /// All of that in one call each, on `default_blocks()`.
  [[nodiscard]] TailFigures figures(const Execution& execution = {}) const;
  [[nodiscard]] TailShares euler_shares(const Execution& execution = {}) const;

 private:
  using Values = std::span<const double>;
  using BlockUse = std::function<void(std::size_t, Values losses, Values totals, Values weights)>;

  void for_blocks(std::uint64_t first_block, std::size_t count, const Execution& execution,
                  const BlockUse& use) const;
  /// Whether a cell at its cap puts the total above this amount.
  bool caps_hold_at(double amount) const { return amount <= capped_up_to_; }
  Estimate excess_over_cap(std::size_t cell) const;

  std::vector<Margin> margins_;
  CopulaPtr copula_;
  double level_;
  std::shared_ptr<Proposal> proposal_;
  std::vector<double> caps_;
  double capped_up_to_ = 0;
};

/// Quantiles and tail probabilities of weighted years, such as an `ImportanceSampler`'s or any
/// function of them. It refers to the arrays, which hold whole blocks.
class WeightedYears {
 public:
  WeightedYears(std::span<const double> values, std::span<const double> weights);

  /// The smallest of the values with a weighted share of at most `tail` above it. Here and in
  /// `survival` the weights are added up from the nearer end.
  [[nodiscard]] double quantile(double tail) const;
  /// The probability above an amount, and half its 95% interval.
  [[nodiscard]] Estimate survival(double amount) const;
  /// The quantile at a level, and how far its 95% interval reaches (Woodruff 1952).
  [[nodiscard]] Estimate value_at_risk(double level) const;
  /// The mean of max(value - amount, 0), and half its 95% interval.
  [[nodiscard]] Estimate stop_loss(double amount) const;

 private:
  std::size_t bucket(double value) const;

  std::span<const double> values_, weights_;
  std::uint64_t lowest_key_ = 0;
  int shift_ = 0;
  double weight_ = 0;
  std::vector<double> above_;  // the weight in the buckets above each
};

}  // namespace oprisk
