#include <cmath>

#include "check.hpp"

namespace oprisk::checks {

void layers() {
  // With a geometric count of mean 4 and unit exponential losses, P(S > x) = 0.8 exp(-x / 5).
  const Compound cell(NegativeBinomial(4, 1), Exponential(1));
  const Layer book[] = {{&cell, 10, 5}, {&cell, 10}, {&cell, 200, 5}};
  const auto prices = price_layers(book, {.gradients = true}, {.threads = 2});
  for (std::size_t i = 0; i < prices.size(); ++i) {
    const double attached = 0.8 * std::exp(-book[i].deductible / 5);
    const double through = std::exp(-book[i].max_payment / 5), mean = 5 * attached * (1 - through);
    const double second =
        10 * mean - (through > 0 ? 10 * attached * through * book[i].max_payment : 0);
    expect_near("a layer's mean", prices[i].mean.value, mean, 1e-5);
    expect_near("its deviation", prices[i].std.value, std::sqrt(second - mean * mean), 1e-5);
    expect_near("its attachment", prices[i].attachment_probability.value, attached, 1e-5);
    expect_near("its exhaustion", prices[i].exhaustion_probability.value, attached * through, 1e-5);
    expect_near("its slope", prices[i].mean_by_deductible.value, -mean / 5, 3e-5);
  }
  expect_near("a layer's VaR", prices[1].value_at_risk.value, 5 * std::log(80.) - 10, 1e-5);
  const Layer negative{&cell, -1};
  expect_throw("a negative deductible", [&] { return price_layers({&negative, 1}); });
}

}  // namespace oprisk::checks
