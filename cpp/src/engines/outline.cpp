#include "engines/outline.hpp"

#include <algorithm>

#include "engines/lattice_pair.hpp"
#include "laws/probabilities.hpp"

namespace oprisk {
namespace {

// Tuned: the two lattices may differ by 1e-4 of the tail, and by what moving the amount by 3e-5 of
// itself explains. The finer one's own error is a third of that where the total is smooth.
constexpr double kOutlineTolerance = 1e-4, kAmountTolerance = 3e-5;
// Tuned for speed: the sizes of the lattices. Past the second, only tails from 1e-5 up count.
constexpr double kFirstOutlinePoints = 1 << 11, kFarOutlinePoints = 1 << 15;
constexpr double kMostOutlinePoints = 1 << 17, kFarOutlineTail = 1e-5;
// Tuned for speed: each lattice serves for amounts from 0.2 to 0.6 of its window.
constexpr double kStretchRatio = 3, kStretchEnd = 0.6;
// Tuned for speed: point masses are listed down to this share of the tail.
constexpr double kRarestInOutline = 1e-6;
// Tuned: the line starts where the positive totals below it have this share of their probability,
// or at this share of their median.
constexpr double kLeastShareBelow = 1e-6, kLeastShareOfMedian = 1e-12;
// Tuned for speed: a total with more losses than this is given up if its lattices do not agree.
constexpr double kBusyOutlineRate = 200;

// The largest ratio of the pair's gap to what is allowed, between two amounts, where the tail is at
// least `least_tail`.
double worst_miss(const LatticePair& pair, double low, double high, double positive,
                  double least_tail) {
  const FineLattice &fine = pair.fine(), *coarse = pair.coarse();
  if (!coarse) return 0;
  const double noise = 2 * fine.noise(high);
  double worst = 0;
  for (const double x : {low, std::sqrt(low) * std::sqrt(high), high}) {
    const double tail = std::max(fine.sf(x), noise);
    if (tail >= least_tail)
      worst = std::max(worst, pair.comb_error(x, tail) / (kAmountTolerance * x));
  }
  for (double k = std::floor(low / fine.step()) + 0.5; k * fine.step() < high; ++k) {
    const double x = k * fine.step(), tail = fine.sf(x);
    if (tail < least_tail) break;
    const double gap = std::abs(tail - coarse->sf(x));
    // Little hangs on the lower tail, so it is allowed more.
    const double below = std::max(positive - tail, kLeastShareBelow * positive);
    const double allowed = kOutlineTolerance * std::min(tail, std::sqrt(below * positive)) + noise;
    if (gap > std::max(worst, 1.) * allowed)
      worst = std::max(worst, gap / (allowed + kAmountTolerance * x * std::abs(fine.density(x))));
  }
  return worst;
}

// The corners above `low`, up to `high`, from the right.
void add_corners(const FineLattice& lattice, double low, double high,
                 std::vector<Outline::Corner>& corners) {
  const auto add = [&](double x, double tail) {
    corners.push_back({x, corners.empty() ? tail : std::max(tail, corners.back().tail)});
  };
  const auto add_jump = [&](double x, double mass) {
    if (mass == 0 || x <= low || x > high) return;
    const double tail = lattice.sf(x);
    add(x, lattice.exact() && !corners.empty() ? corners.back().tail : tail);
    add(x, tail + mass);
  };
  const double step = lattice.step();
  auto listed = lattice.listed() ? lattice.listed()->between(low, high) : std::span<const Atom>();
  const auto add_listed_above = [&](double x) {
    for (; !listed.empty() && listed.back().value > x; listed = listed.first(listed.size() - 1)) {
      const double value = listed.back().value;
      if (value < corners.back().x * (1 - kSumRounding) || value == high)
        add_jump(value, lattice.listed()->mass_at(value));
    }
  };
  if (!lattice.exact() || corners.empty()) add(high, lattice.sf(high));
  for (double k = std::floor(high / step); (k + 1) * step > low; --k) {
    const double middle = (k + 0.5) * step;
    add_listed_above(middle);
    if (!lattice.exact() && middle > low && middle < high) add(middle, lattice.sf(middle));
    if (!lattice.aligned() || k * step <= low || k * step > high) continue;
    if (!lattice.exact() && lattice.is_kink(k)) add(k * step, lattice.sf(k * step));
    add_jump(k * step, lattice.mass(k * step));
  }
  add_listed_above(low);
}

}  // namespace

std::optional<Outline> Outline::of(const Total& total, double top, const Execution& execution) {
  Summary summary(total, kFarOutlineTail);
  if (summary.shift() > 0) return {};
  const double positive = -std::expm1(total.log_zero_probability());
  Outline outline;
  std::optional<LatticePair> pair;
  for (double high = top, median = 0;; high /= kStretchRatio) {
    const double low = high / kStretchRatio;
    for (double points = kFirstOutlinePoints;;) {
      pair.emplace(summary, LatticePair::Shape{high / kStretchEnd, points, kMostOutlinePoints},
                   execution);
      const double last_tail = std::max(pair->fine().sf(high), pair->fine().noise(high));
      if (summary.has_point_masses()) pair->keep_exactly(low, high, kRarestInOutline * last_tail);
      const double miss =
          worst_miss(*pair, low, high, positive, points < kFarOutlinePoints ? 0 : kFarOutlineTail);
      if (miss <= 1) break;
      if (points >= kMostOutlinePoints) {
        if (summary.rate() > kBusyOutlineRate) return {};
        break;
      }
      points = std::min(points * std::clamp(1.5 * std::sqrt(miss), 2., 8.), kMostOutlinePoints);
    }
    add_corners(pair->fine(), low, high, outline.corners_);
    const double tail = pair->fine().sf(low);
    if (median == 0 && tail > positive / 2) median = low;
    if (positive - tail > kLeastShareBelow * positive + pair->fine().noise(high) &&
        low > kLeastShareOfMedian * median && low > kSmallestAmount)
      continue;
    const double reached = outline.corners_.back().tail;
    outline.corners_.push_back({low, std::max(reached, pair->fine().exact() ? positive : tail)});
    return outline;
  }
}

double Outline::quantile(double tail) const {
  const auto left =
      std::ranges::upper_bound(corners_, tail * (1 + kStepTolerance), {}, &Corner::tail);
  if (left == corners_.end()) return corners_.back().x;
  if (left == corners_.begin()) return left->x;
  const Corner& right = left[-1];
  const double part = std::max(tail - right.tail, 0.) / (left->tail - right.tail);
  return right.x + part * (left->x - right.x);
}

}  // namespace oprisk
