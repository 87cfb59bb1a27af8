#include "oprisk/total.hpp"

#include <algorithm>

#include "laws/special.hpp"
#include "require.hpp"

namespace oprisk {

double JointCounts::log_pgf_at(std::span<const double> w) const {
  const std::vector<Complex> point(w.begin(), w.end());
  Complex result;
  log_pgf(point, {&result, 1});
  return result.real();
}

std::vector<double> JointCounts::single_loss_probabilities() const {
  const std::vector<Complex> ones(cells(), 1.);
  std::vector<double> result(cells());
  Complex log_none, slope;
  log_pgf(ones, {&log_none, 1});
  for (std::size_t i = 0; i < cells() && log_none.real() > -infinity; ++i) {
    log_pgf_slope(i, ones, {&slope, 1});
    if (std::isfinite(slope.real())) result[i] = -slope.real() * std::exp(log_none.real());
  }
  return result;
}

Total::Total(std::vector<SeverityPtr> severities, std::shared_ptr<const JointCounts> counts)
    : severities_(std::move(severities)), counts_(std::move(counts)) {
  require(counts_ && counts_->cells() == cells() && cells() > 0,
          "a total needs at least one severity, and frequencies for as many cells");
  for (const SeverityPtr& severity : severities_)
    require(severity->support().lower >= 0,
            "a loss cannot be negative, but the severity starts at ", severity->support().lower,
            "; use severity.truncate(lower=0)");
}

Support Total::support() const {
  return {counts_->range(by_cell([](const Severity& severity) { return severity.support().lower; }))
              .lower,
          counts_->range(by_cell([](const Severity& severity) { return severity.support().upper; }))
              .upper};
}

double Total::tail_index() const {
  double index = counts_->tail_index();
  for (std::size_t i = 0; i < cells(); ++i)
    if (counts_->mean(i) > 0) index = std::min(index, severities_[i]->tail_index());
  return index;
}

double Total::mean() const {
  const auto means = by_cell([](const Severity& severity) { return severity.mean(); });
  double sum = 0;
  for (std::size_t i = 0; i < cells(); ++i) sum += means[i] > 0 ? counts_->mean(i) * means[i] : 0;
  return sum;
}

double Total::variance() const {
  if (tail_index() <= 2 || mean() == infinity) return infinity;
  const auto variances = by_cell([](const Severity& severity) { return severity.variance(); });
  double sum = counts_->variance(by_cell([](const Severity& severity) { return severity.mean(); }));
  for (std::size_t i = 0; i < cells(); ++i) sum += counts_->mean(i) * variances[i];
  return sum;
}

bool Total::is_discrete() const {
  return std::ranges::max(
             by_cell([](const Severity& severity) { return severity.continuous_mass(); })) == 0;
}

double Total::log_zero_probability() const {
  return counts_->log_pgf_at(by_cell([](const Severity& severity) { return severity.sf(0); }));
}

double Total::laplace(double s) const {
  return std::exp(counts_->log_pgf_at(
      by_cell([&](const Severity& severity) { return severity.laplace_complement(s); })));
}

Compound::Compound(FrequencyPtr frequency, SeverityPtr severity)
    : Total({std::move(severity)},
            std::make_shared<EventStreams>(
                1, std::vector<EventStream>{{std::move(frequency), {{1, {0}}}}})) {}

}  // namespace oprisk
