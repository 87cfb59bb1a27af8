// From losses to capital: the posterior of every cell's tail curve and frequency, all at once.
// docs/tail-curve.md has the method and the prior.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "oprisk/execution.hpp"
#include "oprisk/frequency.hpp"
#include "oprisk/tail_curve.hpp"

namespace oprisk {

/// What is believed of a tail before any loss is seen.
struct TailPrior {
  /// The typical local tail index, at the 95th percentile of the recorded losses, of a tail that
  /// goes on thinning as a lognormal or Weibull tail does.
  double index = 0.65;
  /// The chance that the index levels off instead, which makes a pure power tail.
  double power_probability = 0.2;
  /// The typical index at which it then levels off: the shape of a generalised Pareto tail.
  double power_index = 0.83;
  /// Multiplies the prior's standard deviations. Above 1, the data count for more.
  double spread = 1;
  /// The chance that a bank's cells share a common curve. At 0, no cell borrows from another.
  double pooling = 0.7;

  /// Throws std::invalid_argument unless every value is in its range.
  void check() const;
};

/// Other firms' losses, scaled to this firm. Their likelihood is raised to the power `weight`.
struct ExternalLosses {
  std::vector<double> losses;
  /// One for all the losses, or one for each.
  std::vector<double> thresholds;
  double weight = 1;
};

/// The view that a loss of `amount` or more comes once in `years`. It counts as `weight` observed
/// waiting times (Roncalli 2020, section 5.3.4).
struct ReturnPeriod {
  double amount, years, weight = 1;
};

/// A year, or another stretch of time in which losses were counted.
struct Period {
  double count;
  /// Its expected count as a multiple of next year's, were their thresholds the same.
  double exposure = 1;
  /// Its collection threshold, if that is above the cell's lowest.
  double threshold = 0;
};

/// All that is known about one cell.
struct CellEvidence {
  std::vector<double> losses;
  /// One for all the losses, or one for each. The severity starts at the lowest. With none, or at
  /// 0, it starts at the smallest loss of all such cells. If that is far below all the cell's
  /// losses, it starts nearer to them.
  std::vector<double> thresholds = {};
  /// The time in which the losses occurred. It is not used if there are `periods`.
  double years = 1;
  /// The counts by period, from which overdispersion can be seen.
  std::vector<Period> periods = {};
  std::vector<ExternalLosses> external = {};
  std::vector<ReturnPeriod> statements = {};
};

/// Where the knowledge of a cell's far tail comes from: the shares of the posterior precision of
/// its mean log index between the losses of once in 10 and once in 1,000 years. They add up to 1.
struct TailSources {
  double own, outside, other_cells, prior;
};

struct TailDiagnostics {
  TailSources shares;
  /// The posterior chance of a pure power tail.
  double power_probability;
  /// Of a chi-square test of the spacings of the own losses; NaN if there are too few.
  double p_value;
  /// The log Bayes factor of a vague prior against the stated one, from this cell's evidence.
  double prior_conflict;
  /// The effective number of parameters that the own losses determine.
  double parameters;
};

/// A cell whose value at risk is to be drawn, with any changes that an expert has made to it.
struct CellVariant {
  std::size_t cell;
  /// Next year's frequency; null for the fit's own. Its mean varies as the rate's posterior does.
  FrequencyPtr frequency = nullptr;
  /// A loss X becomes min(severity_factor X, max_loss).
  double severity_factor = 1, max_loss = infinity;
  /// A further standard deviation of the log rate, such as that of a trend's extrapolation.
  double rate_deviation = 0;
};

/// A cell's draws depend on the seed and its position alone, and never on the threads.
struct PosteriorDraws {
  std::size_t count = 2000;
  std::uint64_t seed = 0;
};

/// An estimate and its 90% interval, which contains it.
struct Interval {
  double value, lower, upper;
};

struct TailCapital {
  /// The sum of the cells' values at risk.
  Interval total;
  std::vector<Interval> cells;
  /// By cell, posterior draws of the value at risk. Those at one position belong together.
  std::vector<std::vector<double>> draws;
};

/// The posterior of a bank's cells. It is immutable, cheap to copy and safe to share between
/// threads. The time taken is linear in the cells, and that of a sort in the losses.
class TailFit {
 public:
  explicit TailFit(std::span<const CellEvidence> cells, const TailPrior& prior = {},
                   const Execution& execution = {});

  std::size_t cells() const;
  /// False if the search for the posterior did not settle. The figures are then approximate.
  bool converged() const;
  /// The posterior mean of the curve. Its log quantiles are the posterior means of the cell's.
  std::shared_ptr<const TailCurve> severity(std::size_t cell) const;
  /// The curve that thins the counts of periods with a higher threshold. It is fitted without
  /// outside evidence wherever that would change a frequency.
  std::shared_ptr<const TailCurve> thinning_severity(std::size_t cell) const;
  /// Next year's number of losses above the start: negative binomial if the periods' counts are
  /// overdispersed at the 5% level, and otherwise Poisson.
  FrequencyPtr frequency(std::size_t cell) const;
  TailDiagnostics diagnostics(std::size_t cell) const;
  /// The local tail index at each of the severity's rarities.
  std::vector<Interval> index_band(std::size_t cell) const;

  /// The values at risk of the variants, or of all the cells as fitted if there are none.
  TailCapital capital(double level = 0.999, PosteriorDraws draws = {},
                      std::span<const CellVariant> variants = {},
                      const Execution& execution = {}) const;

 private:
  struct State;
  const State& state(std::size_t cell) const;
  std::shared_ptr<const State> state_;
};

}  // namespace oprisk
