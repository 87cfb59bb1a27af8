#include <cmath>

#include "check.hpp"

namespace oprisk::checks {

// A distribution's own evenly spaced quantiles above a threshold give its parameters back.
void fits() {
  const struct {
    std::string name;
    Family family;
    SeverityPtr law;
    double first_parameter;
  } cases[] = {
      {"exponential", Family::exponential, make<Exponential>(3.), 3},
      {"Pareto", Family::pareto, make<Pareto>(1.5, 1.), 1.5},
      {"lognormal", Family::log_normal, make<LogNormal>(2., 1.5), 2},
      {"Weibull", Family::weibull, make<Weibull>(0.7, 5.), 0.7},
      {"log-logistic", Family::log_logistic, make<Burr>(1.5, 1., 5.), 1.5},
      {"generalised Pareto", Family::generalized_pareto, make<GeneralizedPareto>(0.5, 2., 1.), 0.5},
  };
  constexpr std::size_t count = 2001;
  const Threshold thresholds[] = {{1, count}};
  for (const auto& [name, family, law, first_parameter] : cases) {
    std::vector<double> losses(count);
    for (std::size_t i = 0; i < count; ++i)
      losses[i] = law->isf(law->sf(1) * (double(i) + 0.5) / count);
    const SeverityFit fit = fit_severity(family, losses, thresholds);
    expect(name + " has a maximum", fit.outcome == Outcome::maximum);
    expect_near(name + " fit", fit.parameters[0], first_parameter, 5e-3);

    const WeightedSample parts[] = {{losses, thresholds, 0.25}, {losses, thresholds, 0.75}};
    const SeverityFit joined = fit_severity(family, parts);
    expect_near(name + " from weights that add to 1", joined.standard_errors[0],
                fit.standard_errors[0], 1e-6);

    const auto all = bootstrap(family, losses, thresholds, {5, 0, 40}, true, {4});
    const auto last = bootstrap(family, losses, thresholds, {5, 39, 1}, true, {1});
    expect(name + " replicate on threads", all[39].fit.parameters == last[0].fit.parameters &&
                                               all[39].distances.ad == last[0].distances.ad);
  }

  // The largest of five losses is one given loss in a fifth of the permutations.
  const RecordedLoss own[] = {{9, 1}}, others[] = {{2, 1}, {3, 1}, {4, 1}, {5, 1}};
  expect_near("log-rank p-value", compare_samples(own, others).p_value, 0.4, 0.06);

  // The Cramer-von Mises statistic has mean 1/6 and variance below 1/45.
  double sum = 0;
  for (const Distances& each : null_distances(21, {1, 0, 2000}, {4})) sum += each.cvm;
  expect_near("null distances", sum / 2000, 1. / 6, 0.08);
}

}  // namespace oprisk::checks
