#include "oprisk/copula.hpp"

#include <numeric>

#include "dependence/factor_form.hpp"
#include "dependence/variates.hpp"
#include "laws/special.hpp"
#include "lazy.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

class Independence final : public Copula, public CopulaForms {
 public:
  explicit Independence(std::size_t dimension) : Copula(dimension) {}
  double cdf(std::span<const double> u) const override {
    return std::accumulate(u.begin(), u.end(), 1., std::multiplies());
  }
  void log_pdf(std::span<const double>, std::span<double> out, const Execution&) const override {
    std::ranges::fill(out, 0);
  }
  void draw(Stream& stream, std::span<double> tails) const override {
    for (double& tail : tails) tail = draw_tail(stream);
  }
  CopulaPtr pair(std::size_t, std::size_t) const override { return independence_copula(2); }
  double kendall_tau() const override { return 0; }
  TailDependence tail_dependence() const override { return {0, 0}; }
  double conditional_quantile(double, double chance) const override { return chance; }
  std::optional<FactorForm> factor_form() const override {
    return elliptical_factor_form(std::vector<double>(dimension()), infinity);
  }
  std::optional<NormalForm> normal_form() const override {
    return NormalForm{.to_tails = [](auto normals, auto) { normal_tails(normals); }};
  }
};

// The Frechet bounds: the other coordinates rise with the first (sign 1) or fall (sign -1).
class Monotonic final : public Copula {
 public:
  Monotonic(std::size_t dimension, double sign) : Copula(dimension), sign_(sign) {}
  double cdf(std::span<const double> u) const override {
    const auto [low, high] = std::ranges::minmax(u);
    return sign_ > 0 ? low : std::max(low - (1 - high), 0.);
  }
  void log_pdf(std::span<const double>, std::span<double>, const Execution&) const override {
    refuse("a copula of perfect dependence has no density; use a finite theta");
  }
  void draw(Stream& stream, std::span<double> tails) const override {
    const std::size_t n = tails.size() / dimension();
    for (std::size_t i = 0; i < tails.size(); ++i)
      tails[i] = i < n ? draw_tail(stream) : sign_ * tails[i - n];
  }
  CopulaPtr pair(std::size_t, std::size_t) const override {
    return std::make_shared<Monotonic>(2, sign_);
  }
  double kendall_tau() const override { return sign_; }
  TailDependence tail_dependence() const override { return {(1 + sign_) / 2, (1 + sign_) / 2}; }
  double conditional_quantile(double given, double) const override { return sign_ * given; }

 private:
  double sign_;
};

constinit Lazy<QuantileTable> normal_quantiles;

}  // namespace

Copula::Copula(std::size_t dimension) : dimension_(dimension) {
  require(dimension >= 1 && dimension <= kMostDimensions, "a copula's dimension must be from 1 to ",
          kMostDimensions, ", got ", dimension);
}

CopulaPtr independence_copula(std::size_t dimension) {
  return std::make_shared<Independence>(dimension);
}

CopulaPtr comonotonic_copula(std::size_t dimension) {
  return std::make_shared<Monotonic>(dimension, 1);
}

CopulaPtr countermonotonic_copula() { return std::make_shared<Monotonic>(2, -1); }

const QuantileTable& normal_table() {
  return normal_quantiles.get([] {
    return QuantileTable([](double tail, bool upper) {
      return (upper ? 1 : -1) * normal_inverse_log_sf(std::log(tail));
    });
  });
}

// Marsaglia and Tsang (2000), with Gamma(a) = Gamma(a + 1) U^(1/a) below a shape of 1.
double draw_log_gamma(Stream& stream, double shape) {
  if (shape < 1) {
    const double raised = draw_log_gamma(stream, shape + 1);
    return raised + std::log(stream.uniform()) / shape;
  }
  const double d = shape - 1. / 3, c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double tail = draw_tail(stream), z = normal_table()(std::abs(tail), tail > 0);
    if (c * z <= -1) continue;
    const double log_v = 3 * std::log1p(c * z), u = stream.uniform();
    if (u < 1 - 0.0331 * square(z * z) || std::log(u) < z * z / 2 + d * (log_v - std::expm1(log_v)))
      return std::log(d) + log_v;
  }
}

void draw(const Copula& copula, std::uint64_t seed, std::span<double> out,
          const Execution& execution) {
  const std::size_t d = copula.dimension(), run = points_per_run(d), points = out.size() / d;
  Stream stream(seed, 0, 0);
  std::vector<double> tails(run * d);
  for (std::size_t first = 0; first < points; first += run) {
    execution.check();
    copula.draw(stream, tails);
    for (std::size_t i = 0; i < std::min(run, points - first); ++i)
      for (std::size_t k = 0; k < d; ++k)
        out[(first + i) * d + k] = std::min(from_signed_tail(tails[k * run + i]), 1 - 0x1p-53);
  }
}

}  // namespace oprisk
