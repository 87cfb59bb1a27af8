// The automatic engine: figures of a total with no grid to choose. It inverts the Laplace transform
// where the distribution is smooth, and refines a lattice where it is not.
#pragma once

#include "oprisk/execution.hpp"
#include "oprisk/total.hpp"

namespace oprisk {

struct Estimate {
  double value;
  /// A cautious bound on the distance from the model's true value. It is above what `rtol` asked
  /// for only where that is out of reach.
  double error;
  /// "inversion", "lattice" or "exact".
  const char* method;
};

enum class Measure {
  value_at_risk,
  expected_shortfall,
  tail_conditional_expectation,
  unexpected_loss
};

Estimate risk(const Total& total, Measure measure, double level = 0.999, double rtol = 1e-6,
              const Execution& execution = {});

/// The smallest x with P(S <= x) >= level.
inline Estimate value_at_risk(const Total& total, double level = 0.999, double rtol = 1e-6) {
  return risk(total, Measure::value_at_risk, level, rtol);
}

/// The mean of the value at risk over the levels above `level`.
inline Estimate expected_shortfall(const Total& total, double level = 0.999, double rtol = 1e-6) {
  return risk(total, Measure::expected_shortfall, level, rtol);
}

/// The quantile that leaves `tail` above it, or else below it.
Estimate quantile(const Total& total, double tail, bool upper, double rtol = 1e-6,
                  const Execution& execution = {});

/// `pdf` is the density of the continuous part, `mass` is P(S = x), `stop_loss` is E max(S - x, 0)
/// and `lev` is E min(S, x).
enum class Function { cdf, sf, pdf, mass, stop_loss, lev };

std::vector<Estimate> evaluate(const Total& total, Function function, std::span<const double> x,
                               double rtol = 1e-6, const Execution& execution = {});

/// Each cell's Euler share: E[S_i | S = VaR] of the value at risk, or the mean of S_i over the
/// worst 1 - level of the periods of the expected shortfall, which is infinite where the cell has
/// no mean.
std::vector<Estimate> euler_shares(const Total& total, Measure measure, double level = 0.999,
                                   double rtol = 1e-6, const Execution& execution = {});

}  // namespace oprisk
