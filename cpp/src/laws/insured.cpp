// A loss falls below the cover, inside it or above it, so each side of a policy is a mixture.
#include "oprisk/composites.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

std::vector<double> shares(const Severity& law, double deductible, double max_payment) {
  non_negative("Insurance: deductible", deductible);
  require(max_payment > 0, "Insurance: max_payment must be > 0, got ", max_payment);
  const double start = law.log_sf(deductible), end = law.log_sf(deductible + max_payment);
  const double inside = end < start ? -std::exp(start) * std::expm1(end - start) : 0;
  return {law.cdf(deductible), inside, std::exp(end)};
}

SeverityPtr constant(double value) {
  const double one = 1;
  return std::make_shared<Discrete>(std::span(&value, 1), std::span(&one, 1));
}

}  // namespace

SeverityPtr recovered(SeverityPtr law, double deductible, double max_payment) {
  const auto weights = shares(*law, deductible, max_payment);
  std::vector<SeverityPtr> parts{constant(0), nullptr, nullptr};
  if (weights[1] > 0)
    parts[1] = affine(truncate_above(law, deductible, deductible + max_payment), 1, -deductible);
  if (weights[2] > 0) parts[2] = constant(max_payment);
  return mixture(parts, weights);
}

SeverityPtr net_of_insurance(SeverityPtr law, double deductible, double max_payment) {
  const auto weights = shares(*law, deductible, max_payment);
  std::vector<SeverityPtr> parts{nullptr, constant(deductible), nullptr};
  if (weights[0] > 0) parts[0] = truncate(law, -infinity, deductible);
  if (weights[2] > 0)
    parts[2] = affine(truncate_above(law, deductible + max_payment), 1, -max_payment);
  return mixture(parts, weights);
}

}  // namespace oprisk
