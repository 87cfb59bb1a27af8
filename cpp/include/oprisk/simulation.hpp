#pragma once

#include "oprisk/random.hpp"

namespace oprisk {

/// A model that can be simulated. The years are cut into blocks of a size that depends on the model
/// alone, and each block draws from its own streams, so threads and workers change nothing.
class Simulator {
 public:
  virtual ~Simulator() = default;
  virtual std::size_t cells() const = 0;
  /// About how many losses' worth of work a year takes.
  virtual double cost() const = 0;
  /// Writes cell i's loss in the block's year y to out[i * stride + y], for the first `years`
  /// years.
  virtual void run(std::uint64_t seed, std::uint64_t block, std::size_t years, double* out,
                   std::size_t stride, const Execution& execution) const = 0;

  std::size_t block_years() const;
};

/// Replaces each count by the sum of that many losses.
void sum_losses(const QuantileTable& severity, Stream& stream, std::span<double> counts,
                const Execution& execution);

/// Cells that are independent of each other. Cell i draws from the channels 2 i and 2 i + 1.
class IndependentCells final : public Simulator {
 public:
  IndependentCells(const std::vector<FrequencyPtr>& frequencies,
                   const std::vector<SeverityPtr>& severities, const Execution& execution = {});
  std::size_t cells() const override { return counts_.size(); }
  double cost() const override { return cost_; }
  void run(std::uint64_t seed, std::uint64_t block, std::size_t years, double* out,
           std::size_t stride, const Execution& execution) const override;

 private:
  std::vector<CountTable> counts_;
  std::vector<QuantileTable> losses_;
  double cost_ = 0;
};

/// Simulates totals.size() years, starting at a block. With several cells, their losses go to
/// cells[i * stride + year], unless that is null.
void simulate(const Simulator& simulator, std::uint64_t seed, std::uint64_t first_block,
              std::span<double> totals, double* cells = nullptr, std::size_t stride = 0,
              const Execution& execution = {});

}  // namespace oprisk
