// The mixing distribution is replaced by a quadrature whose nodes resolve the Poisson
// probabilities, which are smooth in the rate over a few times its square root.
#include <algorithm>

#include "laws/special.hpp"
#include "lazy.hpp"
#include "numerics/legendre.hpp"
#include "numerics/sum.hpp"
#include "oprisk/counts.hpp"
#include "oprisk/families.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr double kLeastTail = 1e-40;   // the mixing distribution's tails are followed this far
constexpr double kResolvedRate = 2e7;  // above it the nodes only follow the mixing distribution
constexpr double kLargestRate = 1e100;

// Gauss-Legendre nodes on [start, end], split until they hold the probability they should.
void add_rates(const Severity& law, double start, double end, int depth, std::vector<Atom>& rates) {
  const GaussLegendre& rule = gauss_legendre();
  const double high = law.log_sf(start), low = law.log_sf(end);
  const double mass = low < high ? -std::exp(high) * std::expm1(low - high) - law.mass_at(end) : 0;
  if (mass <= 1e-14 * law.mass_at(end)) return;
  NodeValues x, density;
  for (int i = 0; i < kNodes; ++i) {
    x[i] = (start + end + (end - start) * rule.nodes[i]) / 2;
    density[i] = law.pdf(x[i]);
  }
  const double average = rule.average(density.data());
  const bool smooth = average > 0 && rule.roughness(density.data()) <= 1e-6 * average;
  if (!smooth && depth < 60 && mass * (end - start) > 1e-9 * kLeastTail &&
      end - start > 1e-9 * std::max(end, 1e-6)) {
    add_rates(law, start, (start + end) / 2, depth + 1, rates);
    add_rates(law, (start + end) / 2, end, depth + 1, rates);
  } else if (!smooth) {
    rates.push_back({(start + end) / 2, mass});
  } else {
    for (int i = 0; i < kNodes; ++i)
      rates.push_back({x[i], mass * rule.weights[i] / 2 * density[i] / average});
  }
}

std::vector<Atom> quadrature(const Severity& law) {
  std::vector<Atom> rates(law.atoms().begin(), law.atoms().end());
  if (law.continuous_mass() == 0) return rates;
  const double first = std::max(law.ppf(kLeastTail), std::min(1e-18, law.isf(1e-3) * 1e-15));
  const double last = std::min(law.isf(kLeastTail), kLargestRate);
  std::vector<double> cuts = law.kinks();
  for (const Atom& atom : rates) cuts.push_back(atom.value);
  for (const Hump& hump : law.humps())
    for (const double widths : {-12, -3, 0, 3, 12})
      cuts.push_back(hump.location + widths * hump.width);
  for (double x = std::max(first, 1e-300); x < last;
       x = x < kResolvedRate ? std::min(3 * x, x + 4 * std::sqrt(x)) : 3 * x)
    cuts.push_back(x);
  std::erase_if(cuts, [&](double x) { return x < first || x >= last; });
  cuts.push_back(last);
  std::ranges::sort(cuts);
  double left_over = law.cdf(cuts[0]);
  for (const Atom& atom : rates) left_over -= atom.value <= cuts[0] ? atom.probability : 0;
  if (left_over > 0) rates.push_back({cuts[0], left_over});
  for (std::size_t i = 1; i < cuts.size(); ++i) add_rates(law, cuts[i - 1], cuts[i], 0, rates);
  if (law.sf(last) > 0) rates.push_back({last, law.sf(last)});
  std::ranges::sort(rates, {}, &Atom::value);
  return rates;
}

// The generating function as a power series in z = 1 - w. A term costs one multiplication, where a
// node of the quadrature costs an exponential, so this is quicker unless the rate can be large.
class CountSeries {
 public:
  static constexpr double kMostRate = 2000;

  explicit CountSeries(std::span<const Atom> rates) {
    const auto last_count = [](double rate) { return rate + 15 * std::sqrt(rate) + 40; };
    pmf_.resize(static_cast<std::size_t>(last_count(rates.back().value)) + 1);
    for (const auto [rate, probability] : rates) {
      mean_ += rate * probability;
      const double first = rate < 600 ? 0 : std::floor(rate - 24 * std::sqrt(rate));
      const double last = last_count(rate);
      double term = probability * std::exp(log_poisson_term(first, rate));
      for (double n = first; n <= last && term > 0; term *= rate / ++n)
        pmf_[static_cast<std::size_t>(n)] += term;
    }
    sf_.resize(pmf_.size());
    for (std::size_t n = pmf_.size() - 1; n > 0; --n) sf_[n - 1] = sf_[n] + pmf_[n];
    while (sf_.size() > 2 && sf_[sf_.size() - 2] < 1e-30 * sf_[0]) sf_.pop_back();
    pmf_.resize(sf_.size());
    for (std::size_t n = 1; n < pmf_.size(); ++n)
      derivative_.push_back(static_cast<double>(n) * pmf_[n]);
  }

  // E z^N - 1 is -w times the sum of sf(n) z^n, which keeps its digits for a small w.
  Complex log_pgf(Complex w) const {
    const Complex z = 1. - w;
    const Complex change = -w * sum_at(sf_, z);
    if (std::norm(change) < 0.25) return log1p(change);
    const Complex sum = sum_at(pmf_, z);
    return {std::log(std::abs(sum)), std::arg(sum)};
  }

  Complex log_pgf_slope(Complex w) const {
    return -sum_at(derivative_, 1. - w) / sum_at(pmf_, 1. - w);
  }

  // Where P(N = 0) underflows, the series would too for a small z.
  bool is_usable() const { return pmf_[0] > 1e-250; }

 private:
  // E |z|^N is at least |z|^mean, beside which the terms that are left out are below exp(-42).
  Complex sum_at(std::span<const double> coefficients, Complex z) const {
    const double needed = mean_ + 3 + 84 / std::max(-std::log(std::norm(z)), 1e-9);
    const double terms = std::min(needed, static_cast<double>(coefficients.size()));
    double real = 0, imag = 0;
    for (std::size_t n = static_cast<std::size_t>(terms); n-- > 0;) {
      const double next = real * z.real() + (coefficients[n] - imag * z.imag());
      imag = real * z.imag() + imag * z.real();
      real = next;
    }
    return {real, imag};
  }

  std::vector<double> pmf_, sf_, derivative_;
  double mean_ = 0;
};

class MixedPoisson final : public Frequency {
 public:
  explicit MixedPoisson(SeverityPtr mixing) : mixing_(std::move(mixing)) {
    require(mixing_->support().lower >= 0,
            "MixedPoisson: the mixing distribution can be negative (it starts at ",
            mixing_->support().lower, "); use mixing.truncate(lower=0)");
    require(mixing_->sf(kResolvedRate) <= 1e-7, "MixedPoisson: the rate exceeds ", kResolvedRate,
            " with probability ", mixing_->sf(kResolvedRate),
            ", and the limit is 1e-7; use mixing.truncate(upper=...)");
    rates_ = quadrature(*mixing_);
    above_.resize(rates_.size() + 1);
    below_.resize(rates_.size() + 1);
    Sum rising, falling;
    for (std::size_t i = 0, n = rates_.size(); i < n; ++i) {
      below_[i + 1] = (rising += rates_[i].probability).value();
      above_[n - 1 - i] = (falling += rates_[n - 1 - i].probability).value();
    }
  }

  double tail_index() const override { return mixing_->tail_index(); }
  double factorial_moment(int k) const override { return mixing_->moment(k); }
  double variance() const override { return mean() + mixing_->variance(); }

  Complex log_pgf(Complex w) const override {
    if (const auto* law = dynamic_cast<const InverseGaussian*>(mixing_.get())) {
      const double mu = law->mean();
      return -2 * mu * w / (1. + std::sqrt(1. + 2 * law->variance() / mu * w));
    }
    if (const CountSeries* series = series_at(w)) return series->log_pgf(w);
    Complex change = 0;
    std::size_t i = 0;
    for (; i < rates_.size() && rates_[i].value * w.real() < 40 && above_[i] > 1e-24; ++i)
      change += rates_[i].probability * expm1(-rates_[i].value * w);
    change -= above_[i];
    return std::norm(change) < 0.25 ? log1p(change) : log_weighted(w, 0);
  }

  Complex log_pgf_slope(Complex w) const override {
    if (const CountSeries* series = series_at(w)) return series->log_pgf_slope(w);
    return -std::exp(log_weighted(w, 1) - log_weighted(w, 0));
  }

  // Each node adds the stop-loss of its Poisson distribution, and the mixing distribution adds what
  // lies beyond them.
  double stop_loss(double u) const override {
    if (mean() == infinity || u <= 0) return mean() - u;
    const double n = std::floor(u);
    const auto [first, last] = near(n);
    const double edge = last < rates_.size() ? rates_[last].value : infinity;
    Sum sum;
    for (std::size_t i = first; i < rates_.size(); ++i) {
      const auto [rate, p] = rates_[i];
      sum += p * (rate >= edge ? rate - u
                               : (rate - u) * gamma_p(n + 1, rate) +
                                     rate * std::exp(log_poisson_term(n, rate)));
    }
    return sum.value() + mixing_->stop_loss(rates_.back().value);
  }

 private:
  // The series, or null where the quadrature's nodes must serve.
  const CountSeries* series_at(Complex w) const {
    if (rates_.back().value > CountSeries::kMostRate || std::norm(1. - w) > 1 + 1e-9 ||
        mixing_->continuous_mass() == 0)
      return nullptr;
    const CountSeries& series = series_.get([&] { return CountSeries(rates_); });
    return series.is_usable() ? &series : nullptr;
  }

  // log E rate^power exp(-rate w), with the first rate's factor taken out against underflow.
  Complex log_weighted(Complex w, int power) const {
    const double first = rates_[0].value;
    Complex sum = 0;
    for (std::size_t i = 0; i < rates_.size(); ++i) {
      const Complex factor = std::exp(-(rates_[i].value - first) * w);
      if (std::norm(factor * above_[i]) < 1e-44 * std::norm(sum)) break;
      sum += rates_[i].probability * (power ? rates_[i].value : 1) * factor;
    }
    return std::log(sum) - first * w;
  }

  // The nodes whose Poisson distribution gives n, or a count on its other side, more than about
  // 1e-45.
  std::pair<std::size_t, std::size_t> near(double n) const {
    const auto position = [&](double rate) {
      return static_cast<std::size_t>(std::ranges::lower_bound(rates_, rate, {}, &Atom::value) -
                                      rates_.begin());
    };
    return {position(n - 15 * std::sqrt(n)), position(n + 15 * std::sqrt(n) + 110)};
  }

  template <class Term>
  double sum_near(double n, Term term) const {
    const auto [first, last] = near(n);
    Sum sum;
    for (std::size_t i = first; i < last; ++i) sum += rates_[i].probability * term(rates_[i].value);
    return sum.value();
  }

  double log_pmf_inside(double n) const override {
    return std::log(sum_near(n, [&](double rate) { return std::exp(log_poisson_term(n, rate)); }));
  }

  double cdf_inside(double n) const override {
    if (n > kResolvedRate) return mixing_->cdf(n + 0.5);
    return std::min(
        below_[near(n).first] + sum_near(n, [&](double rate) { return gamma_q(n + 1, rate); }), 1.);
  }

  double sf_inside(double n) const override {
    if (n > kResolvedRate) return mixing_->sf(n + 0.5);
    return std::min(
        above_[near(n).second] + sum_near(n, [&](double rate) { return gamma_p(n + 1, rate); }),
        1.);
  }

  SeverityPtr mixing_;
  std::vector<Atom> rates_;
  std::vector<double> below_, above_;  // weight of the first i rates, and of the others
  Lazy<CountSeries> series_;
};

}  // namespace

FrequencyPtr mixed_poisson(SeverityPtr mixing) {
  if (const auto* gamma = dynamic_cast<const Gamma*>(mixing.get()))
    return std::make_shared<NegativeBinomial>(gamma->mean(),
                                              square(gamma->mean()) / gamma->variance());
  return std::make_shared<MixedPoisson>(std::move(mixing));
}

}  // namespace oprisk
