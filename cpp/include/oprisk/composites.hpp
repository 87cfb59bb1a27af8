#pragma once

#include "oprisk/severity.hpp"

namespace oprisk {

/// A distribution on finitely many points. The values may repeat and come in any order.
class Discrete final : public Severity {
 public:
  Discrete(std::span<const double> values, std::span<const double> probabilities);
  Support support() const override { return {atoms_.front().value, atoms_.back().value}; }
  double log_pdf(double) const override { return -infinity; }
  double log_sf(double x) const override;
  double inverse_log_sf(double log_q) const override;
  double cdf(double x) const override { return below_[count_up_to(x)]; }
  double sf(double x) const override { return above_[count_up_to(x)]; }
  double ppf(double p) const override;
  double isf(double q) const override;
  std::span<const Atom> atoms() const override { return atoms_; }
  double continuous_mass() const override { return 0; }
  std::vector<Hump> humps() const override { return {}; }

 private:
  double finite_moment(double k) const override;
  double finite_variance() const override;
  double finite_mean_excess(double u) const override;
  std::size_t count_up_to(double x) const;
  std::vector<Atom> atoms_;
  std::vector<double> below_, above_;  // probability of the first i point masses, and of the others
};

/// The distribution given lower <= X <= upper.
SeverityPtr truncate(SeverityPtr law, double lower, double upper = infinity);
/// The distribution given lower < X <= upper.
SeverityPtr truncate_above(SeverityPtr law, double lower, double upper = infinity);
/// The distribution of factor X + shift, for factor > 0.
SeverityPtr affine(SeverityPtr law, double factor, double shift = 0);
/// Law i with probability weights[i].
SeverityPtr mixture(std::vector<SeverityPtr> laws, std::vector<double> weights);
/// The body given X <= threshold and, with `tail_probability`, the tail given X > threshold.
SeverityPtr splice(SeverityPtr body, SeverityPtr tail, double threshold, double tail_probability);
/// What a policy pays on a loss: min(max(X - deductible, 0), max_payment).
SeverityPtr recovered(SeverityPtr law, double deductible, double max_payment = infinity);
/// The loss less what the policy pays.
SeverityPtr net_of_insurance(SeverityPtr law, double deductible, double max_payment = infinity);

}  // namespace oprisk
