// Settles what is known exactly, and chooses the solver for the rest.
#include <algorithm>
#include <numeric>

#include "engines/enumeration.hpp"
#include "engines/solver.hpp"
#include "laws/probabilities.hpp"
#include "laws/special.hpp"

namespace oprisk {
namespace {

constexpr double kLargestRate = 1e12;
// Tuned: a density times the window's length has two digits fewer than a probability.
constexpr double kDensityFloorFactor = 100;
// Tuned: the relative error claimed for a figure that only rounding and special functions touch.
constexpr double kExactError = 1e-12;
// Tuned: every quantile's error includes rtol / 50 of it, kept within these limits, for the
// quadrature's and the distributions' own errors. The solvers aim at the rest of rtol.
constexpr double kAllowanceDivisor = 50, kLeastAllowance = 4e-11, kMostAllowance = 2e-8;
constexpr double kFinestTolerance = 1e-12;
// Tuned: the relative error of the mean, which the unexpected loss subtracts.
constexpr double kMeanError = 1e-11;
// Tuned for speed: a lattice has no more digits than this, so it is not tried to improve on them.
constexpr double kLatticeResolution = 1e-9;
// Tuned for speed: a lattice of up to this many points is quicker than enumeration.
constexpr double kSmallLattice = 1e5;
// Derived: enumeration drops outcomes rarer than 1e-22, which leaves such a tail 12 digits.
constexpr double kLeastEnumeratedTail = 1e-10;
// Tuned for speed: Euler shares that miss rtol by less than this factor are not refined further.
constexpr double kSharesSlack = 100;
// Tuned for speed: up to this many points each get their own list of the point masses near them.
constexpr std::size_t kFewPoints = 4;

Estimate exact(double value) {
  return {value, std::isfinite(value) ? kExactError * std::abs(value) : 0, "exact"};
}

void check(const Total& total, double rtol) {
  require(rtol > 0 && rtol < 1, "rtol must be between 0 and 1, got ", rtol,
          "; the default is 1e-6");
  for (std::size_t i = 0; i < total.cells(); ++i)
    require(total.counts().mean(i) <= kLargestRate, "a cell expects ", total.counts().mean(i),
            " losses, and the limit is ", kLargestRate, "; use the normal approximation");
}

// The total's own point masses, where they are few and no small lattice holds them.
SeverityPtr enumerated(const Summary& summary, double x, const Execution& execution) {
  if (!summary.total().is_discrete() ||
      common_span(summary.total(), summary.window(x) / kSmallLattice) > 0)
    return {};
  return enumerate(summary.total(), execution);
}

double read(const Severity& outcomes, const QuantileTask& task) {
  const double x = task.side == Side::upper ? outcomes.isf(task.tail) : outcomes.ppf(task.tail);
  if (!task.wants_tail_mean()) return x;
  return x + outcomes.stop_loss(x) / (task.measure == Measure::expected_shortfall
                                          ? task.tail
                                          : outcomes.sf(x) + outcomes.mass_at(x));
}

double read(const Severity& outcomes, Function function, double x) {
  // A sum that the caller worked out may be a rounding away from ours.
  const double below = x * (1 - kSumRounding), above = x * (1 + kSumRounding);
  switch (function) {
    case Function::cdf:
      return outcomes.cdf(above);
    case Function::sf:
      return outcomes.sf(above);
    case Function::pdf:
      return 0;
    case Function::mass:
      return outcomes.cdf(x) < 0.5 ? outcomes.cdf(above) - outcomes.cdf(below)
                                   : outcomes.sf(below) - outcomes.sf(above);
    case Function::stop_loss:
      return outcomes.stop_loss(x);
    case Function::lev:
      break;
  }
  return outcomes.mean() - outcomes.stop_loss(x);
}

Estimate solve(const Total& total, QuantileTask task, const Execution& execution) {
  check(total, task.rtol);
  const double log_zero = total.log_zero_probability();
  if (task.side == Side::upper ? -std::expm1(log_zero) <= task.tail * (1 + kStepTolerance)
                               : std::exp(log_zero) >= task.tail * (1 - kStepTolerance)) {
    if (!task.wants_tail_mean()) return exact(0);
    return exact(total.mean() / (task.measure == Measure::expected_shortfall ? task.tail : 1));
  }
  const double least_error =
      std::clamp(task.rtol / kAllowanceDivisor, kLeastAllowance, kMostAllowance);
  task.rtol = std::max(task.rtol - least_error, kFinestTolerance);

  Summary summary(total, std::min(task.upper_tail(), 0.5));
  const double guess = summary.guess(task.upper_tail());
  require(guess < 1e290,
          "the quantile is beyond 1e290, too large to compute with; check the tail's shape");
  if (const auto outcomes =
          task.tail > kLeastEnumeratedTail ? enumerated(summary, guess, execution) : nullptr)
    return exact(read(*outcomes, task));
  Estimate best{0, infinity, ""};
  LatticeSolver lattice(summary, execution);
  for (const Effort effort : {Effort::quick, Effort::full}) {
    if (!task.met_by(best) && !total.is_discrete())
      best = better(best, by_inversion(summary, task, effort, execution));
    if (!task.met_by(best) && !(best.error < kLatticeResolution * std::abs(best.value)))
      best = better(best, lattice.solve(task, effort));
  }
  require(best.error < infinity, "no quantile was found that leaves a probability of ", task.tail,
          " in the tail; levels from 1e-9 to 1 - 1e-9 are within reach");
  const auto [lower, upper] = total.support();
  best.value = std::clamp(best.value, lower, upper);
  best.error +=
      least_error * std::abs(best.value - task.offset) + kMeanError * std::abs(task.offset);
  return best;
}

double below_support(const Total& total, Function function, double x) {
  if (function == Function::stop_loss) return total.mean() - x;
  return function == Function::lev ? x : function == Function::sf ? 1 : 0;
}

// The function where x is outside the open support, or where it needs no engine.
std::optional<double> known_value(const Total& total, Function function, double x) {
  if (function == Function::pdf && total.is_discrete()) return 0;
  const auto [lower, upper] = total.support();
  if (function == Function::stop_loss && total.mean() == infinity) return infinity;
  if (x < lower) return below_support(total, function, x);
  if (x > 0 && x < upper) return {};
  const bool above = x >= upper;
  const double log_zero = x == 0 ? total.log_zero_probability() : -infinity;
  switch (function) {
    case Function::cdf:
      return above ? 1 : std::exp(log_zero);
    case Function::sf:
      return above ? 0 : 0 - std::expm1(log_zero);
    case Function::stop_loss:
      return above ? 0 : total.mean() - x;
    case Function::lev:
      return above ? total.mean() : x;
    case Function::mass:
      return x == upper && x > 0 && x < infinity ? std::optional<double>() : std::exp(log_zero);
    case Function::pdf:
      break;
  }
  // Just above zero, only a period with one positive loss has any density.
  double density = 0;
  const auto positive = total.by_cell([](const Severity& severity) { return severity.sf(0); });
  const std::vector<Complex> w(positive.begin(), positive.end());
  for (std::size_t i = 0; i < total.cells() && x == 0; ++i) {
    Complex slope;
    total.counts().log_pgf_slope(i, w, {&slope, 1});
    const double single = log_zero > -infinity ? -slope.real() * std::exp(log_zero)
                                               : total.counts().single_loss_probabilities()[i];
    if (single > 0) density += single * total.severities()[i]->pdf(0);
  }
  return density;
}

// The probability that some one loss exceeds x, which the tail approaches where it is heavy.
double largest_loss_tail(const Total& total, double x) {
  return 0 - std::expm1(total.counts().log_pgf_at(
                 total.by_cell([&](const Severity& severity) { return severity.sf(x); })));
}

// What an error in a probability comes to in this function at x.
double unit_of(Function function, const Summary& summary, double x) {
  if (function == Function::pdf) return kDensityFloorFactor / summary.window(x);
  return is_partial_mean(function) ? std::min(x, summary.guess(0.5)) : 1;
}

}  // namespace

Estimate risk(const Total& total, Measure measure, double level, double rtol,
              const Execution& execution) {
  QuantileTask task{measure, tail_probability(level), Side::upper, rtol};
  if (measure != Measure::value_at_risk) {
    const double mean = total.mean();
    require(mean < infinity || measure != Measure::unexpected_loss,
            "the unexpected loss is undefined, because the mean is infinite; use value_at_risk");
    if (mean == infinity) {
      check(total, rtol);
      return exact(infinity);
    }
    if (measure == Measure::unexpected_loss) task.offset = mean;
  }
  if (level < 0.1 && !task.wants_tail_mean()) {
    task.tail = level;
    task.side = Side::lower;
  }
  Estimate figure = solve(total, task, execution);
  figure.value -= task.offset;
  return figure;
}

Estimate quantile(const Total& total, double tail, bool upper, double rtol,
                  const Execution& execution) {
  unit_interval("a probability", tail);
  if (tail == 0 || tail == 1)
    return exact(upper == (tail == 0) ? total.support().upper : total.support().lower);
  if (tail > 0.9 || (!upper && tail >= 0.1)) {
    tail = tail_probability(tail);
    upper = !upper;
  }
  return solve(total, {Measure::value_at_risk, tail, upper ? Side::upper : Side::lower, rtol},
               execution);
}

std::vector<Estimate> evaluate(const Total& total, Function function, std::span<const double> x,
                               double rtol, const Execution& execution) {
  check(total, rtol);
  std::vector<std::size_t> order(x.size());
  std::iota(order.begin(), order.end(), 0);
  for (const double point : x) require(point == point, "x holds NaN; remove the missing values");
  std::ranges::sort(order, [&](std::size_t a, std::size_t b) { return x[a] > x[b]; });
  std::optional<Summary> summary;
  SeverityPtr outcomes;
  std::optional<LatticeSolver> lattice;
  std::vector<Estimate> results(x.size());
  for (const std::size_t i : order) {
    Estimate& figure = results[i];
    if (const auto value = known_value(total, function, x[i])) {
      figure = exact(*value);
      continue;
    }
    const double at = std::clamp(x[i], 1e-280, 1e280);
    if (!summary) outcomes = enumerated(summary.emplace(total, 0.01), at, execution);
    if (outcomes) {
      figure = exact(read(*outcomes, function, x[i]));
      continue;
    }
    if (at <= summary->shift()) {
      figure = exact(below_support(total, function, x[i]));
      continue;
    }
    const PointTask task{function, at, rtol, kProbabilityFloor * unit_of(function, *summary, at)};
    const bool smooth = !needs_lattice(*summary, at, kProbabilityFloor / kUnseenShare);
    figure = {0,
              function == Function::mass && smooth ? summary->point_mass_probability(at) : infinity,
              "exact"};
    if (!lattice) lattice.emplace(*summary, execution);
    const double lowest = x.size() > kFewPoints ? x[order.back()] : at;
    for (const Effort effort : {Effort::quick, Effort::full}) {
      if (!task.met_by(figure) && smooth && function != Function::mass)
        figure = better(figure, by_inversion(*summary, task, effort, execution));
      if (!task.met_by(figure)) figure = better(figure, lattice->solve(task, lowest, effort));
    }
    if (function == Function::sf && figure.value < figure.error)
      figure.value = largest_loss_tail(total, x[i]);
    figure.value = std::clamp(figure.value, 0., is_tail_probability(function) ? 1 : infinity);
  }
  return results;
}

std::vector<Estimate> euler_shares(const Total& total, Measure measure, double level, double rtol,
                                   const Execution& execution) {
  require(measure == Measure::value_at_risk || measure == Measure::expected_shortfall,
          "Euler shares are of the value at risk or of the expected shortfall");
  const QuantileTask task{measure, tail_probability(level), Side::upper, rtol};
  // A smooth total has another digit for nothing, but point masses make it dear.
  const auto point_masses =
      total.by_cell([](const Severity& severity) { return 1 - severity.continuous_mass(); });
  const double var_rtol = std::ranges::max(point_masses) > 0 ? rtol : rtol / 10;
  const Estimate var = risk(total, Measure::value_at_risk, level, var_rtol, execution);
  if (var.value == 0) {
    const auto means = total.by_cell([](const Severity& severity) { return severity.mean(); });
    std::vector<Estimate> shares;
    for (std::size_t i = 0; i < means.size(); ++i)
      shares.push_back(
          exact(task.wants_tail_mean() ? total.counts().mean(i) * means[i] / task.tail : 0));
    return shares;
  }
  Summary summary(total, std::min(task.tail, 0.5));
  std::vector<Estimate> shares(total.cells(), {0, infinity, ""});
  const double allowed = kSharesSlack * rtol * var.value;
  const auto take = [&](const std::vector<Estimate>& others) {
    if (largest_error(others) < largest_error(shares)) shares = others;
  };
  const bool smooth = !needs_lattice(summary, var.value, rtol * task.tail);
  if (smooth) take(shares_by_inversion(summary, task, var.value, Effort::quick, execution));
  if (largest_error(shares) > allowed)
    take(LatticeSolver(summary, execution).shares(task, allowed / 2));
  if (smooth && largest_error(shares) > allowed)
    take(shares_by_inversion(summary, task, var.value, Effort::full, execution));
  for (Estimate& share : shares) share.error += var.error;
  return shares;
}

}  // namespace oprisk
