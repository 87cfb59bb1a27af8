#include <cmath>

#include "check.hpp"

namespace oprisk::checks {
namespace {

// On a standard exponential loss, the layer from a to b has the mean exp(-a) - exp(-b).
void overlapping_layers() {
  const SeverityPtr loss = make<Exponential>(1.);
  const Tower tower({{.deductible = 1, .max_payment = 2, .probability_of_cover = 0.75},
                     {.deductible = 2, .share = 0.5, .key = 1}});
  const double first = 0.75 * (std::exp(-1) - std::exp(-3));
  const double second = 0.25 * (std::exp(-2) - std::exp(-3)) + std::exp(-3);
  expect_near("first claim", tower.mean_claims(*loss)[0], first, 1e-12);
  expect_near("second claim", tower.claimed(loss, 1)->mean(), second, 1e-9);
  expect_near("retained loss", tower.retained(loss)->mean(), 1 - first - second / 2, 1e-9);
  expect_throw("a share above 1", [] { Tower(std::vector<Policy>{{.share = 2}}); });
}

void simulated_years() {
  const FrequencyPtr count = make<Poisson>(300.);
  const SeverityPtr loss = make<LogNormal>(0., 2.);
  const std::vector<Policy> programme{{.deductible = 5, .max_payment = 2000}};
  const Compound gross(count, loss), net(count, Tower(programme).retained(loss));
  const ClaimYears years({{count, loss, {0}}}, programme, 1e-3, &gross);
  const Margin nothing = std::make_shared<QuantileTable>([](double, bool) { return 0.; });
  for (const NetSimulator& model :
       {NetSimulator(years, programme, 1),
        NetSimulator({years, nothing}, gumbel_copula(2), programme, 1, 0.999)}) {
    std::vector<NetYears> batches;
    for (std::uint64_t batch = 0; batch < 16; ++batch) batches.push_back(model.draw(batch, 4));
    const Sampled found = NetSample(batches, &gross).net_value_at_risk(0.999);
    expect("net error", found.error < 0.03 * found.value);
    expect_near("net VaR", found.value, value_at_risk(net).value, 2 * found.error / found.value);
  }
}

}  // namespace

void insurance() {
  overlapping_layers();
  simulated_years();
}

}  // namespace oprisk::checks
