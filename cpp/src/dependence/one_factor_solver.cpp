#include "dependence/one_factor_solver.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "dependence/factor_integral.hpp"
#include "laws/special.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// Derived: the factors and the bins leave out this share of the smallest tail that is wanted. No
// tail below kLeastTail is resolved, as the round-off is near it.
constexpr double kNeglected = 1e-6, kLeastTail = 1e-9;
// Tuned: the first bins are this many conditional widths wide, within limits; and the first
// tolerance of the rule is this many times rtol. Each pass narrows both.
constexpr double kBinWidths = 0.7, kWidestBin = 0.6, kNarrowestBin = 0.04, kBinNarrowing = 0.8;
constexpr double kRuleTolerance = 16, kRuleNarrowing = 0.7;
// Tuned: the amount that is wanted lies at this share of the lattice.
constexpr double kTopPlace = 0.7;
// Tuned for speed: the sizes of lattices, and the work of a pass in points times convolutions. A
// pass that would cost less than kFreeWork starts finer; kMostPassWork is about a second.
constexpr std::size_t kRoughSize = 64, kLeastSize = 128, kLargestFirstSize = 1024;
constexpr std::size_t kLargestSize = 1 << 16;
constexpr double kFreeWork = 1e6, kMostPassWork = 5e8;
constexpr int kMostPasses = 8;
// Tuned: with this many steps between point masses, they can be told from the density around.
constexpr double kFewestStepsPerUnit = 8;
// Tuned: with this many points for each cell, the spread that linear sharing adds is slight.
constexpr std::size_t kLinearPointsPerCell = 4096;
// Tuned: points share a lattice down to this share of its largest amount.
constexpr double kSharedRange = 0.2;

FactorForm checked_form(const std::vector<Margin>& margins, const CopulaPtr& copula) {
  require_margins(margins, copula);
  const auto form = factor_form(*copula);
  require(form.has_value(), "this copula has no one-factor form; use an ImportanceSampler");
  return *form;
}

double nearer_tail(double tail) { return std::max(std::min(tail, 1 - tail), kLeastTail); }

// The largest change that matters to a pass's points, relative to their tails.
double change_at_points(const OneFactorSolver::Pass& pass, const TotalLattice& lattice,
                        std::span<const double> change) {
  double worst = 0;
  for (std::size_t i = 0; i < pass.points.size(); ++i) {
    const TailPoint& point = pass.points[i];
    const double place = lattice.place(point.amount), doubt = 1.5 + pass.doubts[i] / lattice.step;
    const double end = std::min(place + doubt, lattice.last_place());
    for (double k = std::ceil(std::max(place - doubt, 0.)); k <= end; ++k)
      worst = std::max(worst, std::abs(change[std::size_t(k)]) / nearer_tail(point.tail));
    if (!pass.with_shortfall) continue;
    const double excess = TotalLattice::stop_loss_of(change, lattice.size, place);
    const double scale = kTopPlace * static_cast<double>(lattice.size);
    worst = std::max(worst, std::abs(excess) / scale / std::max(point.tail, kLeastTail));
  }
  return worst;
}

}  // namespace

OneFactorSolver::OneFactorSolver(std::vector<Margin> margins, CopulaPtr copula,
                                 const Execution& execution)
    : margins_(std::move(margins)),
      copula_(std::move(copula)),
      form_(checked_form(margins_, copula_)),
      masses_(find_point_masses(margins_, execution)) {
  for (const Margin& margin : margins_) {
    lowest_.push_back(lowest_loss(*margin));
    least_ += lowest_.back();
    bottom_ += (*margin)(0, false);
    most_ += (*margin)(0, true);
  }
  const auto nodes = [](const FactorAxis& axis) {
    return static_cast<double>(axis.points.size()) + (axis.to > axis.from ? 64 : 0);
  };
  convolutions_ = std::max(nodes(form_.shift(6, 1)), 32.) * nodes(form_.scale(6)) *
                  static_cast<double>(margins_.size() + 2);
}

std::size_t OneFactorSolver::largest_size() const {
  const auto affordable = std::bit_floor(static_cast<std::size_t>(kMostPassWork / convolutions_));
  return std::clamp(affordable, 8 * kLeastSize, kLargestSize);
}

// Point masses that are far enough apart to matter get a lattice that can hold them.
std::size_t OneFactorSolver::first_size(double top, double rtol) const {
  const auto cheap = std::bit_floor(static_cast<std::size_t>(kFreeWork / convolutions_));
  const std::size_t usual = std::clamp(cheap, kLeastSize, kLargestFirstSize);
  if (!(masses_.unit > rtol * std::abs(top))) return usual;
  const double units = (top - least_) / masses_.unit + static_cast<double>(margins_.size());
  const double needed = 1.1 * units * (masses_.discrete ? 1 : kFewestStepsPerUnit) / kTopPlace + 16;
  if (needed > static_cast<double>(largest_size())) return usual;
  return std::max(usual, std::bit_ceil(static_cast<std::size_t>(needed)));
}

std::vector<CellLattice> OneFactorSolver::lattices(const Pass& pass) const {
  const double points = kTopPlace * static_cast<double>(pass.size) - ConditionalSum::kGuard;
  const double range = std::max(pass.top - least_, 1e-13 * std::abs(least_) + 1e-290);
  const double unit = masses_.unit;
  std::vector<CellLattice> cells;
  double lowered = 0;
  for (const double lowest : lowest_) {
    const double origin = unit > 0 ? unit * std::floor(lowest / unit + 1e-9) : lowest;
    cells.push_back({origin, 0, pass.size, unit, masses_.discrete});
    lowered += lowest - origin;
  }
  const double per_unit = std::floor(unit / ((range + std::max(lowered, 0.)) / points));
  const bool aligned = pass.number > 0 && lowered < range + unit && per_unit < 1e9 &&
                       per_unit >= (masses_.discrete ? 1 : kFewestStepsPerUnit);
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (aligned)
      cells[i].step = masses_.discrete ? unit : unit / per_unit;
    else
      cells[i] = {lowest_[i], range / points, pass.size, 0, false};
    cells[i].linear = pass.size >= kLinearPointsPerCell * cells.size();
  }
  return cells;
}

std::vector<Estimate> OneFactorSolver::excesses(const Pass& pass) const {
  const auto cells = lattices(pass);
  std::vector<Estimate> found;
  for (std::size_t i = 0; i < cells.size(); ++i)
    found.push_back(
        expected_excess(*margins_[i], cells[i].origin + cells[i].cap() * cells[i].step));
  return found;
}

TotalLattice OneFactorSolver::run(const Pass& pass, const ConditionalSum::Weightings* weightings,
                                  const Execution& execution) const {
  const auto cells = lattices(pass);
  const double step = cells[0].step;
  TotalLattice lattice{-step * ConditionalSum::kGuard, step, pass.size, 0, 0};
  for (const CellLattice& cell : cells) lattice.start += cell.origin;
  // Without a unit, the one place known to hold a point mass is the least total.
  lattice.period = cells[0].unit > 0 ? std::size_t(std::round(cells[0].unit / step)) : pass.size;
  lattice.phase = ConditionalSum::kGuard % lattice.period;

  double least_tail = 1;
  for (const TailPoint& point : pass.points)
    least_tail = std::min(least_tail, nearer_tail(point.tail));
  const double log_neglected = std::log(least_tail * kNeglected);
  const double width = std::clamp(kBinWidths * form_.width, kNarrowestBin, kWidestBin) *
                       std::pow(kBinNarrowing, std::min(pass.number, 5) - 1);
  const double reach = std::log(static_cast<double>(cells.size())) - log_neglected;
  const LogitBins bins{width, 2 * static_cast<std::size_t>(std::ceil(reach / width))};

  FactorRule rule{normal_inverse_log_sf(log_neglected), pass.number, {}, 0};
  if (pass.number > 0) {
    rule.norm = [&](auto change) { return change_at_points(pass, lattice, change); };
    rule.tolerance = pass.tolerance;
  }
  // Threads take longer to start than a small pass does.
  const bool small = convolutions_ * static_cast<double>(pass.size) < 2 * kFreeWork;
  const Execution shared{small ? 1 : execution.threads, execution.poll};
  const ConditionalSum sum(margins_, form_, bins, cells, weightings, shared);
  FactorIntegral integral = integrate_factors(sum, form_, rule, shared);
  lattice.values = std::move(integral.values);
  lattice.rule_error = integral.error;
  return lattice;
}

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
    point.tail = std::clamp(tail, 0., 1.);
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
  const auto rough = last.roughness(place);
  const double mass = last.point_mass(place);
  const double amount = std::clamp(last.amount(place), least_, std::max(least_, most_));
  const double earlier = before.amount(before.quantile(point.tail));
  // Well inside a point mass, the shape of the density around it does not matter.
  const double own = mass > 0 ? spread(rule_slack + rough.probability)
                              : spread(rule_slack) + rough.steps * last.step + grain;
  const double numerical = own + std::abs(last.amount(place) - earlier);
  point.amount = amount;
  point.error = numerical + spread(rule_slack + margin_tail_error(point.tail)) -
                spread(rule_slack) +
                (mass > 0 ? kPointMassError : kMarginAmountError) * std::abs(amount);
  if (!(point.error < infinity)) point.error = infinity;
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
    if (results.size() == 2 && pass.size >= largest_size() && !exact_lattice) break;
    if (!exact_lattice) pass.size = std::min(pass.size * (excess > 8 ? 4 : 2), largest_size());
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
