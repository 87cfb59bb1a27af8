#include <cmath>
#include <numeric>

#include "check.hpp"

namespace oprisk::checks {
namespace {

double mean_year(const Simulator& model) {
  std::vector<double> totals(20'001);
  simulate(model, 1, 0, totals, nullptr, 0, {3});
  return std::accumulate(totals.begin(), totals.end(), 0.) / double(totals.size());
}

// Each model has a mean of 10 and a variance of at most 100, so 0.03 is over four standard errors.
void simulators() {
  const SeverityPtr loss = make<Exponential>(1.);
  const Margin five = std::make_shared<QuantileTable>(SeverityPtr(make<Exponential>(5.)));
  const CopulaPtr copula = gumbel_copula(2);
  const DependentCounts counts({make<Poisson>(4.), make<Poisson>(6.)}, copula);
  const EventStreams shocks(2, {{make<Poisson>(5.), {{1, {0, 1}}}}});
  expect_near("loss copula", mean_year(*loss_copula_simulator({five, five}, copula)), 10, 0.03);
  expect_near("count copula", mean_year(*count_copula_simulator(counts, {loss, loss})), 10, 0.03);
  expect_near("common shocks", mean_year(*event_stream_simulator(shocks, {loss, loss}, {copula})),
              10, 0.03);
}

void tables() {
  const SeverityPtr loss = make<LogNormal>(0., 2.);
  const Margin margin = tabulate_margin(Compound(make<Poisson>(10.), loss));
  expect_near("a cell's margin", (*margin)(1e-3, true), 1779.158483, 1e-4);
  const Margin idle = tabulate_margin(Compound(make<Poisson>(0.), loss));
  expect("the margin of a cell with no losses", (*idle)(1e-3, true) == 0);
  const DependentCounts counts({make<Poisson>(4.), make<Poisson>(6.)}, independence_copula(2));
  const Total total({loss, loss}, tabulate_counts(counts));
  expect_near("tabulated counts", value_at_risk(total).value, 1779.158483, 2e-6);
}

// For two equal distributions with a falling density, the worst case is twice the quantile at half
// the tail.
void bounds() {
  const Margin margin = std::make_shared<QuantileTable>(SeverityPtr(make<Pareto>(2., 1.)));
  for (const auto method : {BoundMethod::rearrangement, BoundMethod::dual, BoundMethod::standard})
    expect_near("worst VaR", value_at_risk_bound({margin, margin}, 0.99, true, method).value,
                2 / std::sqrt(0.005), 1e-3);
}

// Three normal cells of mean 10 and correlation 1/2 add up to a normal of variance 6.
void copula_totals() {
  const Margin normal = std::make_shared<QuantileTable>(SeverityPtr(make<GandH>(0., 0., 1., 10.)));
  const std::vector<double> matrix = {1, 0.5, 0.5, 0.5, 1, 0.5, 0.5, 0.5, 1};
  const CopulaPtr copula = gaussian_copula(matrix);
  const std::vector margins(3, normal);
  const double var = 30 + 3.0902323 * std::sqrt(6.), shortfall = 30 + 3.3670901 * std::sqrt(6.);
  expect("equal correlations have one factor", has_one_factor(*copula));
  const OneFactorTotal total(margins, copula);
  expect_near("one-factor VaR", total.figures().value_at_risk.value, var, 1e-4);
  expect_near("one-factor share", total.euler_shares().expected_shortfall[1].value, shortfall / 3,
              1e-4);
  const ImportanceSampler sampler(margins, copula);
  expect_near("sampled shortfall", sampler.figures().expected_shortfall.value, shortfall, 3e-4);
  expect_near("sampled share", sampler.euler_shares().value_at_risk[2].value, var / 3, 3e-3);
  expect_throw("a margin short", [&] { OneFactorTotal({normal, normal}, copula); });
}

}  // namespace

void portfolios() {
  copula_totals();
  simulators();
  tables();
  bounds();
}

}  // namespace oprisk::checks
