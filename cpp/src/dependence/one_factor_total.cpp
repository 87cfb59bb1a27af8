#include <algorithm>

#include "dependence/one_factor_solver.hpp"
#include "oprisk/copula_total.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

double reachable_rtol(double rtol) {
  require(rtol > 0 && rtol < 1, "rtol must be between 0 and 1, got ", rtol);
  return std::clamp(rtol, OneFactorTotal::kFinestRtol, 1e-2);
}

// Each cell's shares of the value at risk and of the shortfall in one pass.
std::array<std::vector<double>, 2> shares_in_pass(const OneFactorSolver& solver,
                                                  const OneFactorSolver::Result& result,
                                                  double tail, const Execution& execution) {
  const auto weightings = result.lattice.weightings(tail);
  const TotalLattice lattice = solver.run(result.pass, &weightings, execution);
  const auto cells = solver.lattices(result.pass);
  const auto excesses = solver.excesses(result.pass);
  const double chance = lattice.mean_of(weightings[0]);
  std::array<std::vector<double>, 2> shares;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const double* means = &lattice.values[lattice.size + 1 + 3 * i];
    const double at = chance > 0 ? means[1] / chance : 0, beyond = means[0] - means[2];
    shares[0].push_back(cells[i].origin + std::max(at, 0.) * lattice.step);
    shares[1].push_back(cells[i].origin +
                        (std::max(beyond, 0.) * lattice.step + excesses[i].value) / tail);
  }
  return shares;
}

}  // namespace

bool has_one_factor(const Copula& copula) { return factor_form(copula).has_value(); }

OneFactorTotal::OneFactorTotal(std::vector<Margin> margins, CopulaPtr copula,
                               const Execution& execution)
    : solver_(std::make_shared<OneFactorSolver>(std::move(margins), std::move(copula), execution)) {
}

TailFigures OneFactorTotal::figures(double level, double rtol, const Execution& execution) const {
  return solver_->figures(tail_probability(level), reachable_rtol(rtol), execution).figures;
}

TailShares OneFactorTotal::euler_shares(double level, double rtol,
                                        const Execution& execution) const {
  const double tail = tail_probability(level);
  const auto [figures, results] = solver_->figures(tail, reachable_rtol(rtol), execution);
  if (results.empty()) refuse("the total is too rough for a lattice; use an ImportanceSampler");
  const auto before = shares_in_pass(*solver_, results[0], tail, execution);
  const auto last = shares_in_pass(*solver_, results[1], tail, execution);
  const auto estimates = [&](std::size_t which, const Estimate& total) {
    std::vector<Estimate> shares;
    for (std::size_t i = 0; i < last[which].size(); ++i) {
      const double share = last[which][i];
      const double change = share < infinity ? std::abs(share - before[which][i]) : 0;
      shares.push_back({share, 2 * change, kOneFactorMethod});
    }
    return adding_up_to(total, std::move(shares));
  };
  return {estimates(0, figures.value_at_risk), estimates(1, figures.expected_shortfall)};
}

std::vector<Estimate> OneFactorTotal::quantiles(std::span<const double> tails, double rtol,
                                                const Execution& execution) const {
  std::vector<TailPoint> points;
  for (const double tail : tails) {
    require(tail >= 0 && tail <= 1, "a tail probability must be between 0 and 1, got ", tail);
    points.push_back({tail, 0, true});
  }
  solver_->solve(points, reachable_rtol(rtol), execution);
  std::vector<Estimate> found;
  for (const TailPoint& point : points)
    found.push_back({point.amount, point.error, kOneFactorMethod});
  return found;
}

std::vector<Estimate> OneFactorTotal::survival(std::span<const double> amounts, double rtol,
                                               const Execution& execution) const {
  std::vector<TailPoint> points;
  for (const double amount : amounts) {
    require(amount == amount, "an amount must be a number, got nan");
    points.push_back({0, amount, false});
  }
  solver_->solve(points, reachable_rtol(rtol), execution);
  std::vector<Estimate> found;
  for (const TailPoint& point : points)
    found.push_back({point.tail, point.error, kOneFactorMethod});
  return found;
}

}  // namespace oprisk
