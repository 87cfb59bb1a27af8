// Which passes to run, and how to read figures and errors from them.
#include "dependence/one_factor_solver.hpp"

#include <algorithm>
#include <cmath>

namespace oprisk {
namespace {

// Tuned: the first tolerance of the rule is this many times rtol, and each pass narrows it.
constexpr double kRuleTolerance = 16, kRuleNarrowing = 0.7;
// Tuned: the probabilities of cells that rise in steps may be off by this many times the usual.
constexpr double kStaircaseSlack = 4;
// Tuned for speed.
constexpr std::size_t kRoughSize = 64;
constexpr int kMostPasses = 8;
// Tuned: points share a lattice down to this share of its largest amount.
constexpr double kSharedRange = 0.2;

}  // namespace

// Rough passes, until the point lies well inside one.
TotalLattice OneFactorSolver::locate(TailPoint& point, const Execution& execution) const {
  Pass pass{0, kRoughSize, point.amount, {point}};
  if (!point.by_tail) {
    pass.points[0].tail = kLeastTail;
    TotalLattice lattice = run(pass, nullptr, execution);
    point.tail = std::clamp(lattice.above(lattice.place(point.amount)), 0., 1.);
    return lattice;
  }
  const auto range_at = [&](double tail) {
    double sum = 0;
    for (const Margin& margin : margins_) sum += quantile_at_logit(*margin, std::log(1 / tail - 1));
    return sum - least_;
  };
  // The total exceeds the sum of some quantiles only if a cell exceeds its own.
  const double bound = range_at(point.tail / static_cast<double>(margins_.size() + 1));
  const double negligible = 1e-12 * (bound + std::abs(least_));
  double range = range_at(point.tail) > 0 ? range_at(point.tail) : bound;
  for (bool widened = false;;) {
    pass.top = least_ + range;
    TotalLattice lattice = run(pass, nullptr, execution);
    const double place = lattice.last_crossing(point.tail);
    const double found = std::max(lattice.amount(place) - least_, 0.);
    point.amount = least_ + std::min(found, 2 * bound);
    if (place == infinity && range < 2 * bound) {
      range *= 3;
      widened = true;
    } else if (found < range / 4 && range > negligible && !widened) {
      range = std::max(1.5 * found, range / 32);
    } else {
      return lattice;
    }
  }
}

double OneFactorSolver::read(TailPoint& point, const TotalLattice& last, const TotalLattice& before,
                             double rtol) const {
  const double grain = last.period > 1 && last.step > masses_.grain / 4 ? masses_.grain / 2 : 0;
  if (!point.by_tail) {
    const double place = last.place(point.amount), tail = last.above(place);
    const double comb = std::abs(last.above(place - grain / last.step) - tail);
    point.tail = tail > kMarginTailFloor / 10 ? std::min(tail, 1.) : 0;
    const double own = std::abs(tail - before.above(before.place(point.amount))) + comb +
                       last.roughness(place).probability + last.rule_error * nearer_tail(tail);
    const double shift = kMarginAmountError * std::abs(point.amount) / last.step;
    const double density = std::abs(last.above(place + 0.4) - tail) / 0.4;
    point.error = own + margin_tail_error(point.tail) + shift * density;
    return own / (4 * rtol * nearer_tail(tail) + shift * density + kMarginTailFloor);
  }
  const double place = last.quantile(point.tail);
  const auto spread = [&](double slack) {
    const double lowest = last.quantile(point.tail + slack);
    return std::max(place - lowest, last.last_crossing(point.tail - slack) - place) * last.step;
  };
  const double rule_slack = last.rule_error * nearer_tail(point.tail);
  const double margin_slack =
      (masses_.grain > 0 ? kStaircaseSlack : 1) * margin_tail_error(point.tail);
  const auto rough = last.roughness(place);
  const double mass = last.point_mass(place);
  const double amount = std::clamp(last.amount(place), least_, std::max(least_, most_));
  const double earlier = before.amount(before.quantile(point.tail));
  // Well inside a point mass, the shape of the density around it does not matter.
  const double own = mass > 0 ? spread(rule_slack + rough.probability)
                              : spread(rule_slack) + rough.steps * last.step + grain;
  const double numerical = own + std::abs(last.amount(place) - earlier);
  point.amount = amount;
  point.error = numerical + spread(rule_slack + margin_slack) - spread(rule_slack) +
                (mass > 0 ? kPointMassError : kMarginAmountError) * std::abs(amount);
  if (!(point.error < infinity && std::abs(amount) < kLargestAmount / 4)) point.error = infinity;
  return numerical == 0 ? 0 : numerical / (rtol * std::abs(amount));
}

std::vector<OneFactorSolver::Result> OneFactorSolver::refine(std::span<TailPoint> points,
                                                             bool with_shortfall, double rtol,
                                                             const Judge& judge,
                                                             const Execution& execution) const {
  Pass pass{1, first_size(points[0].amount, rtol), points[0].amount};
  pass.with_shortfall = with_shortfall;
  pass.tolerance = kRuleTolerance * rtol;
  for (const TailPoint& point : points) pass.doubts.push_back((point.amount - least_) / 20);
  std::vector<Result> results;
  for (int attempt = 0; attempt < 2 * kMostPasses; ++attempt) {
    pass.points.assign(points.begin(), points.end());
    TotalLattice lattice = run(pass, nullptr, execution);
    if (points[0].by_tail && lattice.quantile(points[0].tail) == infinity) {
      pass.top = points[0].amount = lattice.amount(1.1 * lattice.last_place());
      continue;
    }
    if (results.size() == 2) results.erase(results.begin());
    results.push_back({pass, std::move(lattice)});
    // The first pass is read against itself, only to move the points.
    const double excess = judge(results.back(), results.front());
    if (results.size() == 2 && (excess <= 1 || pass.number >= kMostPasses)) break;
    for (std::size_t i = 0; i < points.size(); ++i)
      pass.doubts[i] = std::abs(points[i].amount - pass.points[i].amount) / 4;
    const bool exact_lattice = results.back().lattice.period == 1;
    // A rule's comparisons take about as many nodes again as it rests on.
    const std::size_t largest = largest_size(2 * results.back().lattice.nodes);
    if (results.size() == 2 && pass.size >= largest && (!exact_lattice || pass.number > 2)) break;
    if (!exact_lattice)
      pass.size = std::min(pass.size * (excess > 8 ? 4 : 2), std::max(largest, 2 * pass.size));
    pass.top = points[0].amount;
    pass.tolerance *= kRuleNarrowing;
    ++pass.number;
  }
  if (results.size() == 2) return results;
  for (TailPoint& point : points) point.error = infinity;
  return {};
}

void OneFactorSolver::solve(std::span<TailPoint> points, double rtol,
                            const Execution& execution) const {
  std::vector<TailPoint*> open;
  for (TailPoint& point : points) {
    const bool lower = point.by_tail ? point.tail == 1 : point.amount < least_;
    if (!lower && !(point.by_tail ? point.tail == 0 : point.amount >= most_)) {
      open.push_back(&point);
    } else if (point.by_tail) {
      point = {point.tail, lower ? bottom_ : most_, true, 0};
    } else {
      point = {lower ? 1. : 0., point.amount, false, lower ? kLeastTail : 0};
    }
  }
  std::ranges::sort(open, {},
                    [](auto* point) { return point->by_tail ? point->tail : -point->amount; });
  for (std::size_t first = 0; first < open.size();) {
    const TotalLattice rough = locate(*open[first], execution);
    std::vector<TailPoint> group = {*open[first]};
    for (std::size_t i = first + 1; i < open.size(); ++i) {
      TailPoint point = *open[i];
      if (point.by_tail)
        point.amount = std::min(rough.amount(rough.last_crossing(point.tail)), group[0].amount);
      else
        point.tail = std::clamp(rough.above(rough.place(point.amount)), 0., 1.);
      const double range = group[0].amount - least_;
      if (point.amount - least_ < kSharedRange * range && range > 0) break;
      group.push_back(point);
    }
    const auto judge = [&](const Result& last, const Result& before) {
      double worst = 0;
      for (TailPoint& point : group)
        worst = std::max(worst, read(point, last.lattice, before.lattice, rtol));
      return worst;
    };
    refine(group, false, rtol, judge, execution);
    for (const TailPoint& point : group) *open[first++] = point;
  }
}

// A cell's excess over its cap adds to the total's excess in full, so it is taken apart.
OneFactorSolver::Figures OneFactorSolver::figures(double tail, double rtol,
                                                  const Execution& execution) const {
  TailPoint point{tail, 0, true};
  locate(point, execution);
  Estimate shortfall{point.amount, infinity, kOneFactorMethod}, conditional = shortfall;
  Estimate earlier[2] = {shortfall, shortfall};
  const auto judge = [&](const Result& last, const Result& before) {
    const TotalLattice& lattice = last.lattice;
    const double excess = read(point, lattice, before.lattice, rtol);
    const double place = lattice.quantile(tail), amount = lattice.amount(place);
    const double capped = std::max(lattice.stop_loss(place), 0.) * lattice.step;
    double stop_loss = capped, error = 0;
    for (const Estimate& part : excesses(last.pass)) {
      stop_loss += part.value;
      error += part.error;
    }
    if (stop_loss == infinity) {
      shortfall = conditional = {infinity, 0, kOneFactorMethod};
      return excess;
    }
    const double rough = lattice.roughness(place).probability, mass = lattice.point_mass(place);
    const double reached = mass > 0 ? std::min(lattice.above(place) + mass, 1.) : tail;
    const double range = amount - lattice.start;
    error += stop_loss * margin_tail_error(tail) / tail + kMarginTailFloor * range;
    const double own =
        (lattice.rule_error * range * tail + std::min(rough, 2 * tail) * lattice.step) / tail;
    shortfall.value = std::min(amount + stop_loss / tail, std::max(most_, amount));
    conditional.value = point.amount + stop_loss / reached;
    const double numerical = own + std::abs(shortfall.value - earlier[0].value);
    shortfall.error = numerical + error / tail + kMarginAmountError * std::abs(shortfall.value);
    // A point mass that the lattice only blurs may all belong to the years that are averaged.
    conditional.error = (own * tail + 2 * error) / reached + (mass > 0 ? point.error : 0) +
                        kMarginAmountError * std::abs(conditional.value) +
                        std::abs(conditional.value - earlier[1].value) +
                        (rough > 0 ? stop_loss / reached * rough / (reached / 2 + rough) : 0);
    earlier[0] = shortfall;
    earlier[1] = conditional;
    if (&last == &before) return excess;
    return std::max(excess, numerical == 0 ? 0 : numerical / (rtol * std::abs(shortfall.value)));
  };
  auto results = refine({&point, 1}, true, rtol, judge, execution);
  if (results.empty()) shortfall.error = conditional.error = infinity;
  return {{{point.amount, point.error, kOneFactorMethod}, shortfall, conditional},
          std::move(results)};
}

}  // namespace oprisk
