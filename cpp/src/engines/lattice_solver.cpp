#include <algorithm>

#include "engines/fine_lattice.hpp"
#include "engines/solver.hpp"
#include "laws/special.hpp"

namespace oprisk {
namespace {

// Tuned for speed and memory: the sizes of the first and the last lattice.
constexpr double kFirstPoints = 1 << 12, kMostPoints = 1 << 23, kMostPointsForFunctions = 1 << 20;
constexpr double kMostStored = 1 << 26;  // over all the cells
constexpr int kMostLattices = 200;
// Tuned for speed: an exact lattice is preferred up to this many times the points asked for.
constexpr double kExactPreference = 32;
// Derived: rounding n losses blurs the total by at most step sqrt(n) / 2, so this many points for
// each sqrt(n) keep the blur under 1/400 of a busy total's window.
constexpr double kPointsPerRootRate = 200;

// Derived: if the error falls like step^p, that of the finer of two lattices is their gap over
// 2^p - 1. That is a third of the gap for a smooth total (p = 2) and all of it at a kink (p = 1).
// A factor of 3 covers every p from 0.42 up, and 2 every p from 0.59 up. The larger is for values
// at a point, and the smaller for their integrals and inverses.
constexpr double kPointGapFactor = 3, kIntegralGapFactor = 2;
// Tuned: the gap is the largest within this many steps on either side.
constexpr int kGapReach = 48;
// Tuned: rounding moves one loss with a deviation of at most half a step, so a total of n losses by
// at most step sqrt(n) / 2. A quantile is taken to move by at most 0.7 step (1 + sqrt(n)).
constexpr double kBlurFactor = 0.7;
// Tuned: a comb is taken as unseen if its period is under 2 step sqrt(n), four such deviations.
constexpr double kCombBlurFactor = 2;
// Derived: the noise grows like exp(18 x / window), so its mean over [0, x] is under an eighth of
// its value at x, for x near the middle of the window.
constexpr double kNoiseMeanDivisor = 8;
// Tuned: a level counts as on a step of the cdf only while the noise is under this share of it.
constexpr double kStepResolution = 1e-7;
// Tuned: the total has a gap where its tail moves by under 2e-8 of itself, plus the noise, across
// 2% of the window. That is judged only while the noise is under 1e-5 of the tail. The gap's ends
// are then found to 5%, at levels three such margins to either side.
constexpr double kFlatShare = 2e-8, kFlatWidth = 0.02, kFlatResolution = 1e-5;
constexpr double kGapEndTolerance = 0.05, kGapNudge = 3;
// Tuned: refinement stops once the error in the tail is within this many times the noise.
constexpr double kNoiseLimit = 10;

constexpr Estimate kOffLattice{0, infinity, "lattice"};

// An error that falls like the square of the step is met in one jump; others take a few. The margin
// and the limits are tuned for speed.
double growth(double error, double allowed) {
  return std::clamp(1.2 * std::sqrt(error / allowed), 2., 16.);
}

}  // namespace

// A lattice, and one of twice the step to judge it by.
struct LatticeSolver::Pair {
  FineLattice fine;
  std::optional<FineLattice> coarse;  // an exact lattice needs none
  double window, points;

  // The largest gap between the two around x. One point alone can agree by luck, and a point mass
  // or a kink close by is just what the lattices have not resolved.
  template <class Reading>
  double gap(double x, Reading reading) const {
    double largest = 0;
    for (int j = -kGapReach; j <= kGapReach && coarse; ++j) {
      const double at = x + fine.step() * (j + 0.25 * (j % 2));
      if (at > fine.start() + (j ? 4 * fine.step() : 0) &&
          at <= std::min(fine.end(), coarse->end()))
        largest = std::max(largest, std::abs(reading(fine, at) - reading(*coarse, at)));
    }
    return largest;
  }

  double sf_error(double x) const {
    return kPointGapFactor * gap(x, std::mem_fn(&FineLattice::sf)) + fine.noise(x);
  }

  Bounded limited_mean(double x) const {
    const double value = fine.limited_mean(x),
                 rounding =
                     (fine.noise(x) / kNoiseMeanDivisor + 8 * kEpsilon) * (x - fine.start()) +
                     4 * kEpsilon * x;
    if (!coarse) return {value, rounding};
    const double local = gap(x, std::mem_fn(&FineLattice::sf)) * fine.step();
    return {value,
            kIntegralGapFactor * (std::abs(value - coarse->limited_mean(x)) + local) + rounding};
  }
};

LatticeSolver::LatticeSolver(Summary& summary, const Execution& execution)
    : summary_(summary), execution_(execution), point_mass_combs_(summary.point_mass_combs()) {}

LatticeSolver::~LatticeSolver() = default;

// Returns whether a finer pair is still to be had.
bool LatticeSolver::build(double x, double points, double most_points) {
  most_points =
      std::max(std::min(most_points, kMostStored / static_cast<double>(summary_.cells().size())),
               kFirstPoints);
  points = std::min(
      std::max(points, summary_.shift() > 0 ? kPointsPerRootRate * std::sqrt(summary_.rate()) : 0),
      most_points);
  const double window =
      summary_.window(x) * (points == most_points && summary_.shift() == 0 ? 0.8 : 1);
  const double span = common_span(summary_.total(), window / most_points);
  pair_.reset();
  if (summary_.total().is_discrete() && span > 0 && window / span <= kExactPreference * points) {
    pair_.reset(new Pair{FineLattice(summary_, window, span, Alignment::aligned, execution_),
                         {},
                         window,
                         most_points});
    return false;
  }
  double step = window / points;
  const bool aligned = span > 2 * step;
  if (aligned) step = span / (2 * std::floor(span / (2 * step)));
  const Alignment alignment = aligned ? Alignment::aligned : Alignment::unaligned;
  pair_.reset(new Pair{FineLattice(summary_, window, step, alignment, execution_),
                       FineLattice(summary_, window, 2 * step, alignment, execution_), window,
                       points});
  return points < most_points;
}

// How far the combs that the lattice blurs away may move a quantile.
double LatticeSolver::comb_error(double x, double tail) const {
  if (pair_->fine.exact()) return 0;
  const double blur = kCombBlurFactor * pair_->fine.step() * std::sqrt(summary_.rate() + 1);
  const auto hidden = [&](const std::vector<Comb>& combs) {
    double error = 0;
    for (const auto& [period, strength] : combs)
      if (period < blur) error = std::max(error, period * strength);
    return error;
  };
  const double on_point_masses =
      pair_->fine.aligned() ? 0 : std::min(summary_.point_mass_probability(x) / tail, 1.);
  return hidden(summary_.hump_combs(x)) + on_point_masses * hidden(point_mass_combs_);
}

Estimate LatticeSolver::read(const QuantileTask& task) const {
  const FineLattice& fine = pair_->fine;
  const double tail = task.upper_tail(), rough = fine.quantile(tail);
  if (rough == infinity) return kOffLattice;
  // A level that equals a step of the cdf but for rounding belongs to the lower point mass.
  const double lower = fine.quantile(tail + fine.noise(rough));
  const bool on_step = lower < rough && (fine.mass(lower) > 0 || fine.exact());
  const double x = on_step ? lower : rough;
  double error = 0;
  if (pair_->coarse) {
    const double band = pair_->sf_error(x);
    error = std::max(x - fine.quantile(tail + band), fine.quantile(std::max(tail - band, 0.)) - x);
    // Beside a point mass that band is wide, but no total has been moved further than the blur.
    const double losses = summary_.rate() * std::max(1., 0.5 * x / summary_.guess(0.5)) + 2;
    const double blur = kBlurFactor * fine.step() * (1 + std::sqrt(losses));
    const double noise = fine.noise(x), flat = fine.quantile(std::max(tail - noise, 0.)) - lower;
    error = std::min(
        error,
        std::max(blur, kIntegralGapFactor * std::abs(x - pair_->coarse->quantile(tail))) + flat);
    error += comb_error(x, tail);
  } else if (on_step && fine.noise(x) > kStepResolution * std::min(tail, 1 - tail)) {
    error = rough - lower;  // the level is too extreme for that to be told from rounding
  }
  if (!task.wants_tail_mean()) return {x, error, "lattice"};

  const Bounded limited = pair_->limited_mean(x);
  const double excess = std::max(summary_.total().mean() - limited.value, 0.);
  if (task.measure == Measure::expected_shortfall) {
    const double second_order =
        error *
        std::min(std::abs(fine.sf(std::min(x + error, fine.end())) - fine.sf(x - error)) / tail,
                 1.);
    return {x + excess / tail, limited.error / tail + second_order, "lattice"};
  }
  // P(S >= x) is the tail itself unless x is a point mass, and a lattice that misses the point
  // masses can only bound the mass of one there.
  double reached = fine.mass(x) > 0 ? fine.sf(x) + fine.mass(x) : tail,
         reached_error = fine.mass(x) > 0 ? pair_->sf_error(x) : 0;
  if (pair_->coarse && fine.mass(x) > 0 && x - fine.start() > 4 * fine.step() &&
      fine.mass(x - 2 * fine.step()) == 0) {
    // Tiny losses crowd the total just above a point mass, so the limit from below is the sharper
    // one.
    const auto from_below = [&](const FineLattice& lattice) {
      return 1.5 * lattice.sf(x - 0.5 * lattice.step()) -
             0.5 * lattice.sf(x - 1.5 * lattice.step());
    };
    reached = from_below(fine);
    reached_error =
        kPointGapFactor * std::abs(reached - from_below(*pair_->coarse)) + 2 * fine.noise(x);
  }
  if (!fine.aligned())
    reached_error =
        std::min(summary_.point_mass_probability(x), std::max(fine.sf(x - 2 * error) - tail, 0.));
  return {x + excess / reached,
          (limited.error + excess * reached_error / reached) / reached + error, "lattice"};
}

// If the tail stays this close to the level across a gap in the total, no lattice can place the
// quantile within the gap. It is zero otherwise, and beside point masses, which `read` settles.
double LatticeSolver::flat_margin(double x, double tail) const {
  const FineLattice& fine = pair_->fine;
  const double smaller = std::min(tail, 1 - tail);
  const double margin = kFlatShare * smaller + fine.noise(std::min(x, fine.end()));
  const double start = fine.quantile(tail + margin), beyond = start + kFlatWidth * pair_->window;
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
                           Gaps::ignore);
    mean.error += mean.value * nudge / tail;
    return mean;
  }
  Estimate start =
      refine({Measure::value_at_risk, tail + nudge, Side::upper, kGapEndTolerance}, Gaps::ignore);
  const Estimate end =
      refine({Measure::value_at_risk, tail - nudge, Side::upper, kGapEndTolerance}, Gaps::ignore);
  start.error += std::abs(end.value - start.value) + end.error;
  return start;
}

Estimate LatticeSolver::solve(const QuantileTask& task) { return refine(task, Gaps::detect); }

Estimate LatticeSolver::refine(const QuantileTask& task, Gaps gaps) {
  const double shift = summary_.shift();
  double x = summary_.guess(task.upper_tail()), points = kFirstPoints;
  Estimate best = kOffLattice;
  for (int round = 0; round < kMostLattices && x > kSmallestAmount && x < kLargestAmount; ++round) {
    const bool finer = build(x, points, kMostPoints);
    const double found = pair_->fine.quantile(task.upper_tail());
    if (const double margin = gaps == Gaps::detect ? flat_margin(x, task.upper_tail()) : 0;
        margin > 0)
      return across_gap(task, margin);
    if (found == infinity) {
      x = shift + (points > kFirstPoints ? 0.65 : 2) * pair_->window;
      continue;
    }
    const bool centred = summary_.window(found) > 0.5 * pair_->window || pair_->fine.exact();
    x = std::max(found, shift + pair_->fine.step());
    if (!centred) continue;
    const Estimate figure = read(task);
    // Few points can miss a point mass's worth of structure that they average over.
    if (pair_->points > kFirstPoints || !finer) best = better(best, figure);
    if (task.met_by(best) || !finer) break;
    const bool only_rounding = pair_->sf_error(x) < kNoiseLimit * pair_->fine.noise(x) &&
                               comb_error(x, task.upper_tail()) == 0;
    if (only_rounding && !task.wants_tail_mean() && pair_->points > kFirstPoints) break;
    points = pair_->points * growth(figure.error, task.rtol * std::abs(figure.value - task.offset));
  }
  return best;
}

Estimate LatticeSolver::read(const PointTask& task) const {
  const FineLattice& fine = pair_->fine;
  const double x = task.x, sf = fine.sf(x);
  const double sf_error =
      pair_->sf_error(x) + comb_error(x, sf + 1e-300) * std::abs(fine.density(x));
  switch (task.function) {
    case Function::cdf:
      return {1 - sf, sf_error, "lattice"};
    case Function::sf:
      return {sf, sf_error, "lattice"};
    case Function::mass:
      return {fine.mass(x), fine.aligned() ? 2 * fine.noise(x) : sf_error, "lattice"};
    case Function::pdf:
      return {fine.density(x),
              kPointGapFactor * pair_->gap(x, std::mem_fn(&FineLattice::density)) +
                  (fine.exact() ? 0 : fine.noise(x) / pair_->window),
              "lattice"};
    case Function::stop_loss:
    case Function::lev:
      break;
  }
  const auto [value, error] = pair_->limited_mean(x);
  return {task.function == Function::lev ? value : summary_.total().mean() - value, error,
          "lattice"};
}

Estimate LatticeSolver::solve(const PointTask& task) {
  const bool covers = pair_ && task.x <= pair_->fine.end();
  Estimate best = covers ? read(task) : kOffLattice;
  const bool near = covers && summary_.window(task.x) > pair_->window / 4;
  if (task.met_by(best) || (near && pair_->points >= kMostPointsForFunctions)) return best;
  for (double points = near ? 4 * pair_->points : 4 * kFirstPoints;; points = 4 * pair_->points) {
    const bool finer = build(task.x, points, kMostPointsForFunctions);
    best = better(best, read(task));
    if (task.met_by(best) || !finer) return best;
  }
}

std::vector<Estimate> LatticeSolver::shares(const QuantileTask& task) {
  const double x =
      solve(QuantileTask{Measure::value_at_risk, task.tail, Side::upper, task.rtol}).value;
  const auto means =
      summary_.total().by_cell([](const Severity& severity) { return severity.mean(); });
  const auto shares_on = [&](const FineLattice& lattice) {
    const auto parts = lattice.contributions(x);
    double whole = 0;
    for (const auto& part : parts) whole += part.second;
    std::vector<double> shares;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const double at = whole > 0 ? x * parts[i].second / whole : 0;
      const double beyond = summary_.cells()[i].rate * means[i] - parts[i].first;
      shares.push_back(
          task.wants_tail_mean() ? (beyond + at * (task.tail - lattice.sf(x))) / task.tail : at);
    }
    return shares;
  };
  if (!pair_ || x > pair_->fine.end()) return std::vector(means.size(), kOffLattice);
  const std::vector<double> fine = shares_on(pair_->fine),
                            coarse = pair_->coarse ? shares_on(*pair_->coarse) : fine;
  std::vector<Estimate> result;
  for (std::size_t i = 0; i < fine.size(); ++i) {
    const double gap = fine[i] < infinity ? kPointGapFactor * std::abs(fine[i] - coarse[i]) : 0;
    result.push_back({fine[i], gap + x * pair_->fine.noise(x) / task.tail, "lattice"});
  }
  return result;
}

}  // namespace oprisk
