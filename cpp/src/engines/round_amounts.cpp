#include "engines/round_amounts.hpp"

#include <algorithm>
#include <cmath>

#include "engines/lattice_transform.hpp"

namespace oprisk {
namespace {

// Tuned for speed: a cell has many point masses on a unit if they are at least this many, with at
// least this share of its point masses' probability.
constexpr std::size_t kManyRoundAmounts = 4;
constexpr double kRoundShare = 0.25;
// Derived: a lattice twice as long as the part that is read, with this tilt, has a wrap-around of
// exp(-22) = 3e-10 of the probability there, and amplifies rounding to 1e-11 at most.
constexpr double kRoundTilt = 22;

}  // namespace

double round_unit(const Total& total, double least) {
  const double decimal = std::pow(10, std::floor(std::log10(least)) + 1);
  double best = 0, best_rate = 0;
  for (std::size_t i = 0; i < total.cells(); ++i) {
    const auto atoms = total.severities()[i]->atoms();
    if (atoms.size() < kManyRoundAmounts) continue;
    const double own = common_span(atoms, least), unit = own > least ? own : decimal;
    double all = 0, round = 0;
    std::size_t count = 0;
    for (const auto& [value, probability] : atoms.subspan(atoms[0].value == 0)) {
      all += probability;
      if (!is_multiple(value, unit)) continue;
      round += probability;
      ++count;
    }
    const double rate = round * total.counts().mean(i);
    if (count >= kManyRoundAmounts && round >= kRoundShare * all && rate > best_rate) {
      best = unit;
      best_rate = rate;
    }
  }
  return best;
}

RoundYears round_years(const Total& total, double unit, double end, const Execution& execution) {
  const std::size_t count = static_cast<std::size_t>(end / unit) + 2;
  const std::size_t size = RealFft::good_size(2 * count + 16);
  std::vector<std::vector<double>> tails;  // any other loss counts as infinite
  for (const SeverityPtr& severity : total.severities()) {
    std::vector<double>& tail = tails.emplace_back(size);
    for (const auto& [value, probability] : severity->atoms())
      if (value / unit < static_cast<double>(count) && is_multiple(value, unit))
        tail[static_cast<std::size_t>(std::round(value / unit))] += probability;
    double above = 1;
    for (double& value : tail) {
      above -= value;
      value = above;
    }
  }
  std::vector<double> masses =
      LatticeTransform(total.counts(), std::move(tails), 0, kRoundTilt, execution).tail(count);
  for (std::size_t k = count; k-- > 1;) masses[k] = masses[k - 1] - masses[k];
  masses[0] = std::exp(total.log_zero_probability());
  return {unit, std::move(masses)};
}

}  // namespace oprisk
