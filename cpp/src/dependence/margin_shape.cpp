#include "dependence/margin_shape.hpp"

#include <algorithm>
#include <numeric>

#include "laws/special.hpp"
#include "numerics/legendre.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr double kLowestLossTail = 1e-10;
constexpr double kLargestLogit = 690;
// Tuned: the scan sees a point mass that holds 3% of the tail beyond it, out to a tail of 1e-6.
constexpr double kScanFrom = -7, kScanTo = 14, kScanStep = 1. / 32;
// Tuned: a staircase of a few hundred steps is then integrated to about 1e-4.
constexpr double kExcessTolerance = 1e-6;
constexpr int kMostExcessHalvings = 18;
// Tuned: a rise this many times that of its surroundings is a step.
constexpr double kStepContrast = 8;

std::vector<double> scan(const QuantileTable& margin) {
  std::vector<double> amounts;
  for (double logit = kScanFrom; logit < kScanTo; logit += kScanStep)
    amounts.push_back(quantile_at_logit(margin, logit));
  return amounts;
}

// The largest decimal that all the amounts are multiples of, to within `rtol`; or 0. It is sought
// only among decimals far coarser than that, since finer ones would fit by chance.
double common_unit(const std::vector<double>& amounts, double rtol) {
  double largest = 0;
  for (const double amount : amounts) largest = std::max(largest, std::abs(amount));
  if (largest == 0) return 0;
  for (double power = std::floor(std::log10(largest));; --power) {
    const double decimal = std::pow(10., power);
    if (!(decimal > 30 * rtol * largest)) return 0;
    std::int64_t divisor = 0;
    const bool whole = std::ranges::all_of(amounts, [&](double amount) {
      const double count = std::round(amount / decimal);
      divisor = std::gcd(divisor, static_cast<std::int64_t>(count));
      return std::abs(amount - count * decimal) <= rtol * std::abs(amount);
    });
    if (whole) return static_cast<double>(divisor) * decimal;
  }
}

// The median height of the steps, if there are several; infinite for a constant.
double typical_step(const std::vector<double>& amounts) {
  if (amounts.front() == amounts.back()) return infinity;
  std::vector<double> steps;
  const auto rise = [&](std::size_t i) { return amounts[i + 1] - amounts[i]; };
  for (std::size_t i = 2; i + 3 < amounts.size(); ++i) {
    const double around = std::min(std::max(rise(i - 2), rise(i + 2)), rise(i - 1) + rise(i + 1));
    if (rise(i) > kStepContrast * around + kMarginAmountError * std::abs(amounts[i]))
      steps.push_back(rise(i));
  }
  if (steps.size() < 3) return 0;
  std::ranges::sort(steps);
  return steps[steps.size() / 2];
}

}  // namespace

double margin_tail_error(double tail) {
  return kMarginTailError * tail * std::sqrt(1 - tail) + kMarginTailFloor;
}

double quantile_at_logit(const QuantileTable& margin, double logit) {
  const double amount = margin(1 / (1 + std::exp(std::abs(logit))), logit > 0);
  return std::clamp(amount, -kLargestAmount, kLargestAmount);
}

double lowest_loss(const QuantileTable& margin) {
  return quantile_at_logit(margin, std::log(kLowestLossTail));
}

// Panels of the logit that double in width, each halved while it is rough. What lies beyond the
// last is continued as a power tail.
Estimate expected_excess(const QuantileTable& margin, double amount) {
  const auto excess = [&](double logit) { return quantile_at_logit(margin, logit) - amount; };
  const auto density = [&](double logit) {
    const double odds = std::exp(-std::abs(logit));
    return std::max(excess(logit), 0.) * odds / square(1 + odds);
  };
  double from = std::log(kLowestLossTail), to = from;
  for (double width = 8; excess(to) <= 0; width *= 1.5) {
    if (to > 60) return {0, 0, "exact"};  // a chance of 1e-26 matters at no level
    from = to;
    to += width;
  }
  for (int i = 0; i < 16; ++i) (excess((from + to) / 2) > 0 ? to : from) = (from + to) / 2;

  const GaussLegendre& rule = gauss_legendre();
  Estimate sum{0, 0, "exact"};
  const auto add = [&](const auto& self, double middle, double half, int depth) -> void {
    NodeValues values;
    for (int i = 0; i < kNodes; ++i) values[i] = density(middle + half * rule.nodes[i]);
    const double part = 2 * half * rule.average(values.data());
    // A step between an end and the nearest node, 1% of the half away, shows only at that end.
    const NodeValues powers = rule.powers(values.data());
    const double ends = std::abs(horner(powers, -1) - density(middle - half)) +
                        std::abs(horner(powers, 1) - density(middle + half));
    const double doubt = half * (rule.roughness(values.data()) + ends / 100) / 2;
    const bool table_noise = doubt < kMarginAmountError * part;
    if (doubt > kExcessTolerance * sum.value && !table_noise && depth < kMostExcessHalvings) {
      self(self, middle - half / 2, half / 2, depth + 1);
      return self(self, middle + half / 2, half / 2, depth + 1);
    }
    sum.value += part;
    sum.error += doubt;
  };
  for (double width = 4;; width = std::min(2 * width, 64.)) {
    add(add, from + width / 2, width / 2, 0);
    from += width;
    const double last = density(from), decay = std::log(density(from - 1) / last);
    const double rest = last == 0 ? 0 : decay > 0 ? last / decay : infinity;
    const bool ended = from + 64 > kLargestLogit || excess(from + 64) > kLargestAmount / 2;
    if (rest < 1e-7 * sum.value || rest == 0 || ended)
      return {sum.value + rest, sum.error + rest / 4, "exact"};
  }
}

PointMasses find_point_masses(const std::vector<Margin>& margins, const Execution& execution) {
  std::vector<double> values, flats;
  double grain = infinity;
  for (const Margin& margin : margins) {
    execution.check();
    const std::vector<double> amounts = scan(*margin);
    const std::size_t before = flats.size();
    for (std::size_t i = 1; i < amounts.size(); ++i) {
      if (amounts[i] - amounts[i - 1] <= kPointMassError / 4 * std::abs(amounts[i]))
        flats.push_back(amounts[i]);
    }
    // One cell without point masses leaves the sum with none.
    grain = std::min(grain, typical_step(amounts));
    const bool on_lattice = common_unit(amounts, 1e-10) > 0;
    if (flats.size() == before && grain == 0 && !on_lattice) return {};
    values.insert(values.end(), amounts.begin(), amounts.end());
  }
  if (grain == infinity) grain = 0;
  if (const double unit = common_unit(values, 1e-10)) return {unit, true, std::max(grain, unit)};
  return {common_unit(flats, kPointMassError), false, grain};
}

std::vector<Estimate> adding_up_to(const Estimate& total, std::vector<Estimate> shares) {
  double sum = 0, size = 0;
  for (const Estimate& share : shares) {
    sum += share.value;
    size += std::abs(share.value);
  }
  if (size == infinity || total.value == infinity) return shares;
  const double gap = total.value - sum;
  for (Estimate& share : shares) {
    const double part =
        size > 0 ? std::abs(share.value) / size : 1 / static_cast<double>(shares.size());
    // A share can move several times as fast as the total, relative to its size.
    if (part > 0) share.error += std::min(3 * part, 1.) * (total.error + std::abs(gap));
    // A tiny share comes from rare years, which may have been missed or blurred.
    share.error += kMarginTailError * std::abs(total.value);
    share.value += part * gap;
  }
  return shares;
}

void require_margins(const std::vector<Margin>& margins, const CopulaPtr& copula) {
  require(copula && std::ranges::count(margins, nullptr) == 0, "a margin or the copula is null");
  require(copula->dimension() == margins.size(), "the copula has dimension ", copula->dimension(),
          ", but there are ", margins.size(), " cells");
}

}  // namespace oprisk
