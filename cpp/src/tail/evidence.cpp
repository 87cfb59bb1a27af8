#include "tail/evidence.hpp"

#include <algorithm>

#include "laws/special.hpp"
#include "oprisk/counts.hpp"
#include "require.hpp"

namespace oprisk::tail {
namespace {

// More weight changes no figure by a ten-thousandth, and would cost the algebra its digits.
constexpr double kGreatestWeight = 1e6;
constexpr std::size_t kFewestToShowGap = 10;
constexpr double kGapStep = 0.01;
constexpr double kOverdispersionLevel = 0.05;
// A threshold that hardly any loss reaches must not make the rate infinite.
constexpr double kLeastRecordedShare = 1e-9;

double height_over(double start, double amount) {
  return amount > start ? log_ratio(amount, start) : 0;
}

double threshold_of(const std::vector<double>& thresholds, std::size_t loss) {
  return thresholds.empty() ? 0 : thresholds[thresholds.size() == 1 ? 0 : loss];
}

double recorded_share(const KnotCurve& curve, double height) {
  return height > 0 ? std::max(std::exp(-curve.rarity(height)), kLeastRecordedShare) : 1;
}

void check_losses(const std::vector<double>& losses, const std::vector<double>& thresholds) {
  require(thresholds.size() <= 1 || thresholds.size() == losses.size(),
          "TailFit: give one threshold, or one for each of the ", losses.size(), " losses, got ",
          thresholds.size());
  for (const double threshold : thresholds) non_negative("TailFit: a threshold", threshold);
  for (std::size_t i = 0; i < losses.size(); ++i)
    require(positive("TailFit: a loss", losses[i]) >= threshold_of(thresholds, i),
            "TailFit: the loss ", losses[i], " is below its threshold, ",
            threshold_of(thresholds, i), "; leave it out, or lower the threshold");
}

void check_cell(const CellEvidence& cell) {
  check_losses(cell.losses, cell.thresholds);
  if (cell.periods.empty()) positive("TailFit: years", cell.years);
  double counted = 0;
  for (const Period& period : cell.periods) {
    counted += non_negative("TailFit: a period's count", period.count);
    positive("TailFit: a period's exposure", period.exposure);
    non_negative("TailFit: a period's threshold", period.threshold);
  }
  require(cell.periods.empty() || counted == static_cast<double>(cell.losses.size()),
          "TailFit: the periods' counts add up to ", counted, ", but there are ",
          cell.losses.size(), " losses");
  for (const ExternalLosses& external : cell.external) {
    require(!external.thresholds.empty() || external.losses.empty(),
            "TailFit: external losses need the threshold from which they were collected");
    check_losses(external.losses, external.thresholds);
    non_negative("TailFit: the weight of external losses", external.weight);
  }
  for (const auto& [amount, years, weight] : cell.statements) {
    positive("TailFit: an evidence scenario's amount", amount);
    positive("TailFit: an evidence scenario's years", years);
    non_negative("TailFit: an evidence scenario's weight", weight);
  }
}

// Zero for a cell that has none.
double lowest_threshold(const CellEvidence& cell) {
  double lowest = cell.thresholds.empty() ? infinity : std::ranges::min(cell.thresholds);
  for (const Period& period : cell.periods)
    if (period.threshold > 0) lowest = std::min(lowest, period.threshold);
  return lowest < infinity ? lowest : 0;
}

// A threshold far below all the losses would leave a gap that no smooth curve can cross. The gap
// is cut to the losses' mean height above the smallest, which chance alone does not come near.
double start_near(const std::vector<double>& losses, double threshold) {
  if (losses.size() < kFewestToShowGap) return threshold;
  const double least = std::ranges::min(losses);
  const double needed = static_cast<double>(losses.size()) * height_over(threshold, least);
  double sum = 0;
  for (std::size_t i = 0; i < losses.size() && sum < needed; ++i)
    sum += height_over(least, losses[i]);
  if (sum >= needed) return threshold;
  // Rounded, so that the order of the sum does not show.
  const double gap =
      std::ceil(sum / static_cast<double>(losses.size()) / kGapStep + 0.5) * kGapStep;
  return std::max(threshold, least * std::exp(-gap));
}

// Losses below the start are outside the model. A single loss at its very threshold is left out
// too: it is what set the threshold, and says nothing of the spacing above it.
std::vector<Band> bands_of(const std::vector<double>& losses, const std::vector<double>& thresholds,
                           double start, double weight) {
  std::vector<Observation> seen;
  seen.reserve(losses.size());
  double threshold = 0, entry = 0;
  for (std::size_t i = 0; i < losses.size(); ++i) {
    if (threshold != threshold_of(thresholds, i))
      entry = height_over(start, threshold = threshold_of(thresholds, i));
    if (losses[i] >= start) seen.push_back({std::max(height_over(start, losses[i]), entry), entry});
  }
  spread_ties(seen);
  if (!seen.empty() && seen[0].height == seen[0].entry) seen.erase(seen.begin());
  return life_table(seen, std::min(weight, kGreatestWeight));
}

}  // namespace

Counts::Counts(const CellEvidence& cell, double start)
    : periods_(cell.periods), total_(static_cast<double>(cell.losses.size())) {
  std::vector<double> exposures;
  for (Period& period : periods_) {
    period.threshold = height_over(start, period.threshold);
    thinned_ |= period.threshold > 0;
    exposures.push_back(period.exposure);
  }
  if (periods_.empty()) {
    periods_.push_back({total_, exposures.emplace_back(cell.years)});
    for (std::size_t i = 0; i < cell.losses.size() && cell.thresholds.size() > 1; ++i)
      thinned_ |= entries_.emplace_back(height_over(start, cell.thresholds[i])) > 0;
    std::ranges::sort(entries_);
  }
  summarise(exposures);
}

void Counts::thin_by(const KnotCurve& curve) {
  if (!entries_.empty()) {  // each loss stands for 1 / chance of them (Horvitz and Thompson 1952)
    double represented = 0;
    for (const double entry : entries_) represented += 1 / recorded_share(curve, entry);
    periods_[0].exposure *= total_ / represented;
    entries_ = {};
  }
  std::vector<double> exposures;
  for (const Period& period : periods_)
    exposures.push_back(period.exposure * recorded_share(curve, period.threshold));
  summarise(exposures);
}

void Counts::summarise(const std::vector<double>& exposures) {
  exposure_ = chi_square_ = 0;
  for (const double exposure : exposures) exposure_ += exposure;
  for (std::size_t t = 0; t < periods_.size() && total_ > 0; ++t)
    chi_square_ += square(periods_[t].count - rate() * exposures[t]) / (rate() * exposures[t]);
}

double Counts::exposure(const KnotCurve& curve) const {
  if (!thinned_) return exposure_;
  double sum = 0;
  for (const Period& period : periods_)
    sum += period.exposure * recorded_share(curve, period.threshold);
  return sum;
}

// The size is the moment estimate: a period with mean m has the variance m (1 + m / size).
FrequencyPtr Counts::frequency() const {
  if (freedom() < 1 || gamma_q(freedom() / 2, chi_square_ / 2) >= kOverdispersionLevel)
    return std::make_shared<Poisson>(rate());
  const double mean_count = total_ / (freedom() + 1);
  return std::make_shared<NegativeBinomial>(rate(), mean_count / (chi_square_ / freedom() - 1));
}

std::vector<double> checked_starts(std::span<const CellEvidence> cells) {
  require(!cells.empty(), "TailFit: there must be at least one cell");
  std::vector<double> starts;
  double smallest = infinity, smallest_of_all = infinity;
  for (const CellEvidence& cell : cells) {
    check_cell(cell);
    const double least = cell.losses.empty() ? infinity : std::ranges::min(cell.losses);
    smallest_of_all = std::min(smallest_of_all, least);
    if (starts.emplace_back(lowest_threshold(cell)) == 0) smallest = std::min(smallest, least);
    require(least >= starts.back(), "TailFit: the loss ", least,
            " is below the lowest threshold of its periods, ", starts.back());
  }
  require(smallest_of_all < infinity, "TailFit: no cell has a loss; check the thresholds");
  std::ranges::replace(starts, 0., smallest < infinity ? smallest : smallest_of_all);
  for (std::size_t c = 0; c < cells.size(); ++c) starts[c] = start_near(cells[c].losses, starts[c]);
  return starts;
}

std::vector<Band> own_bands(const CellEvidence& cell, double start) {
  return bands_of(cell.losses, cell.thresholds, start, 1);
}

void add_outside_evidence(Likelihood& likelihood, const CellEvidence& cell, double start,
                          double rate) {
  for (const auto& [losses, thresholds, weight] : cell.external)
    if (weight > 0)
      for (const Band& band : bands_of(losses, thresholds, start, weight))
        likelihood.external.push_back(band);
  for (const auto& [amount, years, weight] : cell.statements) {
    if (weight == 0) continue;
    require(rate > 0, "TailFit: an evidence scenario about losses of ", amount,
            " cannot bend the tail of a cell that has no losses; add it as a scenario instead");
    require(amount > start,
            "TailFit: an evidence scenario's amount must be above the cell's threshold, ", start,
            ", got ", amount);
    likelihood.statements.push_back(
        {height_over(start, amount), rate * years, std::min(weight, kGreatestWeight)});
  }
}

}  // namespace oprisk::tail
