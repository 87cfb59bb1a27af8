#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "dependence/student.hpp"
#include "insurance/strata.hpp"
#include "oprisk/insurance.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kFewestBatches = 16;
// Derived: margins and strata are right to 1e-4, so amounts this close may be one point mass.
constexpr double kSameAmount = 1e-4;
// Tuned: this share of the tail on one amount is a point mass.
constexpr double kPointMass = 0.02;
// Tuned: slopes are measured between tails this much larger and smaller.
constexpr double kSlopeStep = 1.2;
// A control that lies more than this many errors from the simulated figure is not used.
constexpr double kFurthestControl = 3;
// Tuned: nor is one that adds to the error, once the relief is this many errors wide.
constexpr double kClearRelief = 20;

// The mean of independent figures, with Student's 95% interval.
Sampled mean_of(const std::vector<double>& figures) {
  const auto count = static_cast<double>(figures.size());
  const double mean = std::accumulate(figures.begin(), figures.end(), 0.) / count;
  if (mean == infinity) return {mean, 0};
  double squares = 0;
  for (const double figure : figures) squares += (figure - mean) * (figure - mean);
  return {mean, student_score(0.025, count - 1) * std::sqrt(squares / (count - 1) / count)};
}

}  // namespace

// One amount of every year, batch after batch.
class NetSample::Years {
 public:
  // Each year's weight and, if the weights were calibrated, its range of the gross total.
  struct Weighting {
    std::vector<double> weights;
    std::vector<std::uint8_t> ranges;
  };
  Years(std::vector<double> values, std::shared_ptr<const Weighting> weighting, std::size_t batches)
      : values_(std::move(values)),
        weighting_(std::move(weighting)),
        ranked_(values_, weighting_->weights),
        batches_(batches) {}

  // A point mass may leave exactly `tail` above it, but for rounding.
  double quantile(double tail) const { return ranked_.quantile(tail * (1 + 1e-9)); }

  // Each batch's probability above an amount. A calibrated range has its exact probability, so a
  // batch differs from the mean only by how its years differ from others in their ranges.
  std::vector<double> above(double amount) const {
    const auto& [weights, ranges] = *weighting_;
    const std::size_t size = values_.size() / batches_;
    using ByRange = std::array<double, 256>;
    std::vector<ByRange> held(batches_);
    std::vector<double> tails(batches_);
    ByRange beyond{};
    for (std::size_t b = 0; b < batches_; ++b) {
      for (std::size_t y = b * size; y < (b + 1) * size; ++y) {
        const double counted = weights[y] * (values_[y] > amount);
        tails[b] += counted;
        if (ranges.empty()) continue;
        held[b][ranges[y]] += weights[y];
        beyond[ranges[y]] += counted;
      }
    }
    for (std::size_t range = 0; range < beyond.size(); ++range) {
      if (beyond[range] == 0) continue;
      double all = 0;
      for (const ByRange& own : held) all += own[range];
      for (std::size_t b = 0; b < batches_; ++b)
        tails[b] -= beyond[range] * (held[b][range] / all - 1 / static_cast<double>(batches_));
    }
    for (double& tail : tails) tail /= static_cast<double>(size);
    return tails;
  }

  // How far an error in its probability can move a quantile (Woodruff 1952).
  double reach(double value, double tail, double error) const {
    const double high = error < tail ? quantile(tail - error) : infinity;
    return std::max(high - value, value - quantile(tail + error));
  }

  Sampled value_at_risk(double tail) const {
    const double value = quantile(tail);
    const double error = mean_of(above(value)).error;
    const double low = quantile(tail + mean_of(above(value * (1 - 1e-12))).error);
    return {value, std::max(reach(value, tail, error), value - low)};
  }

  double slope(double tail) const {
    return quantile(tail / kSlopeStep) - quantile(tail * kSlopeStep);
  }

 private:
  std::vector<double> values_;
  std::shared_ptr<const Weighting> weighting_;
  WeightedYears ranked_;
  std::size_t batches_;
};

NetSample::NetSample(std::vector<NetYears> batches, const Total* gross, double tail,
                     const Execution& execution) {
  require(batches.size() >= kFewestBatches, "a sample needs at least ", kFewestBatches,
          " batches, got ", batches.size());
  const std::size_t size = batches[0].weights.size();
  recoveries_.resize(batches[0].recoveries.size());
  for (const NetYears& batch : batches) {
    require(batch.gross.size() == size && batch.net.size() == size &&
                batch.weights.size() == size && batch.recoveries.size() == recoveries_.size(),
            "the batches of a sample must have one size");
    for (std::size_t p = 0; p < recoveries_.size(); ++p)
      recoveries_[p].push_back(batch.recoveries[p]);
  }
  const auto pooled = [&](std::vector<double> NetYears::* column) {
    std::vector<double> all;
    all.reserve(size * batches.size());
    for (NetYears& batch : batches) {
      const std::vector<double> own = std::move(batch.*column);
      all.insert(all.end(), own.begin(), own.end());
    }
    return all;
  };
  std::vector<double> totals = pooled(&NetYears::gross);
  const auto weighting = std::make_shared<Years::Weighting>();
  weighting->weights = pooled(&NetYears::weights);
  if (gross)
    weighting->ranges = Strata(*gross, tail, execution).calibrate(totals, weighting->weights);
  gross_ = std::make_shared<Years>(std::move(totals), weighting, batches.size());
  net_ = std::make_shared<Years>(pooled(&NetYears::net), weighting, batches.size());
}

double NetSample::net_quantile(double tail) const { return net_->quantile(tail); }

Sampled NetSample::gross_value_at_risk(double level) const {
  return gross_->value_at_risk(1 - level);
}

Sampled NetSample::net_value_at_risk(double level, std::optional<Sampled> gross) const {
  const double tail = 1 - level;
  Sampled net = net_->value_at_risk(tail);
  if (!gross) return net;
  const Sampled own = gross_->value_at_risk(tail);
  const double known = gross->value, same = kSameAmount * known;
  const double on_it =
      mean_of(gross_->above(known - same)).value - mean_of(gross_->above(known + same)).value;
  const bool agrees =
      std::abs(own.value - known) <= kFurthestControl * (own.error + gross->error) + same;
  if (agrees && on_it < kPointMass * tail) {
    std::vector<double> gaps = gross_->above(known);
    const double matched = mean_of(gaps).value, value = net_->quantile(matched);
    if (value == gross_->quantile(matched)) return *gross;
    const std::vector<double> net_tails = net_->above(value);
    for (std::size_t b = 0; b < gaps.size(); ++b) gaps[b] -= net_tails[b];
    const double rise = gross_->slope(matched);
    const double inherited = rise > 0 ? gross->error * net_->slope(matched) / rise : gross->error;
    const double error = std::hypot(net_->reach(value, matched, mean_of(gaps).error), inherited);
    if (error <= net.error ||
        known - net.value < kClearRelief * std::hypot(net.error, gross->error))
      net = {value, error};
  }
  return {std::min(net.value, known), net.error};
}

std::vector<Sampled> NetSample::recoveries() const {
  std::vector<Sampled> means;
  for (const std::vector<double>& figures : recoveries_) means.push_back(mean_of(figures));
  return means;
}

}  // namespace oprisk
