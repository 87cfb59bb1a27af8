#include <algorithm>
#include <cmath>
#include <numeric>

#include "dependence/student.hpp"
#include "insurance/ranking.hpp"
#include "oprisk/insurance.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kFewestBatches = 16, kMostYears = std::size_t{1} << 31;
// Derived: margins and strata are right to 1e-4, so amounts this close may be one point mass.
constexpr double kSameAmount = 1e-4;
// Tuned: this share of the tail on one amount is a point mass.
constexpr double kPointMass = 0.02;
// Tuned: slopes are measured between tails this much larger and smaller.
constexpr double kSlopeStep = 1.2;
// A control that lies more than this many errors from the simulated figure is not used.
constexpr double kFurthestControl = 3;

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

// One amount of every year, in the order of the batches and from the largest down.
struct NetSample::Years {
  Years(const std::vector<NetYears>& batches, std::vector<double> NetYears::* amounts)
      : batches(batches.size()) {
    values.reserve(batches.size() * batches[0].weights.size());
    weights.reserve(values.capacity());
    for (const NetYears& batch : batches) {
      values.insert(values.end(), (batch.*amounts).begin(), (batch.*amounts).end());
      weights.insert(weights.end(), batch.weights.begin(), batch.weights.end());
    }
    order = largest_first(values);
    reached.reserve(order.size());
    double sum = 0;
    for (const std::uint32_t year : order)
      reached.push_back((sum += weights[year]) / static_cast<double>(batches.size()));
  }

  // The smallest amount that leaves no more than `tail` above it, but for rounding.
  double quantile(double tail) const {
    const auto place = std::ranges::upper_bound(reached, tail * (1 + 1e-9)) - reached.begin();
    return values[order[std::min(static_cast<std::size_t>(place), order.size() - 1)]];
  }

  // Each batch's probability above an amount.
  std::vector<double> above(double amount) const {
    std::vector<double> tails(batches);
    const std::size_t size = values.size() / batches;
    for (std::size_t b = 0; b < batches; ++b)
      for (std::size_t y = b * size; y < (b + 1) * size; ++y)
        tails[b] += weights[y] * (values[y] > amount);
    return tails;
  }

  // The quantile, with the error that comes from an error in its probability.
  Sampled quantile(double tail, double error) const {
    const double value = quantile(tail);
    const double high = error < tail ? quantile(tail - error) : infinity;
    return {value, std::max(high - value, value - quantile(tail + error))};
  }

  Sampled value_at_risk(double tail) const {
    const double value = quantile(tail);
    return quantile(tail, std::max(mean_of(above(value)).error,
                                   value > 0 ? mean_of(above(std::nextafter(value, 0))).error : 0));
  }

  double slope(double tail) const {
    return quantile(tail / kSlopeStep) - quantile(tail * kSlopeStep);
  }

  std::size_t batches;
  std::vector<double> values, weights, reached;
  std::vector<std::uint32_t> order;
};

NetSample::NetSample(const std::vector<NetYears>& batches, const Execution& execution) {
  require(batches.size() >= kFewestBatches, "a sample needs at least ", kFewestBatches,
          " batches, got ", batches.size());
  const std::size_t size = batches[0].weights.size();
  require(size > 0 && size < kMostYears / batches.size(), "a sample takes from 1 to ", kMostYears,
          " years, got ", size * batches.size());
  recoveries_.resize(batches[0].recoveries.size());
  for (const NetYears& batch : batches) {
    require(batch.gross.size() == size && batch.net.size() == size &&
                batch.weights.size() == size && batch.recoveries.size() == recoveries_.size(),
            "the batches of a sample must have one size");
    for (std::size_t p = 0; p < recoveries_.size(); ++p)
      recoveries_[p].push_back(batch.recoveries[p]);
  }
  parallel_for(2, execution, [&](std::size_t net, const Execution&) {
    (net ? net_ : gross_) =
        std::make_shared<Years>(batches, net ? &NetYears::net : &NetYears::gross);
  });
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
    net = {value, std::hypot(net_->quantile(matched, mean_of(gaps).error).error, inherited)};
  }
  return {std::min(net.value, known), net.error};
}

std::vector<Sampled> NetSample::recoveries() const {
  std::vector<Sampled> means;
  for (const std::vector<double>& figures : recoveries_) means.push_back(mean_of(figures));
  return means;
}

}  // namespace oprisk
