#pragma once

#include <concepts>
#include <span>
#include <vector>

#include "oprisk/frequency.hpp"
#include "oprisk/severity.hpp"

namespace oprisk {

/// The joint distribution of (N_0, N_1, ...), the numbers of losses that the cells of a total have.
class JointCounts {
 public:
  virtual ~JointCounts() = default;
  virtual std::size_t cells() const = 0;
  virtual double mean(std::size_t cell) const = 0;
  /// The variance of the sum of weights[i] N_i.
  virtual double variance(std::span<const double> weights) const = 0;
  /// The smallest and largest sum of weights[i] N_i, or bounds on them, for weights >= 0.
  virtual Support range(std::span<const double> weights) const = 0;
  /// out[k] = log E of the product of (1 - w[i * out.size() + k])^N_i over the cells i.
  virtual void log_pgf(std::span<const Complex> w, std::span<Complex> out) const = 0;
  /// The derivative of that in the w of one cell.
  virtual void log_pgf_slope(std::size_t cell, std::span<const Complex> w,
                             std::span<Complex> out) const = 0;
  /// For each cell, the chance that it has one loss and no other cell has any.
  virtual std::vector<double> single_loss_probabilities() const;
  virtual double tail_index() const { return infinity; }
  /// As Frequency::spacing.
  virtual double spacing(std::size_t /*cell*/) const { return 1; }

  /// `log_pgf` at one real point.
  double log_pgf_at(std::span<const double> w) const;
};

/// An event of this kind brings one loss to each of `cells`.
struct EventKind {
  double probability;
  std::vector<std::size_t> cells;
};

/// A count of events, each independently of one of the kinds.
struct EventStream {
  FrequencyPtr count;
  std::vector<EventKind> kinds;
};

/// Independent streams of events. They describe independent cells, common shocks (kinds with
/// several cells) and gamma factors (a negative binomial stream that several cells share).
class EventStreams final : public JointCounts {
 public:
  EventStreams(std::size_t cells, std::vector<EventStream> streams);
  const std::vector<EventStream>& streams() const { return streams_; }

  std::size_t cells() const override { return means_.size(); }
  double mean(std::size_t cell) const override { return means_[cell]; }
  double variance(std::span<const double> weights) const override;
  Support range(std::span<const double> weights) const override;
  void log_pgf(std::span<const Complex> w, std::span<Complex> out) const override;
  void log_pgf_slope(std::size_t cell, std::span<const Complex> w,
                     std::span<Complex> out) const override;
  std::vector<double> single_loss_probabilities() const override;
  double tail_index() const override;
  double spacing(std::size_t cell) const override { return spacings_[cell]; }

 private:
  std::vector<EventStream> streams_;
  std::vector<double> means_, spacings_;
};

/// A period's total loss: cell i adds N_i independent losses with distribution severities[i].
class Total {
 public:
  Total(std::vector<SeverityPtr> severities, std::shared_ptr<const JointCounts> counts);

  const std::vector<SeverityPtr>& severities() const { return severities_; }
  const JointCounts& counts() const { return *counts_; }
  std::size_t cells() const { return severities_.size(); }

  Support support() const;
  double tail_index() const;
  double mean() const;
  double variance() const;
  /// True if every loss is on a point mass.
  bool is_discrete() const;
  /// log P(S = 0).
  double log_zero_probability() const;
  /// E exp(-s S), for s >= 0.
  double laplace(double s) const;

  /// f(severity) for each cell, and 0 for a cell that never has a loss.
  template <class Function>
  std::vector<double> by_cell(Function f) const {
    std::vector<double> values(cells());
    for (std::size_t i = 0; i < cells(); ++i)
      if (counts_->mean(i) > 0) values[i] = f(*severities_[i]);
    return values;
  }

 private:
  std::vector<SeverityPtr> severities_;
  std::shared_ptr<const JointCounts> counts_;
};

/// One cell: the sum of `frequency` losses with distribution `severity`.
class Compound : public Total {
 public:
  Compound(FrequencyPtr frequency, SeverityPtr severity);

  template <std::derived_from<Frequency> Count, std::derived_from<Severity> Loss>
  Compound(Count frequency, Loss severity)
      : Compound(std::make_shared<Count>(std::move(frequency)),
                 std::make_shared<Loss>(std::move(severity))) {}
};

}  // namespace oprisk
