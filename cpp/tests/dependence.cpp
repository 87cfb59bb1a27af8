#include <cmath>
#include <numbers>

#include "check.hpp"

namespace oprisk::checks {

// Each copula's chance that both coordinates are below their medians has a closed form.
void dependence() {
  const double correlation[] = {1, 0.5, 0.5, 1}, medians[] = {0.5, 0.5};
  const struct {
    std::string name;
    CopulaPtr copula;
    double both_below;
  } cases[] = {
      {"independence", independence_copula(2), 0.25},
      {"comonotonic", comonotonic_copula(2), 0.5},
      {"Clayton", clayton_copula(2), 1 / std::sqrt(7)},
      {"Gumbel", gumbel_copula(2), std::pow(0.5, std::numbers::sqrt2)},
      {"Frank", frank_copula(2), -std::log1p(std::pow(std::expm1(-1), 2) / std::expm1(-2)) / 2},
      {"Gaussian", gaussian_copula(correlation), 1. / 3},
      {"Student", student_copula(correlation, 4), 1. / 3},
  };
  constexpr std::size_t count = 40'001;
  for (const auto& [name, copula, both_below] : cases) {
    expect_near(name + " cdf", copula->cdf(medians), both_below, 1e-10);
    std::vector<double> alone(2 * count), together(2 * count);
    draw(*copula, 3, together, {4});
    draw(*copula, 3, alone, {1});
    expect(name + " draws on threads", alone == together);
    double hits = 0;
    for (std::size_t i = 0; i < count; ++i) hits += alone[2 * i] < 0.5 && alone[2 * i + 1] < 0.5;
    expect_near(name + " draws", hits / count, both_below, 0.035);  // four standard errors

    const FrequencyPtr coin = make<Binomial>(1., 0.5);
    const DependentCounts coins({coin, coin}, copula);
    expect_near(name + " counts", 0.25 + coins.covariance(0, 1), both_below, 1e-9);
  }
  const double impossible[] = {1, 2, 2, 1};
  expect_throw("a correlation of 2 is refused", [&] { gaussian_copula(impossible); });
}

}  // namespace oprisk::checks
