#include <cmath>
#include <numbers>

#include "check.hpp"

namespace oprisk::checks {
namespace {

using std::numbers::pi;

// Each distribution is checked at a closed form of its tail, and then through its quantiles and a
// cell.
void severities() {
  const auto exponential = make<Exponential>(2.);
  const struct {
    std::string name;
    SeverityPtr law;
    double x, sf;
  } cases[] = {
      {"exponential", exponential, 3, std::exp(-1.5)},
      {"gamma", make<Gamma>(2., 1.), 3, 4 * std::exp(-3)},
      {"lognormal", make<LogNormal>(0., 2.), std::exp(2), std::erfc(std::sqrt(0.5)) / 2},
      {"inverse Gaussian", make<InverseGaussian>(1., 1.), 1,
       0.5 - std::exp(2) * std::erfc(std::sqrt(2)) / 2},
      {"Weibull", make<Weibull>(0.5, 1.), 9, std::exp(-3)},
      {"log-Weibull", make<LogWeibull>(2., 1.), std::exp(2), std::exp(-4)},
      {"log-gamma", make<LogGamma>(2., 3.), std::exp(1), 4 * std::exp(-3)},
      {"g-and-h", truncate(make<GandH>(1., 0.), 0), std::expm1(1), std::erfc(std::sqrt(0.5))},
      {"Burr", make<Burr>(2., 1.5, 1.), std::sqrt(3), 0.125},
      {"Pareto", make<Pareto>(1.5, 1.), 4, 0.125},
      {"generalised Pareto", make<GeneralizedPareto>(0.5, 1.), 2, 0.25},
      {"extreme value", make<GeneralizedExtremeValue>(0.5, 1., 2.), 4, -std::expm1(-0.25)},
      {"Frechet", make<Frechet>(2., 1.), 2, -std::expm1(-0.25)},
      {"Levy", make<Stable>(0.5, 1.), 2, std::erf(0.5)},
      {"folded Cauchy", make<FoldedStable>(1., 1.), std::sqrt(3), 1. / 3},
      {"log-stable", make<LogStable>(2., 0.), std::exp(2), std::erfc(1) / 2},
      {"affine", affine(exponential, 2, 1), 5, std::exp(-1)},
      {"mixture", mixture({exponential, make<Pareto>(2., 1.)}, {0.5, 0.5}), 2,
       std::exp(-1) / 2 + 0.125},
      {"splice", splice(exponential, make<Pareto>(2., 1.), 4, 0.1), 8, 0.025},
      {"net of insurance", net_of_insurance(exponential, 0.5, 1), 2, std::exp(-1.5)},
  };
  for (const auto& [name, law, x, sf] : cases) {
    expect_near(name + " sf", law->sf(x), sf, 1e-10);
    expect_near(name + " isf", law->isf(sf), x, 1e-9);
    expect_near(name + " far tail", law->sf(law->isf(1e-30)), 1e-30, 1e-8);
    const double slope = (law->sf(x - 1e-4) - law->sf(x + 1e-4)) / 2e-4;
    expect_near(name + " pdf", law->pdf(x), slope, 1e-6);
    const Compound single(make<Binomial>(1., 0.5), law);
    expect_near(name + " in a cell", value_at_risk(single).value, law->isf(0.002), 2e-6);
  }
  expect_throw("a negative sigma is refused", [] { return LogNormal(0, -1); });
}

void stable_laws() {
  expect_near("Cauchy pdf", Stable(1, 0).pdf(2), 1 / (5 * pi), 1e-12);
  for (const double alpha : {0.7, 1.3, 1.95})
    expect_near("stable pdf at 0", Stable(alpha, 0).pdf(0), std::tgamma(1 + 1 / alpha) / pi, 1e-10);
  // P(X > 0) = 1/2 + atan(beta tan(pi alpha / 2)) / (pi alpha) (Zolotarev 1986).
  expect_near("stable sf beside 0", Stable(1.5, 0.5).sf(1e-9), 0.5 - std::atan(0.5) / (1.5 * pi),
              1e-8);
  expect_near("stable tail at alpha 1", Stable(1, 0.5).sf(1e12), 1.5e-12 / pi, 1e-8);
  expect_near("stable Laplace transform", Stable(0.7, 1).laplace(1),
              std::exp(-1 / std::cos(0.35 * pi)), 1e-8);
}

void counts() {
  const double values[] = {0, 2, 5}, chances[] = {0.5, 0.25, 0.25};
  expect_near("Poisson", Poisson(3).mass_at(2), 4.5 * std::exp(-3), 1e-13);
  expect_near("negative binomial", NegativeBinomial(1, 1).sf(9), 1. / 1024, 1e-13);
  expect_near("binomial", Binomial(4, 0.5).cdf(1), 5. / 16, 1e-13);
  expect_near("zero-modified", ZeroModified(make<Binomial>(2., 0.5), 0.4).mass_at(2), 0.2, 1e-13);
  expect_near("mixed Poisson", mixed_poisson(make<Exponential>(1.))->sf(9), 1. / 1024, 1e-9);
  expect_near("discrete count", discrete_count(std::make_shared<Discrete>(values, chances))->mean(),
              1.75, 1e-13);
  const FrequencyPtr cox = shot_noise_cox(4, 0.5, 2);
  double mean = 0;
  for (int n = 1; n < 300; ++n) mean += n * cox->mass_at(n);
  expect_near("shot-noise mean", mean, 4 * 2 / 0.5, 1e-9);
}

}  // namespace

void laws() {
  severities();
  stable_laws();
  counts();
}

}  // namespace oprisk::checks
