#include <algorithm>

#include "laws/probabilities.hpp"
#include "laws/special.hpp"
#include "oprisk/composites.hpp"

namespace oprisk {

Discrete::Discrete(std::span<const double> values, std::span<const double> probabilities) {
  require(!values.empty(), "Discrete: values is empty; pass at least one value");
  require(values.size() == probabilities.size(), "Discrete: got ", values.size(), " values and ",
          probabilities.size(), " probabilities; pass one probability for each value");
  const double total = checked_total("Discrete: probabilities", probabilities);
  std::vector<Atom> sorted;
  for (std::size_t i = 0; i < values.size(); ++i) {
    finite("Discrete: each value", values[i]);
    if (probabilities[i] > 0) sorted.push_back({values[i], probabilities[i] / total});
  }
  std::ranges::sort(sorted, {}, &Atom::value);
  for (std::size_t i = 0; i < sorted.size();) {
    const double value = sorted[i].value;
    Sum mass;
    for (; i < sorted.size() && sorted[i].value == value; ++i) mass += sorted[i].probability;
    atoms_.push_back({value, mass.value()});
  }
  const std::size_t n = atoms_.size();
  below_.resize(n + 1);
  above_.resize(n + 1);
  Sum rising, falling;
  for (std::size_t i = 0; i < n; ++i) {
    below_[i + 1] = std::min((rising += atoms_[i].probability).value(), 1.);
    above_[n - 1 - i] = std::min((falling += atoms_[n - 1 - i].probability).value(), 1.);
  }
  below_[n] = above_[0] = 1;
}

std::size_t Discrete::count_up_to(double x) const {
  return std::ranges::upper_bound(atoms_, x, {}, &Atom::value) - atoms_.begin();
}

double Discrete::log_sf(double x) const {
  const std::size_t i = count_up_to(x);
  return below_[i] < 0.5 ? std::log1p(-below_[i]) : std::log(above_[i]);
}

double Discrete::inverse_log_sf(double log_q) const {
  return log_q > -0.5 ? ppf(-std::expm1(log_q)) : isf(std::exp(log_q));
}

double Discrete::ppf(double p) const {
  if (p >= 1) return support().upper;
  const double least = p > 0.5 ? p : p * (1 - kStepTolerance);
  const auto found = std::lower_bound(below_.begin() + 1, below_.end(), least);
  const double value = atoms_[found - below_.begin() - 1].value;
  return p > 0.5 ? std::min(value, isf(tail_probability(p))) : value;
}

double Discrete::isf(double q) const {
  const auto found = std::lower_bound(above_.begin() + 1, above_.end(), q * (1 + kStepTolerance),
                                      std::greater<>());
  return atoms_[found - above_.begin() - 1].value;
}

double Discrete::finite_moment(double k) const {
  Sum sum;
  for (const auto& [value, probability] : atoms_) sum += probability * std::pow(value, k);
  return sum.value();
}

double Discrete::finite_variance() const {
  const double centre = mean();
  Sum sum;
  for (const auto& [value, probability] : atoms_) sum += probability * square(value - centre);
  return sum.value();
}

double Discrete::finite_mean_excess(double u) const {
  const std::size_t first = count_up_to(u);
  Sum sum;
  for (const auto& [value, probability] : std::span(atoms_).subspan(first))
    sum += probability * (value - u);
  return sum.value() / above_[first];
}

}  // namespace oprisk
