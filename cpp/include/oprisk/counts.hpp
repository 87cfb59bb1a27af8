#pragma once

#include "oprisk/frequency.hpp"
#include "oprisk/severity.hpp"

namespace oprisk {

/// Mean and variance `rate`.
class Poisson final : public Frequency {
 public:
  explicit Poisson(double rate);
  Complex log_pgf(Complex w) const override;
  Complex log_pgf_slope(Complex w) const override;
  double factorial_moment(int k) const override;
  double variance() const override;
  std::optional<PanjerClass> panjer_class() const override;
  Support support() const override { return {0, rate_ > 0 ? infinity : 0}; }

 private:
  double log_pmf_inside(double n) const override;
  double cdf_inside(double n) const override;
  double sf_inside(double n) const override;
  double rate_;
};

/// Mean mu and variance mu + mu^2 / size.
class NegativeBinomial final : public Frequency {
 public:
  NegativeBinomial(double mu, double size);
  Complex log_pgf(Complex w) const override;
  Complex log_pgf_slope(Complex w) const override;
  double factorial_moment(int k) const override;
  double variance() const override;
  std::optional<PanjerClass> panjer_class() const override;
  Support support() const override { return {0, mu_ > 0 ? infinity : 0}; }
  double size() const { return size_; }

 private:
  double log_pmf_inside(double n) const override;
  double cdf_inside(double n) const override;
  double sf_inside(double n) const override;
  double mu_, size_;
};

/// Successes in independent trials.
class Binomial final : public Frequency {
 public:
  Binomial(double trials, double probability);
  Complex log_pgf(Complex w) const override;
  Complex log_pgf_slope(Complex w) const override;
  double factorial_moment(int k) const override;
  double variance() const override;
  std::optional<PanjerClass> panjer_class() const override;
  Support support() const override;
  double trials() const { return trials_; }
  double probability() const { return probability_; }

 private:
  double log_pmf_inside(double n) const override;
  double cdf_inside(double n) const override;
  double sf_inside(double n) const override;
  double trials_, probability_;
};

/// P(N = 0) is set, and the other probabilities of `base` are scaled to fit.
class ZeroModified final : public Frequency {
 public:
  ZeroModified(FrequencyPtr base, double zero_probability);
  Complex log_pgf(Complex w) const override;
  Complex log_pgf_slope(Complex w) const override;
  double factorial_moment(int k) const override;
  double variance() const override;
  Support support() const override;
  double tail_index() const override { return base_->tail_index(); }
  double spacing() const override { return base_->spacing(); }
  const FrequencyPtr& base() const { return base_; }
  /// P(N = n) / P(base = n) for n >= 1.
  double factor() const { return factor_; }

 private:
  double log_pmf_inside(double n) const override;
  double cdf_inside(double n) const override;
  double sf_inside(double n) const override;
  FrequencyPtr base_;
  double zero_, base_log_zero_, factor_;
};

/// A count with the distribution of `values`, which must lie on finitely many whole numbers.
FrequencyPtr discrete_count(SeverityPtr values);

/// A Poisson count whose rate is drawn from `mixing`.
FrequencyPtr mixed_poisson(SeverityPtr mixing);

/// Counts over `horizon` of a Cox process whose intensity jumps by exponential amounts at Poisson
/// times and decays exponentially (Jang and Fu 2008). Stationary without an initial intensity.
FrequencyPtr shot_noise_cox(double shock_rate, double decay, double mean_jump, double horizon = 1,
                            std::optional<double> initial_intensity = {});

}  // namespace oprisk
