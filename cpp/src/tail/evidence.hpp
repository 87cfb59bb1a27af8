// A cell's evidence, checked and reduced to what the posterior needs.
#pragma once

#include "oprisk/tail_fit.hpp"
#include "tail/likelihood.hpp"

namespace oprisk::tail {

/// The counts of a cell, and what they say of next year's rate above the cell's start.
class Counts {
 public:
  Counts(const CellEvidence& cell, double start);

  /// Whether some losses were recorded from a threshold above the start.
  bool thinned() const { return thinned_; }
  /// Sets the chance of reaching each threshold. Until then it is 1.
  void thin_by(const KnotCurve& curve);

  double total() const { return total_; }
  double rate() const { return total_ / exposure_; }
  /// The exposure of all periods, each thinned by the curve's chance of reaching its threshold.
  double exposure(const KnotCurve& curve) const;
  /// Pearson's chi-square of the periods' counts, and its degrees of freedom.
  double chi_square() const { return chi_square_; }
  double freedom() const { return static_cast<double>(periods_.size()) - 1; }
  FrequencyPtr frequency() const;

 private:
  void summarise(const std::vector<double>& exposures);
  std::vector<Period> periods_;  // with their thresholds as heights
  std::vector<double> entries_;  // without periods, the heights of the losses' thresholds
  bool thinned_ = false;
  double total_ = 0, exposure_ = 0, chi_square_ = 0;
};

/// The amount at which each cell's curve starts. Refuses evidence that is not valid.
std::vector<double> checked_starts(std::span<const CellEvidence> cells);

std::vector<Band> own_bands(const CellEvidence& cell, double start);

/// Adds the external losses and the statements, given the yearly rate of losses above the start.
void add_outside_evidence(Likelihood& likelihood, const CellEvidence& cell, double start,
                          double rate);

}  // namespace oprisk::tail
