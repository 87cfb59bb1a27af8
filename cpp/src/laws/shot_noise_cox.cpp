// A shock with time u left to act adds a geometric number of losses, of mean
// mean_jump (1 - exp(-decay u)) / decay. So the count is compound Poisson, plus the losses that
// the initial intensity brings: Poisson if it is given, negative binomial if it is stationary.
#include <numbers>
#include <numeric>

#include "laws/special.hpp"
#include "lazy.hpp"
#include "numerics/legendre.hpp"
#include "numerics/sum.hpp"
#include "oprisk/counts.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr double kLogLeastTail = -230;  // probabilities are tabulated down to 1e-100
constexpr double kLargestTable = 4e6;

// (z - log(1 + z)) / z^2.
Complex log1p_remainder(Complex z) {
  if (std::norm(z) > 0.01) return (z - log1p(z)) / (z * z);
  Complex sum = 0;
  for (int j = 18; j >= 2; --j) sum = 1. / j - z * sum;
  return sum;
}

class ShotNoiseCox final : public Frequency {
 public:
  ShotNoiseCox(double shock_rate, double decay, double mean_jump, double horizon,
               std::optional<double> initial)
      : shock_rate_(positive("ShotNoiseCox: shock_rate", shock_rate)),
        decay_(positive("ShotNoiseCox: decay", decay)),
        jump_(positive("ShotNoiseCox: mean_jump", mean_jump)),
        horizon_(positive("ShotNoiseCox: horizon", horizon)),
        initial_(initial),
        reach_(exposure(horizon_)) {
    if (initial) non_negative("ShotNoiseCox: initial_intensity", *initial);
  }

  // With l = log(1 + w jump A), the shocks give shock_rate (l / jump - w t) / (decay / jump + w).
  Complex log_pgf(Complex w) const override {
    const Complex z = w * jump_ * reach_;
    const Complex shocks = -shock_rate_ * jump_ * w *
                           (idle_time() + reach_ * z * log1p_remainder(z)) / (decay_ + jump_ * w);
    return shocks - (initial_ ? w * *initial_ * reach_ : shock_rate_ / decay_ * log1p(z));
  }

  double factorial_moment(int k) const override {
    std::vector<double> moments{1}, cumulants{0};
    for (int n = 1; n <= k; ++n) {
      cumulants.push_back(factorial_cumulant(n));
      double sum = 0, choose = 1;
      for (int j = 1; j <= n; choose *= double(n - j) / j, ++j)
        sum += choose * cumulants[j] * moments[n - j];
      moments.push_back(sum);
    }
    return moments[k];
  }

  double variance() const override { return mean() + factorial_cumulant(2); }

 private:
  struct Table {
    std::vector<double> pmf, cdf, sf;
  };

  double exposure(double u) const { return -std::expm1(-decay_ * u) / decay_; }

  // horizon - reach, without cancellation.
  double idle_time() const {
    const double x = -decay_ * reach_;
    return x > -0.1 ? decay_ * square(reach_) * log1p_remainder(x).real() : horizon_ - reach_;
  }

  // Calls visit(mean, rate): shocks that add a geometric count of this mean come at this rate. The
  // panels shrink toward both ends of the horizon, where high powers of the mean change fastest.
  template <class Visit>
  void for_each_shock(Visit visit) const {
    const GaussLegendre& rule = gauss_legendre();
    const auto panel = [&](double start, double end) {
      for (int i = 0; i < kNodes; ++i)
        visit(jump_ * exposure((start + end + (end - start) * rule.nodes[i]) / 2),
              shock_rate_ * (end - start) / 2 * rule.weights[i]);
    };
    double width = horizon_ / 2;
    for (; width * std::max(jump_, decay_) > 0.1; width /= 2) panel(width / 2, width);
    panel(0, width);
    for (width = horizon_ / 2; width > horizon_ / 256; width /= 2)
      panel(horizon_ - width, horizon_ - width / 2);
    panel(horizon_ - width, horizon_);
  }

  double factorial_cumulant(int n) const {
    double sum = 0;
    if (n == 1) {
      sum = shock_rate_ * jump_ * idle_time() / decay_;
    } else {
      for_each_shock([&](double mean, double rate) { sum += rate * std::pow(mean, n); });
    }
    if (!initial_) sum += shock_rate_ / decay_ * std::pow(jump_ * reach_, n) / n;
    return std::tgamma(n + 1) * sum + (initial_ && n == 1 ? *initial_ * reach_ : 0);
  }

  // Chernoff's bound says where the table may end.
  std::size_t table_size() const {
    double size = infinity;
    for (double share = 0.9; share > 1e-6; share *= 0.6) {
      const double growth = share / (jump_ * reach_);
      const double bound = (log_pgf(-growth).real() - kLogLeastTail) / std::log1p(growth);
      if (bound > 0) size = std::min(size, bound);
    }
    require(size <= kLargestTable, "ShotNoiseCox: its probabilities spread over ", size,
            " counts, and the limit is ", kLargestTable,
            "; risk measures of a Compound do not need them");
    return static_cast<std::size_t>(size) + 2;
  }

  // n p(n) is the sum over k of k rate(k) p(n - k), for the rate of clusters of k losses. That rate
  // is a mixture of geometric sequences, so each one's part of the sum follows from the one before,
  // and the table takes linear time. Every term is positive.
  std::vector<double> masses(std::size_t size) const {
    struct Clusters {
      NodeValues ratio, weight;
      NodeValues plain{}, sized{};  // the sums of ratio^k p(n - k), without and with a factor k
    };
    std::vector<Clusters> panels;
    std::size_t count = 0;
    for_each_shock([&](double mean, double rate) {
      const std::size_t i = count++ % kNodes;
      if (i == 0) panels.emplace_back();
      panels.back().ratio[i] = mean / (1 + mean);
      panels.back().weight[i] = rate / (1 + mean);
    });
    const double carry = initial_ ? 0 : jump_ * reach_ / (1 + jump_ * reach_);
    // p is kept in units of 2^exponent, since P(N = 0) may underflow.
    const double log2_start = log_pgf(1).real() / std::numbers::ln2;
    int exponent = static_cast<int>(log2_start);
    double p = std::exp2(log2_start - exponent), inherited = 0;
    std::vector<double> pmf(size);
    for (std::size_t n = 0; n < size; ++n) {
      pmf[n] = std::ldexp(p, exponent);
      const double shrink = p > 0x1p300 ? 0x1p-300 : 1;
      if (shrink < 1) exponent += 300;
      NodeValues sums{};
      for (auto& [ratio, weight, plain, sized] : panels) {
        for (int i = 0; i < kNodes; ++i) {
          plain[i] = shrink * ratio[i] * (plain[i] + p);
          sized[i] = shrink * ratio[i] * sized[i] + plain[i];
          sums[i] += weight[i] * sized[i];
        }
      }
      inherited = shrink * carry * (inherited + p);
      const double start =
          initial_ ? *initial_ * reach_ * shrink * p : shock_rate_ / decay_ * inherited;
      p = std::accumulate(sums.begin(), sums.end(), start) / static_cast<double>(n + 1);
    }
    return pmf;
  }

  Table tabulate() const {
    const std::size_t size = table_size();
    Table table{masses(size), std::vector<double>(size), std::vector<double>(size)};
    Sum rising, falling;
    for (std::size_t n = 0; n < size; ++n) {
      table.cdf[n] = std::min((rising += table.pmf[n]).value(), 1.);
      table.sf[size - 1 - n] = std::min(falling.value(), 1.);
      falling += table.pmf[size - 1 - n];
    }
    return table;
  }

  double look_up(std::vector<double> Table::* column, double n, double beyond) const {
    const Table& table = table_.get([this] { return tabulate(); });
    return n < static_cast<double>(table.pmf.size()) ? (table.*column)[static_cast<std::size_t>(n)]
                                                     : beyond;
  }

  double log_pmf_inside(double n) const override { return std::log(look_up(&Table::pmf, n, 0)); }
  double cdf_inside(double n) const override { return look_up(&Table::cdf, n, 1); }
  double sf_inside(double n) const override { return look_up(&Table::sf, n, 0); }

  double shock_rate_, decay_, jump_, horizon_;
  std::optional<double> initial_;
  double reach_;  // A: the integral over the horizon of a unit of initial intensity
  // The engines need only the generating function, so the probabilities wait until asked for.
  Lazy<Table> table_;
};

}  // namespace

FrequencyPtr shot_noise_cox(double shock_rate, double decay, double mean_jump, double horizon,
                            std::optional<double> initial_intensity) {
  return std::make_shared<ShotNoiseCox>(shock_rate, decay, mean_jump, horizon, initial_intensity);
}

}  // namespace oprisk
