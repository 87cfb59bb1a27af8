#include "oprisk/frequency.hpp"

#include <vector>

#include "laws/probabilities.hpp"
#include "laws/special.hpp"

namespace oprisk {
namespace {

// The smallest count at which a rising condition holds, searched outward from the mean.
template <class Condition>
double first_count(const Frequency& law, Condition holds) {
  const double mean = law.mean(), before = law.support().lower - 1;
  double above = std::isfinite(mean) ? std::ceil(mean) : 0, step = std::ceil(std::sqrt(above + 1));
  double below = std::max(above - step, before);
  for (; above < infinity && !holds(above); step *= 2) below = above, above += step;
  for (; below > before && holds(below); step *= 2)
    above = below, below = std::max(below - step, before);
  for (;;) {
    const double middle = std::floor(below / 2 + above / 2);
    if (middle <= below || middle >= above) return above;
    (holds(middle) ? above : below) = middle;
  }
}

}  // namespace

// Cauchy's formula on four points, applied to the generating function itself, which has no cuts.
Complex Frequency::log_pgf_slope(Complex w) const {
  const double radius = 1e-3 / (1 + mean() + std::sqrt(variance()));
  const Complex centre = log_pgf(w);
  Complex sum = 0;
  for (const Complex turn : {Complex(1), Complex(0, 1), Complex(-1), Complex(0, -1)})
    sum += expm1(log_pgf(w + radius * turn) - centre) / turn;
  return sum / (4 * radius);
}

double Frequency::log_pmf(double n) const {
  const auto [lower, upper] = support();
  if (n < lower || n > upper || n != std::floor(n) || n == infinity) return -infinity;
  return lower == upper ? 0 : log_pmf_inside(n);
}

double Frequency::mass_at(double n) const { return std::exp(log_pmf(n)); }

double Frequency::cdf(double x) const {
  return x < support().lower ? 0 : x >= support().upper ? 1 : cdf_inside(std::floor(x));
}

double Frequency::sf(double x) const {
  return x < support().lower ? 1 : x >= support().upper ? 0 : sf_inside(std::floor(x));
}

double Frequency::ppf(double p) const {
  if (p >= 1) return support().upper;
  if (p > 0.5) {  // 1 - p has lost digits, so a cdf that rounds to p reaches it too
    const double q = tail_probability(p) * (1 + kStepTolerance);
    const double n = first_count(*this, [&](double k) { return sf(k) <= q; });
    return cdf(n - 1) < p ? n : first_count(*this, [&](double k) { return k >= n || cdf(k) >= p; });
  }
  return first_count(*this, [&](double n) { return cdf(n) >= p * (1 - kStepTolerance); });
}

double Frequency::isf(double q) const {
  if (q <= 0) return support().upper;
  return first_count(*this, [&](double n) { return sf(n) <= q * (1 + kStepTolerance); });
}

// E N^k is the sum over j of the Stirling number S(k, j) times the j-th factorial moment.
double Frequency::moment(double k) const {
  require(k >= 0 && k <= 100 && k == std::floor(k),
          "moment: the order must be a whole number from 0 to 100 for a frequency, got ", k);
  std::vector<double> stirling(static_cast<std::size_t>(k) + 1);
  stirling[0] = 1;
  for (int row = 1; row <= k; ++row)
    for (int j = row; j >= 0; --j) stirling[j] = j ? j * stirling[j] + stirling[j - 1] : 0;
  double sum = stirling[0];
  for (int j = 1; j <= k; ++j) sum += stirling[j] * factorial_moment(j);
  return sum;
}

double Frequency::stop_loss(double u) const {
  if (mean() == infinity || u <= support().lower) return mean() - u;
  const double beyond = sf(u);
  if (beyond == 0) return 0;
  const double first = std::max(std::floor(u) + 1, ppf(1e-30)), last = isf(beyond * 1e-19);
  require(last - first <= 5e6, "this frequency spreads over ", last - first,
          " values, too many to sum its tail; the limit is 5,000,000");
  Sum sum;
  for (double i = 0; i <= last - first; ++i) sum += (first + i - u) * mass_at(first + i);
  return sum.value();
}

}  // namespace oprisk
