// Insurance programmes: what several policies pay on a loss, and the simulation of net years.
#pragma once

#include <optional>
#include <variant>

#include "oprisk/importance.hpp"
#include "oprisk/portfolio.hpp"
#include "oprisk/risk.hpp"

namespace oprisk {

/// A loss X is covered with `probability_of_cover`, and then claims min(max(X - deductible, 0),
/// max_payment). Of the year's claims Y, share min(max(Y - annual_deductible, 0),
/// annual_max_payment) is recovered.
struct Policy {
  double deductible = 0, max_payment = infinity;
  double annual_deductible = 0, annual_max_payment = infinity;
  double share = 1, probability_of_cover = 1;
  /// Selects its random numbers. Each policy of a programme needs a key of its own.
  std::uint64_t key = 0;

  [[nodiscard]] double recovery(double claims) const;
};

/// The policies on one kind of loss. Where their layers overlap, the first that covers a loss pays.
class Tower {
 public:
  /// The most policies with uncertain cover that `retained` and `claimed` take.
  static constexpr std::size_t kMostUncertain = 4;
  /// A range of amounts, and the policies whose layers hold it.
  struct Band {
    double start, end;
    std::vector<std::size_t> policies;
  };

  explicit Tower(std::vector<Policy> policies);
  [[nodiscard]] const std::vector<Policy>& policies() const { return policies_; }
  /// In increasing order, from 0 to infinity.
  [[nodiscard]] const std::vector<Band>& bands() const { return bands_; }

  /// Each policy's mean claim on one loss, counting no claim for more than `most` and no loss for
  /// more than `largest`.
  [[nodiscard]] std::vector<double> mean_claims(const Severity& loss, double most = infinity,
                                                double largest = infinity) const;
  /// Each policy's mean claim on a loss of this amount.
  [[nodiscard]] std::vector<double> claims_on(double amount) const;
  /// The distribution of a loss less each policy's share of its claim. Annual terms are ignored.
  [[nodiscard]] SeverityPtr retained(const SeverityPtr& loss) const;
  /// The distribution of one policy's claim on a loss.
  [[nodiscard]] SeverityPtr claimed(const SeverityPtr& loss, std::size_t policy) const;

 private:
  SeverityPtr transformed(const SeverityPtr& loss, std::span<const double> slopes) const;
  std::vector<Policy> policies_;
  std::vector<Band> bands_;
};

/// Losses of one kind, and the places in the programme of the policies on them, in order.
struct InsuredPart {
  FrequencyPtr frequency;
  SeverityPtr severity;
  std::vector<std::size_t> policies;
  /// Selects its random numbers, so that a part keeps them when others come or go.
  std::uint64_t key = 0;
};

/// Simulates weighted years of some parts: their gross total, and the claims on each policy.
///
/// Most years have one loss or one frequency pushed far into its tail, and the weights undo that.
/// Where the gross total has a transform, the weights are then scaled so that each of some ranges
/// of the total has its exact probability.
class ClaimYears {
 public:
  struct Batch {
    std::vector<double> gross, weights;
    /// By year, and within a year in the order of `policies()`.
    std::vector<double> claims;
  };

  /// `tail` is the probability to aim at, and `gross` the parts' total if it is known. `counts`,
  /// unless null, simulates the numbers of losses of the first parts; the others are independent.
  ClaimYears(const std::vector<InsuredPart>& parts, const std::vector<Policy>& programme,
             double tail, const Total* gross = nullptr,
             std::shared_ptr<const Simulator> counts = nullptr, const Execution& execution = {});

  /// The places in the programme of the policies that these parts claim on.
  [[nodiscard]] const std::vector<std::size_t>& policies() const;
  /// Batches are independent of each other. The weights have a mean of 1.
  [[nodiscard]] Batch draw(std::uint64_t seed, std::uint64_t batch, std::size_t years,
                           const Execution& execution = {}) const;

 private:
  class Sampler;
  std::shared_ptr<const Sampler> sampler_;
};

/// Weighted years before and after insurance, and each policy's mean recovery over them.
struct NetYears {
  std::vector<double> gross, net, weights, recoveries;
};

/// Applies a programme's annual terms to simulated claims.
class NetSimulator {
 public:
  /// A cell that no policy covers needs only its margin.
  using Cell = std::variant<Margin, ClaimYears>;

  /// A batch is whole blocks of this many years.
  static constexpr std::size_t kBlockYears = ImportanceSampler::kBlockYears;

  NetSimulator(ClaimYears years, std::vector<Policy> programme, std::uint64_t seed);
  /// The copula orders each cell's whole years by their gross total. `level` and `keys` are those
  /// of its `ImportanceSampler`.
  NetSimulator(std::vector<Cell> cells, CopulaPtr copula, std::vector<Policy> programme,
               std::uint64_t seed, double level, std::vector<std::uint64_t> keys = {},
               const Execution& execution = {});

  [[nodiscard]] NetYears draw(std::uint64_t batch, std::size_t blocks,
                              const Execution& execution = {}) const;

 private:
  NetYears alone(const ClaimYears& source, std::uint64_t batch, std::size_t years,
                 const Execution& execution) const;
  NetYears joined(std::uint64_t batch, std::size_t years, const Execution& execution) const;
  Margin rough_net_margin(const ClaimYears& source, const Execution& execution) const;
  void require_policies() const;
  std::vector<Cell> cells_;
  std::vector<Policy> programme_;
  std::uint64_t seed_;
  std::optional<ImportanceSampler> copula_;
};

/// A simulated figure, and half its 95% interval.
struct Sampled {
  double value, error;
};

/// Figures from at least 16 independent batches of one size, whose spread gives the errors.
class NetSample {
 public:
  /// With the `gross` total, the weights of all the batches together are scaled as `ClaimYears`
  /// scales those of one. That has far less bias, so prefer it where there is no copula.
  explicit NetSample(std::vector<NetYears> batches, const Total* gross = nullptr,
                     double tail = 1e-3, const Execution& execution = {});

  /// The amount that the net loss exceeds with probability `tail`.
  [[nodiscard]] double net_quantile(double tail) const;
  [[nodiscard]] Sampled gross_value_at_risk(double level) const;
  /// A known gross figure serves as a control: the net one is read at the level at which the
  /// simulated gross years reach it. The result is never above the gross figure.
  [[nodiscard]] Sampled net_value_at_risk(double level, std::optional<Sampled> gross = {}) const;
  [[nodiscard]] std::vector<Sampled> recoveries() const;

 private:
  class Years;
  std::shared_ptr<const Years> gross_, net_;
  std::vector<std::vector<double>> recoveries_;  // by policy, then by batch
};

}  // namespace oprisk
