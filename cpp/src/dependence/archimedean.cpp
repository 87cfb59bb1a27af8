#include "dependence/archimedean.hpp"

#include "dependence/student.hpp"
#include "lazy.hpp"
#include "oprisk/stable.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constinit Lazy<QuantileTable> log_exponential_quantiles;

// Tuned: a conditional cdf steeper than this needs too many bins, and a stable frailty overflows.
constexpr double kSteepest = 25;

}  // namespace

double Archimedean::log_sum(std::span<const double> u) const {
  double log_t = -infinity;
  for (const double value : u)
    if (value < 1) log_t = log_add(log_t, log_phi(value));
  return log_t;
}

double Archimedean::log_polynomial(std::span<const double> terms, double log_x) {
  double sum = -infinity;
  for (std::size_t k = 0; k < terms.size(); ++k)
    sum = log_add(sum, terms[k] + static_cast<double>(k) * log_x);
  return sum;
}

double Archimedean::cdf(std::span<const double> u) const {
  const double least = std::ranges::min(u);
  if (least == 0 || std::ranges::count_if(u, [](double x) { return x < 1; }) < 2) return least;
  const double tail = psi(log_sum(u));
  return tail == -kSmallestTail ? 0 : std::min(from_signed_tail(tail), least);
}

void Archimedean::log_pdf(std::span<const double> points, std::span<double> out,
                          const Execution& execution) const {
  const std::vector<double> terms = derivative_terms();
  for (std::size_t i = 0; i < out.size(); ++i) {
    if (i % 64 == 0) execution.check();
    const auto u = points.subspan(i * dimension(), dimension());
    out[i] = log_psi_derivative(log_sum(u), terms);
    for (const double value : u) out[i] += log_phi_slope(value);
  }
}

void Archimedean::draw(Stream& stream, std::span<double> tails) const {
  const QuantileTable& log_exponential = log_exponential_quantiles.get([] {
    return QuantileTable(
        [](double tail, bool upper) { return std::log(minus_log(upper ? -tail : tail)); });
  });
  const std::size_t n = tails.size() / dimension();
  log_exponential.draw(stream, tails);
  for (std::size_t i = 0; i < n; ++i) {
    const double log_frailty = draw_log_frailty(stream);
    for (std::size_t at = i; at < tails.size(); at += n) tails[at] = psi(tails[at] - log_frailty);
  }
}

std::optional<FactorForm> Archimedean::factor_form() const {
  if (steepness() > kSteepest) return std::nullopt;
  return FactorForm{FactorForm::Link::extreme_value,
                    std::vector<FactorForm::Coordinate>(dimension(), {1, 1, false}),
                    [this](double tail) { return -log_phi_of_tail(tail); }, 0.8 / steepness(),
                    [this](double reach, int pass) { return log_frailty_axis(reach, pass); }};
}

std::optional<NormalForm> Archimedean::normal_form() const {
  const auto mix = [this](std::span<double> tails, Stream& stream) {
    for (double& tail : tails) tail = log_frailty(tail, stream);
  };
  const auto to_tails = [this](std::span<double> values, std::span<const double> log_frailties) {
    normal_tails(values);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = psi(std::log(minus_log(values[i])) - log_frailties[i]);
  };
  return NormalForm{nullptr, mix, to_tails};
}

namespace {

// psi(t) = (1 + t)^(-1 / theta), of a gamma frailty.
class Clayton final : public Archimedean {
 public:
  Clayton(double theta, std::size_t dimension) : Archimedean(theta, dimension) {}
  CopulaPtr pair(std::size_t, std::size_t) const override { return clayton_copula(theta_); }
  double kendall_tau() const override { return theta_ / (theta_ + 2); }
  TailDependence tail_dependence() const override { return {std::exp2(-1 / theta_), 0}; }
  double conditional_quantile(double given, double chance) const override {
    return psi(theta_ * minus_log(given) + log_expm1(minus_log(chance) * theta_ / (1 + theta_)));
  }

 private:
  double log_phi_of_tail(double tail) const override { return log_expm1(theta_ * minus_log(tail)); }
  double log_phi_slope(double u) const override {
    return std::log(theta_) - (theta_ + 1) * std::log(u);
  }
  double psi(double log_t) const override { return tail_of_exp(log1pexp(log_t) / theta_); }
  std::vector<double> derivative_terms() const override {
    return {log_gamma_ratio(1 / theta_, static_cast<double>(dimension()))};
  }
  double log_psi_derivative(double log_t, std::span<const double> terms) const override {
    return terms[0] - (static_cast<double>(dimension()) + 1 / theta_) * log1pexp(log_t);
  }
  double draw_log_frailty(Stream& stream) const override {
    return draw_log_gamma(stream, 1 / theta_);
  }
  double log_frailty(double tail, Stream&) const override {
    return log_gamma_quantile(1 / theta_, tail);
  }
  FactorAxis log_frailty_axis(double reach, int) const override {
    return normal_axis(reach, [this](double z) {
      return log_gamma_quantile(1 / theta_, student_tail(z, infinity));
    });
  }
};

// psi(t) = exp(-t^(1 / theta)), of a positive stable frailty.
class GumbelHougaard final : public Archimedean {
 public:
  GumbelHougaard(double theta, std::size_t dimension) : Archimedean(theta, dimension) {}
  CopulaPtr pair(std::size_t, std::size_t) const override { return gumbel_copula(theta_); }
  double kendall_tau() const override { return (theta_ - 1) / theta_; }
  TailDependence tail_dependence() const override {
    return {0, -2 * std::expm1(-std::numbers::ln2 * kendall_tau())};
  }
  // With x = -log u and -log C = x exp(s), x (exp(s) - 1) + (theta - 1) s = -log chance. The left
  // side is convex, so Newton's steps fall to the root from any start above it.
  double conditional_quantile(double given, double chance) const override {
    const double x = minus_log(given), target = minus_log(chance);
    double s = std::min(log1pexp(std::log(target) - std::log(x)), target / (theta_ - 1));
    for (int i = 0; i < 100; ++i) {
      const double grown = x * std::expm1(s);
      const double step = (grown + (theta_ - 1) * s - target) / (grown + x + (theta_ - 1));
      s -= step;
      if (step <= 1e-15 * s) break;
    }
    return psi(theta_ * std::log(x) + log_expm1(theta_ * s));
  }

 private:
  double log_phi_of_tail(double tail) const override { return theta_ * std::log(minus_log(tail)); }
  double log_phi_slope(double u) const override {
    return std::log(theta_) + (theta_ - 1) * std::log(-std::log(u)) - std::log(u);
  }
  double psi(double log_t) const override { return tail_of_exp(std::exp(log_t / theta_)); }
  // |psi^(n)(t)| = psi(t) t^-n sum of a(n, k) t^(k / theta), and differentiating once more gives
  // a(n + 1, k) = a(n, k - 1) / theta + (n - k / theta) a(n, k), in which nothing cancels.
  std::vector<double> derivative_terms() const override {
    std::vector<double> a(dimension() + 1, -infinity);
    a[0] = 0;
    for (std::size_t n = 0; n < dimension(); ++n) {
      a[n + 1] = a[n] - std::log(theta_);
      for (std::size_t k = n; k > 0; --k) {
        const double factor = static_cast<double>(n - k) + static_cast<double>(k) * kendall_tau();
        a[k] = log_add(a[k - 1] - std::log(theta_), a[k] + std::log(factor));
      }
      a[0] = -infinity;
    }
    return a;
  }
  double log_psi_derivative(double log_t, std::span<const double> terms) const override {
    return log_polynomial(terms, log_t / theta_) - std::exp(log_t / theta_) -
           static_cast<double>(dimension()) * log_t;
  }
  // Kanter (1975).
  double draw_log_frailty(Stream& stream) const override {
    const double angle = kPi * stream.uniform();
    return kanter(angle, std::sin(angle), stream);
  }
  double kanter(double angle, double sine, Stream& stream) const {
    const double exponential = -std::log(stream.uniform());
    return std::log(std::sin(angle / theta_)) - theta_ * std::log(sine) +
           (theta_ - 1) * std::log(std::sin(kendall_tau() * angle) / exponential);
  }
  double log_frailty(double tail, Stream& stream) const override {
    if (theta_ > kSteepest)
      return kanter(kPi * from_signed_tail(tail), std::sin(kPi * std::abs(tail)), stream);
    const auto& table = table_.get([this] { return QuantileTable(log_frailty_quantile(), 1e-5); });
    return table(std::abs(tail), tail > 0);
  }
  FactorAxis log_frailty_axis(double reach, int) const override {
    return normal_axis(reach, [quantile = log_frailty_quantile()](double z) {
      return quantile(normal_sf(std::abs(z)), z > 0);
    });
  }
  // Far out, P(V > v) = v^-alpha / Gamma(1 - alpha), to within v^-alpha of itself.
  QuantileTable::Quantile log_frailty_quantile() const {
    const double alpha = 1 / theta_;
    const Stable frailty(alpha, 1, std::pow(std::cos(kPi * alpha / 2), theta_));
    return [alpha, frailty](double tail, bool upper) {
      const double log_power = -std::log(tail) - log_gamma(1 - alpha);
      if (upper && log_power > 12.5) return log_power / alpha;
      return std::log(std::max(upper ? frailty.isf(tail) : frailty.ppf(tail), kSmallestTail));
    };
  }

  Lazy<QuantileTable> table_;
};

}  // namespace

CopulaPtr clayton_copula(double theta, std::size_t dimension) {
  require(theta >= 0, "ClaytonCopula: theta must be >= 0, got ", theta,
          "; for negative dependence use a Frank or Gaussian copula");
  if (theta < kNegligibleTheta) return independence_copula(dimension);
  if (theta > 1 / kNegligibleTheta) return comonotonic_copula(dimension);
  return std::make_shared<Clayton>(theta, dimension);
}

CopulaPtr gumbel_copula(double theta, std::size_t dimension) {
  require(theta >= 1, "GumbelCopula: theta must be >= 1, got ", theta,
          "; 1 is independence, and for negative dependence use a Frank or Gaussian copula");
  if (theta == 1) return independence_copula(dimension);
  if (theta > 1 / kNegligibleTheta) return comonotonic_copula(dimension);
  return std::make_shared<GumbelHougaard>(theta, dimension);
}

}  // namespace oprisk
