#include "dependence/factor_form.hpp"

#include "dependence/student.hpp"
#include "dependence/variates.hpp"
#include "laws/special.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

// Derived: a correlation that is off by this much moves a quantile by about as much, relatively.
constexpr double kLoadingTolerance = 1e-6;
// Derived: Student's tails differ from the normal's by about z^4 / (4 df) of themselves.
constexpr double kNormalDegrees = 1e9;

}  // namespace

std::optional<FactorForm> factor_form(const Copula& copula) {
  const auto* forms = dynamic_cast<const CopulaForms*>(&copula);
  return forms ? forms->factor_form() : std::nullopt;
}

std::optional<NormalForm> normal_form(const Copula& copula) {
  const auto* forms = dynamic_cast<const CopulaForms*>(&copula);
  return forms ? forms->normal_form() : std::nullopt;
}

FactorAxis normal_axis(double reach, std::function<double(double)> value) {
  return {{}, -reach, reach, [value = std::move(value)](double z) {
            return FactorAxis::Point{value(z), std::exp(normal_log_pdf(z))};
          }};
}

// The largest correlation R_pq and any third coordinate k give a_p^2 = R_pq R_pk / R_qk.
std::optional<std::vector<double>> one_factor_loadings(const Correlation& correlation) {
  const std::size_t n = correlation.size();
  std::size_t p = 0, q = 0;
  double largest = 0;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (std::abs(correlation(i, j)) <= largest) continue;
      largest = std::abs(correlation(i, j));
      p = i;
      q = j;
    }
  }
  std::vector<double> loadings(n);
  if (largest == 0) return loadings;
  double squared = largest, strongest = 0;
  for (std::size_t k = 0; k < n; ++k) {
    if (k == p || k == q || std::abs(correlation(q, k)) <= strongest) continue;
    strongest = std::abs(correlation(q, k));
    squared = correlation(p, q) * correlation(p, k) / correlation(q, k);
  }
  if (!(squared > 0)) return std::nullopt;
  for (std::size_t i = 0; i < n; ++i) {
    const double loading = (i == p ? squared : correlation(p, i)) / std::sqrt(squared);
    if (std::abs(loading) > 1 + kLoadingTolerance) return std::nullopt;
    loadings[i] = std::clamp(loading, -1., 1.);
    for (std::size_t j = 0; j < i; ++j)
      if (std::abs(loadings[i] * loadings[j] - correlation(i, j)) > kLoadingTolerance)
        return std::nullopt;
  }
  return loadings;
}

// The score of coordinate i is (a_i Z + sqrt(1 - a_i^2) E_i) / W, with W^2 = chi-squared / df.
FactorForm elliptical_factor_form(std::span<const double> loadings, double df) {
  if (df > kNormalDegrees) df = infinity;
  FactorForm form{FactorForm::Link::normal,
                  {},
                  [df](double tail) { return student_score(tail, df); },
                  infinity,
                  [](double reach, int) { return normal_axis(reach, std::identity()); }};
  for (const double loading : loadings) {
    const double spread = std::sqrt(std::max(1 - loading * loading, kEpsilon));
    form.coordinates.push_back({std::abs(loading), spread, loading < 0});
    // The logit rises by 1.6 for a unit of the score at the median, and by df for a unit of its
    // logarithm in the tails, where a unit of E_i is about 0.4 of the score.
    form.width = std::min(form.width, spread * std::min(1.6, 0.4 * df));
  }
  if (std::ranges::count(loadings, 0.) == std::ssize(loadings))
    form.shift = [](double, int) { return constant_axis(0); };
  if (df < infinity)
    form.scale = [df](double reach) {
      return normal_axis(reach, [df](double z) {
        const double log_gamma = log_gamma_quantile(df / 2, student_tail(z, infinity));
        return std::exp(log_gamma / 2) * std::sqrt(2 / df);
      });
    };
  return form;
}

// Near 0 the cdf is x^shape / Gamma(shape + 1), which serves where x itself would underflow. At a
// large shape the cube root is normal (Wilson and Hilferty 1931), and the exact inverse is slow.
double log_gamma_quantile(double shape, double tail) {
  if (shape > 1e6) {
    const double z = student_score(tail, infinity);
    return std::log(shape) + 3 * std::log1p(z / (3 * std::sqrt(shape)) - 1 / (9 * shape));
  }
  const double near_zero = (log_gamma(shape + 1) - minus_log(tail)) / shape;
  return near_zero < -40 ? near_zero : std::log(gamma_inverse_log_q(shape, -minus_log(-tail)));
}

void normal_tails(std::span<double> normals) {
  std::array<double, kLongestRun> both;
  for (std::size_t first = 0; first < normals.size(); first += kLongestRun) {
    const auto run = normals.subspan(first, std::min(kLongestRun, normals.size() - first));
    for (std::size_t i = 0; i < run.size(); ++i) both[i] = std::abs(run[i]) / std::numbers::sqrt2;
    kernels().elementary(Elementary::erfc, both.data(), run.size());
    for (std::size_t i = 0; i < run.size(); ++i)
      run[i] = std::copysign(std::max(both[i] / 2, kSmallestTail), run[i]);
  }
}

}  // namespace oprisk
