#include <algorithm>
#include <functional>
#include <map>

#include "laws/probabilities.hpp"
#include "laws/special.hpp"
#include "oprisk/composites.hpp"

namespace oprisk {
namespace {

struct Part {
  SeverityPtr law;
  double weight;
};

class Mixture final : public Severity {
 public:
  explicit Mixture(std::vector<Part> parts) : parts_(std::move(parts)) {
    std::map<double, double> masses;
    double reach = -infinity;
    for (const auto& [law, weight] : parts_) {
      for (const Atom& atom : law->atoms()) masses[atom.value] += weight * atom.probability;
      in_order_ = in_order_ && law->support().lower >= reach;
      reach = law->support().upper;
    }
    for (const auto& [value, probability] : masses) atoms_.push_back({value, probability});
  }

  Support support() const override {
    return {least([](const Severity& law) { return law.support().lower; }),
            -least([](const Severity& law) { return -law.support().upper; })};
  }
  double tail_index() const override { return least(std::mem_fn(&Severity::tail_index)); }
  double left_tail_index() const override { return least(std::mem_fn(&Severity::left_tail_index)); }
  std::span<const Atom> atoms() const override { return atoms_; }
  double continuous_mass() const override {
    return average(std::mem_fn(&Severity::continuous_mass));
  }
  bool declares_kinks() const override { return least(std::mem_fn(&Severity::declares_kinks)) > 0; }

  double log_pdf(double x) const override {
    // Where two parts meet, only the lower one counts, as the cdf is continuous from the right.
    double sum = -infinity;
    for (const auto& [law, weight] : parts_) {
      sum = log_add(sum, std::log(weight) + law->log_pdf(x));
      if (in_order_ && sum > -infinity) break;
    }
    return sum;
  }

  double log_sf(double x) const override {
    double cdf = 0, sum = -infinity;
    for (const auto& [law, weight] : parts_) {
      const double part = law->log_sf(x);
      cdf -= weight * std::expm1(part);
      sum = log_add(sum, std::log(weight) + part);
    }
    return cdf < 0.5 ? std::log1p(-cdf) : sum;
  }

  void sf_many(std::span<const double> x, std::span<double> out) const override {
    std::ranges::fill(out, 0.);
    std::vector<double> part(x.size());
    for (const auto& [law, weight] : parts_) {
      law->sf_many(x, part);
      for (std::size_t i = 0; i < x.size(); ++i) out[i] += weight * part[i];
    }
  }

  double inverse_log_sf(double log_q) const override {
    if (!in_order_) return Severity::inverse_log_sf(log_q * (1 - kStepTolerance));
    if (log_q > -0.5) {
      double p = -std::expm1(log_q);
      const double slack = p * kStepTolerance;
      for (const auto& [law, weight] : parts_) {
        if (p <= weight + slack) return law->ppf(p / weight);
        p -= weight;
      }
    }
    if (log_q < std::log(parts_.back().weight) - kStepTolerance)
      return parts_.back().law->inverse_log_sf(log_q - std::log(parts_.back().weight));
    double q = std::exp(log_q);
    const double slack = q * kStepTolerance;
    for (std::size_t i = parts_.size() - 1;; --i) {
      if (i == 0 || q < parts_[i].weight - slack)
        return parts_[i].law->isf(std::max(q, 0.) / parts_[i].weight);
      q -= parts_[i].weight;
    }
  }

  std::vector<double> kinks() const override {
    std::vector<double> points;
    for (const auto& [law, weight] : parts_) {
      if (law->continuous_mass() == 0) continue;
      for (const double point : law->kinks()) points.push_back(point);
      for (const double end : {law->support().lower, law->support().upper})
        if (std::isfinite(end)) points.push_back(end);
    }
    return points;
  }

  std::vector<Hump> humps() const override {
    std::vector<Hump> found;
    for (const Part& part : parts_)
      for (const Hump& hump : part.law->humps()) found.push_back(hump);
    return found;
  }

 private:
  template <class Property>
  double least(Property property) const {
    double value = infinity;
    for (const Part& part : parts_) value = std::min<double>(value, property(*part.law));
    return value;
  }

  template <class Property>
  double average(Property property) const {
    double sum = 0;
    for (const Part& part : parts_) sum += part.weight * property(*part.law);
    return sum;
  }

  double finite_moment(double k) const override {
    return average([&](const Severity& law) { return law.moment(k); });
  }

  double finite_variance() const override {
    const double centre = mean();
    return average(
        [&](const Severity& law) { return law.variance() + square(law.mean() - centre); });
  }

  double finite_mean_excess(double u) const override {
    const double whole = log_sf(u);
    if (whole == -infinity) return 0;
    return average(
        [&](const Severity& law) { return std::exp(law.log_sf(u) - whole) * law.mean_excess(u); });
  }

  std::vector<Part> parts_;
  std::vector<Atom> atoms_;
  bool in_order_ = true;  // each part ends where or before the next starts
};

}  // namespace

SeverityPtr mixture(std::vector<SeverityPtr> laws, std::vector<double> weights) {
  require(!laws.empty() && laws.size() == weights.size(), "Mixture: got ", laws.size(),
          " distributions and ", weights.size(),
          " weights; pass one weight for each distribution, and at least one distribution");
  const double total = checked_total("Mixture: weights", weights);
  std::vector<Part> parts;
  for (std::size_t i = 0; i < laws.size(); ++i)
    if (weights[i] > 0) parts.push_back({std::move(laws[i]), weights[i] / total});
  return parts.size() == 1 ? parts[0].law : std::make_shared<Mixture>(std::move(parts));
}

SeverityPtr splice(SeverityPtr body, SeverityPtr tail, double threshold, double tail_probability) {
  finite("Spliced: threshold", threshold);
  require(tail_probability > 0 && tail_probability < 1,
          "Spliced: tail_probability must be strictly between 0 and 1, got ", tail_probability,
          "; with no mass on one side, use the other distribution alone");
  require(body->cdf(threshold) > 0,
          "Spliced: the body has no probability at or below the threshold ", threshold,
          "; it starts at ", body->support().lower, ", so raise the threshold");
  require(tail->log_sf(threshold) > -infinity,
          "Spliced: the tail has no probability above the threshold ", threshold, "; it ends at ",
          tail->support().upper, ", so lower the threshold");
  return mixture(
      {truncate(std::move(body), -infinity, threshold), truncate_above(std::move(tail), threshold)},
      {1 - tail_probability, tail_probability});
}

}  // namespace oprisk
