// The counts of Panjer's class, and their zero-modified forms.
#include "laws/special.hpp"
#include "oprisk/counts.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// From this shape on, the incomplete gamma series are too slow, and Temme's (1979) leading terms
// are exact to rounding.
constexpr double kHugeCount = 1e10;

double poisson_tail(double n, double rate, bool upper) {
  const double a = n + 1;
  if (a < kHugeCount) return upper ? gamma_p(a, rate) : gamma_q(a, rate);
  const double deviance = log_poisson_term(a, a) - log_poisson_term(a, rate);
  const double z = std::copysign(std::sqrt(2 * std::max(deviance, 0.)), rate - a);
  const double eta = z / std::sqrt(a);
  if (std::abs(z) > 40) return (z > 0) == upper ? 1 : 0;
  const double correction = std::exp(normal_log_pdf(z)) / std::sqrt(a) * (eta / 12 - 1. / 3);
  return upper ? normal_sf(-z) - correction : normal_sf(z) + correction;
}

}  // namespace

Poisson::Poisson(double rate) : rate_(rate) {
  require(std::isfinite(rate) && rate >= 0, "Poisson: rate must be finite and >= 0, got ", rate,
          "; pass the expected number of losses per year");
}

Complex Poisson::log_pgf(Complex w) const { return -rate_ * w; }
Complex Poisson::log_pgf_slope(Complex) const { return -rate_; }
double Poisson::factorial_moment(int k) const { return std::pow(rate_, k); }
double Poisson::variance() const { return rate_; }
std::optional<PanjerClass> Poisson::panjer_class() const { return PanjerClass{0, rate_}; }
double Poisson::log_pmf_inside(double n) const { return log_poisson_term(n, rate_); }
double Poisson::cdf_inside(double n) const { return poisson_tail(n, rate_, false); }
double Poisson::sf_inside(double n) const { return poisson_tail(n, rate_, true); }

NegativeBinomial::NegativeBinomial(double mu, double size)
    : mu_(non_negative("NegativeBinomial: mu", mu)), size_(size) {
  require(std::isfinite(size) && size > 0, "NegativeBinomial: size must be finite and > 0, got ",
          size, "; an infinite size is Poisson(mu)");
}

Complex NegativeBinomial::log_pgf(Complex w) const { return -size_ * log1p(mu_ / size_ * w); }
Complex NegativeBinomial::log_pgf_slope(Complex w) const { return -mu_ / (1. + mu_ / size_ * w); }
double NegativeBinomial::variance() const { return mu_ + mu_ * (mu_ / size_); }

double NegativeBinomial::factorial_moment(int k) const {
  double product = 1;
  for (int j = 0; j < k; ++j) product *= mu_ * (1 + j / size_);
  return product;
}

std::optional<PanjerClass> NegativeBinomial::panjer_class() const {
  const double a = mu_ / (mu_ + size_);
  return PanjerClass{a, (size_ - 1) * a};
}

double NegativeBinomial::log_pmf_inside(double n) const {
  if (n == 0) return log_pgf(1).real();
  const double p = mu_ / (mu_ + size_), q = size_ / (mu_ + size_);
  return log_binomial_term(n, size_, p, q, (n - mu_) * q) - std::log1p(n / size_);
}

double NegativeBinomial::cdf_inside(double n) const {
  if (size_ > 1e17 * square(1 + mu_ + n)) return poisson_tail(n, mu_, false);
  return beta_p(size_, n + 1, size_ / (mu_ + size_), mu_ / (mu_ + size_));
}

double NegativeBinomial::sf_inside(double n) const {
  if (size_ > 1e17 * square(1 + mu_ + n)) return poisson_tail(n, mu_, true);
  return beta_p(n + 1, size_, mu_ / (mu_ + size_), size_ / (mu_ + size_));
}

Binomial::Binomial(double trials, double probability)
    : trials_(trials), probability_(unit_interval("Binomial: probability", probability)) {
  require(trials >= 0 && trials <= 9e15 && trials == std::floor(trials),
          "Binomial: trials must be a whole number from 0 to 9e15, got ", trials);
}

Support Binomial::support() const {
  return {probability_ == 1 ? trials_ : 0, probability_ == 0 ? 0 : trials_};
}

Complex Binomial::log_pgf(Complex w) const {
  return trials_ == 0 ? 0 : trials_ * log1p(-probability_ * w);
}

Complex Binomial::log_pgf_slope(Complex w) const { return -mean() / (1. - probability_ * w); }
double Binomial::variance() const { return mean() * (1 - probability_); }

double Binomial::factorial_moment(int k) const {
  double product = 1;
  for (int j = 0; j < k; ++j) product *= std::max(trials_ - j, 0.) * probability_;
  return product;
}

std::optional<PanjerClass> Binomial::panjer_class() const {
  const double odds = probability_ / (1 - probability_);
  return PanjerClass{-odds, (trials_ + 1) * odds};
}

double Binomial::log_pmf_inside(double n) const {
  if (n == 0) return trials_ * std::log1p(-probability_);
  if (n == trials_) return trials_ * std::log(probability_);
  return log_binomial_term(n, trials_ - n, probability_, 1 - probability_,
                           std::fma(-trials_, probability_, n));
}

double Binomial::cdf_inside(double n) const {
  return beta_p(trials_ - n, n + 1, 1 - probability_, probability_);
}

double Binomial::sf_inside(double n) const {
  return beta_p(n + 1, trials_ - n, probability_, 1 - probability_);
}

ZeroModified::ZeroModified(FrequencyPtr base, double zero_probability)
    : base_(std::move(base)),
      zero_(zero_probability),
      base_log_zero_(base_->log_pgf(1).real()),
      factor_((1 - zero_) / base_->sf(0)) {
  require(zero_ >= 0 && zero_ < 1, "ZeroModified: zero_probability must be >= 0 and < 1, got ",
          zero_);
  require(std::isfinite(factor_), "a frequency that is always zero cannot be zero-modified; ",
          "pass one with a positive mean");
}

Support ZeroModified::support() const {
  return {zero_ > 0 ? 0 : std::max(base_->support().lower, 1.), base_->support().upper};
}

Complex ZeroModified::log_pgf(Complex w) const {
  const Complex base = base_->log_pgf(w), change = factor_ * expm1(base);
  if (std::norm(change) < 0.25) return log1p(change);
  if (base.real() == -infinity && base_log_zero_ == -infinity) return std::log(zero_);
  // The base's terms for n >= 1, as a logarithm, since they can underflow.
  const Complex rest =
      std::log(factor_) + (base.real() > base_log_zero_
                               ? base + std::log(-expm1(base_log_zero_ - base))
                               : base_log_zero_ + std::log(expm1(base - base_log_zero_)));
  return zero_ == 0 ? rest : std::log(zero_ + std::exp(rest));
}

Complex ZeroModified::log_pgf_slope(Complex w) const {
  return factor_ * base_->log_pgf_slope(w) * std::exp(base_->log_pgf(w) - log_pgf(w));
}

double ZeroModified::factorial_moment(int k) const { return factor_ * base_->factorial_moment(k); }

double ZeroModified::variance() const {
  if (base_->variance() == infinity) return infinity;
  // A count that is nearly always 1 once it is positive: the formula below would cancel.
  if (const double positive = base_->sf(0); base_->mean() < 1.01 * positive) {
    const double extra = base_->stop_loss(1) / positive, mean = 1 + extra;
    const double given_positive = base_->factorial_moment(2) / positive - mean * extra;
    return (1 - zero_) * (given_positive + zero_ * square(mean));
  }
  const double unused = (zero_ - std::exp(base_log_zero_)) / base_->sf(0);  // 1 - factor
  return factor_ * (base_->variance() + unused * square(base_->mean()));
}

double ZeroModified::log_pmf_inside(double n) const {
  return n == 0 ? std::log(zero_) : std::log(factor_) + base_->log_pmf(n);
}

double ZeroModified::cdf_inside(double n) const {
  if (n == 0) return zero_;
  if (base_log_zero_ > -0.5) return 1 - sf_inside(n);
  return std::min(zero_ + factor_ * (base_->cdf(n) - std::exp(base_log_zero_)), 1.);
}

double ZeroModified::sf_inside(double n) const { return std::min(factor_ * base_->sf(n), 1.); }

}  // namespace oprisk
