#include "oprisk/bounds.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <queue>

#include "dependence/rearrangement.hpp"
#include "dependence/step_bounds.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// Tuned for speed: rows are added until the rearrangement is this close to the dual bound. The gap
// that is left is reported.
constexpr double kTargetGap = 1e-4;
// Tuned for speed: no more are added once four times the rows close less than this share of it.
constexpr double kLeastRowGain = 0.1;
// Tuned: the integral of a quantile function is taken to 1e-9 a panel, from 1e-15 of the budget on.
constexpr double kIntegralTolerance = 1e-9, kIntegralStart = 1e-15;
constexpr int kMostPanelHalvings = 30;
// Tuned: how finely the budget is shared, for the standard and the dual bound, and how finely the
// logit of the dual bound's width is chosen. Coarser choices give a looser bound, but a valid one.
constexpr double kStandardResolution = 1e-12, kDualResolution = 1e-5, kWidthResolution = 0.003;
// Tuned: the grid of shares is refined once a round gains less than this, which is less where the
// moves were at their limit.
constexpr double kLeastGain = 1e-4, kLeastGainAtLimit = 1e-8;
constexpr int kMostShareRounds = 200;
// Tuned: two margins are searched until the bound is known to this share, or for this many splits.
constexpr double kPairTolerance = 3e-7;
constexpr int kMostPairSplits = 1 << 14;
// Tuned: the worst case must put more than 1 - level on its sum, and that is taken as this share
// more. A tie between probabilities is settled by the same share.
constexpr double kStrictlyMore = 1e-9;
// Tuned for speed: the most point masses, over all the margins, for the linear program.
constexpr std::size_t kMostProgramRows = 400;
constexpr std::size_t kMostMargins = 500;
constexpr std::size_t kMostEntries = 1 << 19;

// The integral of f from p to the budget, on panels that are halved wherever f bends or jumps.
class Integral {
 public:
  Integral(TailQuantile f, double budget) : f_(f), edges_{budget}, sums_{0} {
    const double size = std::abs(f(budget)) + std::abs(f(budget / 2));
    for (double high = budget; high > kIntegralStart * budget; high /= 2)
      split(high / 2, high, kIntegralTolerance * (budget * size + high * std::abs(f(high / 2))), 0);
  }
  double operator()(double p) const {
    p = std::clamp(p, edges_.back(), edges_.front());
    const auto i = std::ranges::upper_bound(edges_, p, std::greater()) - edges_.begin() - 1;
    return p == edges_[i] ? sums_[i] : sums_[i] + gauss(p, edges_[i]);
  }

 private:
  double gauss(double low, double high) const {
    const double middle = (low + high) / 2, half = (high - low) / 2, node = half / std::sqrt(3.);
    return half * (f_(middle - node) + f_(middle + node));
  }
  void split(double low, double high, double tolerance, int depth) {
    const double middle = (low + high) / 2, area = gauss(low, high);
    const double simpson = (high - low) * (f_(low) + 4 * f_(middle) + f_(high)) / 6;
    if (depth < kMostPanelHalvings && std::abs(area - simpson) > tolerance) {
      split(middle, high, tolerance, depth + 1);
      return split(low, middle, tolerance, depth + 1);
    }
    edges_.push_back(low);
    sums_.push_back(sums_.back() + area);
  }
  TailQuantile f_;
  std::vector<double> edges_, sums_;
};

// The least sum of cost(i, p_i) over p_i >= 0 that add up to the budget. The costs need not be
// convex or continuous, so dynamic programming finds the best shares on a grid, and then on ever
// finer grids around them. Any shares give a valid bound.
template <class Cost>
double least_sum(std::size_t n, double budget, double resolution, Cost cost,
                 const Execution& execution) {
  std::vector<double> shares(n);
  bool at_limit = false;  // whether the last moves went as far as they were allowed
  // Moves each share by `from` to `to` steps, so that the moves add up to `total`.
  const auto improve = [&](double step, int from, int to, int total) {
    const int lowest = 2 * from, width = std::max(total, -lowest) - lowest + 1;
    std::vector<double> best(width, infinity), next;
    std::vector<int> moves(n * width);
    best[-lowest] = 0;
    for (std::size_t i = 0; i < n; ++i) {
      execution.check();
      next.assign(width, infinity);
      for (int move = from; move <= to; ++move) {
        const double share = shares[i] + move * step;
        if (share < -step / 1000 || share > budget + step / 1000) continue;
        const double own = cost(i, std::clamp(share, 0., budget));
        for (int at = std::max(move, 0); at < width + std::min(move, 0); ++at)
          if (best[at - move] + own < next[at]) {
            next[at] = best[at - move] + own;
            moves[i * width + at] = move;
          }
      }
      best.swap(next);
    }
    int at = total - lowest;
    const double sum = best[at];
    at_limit = false;
    for (std::size_t i = n; sum < infinity && i-- > 0;) {
      const int move = moves[i * width + at];
      at_limit |= move == from || move == to || at == 0 || at == width - 1;
      shares[i] += move * step;
      at -= move;
    }
    return sum;
  };
  const int units = static_cast<int>(n * std::max<std::size_t>((127 + n) / n, 2));
  double step = budget / units, sum = improve(step, 0, units, units);
  for (int round = 0; step > resolution * budget && round < kMostShareRounds; ++round) {
    const double better = improve(step / 4, -8, 8, 0);
    if (!(sum - better > (at_limit ? kLeastGainAtLimit : kLeastGain) * std::abs(sum))) step /= 4;
    sum = better;
  }
  return sum;
}

// The margins as step functions of their share of the budget, if they are such. Values so large
// that they alone take the sum to `bound` need not be told apart.
std::optional<std::vector<QuantileSteps>> as_steps(const std::vector<TailQuantile>& f,
                                                   double budget, double bound) {
  double least = 0;
  for (const TailQuantile& one : f) least += one(budget);
  std::vector<QuantileSteps> margins;
  std::size_t room = kMostProgramRows;
  for (const TailQuantile& one : f) {
    auto steps = find_steps([&](double share) { return one.at(share * budget); },
                            bound - least + one(budget), room);
    if (!steps) return {};
    room -= steps->size();
    margins.push_back(std::move(*steps));
  }
  return margins;
}

double widened(const std::vector<TailQuantile>& f, double budget) {
  return f[0].side == Side::upper ? std::min(budget * (1 + kStrictlyMore), 1.) : budget;
}

double standard_bound(const std::vector<TailQuantile>& f, double budget,
                      const Execution& execution) {
  const double sum = least_sum(
      f.size(), budget, kStandardResolution, [&](std::size_t i, double p) { return f[i](p); },
      execution);
  // A grid can miss the shares at which step functions drop.
  const auto steps = as_steps(f, widened(f, budget), sum);
  return std::min(sum, steps ? least_step_sum(*steps, 1 - 1e-12).value_or(sum) : sum);
}

// For two margins the standard bound is sharp. Branch and bound makes sure of its least value: on
// an interval of the first's share, each function is at least what it is at its far end.
Bound pair_bound(const std::vector<TailQuantile>& f, double budget, const Execution& execution) {
  double least = standard_bound(f, budget, execution);
  const double tie = std::max(kStrictlyMore * std::min(budget, 1 - budget), 1e-15 * budget);
  const double whole = f[0].side == Side::upper ? budget + tie : budget - tie;
  struct Interval {
    double floor, low, high, first, second;
    bool operator<(const Interval& other) const { return floor > other.floor; }
  };
  std::priority_queue<Interval> open;
  const auto add = [&](double low, double high, double first, double second) {
    if (first + second < least && high - low > tie / 4)
      open.push({first + second, low, high, first, second});
  };
  add(0, whole, f[0](whole), f[1](whole));
  for (int split = 0; split < kMostPairSplits && !open.empty(); ++split) {
    const auto [floor, low, high, first, second] = open.top();
    if (least - floor <= kPairTolerance * std::abs(least)) break;
    execution.check();
    open.pop();
    const double middle = (low + high) / 2, a = f[0](middle), b = f[1](whole - middle);
    least = std::min(least, a + b);
    add(low, middle, a, second);
    add(middle, high, first, b);
  }
  return {least, open.empty() ? 0 : std::max(least - open.top().floor, 0.)};
}

// The dual bound of Embrechts and Puccetti (2006), in the quantile form of Blanchet, Lam, Liu and
// Wang: a width comes off the budget, and each f is averaged over that width from its share on.
double dual_bound(const std::vector<TailQuantile>& f, double budget, double standard,
                  const Execution& execution) {
  std::vector<Integral> integrals;
  for (const TailQuantile& one : f) {
    execution.check();
    integrals.emplace_back(one, budget);
  }
  double least = standard;
  const auto at = [&](double logit) {
    const double width = budget / (1 + std::exp(-logit));
    const auto mean = [&](std::size_t i, double p) {
      return (integrals[i](p) - integrals[i](p + width)) / width;
    };
    const double sum = least_sum(f.size(), budget - width, kDualResolution, mean, execution);
    least = std::min(least, sum);
    return sum;
  };
  double centre = -6, best = at(centre);
  for (const double logit : {-4., -2., 0., 2., 4., 6., 8., 20.})
    if (const double sum = at(logit); sum < best) {
      best = sum;
      centre = logit;
    }
  for (double step = 1; step > kWidthResolution && centre < 20; step /= 2)
    for (const double logit : {centre - step, centre + step})
      if (const double sum = at(logit); sum < best) {
        best = sum;
        centre = logit;
        break;
      }
  return least;
}

// The sharp value lies between a dependence that is attained and a bound that is proved. For point
// masses a linear program brings the two together. Otherwise they are a rearrangement and the dual
// bound, and where those do not meet, the rearrangement that rounds up is the estimate between
// them.
Bound sharp_bound(const std::vector<TailQuantile>& f, double budget, const Execution& execution) {
  Bracket known{0, standard_bound(f, budget, execution)};
  auto& [attained, bound] = known;
  for (const TailQuantile& one : f) attained += one(widened(f, budget));
  if (const auto steps = as_steps(f, widened(f, budget), bound)) {
    known = greatest_least_sum(*steps, known, execution);
    if (attained >= bound) return {bound, 0};
  }
  bound = dual_bound(f, budget, bound, execution);
  for (std::size_t rows = 512;; rows *= 4) {
    const double found = rearrange(f, budget, rows, 1, execution);
    const double gain = found - attained;
    attained = std::clamp(found, std::min(attained, bound), bound);
    if (bound - attained <= kTargetGap * std::abs(bound)) return {bound, bound - attained};
    const bool stalled = rows > 4 * 512 && gain < kLeastRowGain * (bound - attained);
    if (4 * rows * f.size() <= kMostEntries && !stalled) continue;
    const double outer = std::clamp(rearrange(f, budget, rows, 0, execution), attained, bound);
    return {outer, std::max(outer - attained, bound - outer)};
  }
}

}  // namespace

Bound value_at_risk_bound(const std::vector<Margin>& margins, double level, bool upper,
                          BoundMethod method, const Execution& execution) {
  require(!margins.empty() && margins.size() <= kMostMargins, "bounds take from 1 to ",
          kMostMargins, " distributions, got ", margins.size());
  const double tail = tail_probability(level), budget = upper ? tail : level;
  std::vector<TailQuantile> f;
  std::map<const QuantileTable*, std::map<double, double>> far;
  for (const Margin& margin : margins) {
    f.push_back({*margin, upper ? Side::upper : Side::lower, far[margin.get()]});
    require(std::abs(f.back()(budget * 1e-16)) < 1e290,
            "a distribution's quantiles overflow; check its tail");
  }
  Bound bound{0, 0};
  if (f.size() == 2)
    bound = pair_bound(f, budget, execution);
  else if (method == BoundMethod::standard || f.size() == 1)
    bound.value = standard_bound(f, budget, execution);
  else if (method == BoundMethod::dual)
    bound.value = dual_bound(f, budget, standard_bound(f, budget, execution), execution);
  else
    bound = sharp_bound(f, budget, execution);
  return {upper ? bound.value : 0 - bound.value, bound.gap};
}

}  // namespace oprisk
