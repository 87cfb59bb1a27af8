// Around a centre c, the part Y of the total that lies in a band has E (Y - c) = the integral of sf
// above c less that of cdf below, and E (Y - c)^2 = the sum of both, each weighted by 2 |x - c|.
#include <algorithm>

#include "layers/band_moments.hpp"
#include "numerics/legendre.hpp"

namespace oprisk {
namespace {

// Tuned for speed: from this many losses a year on, the quadrature is the quicker.
constexpr double kBusyRate = 2000;
// Tuned: the first panel spans this many interquartile ranges, and the rule on a smooth panel is
// this much better than its polynomial.
constexpr double kFirstPanel = 2, kRuleGain = 0.1;

struct SideIntegrals {
  double first = 0, second = 0, first_error = 0, second_error = 0;
};

// From the centre to `reach` away, on panels that double until the probability is lost in its
// error.
SideIntegrals integrate_side(const Total& total, double centre, double reach, double panel,
                             double rtol, const Execution& execution) {
  const GaussLegendre& rule = gauss_legendre();
  const double length = std::abs(reach);
  SideIntegrals sums;
  for (double from = 0; from < length;) {
    const double to = std::min(std::max(2 * from, panel), length), width = to - from;
    NodeValues distances, x, values, errors;
    for (int i = 0; i < kNodes; ++i) {
      distances[i] = from + width * (1 + rule.nodes[i]) / 2;
      x[i] = centre + std::copysign(distances[i], reach);
    }
    const auto found =
        evaluate(total, reach > 0 ? Function::sf : Function::cdf, x, rtol, execution);
    for (int i = 0; i < kNodes; ++i) {
      values[i] = found[i].value;
      errors[i] = found[i].error;
      distances[i] *= 2 * values[i];
    }
    const double error =
        width * (rule.average(errors.data()) + kRuleGain * rule.roughness(values.data()));
    sums.first += width * rule.average(values.data());
    sums.second += width * rule.average(distances.data());
    sums.first_error += error;
    sums.second_error += (from + to) * error;
    if (reach < 0 && values.back() <= errors.back()) break;  // a lower tail dies away quickly
    from = to;
  }
  return sums;
}

}  // namespace

bool is_busy(const Total& total) {
  double rate = 0;
  for (std::size_t i = 0; i < total.cells(); ++i) rate += total.counts().mean(i);
  if (rate < kBusyRate) return false;
  rate = 0;
  for (std::size_t i = 0; i < total.cells(); ++i)
    rate += total.counts().mean(i) * total.severities()[i]->sf(0);
  return rate >= kBusyRate;
}

BandMoments integrate_band(const Total& total, double start, double width, double rtol,
                           const Execution& execution) {
  const auto quartile = [&](double tail) {
    return quantile(total, tail, true, 1e-6, execution).value;
  };
  const double low = quartile(0.75), high = quartile(0.25);
  if (!(high > low)) return {0, width, 0, infinity, infinity};
  const double offset = std::clamp((low + high) / 2 - start, 0., width);
  const auto side = [&](double reach) {
    return integrate_side(total, start + offset, reach, kFirstPanel * (high - low), rtol / 100,
                          execution);
  };
  const SideIntegrals above = side(width - offset), below = side(-offset);
  const double shift = above.first - below.first, error = above.first_error + below.first_error;
  return {offset + shift, width - offset - shift,
          std::max(above.second + below.second - shift * shift, 0.), error,
          above.second_error + below.second_error + 2 * std::abs(shift) * error};
}

}  // namespace oprisk
