#include <array>

#include "dependence/factor_form.hpp"
#include "dependence/student.hpp"
#include "dependence/variates.hpp"
#include "laws/special.hpp"
#include "lazy.hpp"
#include "require.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

constexpr double kFewestDegrees = 0.1;  // below this the scores overflow
constexpr double kMostDegrees = 1e15;   // above this the distribution is normal to within rounding
// Tuned for speed: the rule needs too many nodes once a coordinate all but is the factor. Equal
// loadings may go further, since the cells then rise together.
constexpr double kLargestLoading = 0.99, kLargestEqualLoading = 0.9996;

// The copula of correlated normals, all divided by one sqrt(chi-squared / df) if df is finite.
class Elliptical final : public Copula, public CopulaForms {
 public:
  Elliptical(Correlation correlation, double df)
      : Copula(correlation.size()), correlation_(std::move(correlation)), df_(df) {}

  double cdf(std::span<const double> u) const override {
    return student_orthant(u, correlation_, df_);
  }

  double cdf_cost() const override {
    return dimension() <= 2 ? 200 : dimension() == 3 ? 30'000 : infinity;
  }

  void log_pdf(std::span<const double> points, std::span<double> out,
               const Execution& execution) const override {
    const std::size_t d = dimension();
    require(correlation_.rank() == d, "a copula has no density when its correlation matrix is ",
            "singular; this one has rank ", correlation_.rank(), " in ", d, " dimensions");
    std::vector<double> solved(d);
    for (std::size_t i = 0; i < out.size(); ++i) {
      if (i % 64 == 0) execution.check();
      double squared = 0, divisor = 0;
      for (std::size_t k = 0; k < d; ++k) {
        const double u = points[i * d + correlation_.coordinate(k)];
        const auto row = correlation_.row(k);
        double x = student_score(signed_tail(u, 1 - u), df_);
        divisor += student_log_pdf(x * x, 1, df_) + std::log(row[k]);
        for (std::size_t j = 0; j < k; ++j) x -= row[j] * solved[j];
        solved[k] = x / row[k];
        squared += square(solved[k]);
      }
      out[i] = student_log_pdf(squared, static_cast<double>(d), df_) - divisor;
    }
  }

  void draw(Stream& stream, std::span<double> tails) const override {
    const std::size_t n = tails.size() / dimension();
    // Loads that straddle cache lines would halve the speed of the matrix product.
    std::vector<double> room(correlation_.rank() * kCombineBlock + kLanes);
    const std::size_t skipped = -(reinterpret_cast<std::uintptr_t>(room.data()) / 8) % kLanes;
    const std::span normals(room.data() + skipped, room.size() - kLanes);
    alignas(64) std::array<double, kCombineBlock> scale, scores, folded;
    scale.fill(1);
    const QuantileTable& to_tail = tail_table();
    for (std::size_t first = 0; first < n; first += kCombineBlock) {
      const std::size_t count = std::min(kCombineBlock, n - first);
      normal_table().draw(stream, normals);
      for (std::size_t i = 0; i < count && df_ < infinity; ++i)
        scale[i] = std::sqrt(df_ / 2) * std::exp(-draw_log_gamma(stream, df_ / 2) / 2);
      for (std::size_t k = 0; k < dimension(); ++k) {
        const auto row = correlation_.row(k);
        kernels().combine(row.data(), row.size(), normals.data(), scores.data());
        for (std::size_t i = 0; i < kCombineBlock; ++i) folded[i] = fold(scores[i] * scale[i]);
        to_tail.evaluate(std::span(folded).first(count),
                         tails.subspan(correlation_.coordinate(k) * n + first, count));
      }
    }
  }

  CopulaPtr pair(std::size_t first, std::size_t second) const override {
    return std::make_shared<Elliptical>(correlation_.select(std::array{first, second}), df_);
  }
  double kendall_tau() const override { return 2 / kPi * std::asin(rho()); }
  TailDependence tail_dependence() const override {
    const double both =
        rho() == 1 ? 1 : 2 * student_sf(std::sqrt((df_ + 1) * (1 - rho()) / (1 + rho())), df_ + 1);
    return {both, both};
  }
  double conditional_quantile(double given, double chance) const override {
    const double x = student_score(given, df_);
    const double spread = student_spread(x, df_) * std::sqrt((1 - rho()) * (1 + rho()));
    return student_tail(rho() * x + spread * student_score(chance, df_ + 1), df_);
  }

  std::optional<FactorForm> factor_form() const override {
    const auto loadings = one_factor_loadings(correlation_);
    if (!loadings) return std::nullopt;
    const auto size = [](double loading) { return std::abs(loading); };
    const auto [least, most] = std::ranges::minmax(*loadings, {}, size);
    const bool equal = size(most) - size(least) < 1e-6;
    if (size(most) > (equal ? kLargestEqualLoading : kLargestLoading)) return std::nullopt;
    return elliptical_factor_form(*loadings, df_);
  }

  std::optional<NormalForm> normal_form() const override {
    NormalForm form{&correlation_};
    if (df_ == infinity) {
      form.to_tails = [](auto normals, auto) { normal_tails(normals); };
      return form;
    }
    form.mix = [this](std::span<double> tails, Stream&) {
      const std::vector<double> given(tails.begin(), tails.end());
      scale_table().evaluate(given, tails);
    };
    form.to_tails = [this](std::span<double> normals, std::span<const double> scales) {
      std::vector<double> folded(normals.size());
      for (std::size_t i = 0; i < folded.size(); ++i) folded[i] = fold(normals[i] * scales[i]);
      tail_table().evaluate(folded, normals);
    };
    return form;
  }

 private:
  static double fold(double score) {
    return std::copysign(0.5 / square(1 + std::abs(score)), score);
  }

  // The quantiles of 1 / sqrt(chi-squared / df).
  const QuantileTable& scale_table() const {
    return scale_table_.get([df = df_] {
      const auto scale = [df](double tail, bool upper) {
        return std::sqrt(df / 2) * std::exp(-log_gamma_quantile(df / 2, upper ? -tail : tail) / 2);
      };
      return QuantileTable(scale, 1e-7);
    });
  }

  double rho() const { return correlation_(0, 1); }

  // A score's signed tail, as a function of +-1 / (2 (1 + |score|)^2). That folds the line into the
  // range of a quantile table, whose vector look-up is far cheaper than an incomplete beta
  // function.
  const QuantileTable& tail_table() const {
    return tail_table_.get([this] {
      const auto unfold = [df = df_](double folded, bool upper) {
        return std::abs(student_tail(std::sqrt(0.5 / folded) - 1, df)) * (upper ? 1 : -1);
      };
      return QuantileTable(unfold, 1e-7);
    });
  }

  Correlation correlation_;
  double df_;
  Lazy<QuantileTable> tail_table_, scale_table_;
};

}  // namespace

CopulaPtr gaussian_copula(std::span<const double> correlation, const Execution& execution) {
  return student_copula(correlation, infinity, execution);
}

CopulaPtr student_copula(std::span<const double> correlation, double df,
                         const Execution& execution) {
  require(df >= kFewestDegrees, "StudentCopula: df must be at least ", kFewestDegrees, ", got ",
          df);
  return std::make_shared<Elliptical>(Correlation(correlation, execution),
                                      df > kMostDegrees ? infinity : df);
}

}  // namespace oprisk
