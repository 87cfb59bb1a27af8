#include <algorithm>

#include "engines/solver.hpp"
#include "laws/special.hpp"

namespace oprisk {
namespace {

// Tuned for speed and memory: the sizes of the first and the last lattice.
constexpr double kFirstPoints = 1 << 12, kMostPoints = 1 << 23, kMostPointsForFunctions = 1 << 20;
constexpr double kMostStored = 1 << 26;  // over all the cells
constexpr int kMostLattices = 200;
// Tuned for speed: the largest lattice of a quick try.
constexpr double kQuickPoints = 1 << 17;
// Tuned for speed: an exact lattice is preferred up to this size, or this many times the points
// asked for, which is what a pair with its list of point masses costs.
constexpr double kSmallExactLattice = 1 << 17, kExactPreference = 3;
// Tuned for speed: point masses are listed down to this share of the error allowed in the tail.
constexpr double kRarestListed = 1e-3;
// Tuned for speed: the list covers a quantile that it moves by up to this many steps.
constexpr double kMostListedMove = 8;
// Derived: rounding n losses blurs the total by at most step sqrt(n) / 2, so this many points for
// each sqrt(n) keep the blur under 1/400 of a busy total's window.
constexpr double kPointsPerRootRate = 200;

// Tuned: a level counts as on a step of the cdf only while the noise is under this share of it.
constexpr double kStepResolution = 1e-7;
// Tuned: on a lattice that is not exact, the step must also be this many times the noise.
constexpr double kTiedMassFactor = 1000;
// Tuned: the total has a gap where its tail moves by under 2e-8 of itself, plus the noise, across
// 2% of the window. That is judged only while the noise is under 1e-5 of the tail. The gap's ends
// are then found to 5%, at levels three such margins to either side.
constexpr double kFlatShare = 2e-8, kFlatWidth = 0.02, kFlatResolution = 1e-5;
constexpr double kGapEndTolerance = 0.05, kGapNudge = 3;
// Tuned: refinement stops once the error in the tail is within this many times the noise.
constexpr double kNoiseLimit = 10;

// Tuned for speed: a lattice has at most 5 times the points of the last, and that many if the last
// left more than 0.7 of the error before it.
constexpr double kMostGrowth = 5, kLeastGainOfRound = 0.7;
// Tuned for speed: growth stops at the size that aligns the point masses, if that is this much
// more.
constexpr double kLeastGrowthToAlign = 1.2;

constexpr Estimate kOffLattice{0, infinity, "lattice"};

// An error that falls like the square of the step is met in one jump; others take a few. The margin
// and the limits are tuned for speed.
double growth(double error, double allowed) {
  return std::clamp(1.2 * std::sqrt(error / allowed), 2., kMostGrowth);
}

}  // namespace

// Returns whether a finer pair is still to be had.
bool LatticeSolver::build(double x, double points, double most_points, Rule rule) {
  const bool busy = summary_.shift() > 0;
  most_points =
      std::max(std::min(most_points, kMostStored / static_cast<double>(summary_.cells().size())),
               kFirstPoints);
  points = std::min(std::max(points, busy ? kPointsPerRootRate * std::sqrt(summary_.rate()) : 0),
                    most_points);
  const double window = summary_.window(x) * (points == most_points && !busy ? 0.8 : 1);
  const double exact_points =
      std::min(std::max(kSmallExactLattice, kExactPreference * points), most_points);
  pair_.reset();
  pair_.emplace(summary_, LatticePair::Shape{window, points, exact_points, rule}, execution_);
  listed_from_ = infinity;
  return pair_->coarse() && points < most_points;
}

Bounded LatticeSolver::read_quantile(double tail) const {
  const FineLattice& fine = pair_->fine();
  const double rough = fine.quantile(tail);
  if (rough == infinity) return {0, infinity};
  // A level that equals a step of the cdf but for rounding belongs to the lower point mass.
  const double lower = fine.quantile(tail + fine.noise(rough));
  const bool on_step = lower < rough && (fine.mass(lower) > 0 || fine.exact());
  const double x = on_step ? lower : rough, noise = fine.noise(x);
  if (!pair_->coarse()) {
    const bool too_extreme = on_step && noise > kStepResolution * std::min(tail, 1 - tail);
    return {x, too_extreme ? rough - lower : 0};
  }
  const auto spread = [&](double band) {
    return std::max(x - fine.quantile(tail + band), fine.quantile(std::max(tail - band, 0.)) - x);
  };
  const double band = pair_->sf_error(x), comb = pair_->comb_error(x, tail);
  if (band < kNoiseLimit * noise && band <= kStepResolution * std::min(tail, 1 - tail)) {
    const double step = fine.quantile(tail + band);
    if (fine.sf(step) >= tail - band && fine.mass(step) > kTiedMassFactor * band) return {step, 0};
  }
  // A hidden comb moves the tail a little, which does not move a quantile that is on a point mass.
  if (fine.mass(x) > 0 && spread(band + comb * std::abs(fine.density(x))) == 0) return {x, 0};
  // Beside a point mass the band is wide, but no total has been moved further than the blur.
  const double gap = kIntegralGapFactor * std::abs(x - pair_->coarse()->quantile(tail));
  const double flat = fine.quantile(std::max(tail - noise, 0.)) - lower;
  return {x, std::min(spread(band), std::max(pair_->blur(x), gap) + flat) + comb};
}

// P(S >= x) is the tail itself unless x is a point mass, and a lattice that misses the point masses
// can only bound the mass of one there.
Bounded LatticeSolver::reached_probability(Bounded quantile, double tail) const {
  const FineLattice& fine = pair_->fine();
  const double x = quantile.value, error = quantile.error;
  const double mass = fine.mass(x);
  Bounded reached = mass > 0 ? Bounded{fine.sf(x) + mass, pair_->sf_error(x)} : Bounded{tail, 0};
  if (!fine.aligned() && error > 0) {
    reached.error +=
        std::min(summary_.point_mass_probability(x), std::max(fine.sf(x - 2 * error) - tail, 0.));
  }
  if (!fine.aligned() || !pair_->coarse() || mass == 0 || x - fine.start() <= 4 * fine.step() ||
      fine.mass(x - 2 * fine.step()) > 0)
    return reached;
  // Tiny losses crowd the total just above a point mass, so the limit from below is sharper.
  const auto from_below = [&](const FineLattice& lattice) {
    return 1.5 * lattice.sf(x - 0.5 * lattice.step()) - 0.5 * lattice.sf(x - 1.5 * lattice.step());
  };
  const double limit = from_below(fine);
  return {limit,
          kPointGapFactor * std::abs(limit - from_below(*pair_->coarse())) + 2 * fine.noise(x)};
}

Estimate LatticeSolver::read(const QuantileTask& task) const {
  const FineLattice& fine = pair_->fine();
  const double tail = task.upper_tail();
  const auto [x, error] = read_quantile(tail);
  if (!task.wants_tail_mean() || error == infinity) return {x, error, "lattice"};
  const Bounded limited = pair_->limited_mean(x);
  const double excess = std::max(summary_.total().mean() - limited.value, 0.);
  if (task.measure == Measure::expected_shortfall) {
    const double between = std::abs(fine.sf(std::min(x + error, fine.end())) - fine.sf(x - error));
    const double second_order = error * std::min(between / tail, 1.);
    return {x + excess / tail, limited.error / tail + second_order, "lattice"};
  }
  const auto [reached, reached_error] = reached_probability({x, error}, tail);
  return {x + excess / reached,
          (limited.error + excess * reached_error / reached) / reached + error, "lattice"};
}

// If the tail stays this close to the level across a gap in the total, no lattice can place the
// quantile within the gap. It is zero otherwise, and beside point masses, which `read` settles.
double LatticeSolver::flat_margin(double x, double tail) const {
  const FineLattice& fine = pair_->fine();
  const double smaller = std::min(tail, 1 - tail);
  const double margin = kFlatShare * smaller + fine.noise(std::min(x, fine.end()));
  const double start = fine.quantile(tail + margin), beyond = start + kFlatWidth * pair_->window();
  const bool flat = !fine.exact() && margin < kFlatResolution * smaller && beyond < fine.end() &&
                    fine.sf(beyond) > tail - margin &&
                    summary_.point_mass_probability(start) < margin;
  return flat ? margin : 0;
}

// The quantile lies between those of two levels close by, and a tail mean hardly moves at all.
Estimate LatticeSolver::across_gap(const QuantileTask& task, double margin) {
  const double tail = task.upper_tail(), nudge = kGapNudge * margin;
  if (task.wants_tail_mean()) {  // with no point mass here, the two tail means are one
    Estimate mean = refine({Measure::expected_shortfall, tail + nudge, Side::upper, task.rtol / 2},
                           Gaps::ignore, Effort::full);
    mean.error += mean.value * nudge / tail;
    return mean;
  }
  Estimate start = refine({Measure::value_at_risk, tail + nudge, Side::upper, kGapEndTolerance},
                          Gaps::ignore, Effort::full);
  const Estimate end = refine({Measure::value_at_risk, tail - nudge, Side::upper, kGapEndTolerance},
                              Gaps::ignore, Effort::full);
  start.error += std::abs(end.value - start.value) + end.error;
  return start;
}

// Lists those around the quantile, which is near x, and returns it. Where they are sparse, listing
// them can move the quantile to the end of the list, which is then lengthened once.
double LatticeSolver::list_point_masses(const QuantileTask& task, double x) {
  const double rarest = kRarestListed * task.rtol * task.tail;
  if (!pair_->keep_exactly(x, x, rarest)) return x;
  const auto [moved, error] = read_quantile(task.upper_tail());
  if (error == infinity) return x;
  if (std::abs(moved - x) > kMostListedMove * pair_->fine().step())
    pair_->keep_exactly(std::min(x, moved), std::max(x, moved), rarest);
  return std::max(moved, pair_->fine().step());
}

Estimate LatticeSolver::solve(const QuantileTask& task, Effort effort) {
  return refine(task, Gaps::detect, effort);
}

Estimate LatticeSolver::refine(const QuantileTask& task, Gaps gaps, Effort effort) {
  const double shift = summary_.shift(), tail = task.upper_tail();
  auto [x, points] = next_.value_or(Next{summary_.guess(tail), kFirstPoints});
  next_.reset();
  Estimate best = kOffLattice;
  double last_error = infinity;
  for (int round = 0; round < kMostLattices && x > kSmallestAmount && x < kLargestAmount; ++round) {
    if (effort == Effort::quick && points > kQuickPoints) {
      next_ = {x, points};
      break;
    }
    const bool finer = build(x, points, kMostPoints);
    const double found = pair_->fine().quantile(tail);
    if (const double margin = gaps == Gaps::detect ? flat_margin(x, tail) : 0; margin > 0)
      return across_gap(task, margin);
    if (found == infinity) {
      x = shift + (points > kFirstPoints ? 0.65 : 2) * pair_->window();
      continue;
    }
    const bool centred = summary_.window(found) > 0.5 * pair_->window() || pair_->fine().exact();
    x = std::max(found, shift + pair_->fine().step());
    if (!centred) continue;
    Estimate figure = read(task);
    if (!task.met_by(figure) && needs_lattice(summary_, x, task.rtol * task.tail)) {
      x = list_point_masses(task, x);
      figure = read(task);
    }
    // Few points can miss a point mass's worth of structure that they average over.
    const bool trusted = pair_->points() > kFirstPoints || !finer;
    if (trusted) best = better(best, figure);
    if (task.met_by(best) || !finer) break;
    const bool stalled = figure.error > kLeastGainOfRound * last_error;
    last_error = figure.error;
    const bool only_rounding = stalled &&
                               pair_->sf_error(x) < kNoiseLimit * pair_->fine().noise(x) &&
                               pair_->comb_error(x, tail) == 0;
    if (only_rounding && !task.wants_tail_mean() && trusted) break;
    const double allowed = task.rtol * std::abs(figure.value - task.offset);
    points = pair_->points() * (stalled ? kMostGrowth : growth(figure.error, allowed));
    const double aligned = pair_->points_to_align();
    if (aligned > kLeastGrowthToAlign * pair_->points()) points = std::min(points, aligned);
  }
  return best;
}

Estimate LatticeSolver::read(const PointTask& task) const {
  const FineLattice& fine = pair_->fine();
  const double x = task.x, sf = fine.sf(x);
  const auto sf_error = [&] {
    return pair_->sf_error(x) + pair_->comb_error(x, sf + 1e-300) * std::abs(fine.density(x));
  };
  switch (task.function) {
    case Function::cdf:
      return {1 - sf, sf_error(), "lattice"};
    case Function::sf:
      return {sf, sf_error(), "lattice"};
    case Function::mass:
      return {fine.mass(x), fine.aligned() ? 2 * fine.noise(x) : sf_error(), "lattice"};
    case Function::pdf:
      return {fine.density(x), pair_->density_error(x), "lattice"};
    case Function::stop_loss:
    case Function::lev:
      break;
  }
  const auto [value, error] = pair_->limited_mean(x);
  return {task.function == Function::lev ? value : summary_.total().mean() - value, error,
          "lattice"};
}

Estimate LatticeSolver::solve(const PointTask& task, double lowest, Effort effort) {
  const auto attempt = [&] {
    const Estimate figure = read(task);
    const double allowed = task.rtol * pair_->fine().sf(task.x) + kProbabilityFloor;
    if (task.met_by(figure) || task.x >= listed_from_ || !needs_lattice(summary_, task.x, allowed))
      return figure;
    listed_from_ = std::min(std::max(lowest, pair_->window() / 8), task.x);
    return pair_->keep_exactly(listed_from_, task.x, kRarestListed * allowed) ? read(task) : figure;
  };
  const double most = effort == Effort::quick ? kQuickPoints / 2 : kMostPointsForFunctions;
  const bool covers = pair_ && task.x <= pair_->fine().end();
  const bool near = covers && summary_.window(task.x) > pair_->window() / 4;
  Estimate best = near ? attempt() : covers && listed_from_ == infinity ? read(task) : kOffLattice;
  if (task.met_by(best) || (near && (pair_->points() >= most || !pair_->coarse()))) return best;
  for (double points = near ? 4 * pair_->points() : 4 * kFirstPoints;;
       points = 4 * pair_->points()) {
    const bool finer = build(task.x, points, kMostPointsForFunctions);
    best = better(best, attempt());
    if (task.met_by(best) || !finer || pair_->points() >= most) return best;
  }
}

}  // namespace oprisk
