#include <algorithm>

#include "engines/inversion.hpp"
#include "engines/solver.hpp"
#include "laws/special.hpp"

namespace oprisk {
namespace {

// Tuned for speed: the lengths of the series, which double from the third on.
constexpr std::size_t kFirstTerms = 48, kSecondTerms = 80, kThirdTerms = 192, kMostTerms = 3072;
// Tuned for speed: the longest series of a quick try.
constexpr std::size_t kQuickTerms = 384;
constexpr int kMostWindows = 80, kMostCentrings = 2, kMostNewtonSteps = 50;
// Tuned for speed: fewer terms converge only in the middle of the window.
constexpr std::size_t kTermsOffCentre = 192;
// Tuned for speed: the part of a window that is read, and how far from its middle a quantile may be
// before the window is moved.
constexpr double kEarliest = 0.2, kLatest = 0.6, kOffCentre = 0.1;
// Derived: Newton's method squares the error, so after a move of 1e-7 of the window it is near
// rounding. What is left is measured and added to the error.
constexpr double kLastNewtonMove = 1e-7, kNarrowestBracket = 1e-12;
// Tuned for speed: the search stops if, past 400 terms and with an error under 1e-4, doubling the
// terms takes off less than a tenth of it.
constexpr std::size_t kStallTerms = 400;
constexpr double kStallError = 1e-4, kStallRatio = 0.9;
// Derived: a comb is term window / period of the series, and the filter passes whole only the first
// 0.4 of the terms. So a comb is resolved only with 1 / 0.4 terms for each period.
constexpr double kTermsPerPeriod = 2.5;
// Tuned: the cdf gets its own series where the upper tail is at least this.
constexpr double kLowerSeriesTail = 0.9;

// The damping A leaves a fold-back of at most exp(-A) times an upper tail, and amplifies rounding
// in the middle of the window to c epsilon exp(A / 2). Both are counted in the error, whatever A
// is.
//
// Derived: A = 5 - log(rtol) keeps the fold-back under exp(-5) = 0.7% of rtol.
constexpr double kFoldBackMargin = 5;
// The sum of the two errors is least at A = (2/3) log(2 tail / (c epsilon)), so more is of no use.
// That form is derived. The intercept is tuned, and stands for c = 0.22.
constexpr double kBalancedDamping = 25.5;
// Tuned: the fold-back is never above exp(-18) = 1.5e-8 of the tail, and the balance is not
// followed below 21, since rounding shrinks with a heavy tail.
constexpr double kLeastDamping = 18, kLeastBalancedDamping = 21;
// Derived: a cdf folds back whole, and exp(-28) = 7e-13 is below the 1e-11 promised for it.
constexpr double kCdfDamping = 28;
// Derived: a rising density folds back whole too, and -(2/3) log(epsilon) = 24 is the balance.
constexpr double kRisingDensityDamping = 24;

constexpr Estimate kNotReached{0, infinity, "inversion"};

double damping_for(double rtol, Side side, double tail = 1) {
  if (side == Side::lower) return kCdfDamping;
  const double most = std::max(kBalancedDamping + 2 * std::log(tail) / 3, kLeastBalancedDamping);
  return std::clamp(kFoldBackMargin - std::log(rtol), kLeastDamping, most);
}

std::size_t more_terms(std::size_t terms) {
  return terms == kFirstTerms ? kSecondTerms : terms == kSecondTerms ? kThirdTerms : 2 * terms;
}

// A full try follows a quick one, so it starts where that stopped.
std::size_t first_terms(Effort effort, std::size_t usual) {
  return effort == Effort::quick ? usual : more_terms(kQuickTerms);
}

std::size_t most_terms(Effort effort) { return effort == Effort::quick ? kQuickTerms : kMostTerms; }

// More terms that do not halve the error are a sign of rounding. A window twice as long then helps:
// x lies a quarter of the way in, where the damping amplifies rounding some 300 times less.
bool wants_longer_window(const Estimate& figure, const Estimate& before) {
  return figure.error < infinity && figure.error > before.error / 2;
}

// How far the combs that this many terms cannot resolve may move a quantile.
double comb_error(const Summary& summary, double x, double tail, std::size_t terms) {
  const double resolved = kTermsPerPeriod * summary.window(x) / static_cast<double>(terms);
  return summary.hump_comb_error(x, tail, resolved);
}

// Newton's method on the log tail, kept inside the part of the window that can be read.
std::optional<double> find_root(const Inversion& inversion, const QuantileTask& task, double x) {
  const double first =
      inversion.start() + (inversion.start() > 0 ? 0 : kEarliest * inversion.window());
  const double last = inversion.start() + kLatest * inversion.window(),
               sign = task.side == Side::upper ? 1 : -1;
  double low = first, high = last;
  for (int step = 0; step < kMostNewtonSteps; ++step) {
    const auto here = inversion.rough_tail(x);
    (sign * (here.value - task.tail) > 0 ? low : high) = x;
    const double move = sign * std::log(here.value / task.tail) * here.value / here.density;
    if (std::abs(move) <= kLastNewtonMove * inversion.window() && here.density > 0) return x + move;
    if (x + move > low && x + move < high) {
      x += move;
    } else if (high == last && x != last && low == x) {
      x = last;
    } else if (low == first && x != first && high == x) {
      x = first;
    } else {
      x = (low + high) / 2;
    }
    if (low == last || high == first) return {};
    if (high - low <= kNarrowestBracket * inversion.window()) break;
  }
  return x;
}

Estimate read(const Inversion& inversion, const QuantileTask& task, double x, double comb) {
  const auto here = inversion.tail(x);
  const double miss = here.error + std::abs(here.value - task.tail);
  if (!(here.density > 0 && miss < infinity)) return kNotReached;
  const double error = miss / here.density + comb;
  if (!task.wants_tail_mean()) return {x, error, "inversion"};
  // x + E(S - x)+ / tail is least at the quantile, so an error in x counts only to second order.
  const Bounded excess = inversion.stop_loss(x);
  const double second_order = error * std::min(error * here.density / task.tail, 1.);
  return {x + excess.value / task.tail, excess.error / task.tail + second_order, "inversion"};
}

Estimate read(Summary& summary, const PointTask& task, std::size_t stretch, std::size_t terms,
              double damping, Side side) {
  const Inversion inversion(summary, static_cast<double>(stretch) * summary.window(task.x), terms,
                            damping, side);
  const auto tail = inversion.tail(task.x);
  const double comb = comb_error(summary, task.x, std::abs(tail.value) + 1e-300, terms / stretch);
  Bounded figure{
      (side == Side::upper) == (task.function == Function::sf) ? tail.value : 1 - tail.value,
      tail.error};
  if (task.function == Function::pdf) figure = inversion.density(task.x);
  if (task.function == Function::stop_loss) figure = inversion.stop_loss(task.x);
  if (task.function == Function::lev) figure = inversion.limited_mean(task.x);
  if (task.function == Function::pdf) {
    figure.error += std::abs(figure.value) * comb * static_cast<double>(terms) / inversion.window();
  } else {
    figure.error += std::abs(tail.density) * comb * (is_tail_probability(task.function) ? 1 : comb);
  }
  return {figure.value, figure.error, "inversion"};
}

}  // namespace

Estimate by_inversion(Summary& summary, const QuantileTask& task, Effort effort,
                      const Execution& execution) {
  const double shift = summary.shift();
  double x = summary.guess(task.upper_tail()), low = 0, high = infinity, stride = 2.5;
  const double damping = damping_for(task.rtol, task.side, task.tail);
  std::size_t terms = first_terms(effort, kFirstTerms);
  const auto too_rough = [&](double at) {
    return needs_lattice(summary, at, task.rtol * task.tail);
  };
  Estimate best = kNotReached;
  for (int round = 0, centrings = 0; round < kMostWindows && terms <= most_terms(effort) &&
                                     x > kSmallestAmount && x < kLargestAmount;
       ++round) {
    execution.check();
    if (terms > kFirstTerms && too_rough(x)) break;
    const Inversion inversion(summary, summary.window(x), terms, damping, task.side);
    if (const auto root = find_root(inversion, task, x)) {
      if (too_rough(*root)) return kNotReached;
      const Estimate figure =
          read(inversion, task, *root, comb_error(summary, *root, task.tail, terms));
      const bool stalled = terms > kStallTerms && figure.error > kStallRatio * best.error &&
                           best.error < kStallError * x;
      if (!task.met_by(figure) && wants_longer_window(figure, best)) {
        const std::size_t enough = std::max(terms, kTermsOffCentre);
        const Inversion longer(summary, 2 * summary.window(*root), enough,
                               damping_for(task.rtol, task.side), task.side);
        if (const auto other = find_root(longer, task, *root))
          best = better(
              best, read(longer, task, *other, comb_error(summary, *other, task.tail, enough / 2)));
      }
      best = better(best, figure);
      if (task.met_by(best) || stalled) break;
      const bool off_centre = std::abs(summary.window(*root) / inversion.window() - 1) > kOffCentre;
      if (!off_centre || ++centrings > kMostCentrings) {
        terms = more_terms(terms);
        centrings = 0;
      }
      x = *root;
      continue;
    }
    const auto here = inversion.tail(x);
    if (!(here.error < std::abs(here.value - task.tail))) {
      terms = more_terms(terms);
      continue;
    }
    // The quantile is outside this window: stride toward it, then halve the bracket in logarithms.
    ((here.value > task.tail) == (task.side == Side::upper) ? low : high) = x - shift;
    x = shift + (high == infinity ? low * stride
                 : low == 0       ? high / stride
                                  : std::sqrt(low) * std::sqrt(high));
    stride = std::min(stride * std::sqrt(stride), 1e8);
  }
  return best;
}

Estimate by_inversion(Summary& summary, const PointTask& task, Effort effort,
                      const Execution& execution) {
  const auto attempt = [&](Side side, double damping) {
    Estimate best = kNotReached;
    for (std::size_t terms = first_terms(effort, kFirstTerms);
         terms <= most_terms(effort) && !task.met_by(best); terms = more_terms(terms)) {
      execution.check();
      const Estimate figure = read(summary, task, 1, terms, damping, side);
      // A density's floor is loose in a short window, where a longer one often has all the digits.
      const bool loose =
          task.function == Function::pdf && figure.error > task.rtol * std::abs(figure.value);
      if (task.met_by(figure) ? loose : wants_longer_window(figure, best))
        best =
            better(best, read(summary, task, 2, std::max(terms, kTermsOffCentre), damping, side));
      best = better(best, figure);
    }
    return best;
  };
  if (is_partial_mean(task.function))
    return attempt(Side::upper, damping_for(task.rtol / 10, Side::upper));
  // Far below the bulk only the cdf's own series keeps any digits.
  const double window = summary.window(task.x);
  const double sf = task.x - summary.shift() < window / 2
                        ? 1
                        : Inversion(summary, window, kFirstTerms, kLeastDamping, Side::upper)
                              .rough_tail(task.x)
                              .value;
  const Side side = sf < kLowerSeriesTail ? Side::upper : Side::lower;
  if (task.function != Function::pdf) return attempt(side, damping_for(task.rtol / 10, side));
  const bool rising = sf > -0.5 * std::expm1(summary.total().log_zero_probability());
  return attempt(side, rising ? kRisingDensityDamping : damping_for(task.rtol / 10, Side::upper));
}

std::vector<Estimate> shares_by_inversion(Summary& summary, const QuantileTask& task,
                                          double quantile, Effort effort,
                                          const Execution& execution) {
  std::vector<Estimate> best(summary.cells().size(), kNotReached);
  for (std::size_t terms = first_terms(effort, kSecondTerms); terms <= most_terms(effort);
       terms = more_terms(terms)) {
    execution.check();
    const Inversion inversion(summary, summary.window(quantile), terms,
                              damping_for(task.rtol, Side::upper), Side::upper);
    const auto tail = inversion.tail(quantile);
    const Bounded whole =
        task.wants_tail_mean() ? Bounded{tail.value, tail.error} : inversion.density(quantile);
    if (!(whole.value > 0)) continue;
    const double comb = comb_error(summary, quantile, task.tail, terms);
    std::vector<Estimate> shares;
    const auto part = task.wants_tail_mean() ? Inversion::Part::beyond : Inversion::Part::at;
    for (const auto& [value, error] : inversion.contributions(quantile, part)) {
      const double share = value / whole.value,
                   spill = share < infinity ? std::abs(share) * whole.error : 0;
      shares.push_back({share, (error + spill) / whole.value + comb, "inversion"});
    }
    if (largest_error(shares) < largest_error(best)) best = shares;
    if (largest_error(best) <= task.rtol * quantile) break;
  }
  return best;
}

}  // namespace oprisk
