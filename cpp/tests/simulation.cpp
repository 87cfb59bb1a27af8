#include <algorithm>
#include <cmath>

#include "check.hpp"

namespace oprisk::checks {
namespace {

std::vector<double> years(const Simulator& model, std::size_t count, unsigned threads) {
  std::vector<double> totals(count);
  simulate(model, 7, 0, totals, nullptr, 0, {threads});
  return totals;
}

// Four standard errors of a share p of n draws, relative to p.
double noise(double p, std::size_t n) { return 4 * std::sqrt((1 - p) / (p * double(n))); }

double share_above(const std::vector<double>& values, double x) {
  return double(std::count_if(values.begin(), values.end(), [x](double v) { return v > x; })) /
         double(values.size());
}

}  // namespace

void simulation() {
  const SeverityPtr loss = make<LogNormal>(0., 2.);
  const IndependentCells cells({make<Poisson>(4.), make<Poisson>(6.)}, {loss, loss});
  const std::size_t count = 200'003;
  const std::vector<double> alone = years(cells, count, 1);
  expect("threads change no bit", alone == years(cells, count, 5));
  expect_near("years above VaR", share_above(alone, 1779.158483), 1e-3, noise(1e-3, count));

  std::vector<double> totals(1001), parts(2 * totals.size());
  simulate(cells, 7, 1, totals, parts.data(), totals.size());
  expect("a later block", totals[1000] == alone[cells.block_years() + 1000]);
  expect("cells add up", totals[1000] == parts[1000] + parts[2001]);

  const IndependentCells busy({make<Poisson>(1e5)}, {make<Exponential>(1.)});
  expect_near("a busy year", years(busy, 3, 2)[2], 1e5, 4 * std::sqrt(2e-5));

  std::vector<double> draws(count);
  draw(SeverityPtr(make<Stable>(0.5, 1.)), 1, draws, {3});
  expect_near("stable draws", share_above(draws, 2), std::erf(0.5), noise(0.5, count));
  draw(FrequencyPtr(make<NegativeBinomial>(1., 1.)), 1, draws, {3});
  expect_near("count draws", share_above(draws, 2), 0.125, noise(0.125, count));
}

}  // namespace oprisk::checks
