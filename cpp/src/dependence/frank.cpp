#include "dependence/archimedean.hpp"
#include "numerics/roots.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// 1 - 4 (1 - D(theta)) / theta for theta >= 0, with Debye's function D. That cancels near 0, where
// the series in Bernoulli's numbers takes over.
double frank_tau(double theta) {
  if (theta < 0.5) {
    constexpr double bernoulli[] = {1. / 6,  -1. / 30,     1. / 42, -1. / 30,
                                    5. / 66, -691. / 2730, 7. / 6};
    double sum = 0, term = 4 * theta / 6, order = 3;
    for (const double number : bernoulli) {
      sum += number * term;
      term *= theta * theta / ((order + 1) * (order + 2));
      order += 2;
    }
    return sum;
  }
  double integral = kPi * kPi / 6;
  for (double k = std::floor(42 / theta); k >= 1; --k)
    integral -= std::exp(-k * theta) * (theta + 1 / k) / k;
  return 1 - 4 / theta * (1 - integral / theta);
}

// psi(t) = -log(1 - p exp(-t)) / theta with p = 1 - exp(-theta), of a logarithmic frailty.
class Frank final : public Archimedean {
 public:
  Frank(double theta, std::size_t dimension)
      : Archimedean(theta, dimension),
        log_p_(log1mexp(-theta)),
        log_median_(log_phi_of_tail(0.5)),
        p_(-std::expm1(-theta)),
        grown_(std::expm1(theta)) {}
  CopulaPtr pair(std::size_t, std::size_t) const override { return frank_copula(theta_); }
  double kendall_tau() const override { return frank_tau(theta_); }
  TailDependence tail_dependence() const override { return {0, 0}; }

  // v = log(1 + p w / (w exp(-theta) + (1 - w) exp(-theta u))) / theta has no difference in it, and
  // by symmetry 1 - v is the same function of 1 - u and 1 - w.
  double conditional_quantile(double given, double chance) const override {
    const double u = from_signed_tail(given), rest = from_signed_tail(-given);
    const double odds = from_signed_tail(chance) / from_signed_tail(-chance);
    if (theta_ > 300 || !(odds > 1e-100 && odds < 1e100)) {
      const auto at = [&](double x, double log_odds) {
        return log1pexp(log_p_ - log_add(-theta_, -theta_ * x - log_odds)) / theta_;
      };
      return signed_tail(at(u, std::log(odds)), at(rest, -std::log(odds)));
    }
    const double ratio = std::exp(theta_ * rest) / odds;
    const double below = grown_ / (1 + ratio), above = grown_ * ratio / (ratio + 1 + grown_);
    const double tail = std::log1p(std::min(below, above)) / theta_;
    return std::copysign(tail, below - above);
  }

  void draw(Stream& stream, std::span<double> tails) const override {
    if (dimension() != 2) return Archimedean::draw(stream, tails);
    for (std::size_t i = 0, n = tails.size() / 2; i < n; ++i) {
      tails[i] = draw_tail(stream);
      tails[n + i] = conditional_quantile(tails[i], draw_tail(stream));
    }
  }

 private:
  double log_phi_of_tail(double tail) const override {
    const double u = from_signed_tail(tail), rest = from_signed_tail(-tail);
    const double log_ratio = log1mexp(-theta_ * u) - log_p_;
    if (log_ratio < -0.7) return std::log(-log_ratio);
    return log_minus_log1m(-theta_ * u + log1mexp(-theta_ * rest) - log_p_);
  }
  double log_phi_slope(double u) const override { return std::log(theta_) - log_expm1(theta_ * u); }

  // log(1 - p exp(-t)).
  double log_gap(double log_t) const {
    const double t = std::exp(log_t);
    return log_p_ - t < -0.7 ? std::log1p(-p_ * std::exp(-t))
                             : log_add(log1mexp_of_log(log_t), -theta_ - t);
  }
  double psi(double log_t) const override {
    if (log_t > log_median_) return signed_tail(-log_gap(log_t) / theta_, 1);
    const double log_rise = theta_ < 500 ? std::log1p(grown_ * -std::expm1(-std::exp(log_t)))
                                         : log1pexp(theta_ + log1mexp_of_log(log_t));
    return signed_tail(1, log_rise / theta_);
  }
  // |psi^(d)| = z A(z) / (theta (1 - z)^d) at z = p exp(-t), where A is Euler's polynomial of order
  // d - 1.
  std::vector<double> derivative_terms() const override {
    std::vector<double> a = {0};
    for (std::size_t n = 2; n < dimension(); ++n) {
      a.push_back(0);
      for (std::size_t k = n - 2; k > 0; --k)
        a[k] = log_add(a[k] + std::log(static_cast<double>(k + 1)),
                       a[k - 1] + std::log(static_cast<double>(n - k)));
    }
    return a;
  }
  double log_psi_derivative(double log_t, std::span<const double> terms) const override {
    const double log_z = log_p_ - std::exp(log_t);
    return log_z + log_polynomial(terms, log_z) - std::log(theta_) -
           static_cast<double>(dimension()) * log_gap(log_t);
  }
  // Geometric with the ratio 1 - exp(-theta U) (Kemp 1981), which rounds to 1 unless kept in logs.
  double draw_log_frailty(Stream& stream) const override { return kemp(stream.uniform(), stream); }
  double log_frailty(double tail, Stream& stream) const override {
    return kemp(from_signed_tail(tail), stream);
  }
  double kemp(double uniform, Stream& stream) const {
    const double log_rate = log_minus_log1m(-theta_ * uniform);
    const double log_wait = std::log(-std::log(stream.uniform())) - log_rate;
    return log_wait > 37 ? log_wait : std::log1p(std::floor(std::exp(log_wait)));
  }

  // P(V = k) = p^k / (k theta). The first terms are summed; more cells make them differ more. The
  // rest is an integral over log k, with the first correction of Euler and Maclaurin.
  FactorAxis log_frailty_axis(double reach, int pass) const override {
    const double last = (normal_log_pdf(reach) + std::min(std::log(theta_), 0.)) / log_p_ + 2;
    const double summed = 8 * std::ceil(2 + pass + std::sqrt(static_cast<double>(dimension()))) - 1;
    FactorAxis axis;
    for (double k = 1; k <= std::min(last, summed + 1); ++k)
      axis.points.push_back({std::log(k), std::exp(k * log_p_) / (k * theta_)});
    if (last < summed + 1) return axis;
    axis.points.rbegin()[1].weight *= 23. / 24;
    axis.points.back().weight /= 24;
    axis.from = std::log(summed + 0.5);
    axis.to = std::log(last);
    axis.at = [this](double log_k) {
      return FactorAxis::Point{log_k, std::exp(std::exp(log_k) * log_p_) / theta_};
    };
    return axis;
  }
  double steepness() const override { return std::max(theta_ / 4, 1.); }

  double log_p_, log_median_, p_, grown_;
};

// A negative theta: the pair (U, 1 - V) of the positive one.
class ReflectedFrank final : public Copula, public CopulaForms {
 public:
  explicit ReflectedFrank(double strength) : Copula(2), strength_(strength), base_(strength, 2) {}
  double cdf(std::span<const double> u) const override {
    const auto [low, high] = std::ranges::minmax(u);
    if (low == 0 || high == 1) return low;
    const double logs =
        log1mexp(-strength_ * low) + log1mexp(-strength_ * high) - log1mexp(-strength_);
    return std::min(log1pexp(strength_ * (low - (1 - high)) + logs) / strength_, low);
  }
  void log_pdf(std::span<const double> points, std::span<double> out,
               const Execution& execution) const override {
    std::vector<double> reflected(points.begin(), points.end());
    for (std::size_t i = 1; i < reflected.size(); i += 2) reflected[i] = 1 - reflected[i];
    base_.log_pdf(reflected, out, execution);
  }
  void draw(Stream& stream, std::span<double> tails) const override {
    base_.draw(stream, tails);
    for (double& tail : tails.subspan(tails.size() / 2)) tail = -tail;
  }
  CopulaPtr pair(std::size_t, std::size_t) const override { return frank_copula(-strength_); }
  double kendall_tau() const override { return -base_.kendall_tau(); }
  TailDependence tail_dependence() const override { return {0, 0}; }
  double conditional_quantile(double given, double chance) const override {
    return -base_.conditional_quantile(given, -chance);
  }
  std::optional<FactorForm> factor_form() const override {
    auto form = base_.factor_form();
    if (form) form->coordinates[1].reflected = true;
    return form;
  }
  std::optional<NormalForm> normal_form() const override { return std::nullopt; }

 private:
  double strength_;
  Frank base_;
};

}  // namespace

CopulaPtr frank_copula(double theta, std::size_t dimension) {
  require(!std::isnan(theta), "FrankCopula: theta must be a number, got nan");
  require(theta >= 0 || dimension == 2, "FrankCopula: theta can be negative only in 2 dimensions, ",
          "got ", theta, " in ", dimension, "; use a Gaussian copula");
  if (std::abs(theta) < kNegligibleTheta) return independence_copula(dimension);
  if (theta > 1 / kNegligibleTheta) return comonotonic_copula(dimension);
  if (theta < -1 / kNegligibleTheta) return countermonotonic_copula();
  if (theta < 0) return std::make_shared<ReflectedFrank>(-theta);
  return std::make_shared<Frank>(theta, dimension);
}

double frank_theta(double tau) {
  require(std::abs(tau) <= 1, "Kendall's tau must be between -1 and 1, got ", tau);
  const double size = std::abs(tau);
  if (size == 0 || size == 1) return size == 0 ? 0 : tau * infinity;
  const auto gap = [&](double theta) { return size - frank_tau(theta); };
  return std::copysign(solve_decreasing(gap, 0, 8 / (1 - size)), tau);
}

}  // namespace oprisk
