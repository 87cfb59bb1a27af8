#include <cmath>

#include "check.hpp"

namespace oprisk::checks {
namespace {

void automatic_engine() {
  const SeverityPtr plain = make<LogNormal>(0., 2.), large = make<LogNormal>(8., 2.);
  const struct {
    double rate;
    SeverityPtr severity;
    double var, shortfall;
  } cases[] = {
      {0.1, plain, 105.3628141, 275.5396384},
      {100, plain, 5853.060116, 9470.706883},
      {1e5, plain, 822350.4272, 857605.1771},
      {20, net_of_insurance(large, 250000, 1800000), 5684246.92, 11474179.7},
      {20, recovered(large, 32768, 1048576), 2097152, 2309840.84},
      {20, truncate(large, 0, 2e6), 2557024.1, 2905812.89},
  };
  for (const auto& [rate, severity, var, shortfall] : cases) {
    const Compound cell(make<Poisson>(rate), severity);
    expect_near("VaR", value_at_risk(cell).value, var, 2e-6);
    expect_near("shortfall", expected_shortfall(cell).value, shortfall, 2e-6);
  }
  const Compound wild(Poisson(10), GeneralizedPareto(1, 1));
  expect_near("VaR with no mean", value_at_risk(wild).value, 10081.05962, 1e-6);
  expect("shortfall with no mean", expected_shortfall(wild).value == infinity);
  expect_throw("a level of 1 is refused", [&] { value_at_risk(wild, 1); });

  // A geometric number of exponential losses has an exponential tail.
  const Compound geometric(NegativeBinomial(3, 1), Exponential(1));
  const double x[] = {0, 1, 30};
  const auto tails = evaluate(geometric, Function::sf, x);
  for (std::size_t i = 0; i < 3; ++i)
    expect_near("geometric tail", tails[i].value, 0.75 * std::exp(-x[i] / 4), 1e-6);
}

// With every loss equal to 1 the total is the count.
void lattices() {
  const double one[] = {1};
  const SeverityPtr unit = std::make_shared<Discrete>(one, one);
  const FrequencyPtr counts[] = {make<Poisson>(900.), make<NegativeBinomial>(900., 50.),
                                 make<Binomial>(1800., 0.5)};
  for (const FrequencyPtr& count : counts) {
    const Compound cell(count, unit);
    const Grid grid{1., 2001};
    const double mass = count->mass_at(910);
    expect_near("fft", fft(cell, grid).probabilities[910], mass, 1e-7);
    expect_near("Panjer", panjer(cell, grid).probabilities[910], mass, 1e-10);
    if (count != counts[2])
      expect_near("CreditRisk+", creditrisk_plus(cell, grid).probabilities[910], mass, 1e-10);
    expect("VaR on atoms", value_at_risk(cell).value == count->ppf(0.999));
  }

  const Compound cell(Poisson(10), LogNormal(0, 2));
  const double var = 1779.158483, step = var / 2000;
  const auto beyond = [&](Discretization rule) {
    return panjer(cell, {step, 2001, rule}).tail_mass;
  };
  expect("down and up bracket",
         beyond(Discretization::down) < 1e-3 && beyond(Discretization::up) > 1e-3);
  expect_near("mean rule", beyond(Discretization::mean), 1e-3, 1e-3);
  expect_near("round rule", beyond(Discretization::round), 1e-3, 1e-3);
  expect_near("fft tail", fft(cell, {step, 2001}).tail_mass, 1e-3, 1e-3);
  const Lattice uneven = fft(cell, {step / 600, 1200001});
  expect_near("a long transform of an uneven size", uneven.tail_mass, 1e-3, 1e-4);
  expect("one point", fft(cell, {1., 1}).probabilities.size() == 1);
  expect_throw("a lattice past the limit", [&] { fft(cell, {1., kLargestTransform + 1}); });
}

// Independent Poisson cells with one severity pool into one cell, and share by their rates.
void portfolio() {
  const SeverityPtr loss = make<LogNormal>(0., 2.);
  const std::vector<EventStream> streams{{make<Poisson>(25.), {{1, {0}}}},
                                         {make<Poisson>(75.), {{1, {1}}}}};
  const Total total({loss, loss}, std::make_shared<EventStreams>(2, streams));
  expect_near("pooled VaR", value_at_risk(total).value, 5853.060116, 1e-6);
  expect_near("Euler share of VaR", euler_shares(total, Measure::value_at_risk)[0].value,
              5853.060116 / 4, 1e-5);
  expect_near("Euler share of shortfall", euler_shares(total, Measure::expected_shortfall)[0].value,
              9470.706883 / 4, 1e-5);
}

}  // namespace

void engines() {
  automatic_engine();
  lattices();
  portfolio();
}

}  // namespace oprisk::checks
