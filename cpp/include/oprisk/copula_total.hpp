// The total of cells whose yearly losses a copula joins: without simulation where the copula has
// one factor, and by importance sampling for any copula.
#pragma once

#include "oprisk/portfolio.hpp"
#include "oprisk/risk.hpp"

namespace oprisk {

/// The risk measures at one level. The last two are infinite if a cell has no mean.
struct TailFigures {
  Estimate value_at_risk, expected_shortfall, tail_conditional_expectation;
};

/// Each cell's Euler shares at one level, which add up to the figures.
struct TailShares {
  std::vector<Estimate> value_at_risk, expected_shortfall;
};

/// True for a Clayton, Gumbel or Frank copula, and for a Gaussian or Student copula whose
/// correlations are products a_i a_j of loadings; except at or very near perfect dependence.
[[nodiscard]] bool has_one_factor(const Copula& copula);

class OneFactorSolver;

/// Given the copula's common factor the cells are independent. Their sum is found on a lattice by
/// the FFT, and integrated over the factor. The method of the figures is "one_factor".
///
/// `rtol` is what the lattice and the integral aim at. Each error also holds that of the margins,
/// which is about 1e-4.
class OneFactorTotal {
 public:
  /// A smaller `rtol` is taken as this.
  static constexpr double kFinestRtol = 2e-4;

  OneFactorTotal(std::vector<Margin> margins, CopulaPtr copula, const Execution& execution = {});

  [[nodiscard]] TailFigures figures(double level = 0.999, double rtol = kFinestRtol,
                                    const Execution& execution = {}) const;
  [[nodiscard]] TailShares euler_shares(double level = 0.999, double rtol = kFinestRtol,
                                        const Execution& execution = {}) const;
  /// The amounts that are exceeded with these probabilities.
  [[nodiscard]] std::vector<Estimate> quantiles(std::span<const double> tails,
                                                double rtol = kFinestRtol,
                                                const Execution& execution = {}) const;
  /// The probabilities of exceeding these amounts.
  [[nodiscard]] std::vector<Estimate> survival(std::span<const double> amounts,
                                               double rtol = kFinestRtol,
                                               const Execution& execution = {}) const;

 private:
  std::shared_ptr<const OneFactorSolver> solver_;
};

}  // namespace oprisk
