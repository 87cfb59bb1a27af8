// Maximum likelihood under left truncation for the common severity families, and its bootstrap.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "oprisk/execution.hpp"

namespace oprisk {

/// A Pareto distribution's scale and a generalised Pareto distribution's location are the lowest
/// threshold.
enum class Family { exponential, pareto, log_normal, weibull, log_logistic, generalized_pareto };

/// Where the likelihood is highest.
enum class Outcome {
  maximum,        ///< inside the family
  pareto_limit,   ///< at the edge where the family becomes a Pareto distribution, whose shape is
                  ///< given
  out_of_range,   ///< so near that edge that the scale underflows; the Pareto shape is given
  uniform_limit,  ///< at a generalised Pareto shape of -1
  degenerate,     ///< at a point mass; no parameters are given
};

/// A collection threshold, and the number of losses that were recorded under it.
struct Threshold {
  double level;
  std::size_t count;
};

struct SeverityFit {
  Outcome outcome = Outcome::degenerate;
  double log_likelihood = 0;
  /// In the order of the family's constructor. Only the first is used where only one is free.
  std::array<double, 2> parameters{};
  /// From the observed information, at a maximum.
  std::array<double, 2> standard_errors{};
  double correlation = 0;
};

/// Maximises the sum of log pdf(loss) - log sf(threshold). The thresholds come in increasing order,
/// and their counts add up to the number of losses, which may come in any order.
SeverityFit fit_severity(Family family, std::span<const double> losses,
                         std::span<const Threshold> thresholds);

/// Losses from one source, whose likelihood is raised to the power `weight`, which is positive.
struct WeightedSample {
  std::span<const double> losses;
  std::span<const Threshold> thresholds;
  double weight = 1;
};

/// One distribution for several sources, such as a firm's own losses and external ones (Temnov and
/// Warnung 2008). The standard errors take a loss of weight w as w losses.
SeverityFit fit_severity(Family family, std::span<const WeightedSample> samples);

/// Distances between the losses and a distribution, after Rachev, Chernobai and Menn (2006). The
/// four suprema carry no factor sqrt(n).
struct Distances {
  double ks, kuiper, ad, ad_up, ad_sup, ad_sup_up, cvm;
};

/// From each loss's log sf(threshold) - log sf(loss), which is standard exponential under the
/// distribution.
Distances distances(std::vector<double> residuals);

struct Replicate {
  SeverityFit fit;
  Distances distances;
};

/// Replicates first, ..., first + count - 1 of a bootstrap. Each depends on the seed and its own
/// number alone.
struct Replicates {
  std::uint64_t seed;
  std::size_t first, count;
};

/// Draws as many losses from the fit as there were, above the same thresholds, and fits again. The
/// distances of each sample from its own fit are computed if asked for.
std::vector<Replicate> bootstrap(Family family, std::span<const double> losses,
                                 std::span<const Threshold> thresholds, Replicates replicates,
                                 bool with_distances, const Execution& execution = {});

/// As above, for the fit to several samples. A replicate has the thresholds and weights of
/// `design`, whose losses are not read, and its distances are those of the first sample.
std::vector<Replicate> bootstrap(Family family, std::span<const WeightedSample> samples,
                                 std::span<const WeightedSample> design, Replicates replicates,
                                 bool with_distances, const Execution& execution = {});

/// The distances of samples of this size from the distribution that they are drawn from.
std::vector<Distances> null_distances(std::size_t size, Replicates replicates,
                                      const Execution& execution = {});

/// A loss, and the threshold from which it would have been recorded.
struct RecordedLoss {
  double amount, threshold;
};

struct Comparison {
  /// The first sample's mean cumulative hazard from threshold to loss, by the pooled estimate. It
  /// is near 1 if the samples agree, and above 1 if the first has the heavier tail.
  double statistic = 1;
  double p_value = 1;  ///< two-sided
};

/// The log-rank test that two samples have one distribution where both are recorded. The p-value
/// comes from random permutations that keep each loss above its threshold (Efron and Petrosian
/// 1992), so it holds for any sample size.
Comparison compare_samples(std::span<const RecordedLoss> first,
                           std::span<const RecordedLoss> second, std::uint64_t seed = 0,
                           const Execution& execution = {});

}  // namespace oprisk
