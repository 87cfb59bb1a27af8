#include "layers/loss_tails.hpp"

#include <algorithm>
#include <cmath>

#include "engines/discretize.hpp"
#include "oprisk/composites.hpp"

namespace oprisk {
namespace {

// Derived: `discretize` follows a tail until its error is an area of 1e-18 steps on each panel,
// which leaves a probability of this size its digits.
constexpr double kLostArea = 4e-18, kSmallTail = 1e-10;

// Where the tail gets small it is discretized anew, as that of a loss known to be so large. Returns
// the area that may be lost.
double discretize_deeply(const SeverityPtr& severity, double step, std::span<double> tail,
                         double depth) {
  discretize(*severity, step, Discretization::mean, tail);
  const double top = severity->support().upper / step;
  const auto inside = tail.first(static_cast<std::size_t>(std::min(top, 1. * tail.size())));
  double scale = 1;
  for (auto from = inside.begin(); severity->continuous_mass() > 0;) {
    from = std::find_if(from, inside.end(), [&](double p) { return p < kSmallTail * scale; });
    if (from == inside.end()) break;
    if (kSmallTail * scale <= depth) return kLostArea * scale * step;
    const auto first = std::max<std::size_t>(from - inside.begin(), 1);
    const double start = step * static_cast<double>(first);
    const std::span rest = tail.subspan(first);
    scale = severity->sf(start);
    if (!(scale > 1e-300) || rest.empty()) {
      std::ranges::fill(rest, 0.);
      break;
    }
    discretize(*affine(truncate_above(severity, start), 1, -start), step, Discretization::mean,
               rest);
    for (double& p : rest) p *= scale;
    from = inside.begin() + static_cast<std::ptrdiff_t>(std::min(first + 1, inside.size()));
  }
  return 0;
}

}  // namespace

double in_steps(double amount, double step) {
  const double k = amount / step, near = std::round(k);
  return std::abs(k - near) <= kOnPointTolerance * k ? near : k;
}

// A coarser lattice's tail is the mean of two of the finer one's.
LossTails::LossTails(const Total& total, double step, std::size_t points, int finest, double depth)
    : levels_(finest + 1, std::vector<std::vector<double>>(total.cells())) {
  for (std::size_t i = 0; i < total.cells(); ++i) {
    const SeverityPtr& severity = total.severities()[i];
    const double rate = total.counts().mean(i);
    if (rate == 0) continue;
    const double reach = std::ceil(in_steps(severity->support().upper, step));
    levels_[finest][i].resize(static_cast<std::size_t>(std::clamp(reach, 1., 1. * points))
                              << finest);
    lost_area_ +=
        rate * discretize_deeply(severity, std::ldexp(step, -finest), levels_[finest][i], depth);
    for (int level = finest; level-- > 0;) {
      const std::vector<double>& fine = levels_[level + 1][i];
      std::vector<double>& coarse = levels_[level][i];
      coarse.resize(fine.size() / 2);
      for (std::size_t k = 0; k < coarse.size(); ++k)
        coarse[k] = (fine[2 * k] + fine[2 * k + 1]) / 2;
    }
  }
}

}  // namespace oprisk
