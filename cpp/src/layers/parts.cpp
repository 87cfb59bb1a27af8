#include "oprisk/parts.hpp"

#include <algorithm>
#include <cmath>

#include "require.hpp"

namespace oprisk {
namespace {

class IndependentCounts final : public JointCounts {
 public:
  IndependentCounts(std::shared_ptr<const JointCounts> first,
                    std::shared_ptr<const JointCounts> second)
      : first_(std::move(first)), second_(std::move(second)), split_(first_->cells()) {}

  std::size_t cells() const override { return split_ + second_->cells(); }
  double mean(std::size_t cell) const override {
    return cell < split_ ? first_->mean(cell) : second_->mean(cell - split_);
  }
  double variance(std::span<const double> weights) const override {
    return first_->variance(weights.first(split_)) + second_->variance(weights.subspan(split_));
  }
  Support range(std::span<const double> weights) const override {
    const Support a = first_->range(weights.first(split_));
    const Support b = second_->range(weights.subspan(split_));
    return {a.lower + b.lower, a.upper + b.upper};
  }
  void log_pgf(std::span<const Complex> w, std::span<Complex> out) const override {
    std::vector<Complex> rest(out.size());
    first_->log_pgf(w.first(split_ * out.size()), out);
    second_->log_pgf(w.subspan(split_ * out.size()), rest);
    for (std::size_t k = 0; k < out.size(); ++k) out[k] += rest[k];
  }
  void log_pgf_slope(std::size_t cell, std::span<const Complex> w,
                     std::span<Complex> out) const override {
    if (cell < split_) return first_->log_pgf_slope(cell, w.first(split_ * out.size()), out);
    second_->log_pgf_slope(cell - split_, w.subspan(split_ * out.size()), out);
  }
  std::vector<double> single_loss_probabilities() const override {
    std::vector<double> result;
    for (const auto& [own, other] : {std::tie(first_, second_), std::tie(second_, first_)}) {
      const double none = std::exp(other->log_pgf_at(std::vector(other->cells(), 1.)));
      for (const double single : own->single_loss_probabilities()) result.push_back(single * none);
    }
    return result;
  }
  double tail_index() const override {
    return std::min(first_->tail_index(), second_->tail_index());
  }
  double spacing(std::size_t cell) const override {
    return cell < split_ ? first_->spacing(cell) : second_->spacing(cell - split_);
  }

 private:
  std::shared_ptr<const JointCounts> first_, second_;
  std::size_t split_;
};

class SummedSimulator final : public Simulator {
 public:
  explicit SummedSimulator(std::vector<SimulatedParts> groups) : groups_(std::move(groups)) {
    require(!groups_.empty(), "a sum needs at least one simulator");
    for (const auto& [simulator, cells] : groups_) {
      require(simulator && simulator->cells() == cells.size(),
              "each part of a simulator needs a cell to add to");
      cells_ = std::max(cells_, std::ranges::max(cells) + 1);
      cost_ += simulator->cost();
    }
  }
  std::size_t cells() const override { return cells_; }
  double cost() const override { return cost_; }
  void run(std::uint64_t seed, std::uint64_t block, std::size_t years, double* out,
           std::size_t stride, const Execution& execution) const override {
    for (std::size_t i = 0; i < cells_; ++i) std::fill_n(out + i * stride, years, 0.);
    // The groups number their channels alike, so each draws a seed of its own.
    Stream seeds(seed, 0, 0);
    std::vector<double> parts;
    for (const auto& [simulator, cells] : groups_) {
      parts.resize(cells.size() * years);
      simulator->run(seeds.next(), block, years, parts.data(), years, execution);
      for (std::size_t i = 0; i < cells.size(); ++i)
        for (std::size_t y = 0; y < years; ++y) out[cells[i] * stride + y] += parts[i * years + y];
    }
  }

 private:
  std::vector<SimulatedParts> groups_;
  std::size_t cells_ = 0;
  double cost_ = 0;
};

}  // namespace

std::shared_ptr<const JointCounts> independent_counts(std::shared_ptr<const JointCounts> first,
                                                      std::shared_ptr<const JointCounts> second) {
  require(first && second, "independent frequencies need two groups of frequencies");
  return std::make_shared<IndependentCounts>(std::move(first), std::move(second));
}

Margin layered_margin(Margin gross, std::vector<Support> ranges, const Execution& execution) {
  constexpr double kTolerance = 2e-5;  // that of the gross margin's own table
  const auto quantile = [gross = std::move(gross), ranges = std::move(ranges)](double tail,
                                                                               bool upper) {
    const double total = (*gross)(tail, upper);
    double borne = 0;
    for (const auto [start, end] : ranges) borne += std::clamp(total - start, 0., end - start);
    return borne;
  };
  return std::make_shared<QuantileTable>(quantile, kTolerance, execution);
}

std::shared_ptr<const Simulator> summed_simulator(std::vector<SimulatedParts> groups) {
  return std::make_shared<SummedSimulator>(std::move(groups));
}

}  // namespace oprisk
