#include <algorithm>
#include <numeric>

#include "laws/special.hpp"
#include "oprisk/counts.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

class DiscreteCount final : public Frequency {
 public:
  explicit DiscreteCount(SeverityPtr values) : law_(std::move(values)) {
    require(law_->continuous_mass() == 0,
            "a frequency must take whole values, but this distribution has a density");
    for (const Atom& atom : law_->atoms())
      require(atom.value >= 0 && atom.value <= 9e15 && atom.value == std::floor(atom.value),
              "a frequency must take whole values >= 0, but this distribution takes ", atom.value);
  }

  Support support() const override { return law_->support(); }
  double variance() const override { return law_->variance(); }
  double stop_loss(double u) const override { return law_->stop_loss(u); }

  double spacing() const override {
    long long divisor = 0;
    for (const Atom& atom : law_->atoms())
      divisor = std::gcd(divisor, static_cast<long long>(atom.value - support().lower));
    return static_cast<double>(std::max(divisor, 1LL));
  }

  // Horner's rule for both the sum of p (z^n - 1), which suits a small w, and that of p z^n.
  Complex log_pgf(Complex w) const override {
    if (w == 1.) return law_->cdf(0) > 0.5 ? std::log1p(-law_->sf(0)) : std::log(law_->cdf(0));
    const Complex log_z = log1p(-w);
    const auto atoms = law_->atoms();
    Complex change = 0, sum = 0;
    double above = 0;
    for (std::size_t i = atoms.size(); i-- > 0;) {
      const double gap = atoms[i].value - (i ? atoms[i - 1].value : 0);
      const Complex step = gap == 1 ? -w : expm1(gap * log_z);
      above += atoms[i].probability;
      change += step * (above + change);
      sum += atoms[i].probability;
      if (i) sum *= gap == 1 ? 1. - w : std::exp(gap * log_z);
    }
    return std::norm(change) < 0.25 ? log1p(change) : std::log(sum) + atoms[0].value * log_z;
  }

  Complex log_pgf_slope(Complex w) const override {
    const Complex log_z = log1p(-w), whole = log_pgf(w);
    Complex sum = 0;
    for (const auto& [n, p] : law_->atoms())
      if (n > 0) sum -= n * p * std::exp((n - 1) * log_z - whole);
    return sum;
  }

  double factorial_moment(int k) const override {
    double sum = 0;
    for (auto [n, term] : law_->atoms()) {
      for (int j = 0; j < k; ++j) term *= std::max(n - j, 0.);
      sum += term;
    }
    return sum;
  }

 private:
  double log_pmf_inside(double n) const override { return std::log(law_->mass_at(n)); }
  double cdf_inside(double n) const override { return law_->cdf(n); }
  double sf_inside(double n) const override { return law_->sf(n); }

  SeverityPtr law_;
};

}  // namespace

FrequencyPtr discrete_count(SeverityPtr values) {
  return std::make_shared<DiscreteCount>(std::move(values));
}

}  // namespace oprisk
