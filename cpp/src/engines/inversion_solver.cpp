#include <algorithm>

#include "engines/inversion.hpp"
#include "engines/solver.hpp"
#include "laws/special.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kFirstTerms = 48, kMostTerms = 3072;
constexpr std::size_t kTermsOffCentre = 192;      // fewer converge only in the middle of the window
constexpr double kEarliest = 0.2, kLatest = 0.6;  // the part of a window that is read
constexpr Estimate kNotReached{0, infinity, "inversion"};

// Enough to fold back well under rtol, but not so much that the rounding that it amplifies is the
// larger error, which is sooner in a small tail. A cdf folds back whole.
double damping_for(double rtol, bool upper, double tail = 1) {
  const double most = std::max(25.5 + 2 * std::log(tail) / 3, 21.);
  return upper ? std::clamp(5 - std::log(rtol), 18., most) : 28;
}

std::size_t more_terms(std::size_t terms) {
  return terms == kFirstTerms ? 80 : terms == 80 ? 192 : 2 * terms;
}

// More terms that do not halve the error are a sign of rounding. A window twice as long then helps:
// x lies a quarter of the way in, where the damping amplifies rounding some 300 times less.
bool wants_longer_window(const Estimate& figure, const Estimate& before) {
  return figure.error < infinity && figure.error > before.error / 2;
}

// How far the combs that this many terms cannot resolve may move a quantile.
double comb_error(const Summary& summary, double x, std::size_t terms) {
  double error = 0;
  for (const auto& [period, strength] : summary.hump_combs(x))
    if (period * static_cast<double>(terms) < 2.5 * summary.window(x)) error += period * strength;
  return error;
}

// Newton's method on the log tail, kept inside the part of the window that can be read.
std::optional<double> find_root(const Inversion& inversion, const QuantileTask& task, double x) {
  const double first =
      inversion.start() + (inversion.start() > 0 ? 0 : kEarliest * inversion.window());
  const double last = inversion.start() + kLatest * inversion.window(), sign = task.upper ? 1 : -1;
  double low = first, high = last;
  for (int step = 0; step < 50; ++step) {
    const auto here = inversion.tail(x, false);
    (sign * (here.value - task.tail) > 0 ? low : high) = x;
    const double move = sign * std::log(here.value / task.tail) * here.value / here.density;
    if (std::abs(move) <= 1e-7 * inversion.window() && here.density > 0) return x + move;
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
    if (high - low <= 1e-12 * inversion.window()) break;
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
              double damping, bool upper) {
  const Inversion inversion(summary, static_cast<double>(stretch) * summary.window(task.x), terms,
                            damping, upper);
  const auto tail = inversion.tail(task.x);
  const double comb = comb_error(summary, task.x, terms / stretch);
  Bounded figure{upper == (task.function == Function::sf) ? tail.value : 1 - tail.value,
                 tail.error};
  if (task.function == Function::pdf) figure = inversion.density(task.x);
  if (task.function == Function::stop_loss) figure = inversion.stop_loss(task.x);
  if (task.function == Function::lev) figure = inversion.limited_mean(task.x);
  if (task.function == Function::pdf) {
    figure.error += std::abs(figure.value) * comb * static_cast<double>(terms) / inversion.window();
  } else {
    figure.error += std::abs(tail.density) * comb * (task.function <= Function::sf ? 1 : comb);
  }
  return {figure.value, figure.error, "inversion"};
}

}  // namespace

Estimate by_inversion(Summary& summary, const QuantileTask& task, const Execution& execution) {
  const double shift = summary.shift();
  double x = summary.guess(task.upper_tail()), low = 0, high = infinity, stride = 2.5;
  const double damping = damping_for(task.rtol, task.upper, task.tail);
  std::size_t terms = kFirstTerms;
  Estimate best = kNotReached;
  for (int round = 0, centrings = 0; round < 80 && terms <= kMostTerms && x > 1e-290 && x < 1e300;
       ++round) {
    execution.check();
    const Inversion inversion(summary, summary.window(x), terms, damping, task.upper);
    if (const auto root = find_root(inversion, task, x)) {
      const Estimate figure = read(inversion, task, *root, comb_error(summary, *root, terms));
      const bool stalled = terms > 400 && figure.error > 0.9 * best.error && best.error < 1e-4 * x;
      if (!task.met_by(figure) && wants_longer_window(figure, best)) {
        const std::size_t enough = std::max(terms, kTermsOffCentre);
        const Inversion longer(summary, 2 * summary.window(*root), enough,
                               damping_for(task.rtol, task.upper), task.upper);
        if (const auto other = find_root(longer, task, *root))
          best = better(best, read(longer, task, *other, comb_error(summary, *other, enough / 2)));
      }
      best = better(best, figure);
      if (task.met_by(best) || stalled) break;
      const bool off_centre = std::abs(summary.window(*root) / inversion.window() - 1) > 0.1;
      if (!off_centre || ++centrings > 2) terms = more_terms(terms), centrings = 0;
      x = *root;
      continue;
    }
    const auto here = inversion.tail(x);
    if (!(here.error < std::abs(here.value - task.tail))) {
      terms = more_terms(terms);
      continue;
    }
    // The quantile is outside this window: stride toward it, then halve the bracket in logarithms.
    ((here.value > task.tail) == task.upper ? low : high) = x - shift;
    x = shift + (high == infinity ? low * stride
                 : low == 0       ? high / stride
                                  : std::sqrt(low) * std::sqrt(high));
    stride = std::min(stride * std::sqrt(stride), 1e8);
  }
  return best;
}

Estimate by_inversion(Summary& summary, const PointTask& task, const Execution& execution) {
  const auto attempt = [&](bool upper, double damping) {
    Estimate best = kNotReached;
    for (std::size_t terms = kFirstTerms; terms <= kMostTerms && !task.met_by(best);
         terms = more_terms(terms)) {
      execution.check();
      const Estimate figure = read(summary, task, 1, terms, damping, upper);
      // A density's floor is loose in a short window, where a longer one often has all the digits.
      const bool loose =
          task.function == Function::pdf && figure.error > task.rtol * std::abs(figure.value);
      if (task.met_by(figure) ? loose : wants_longer_window(figure, best))
        best =
            better(best, read(summary, task, 2, std::max(terms, kTermsOffCentre), damping, upper));
      best = better(best, figure);
    }
    return best;
  };
  if (task.function > Function::pdf) return attempt(true, damping_for(task.rtol / 10, true));
  // Far below the bulk only the cdf's own series keeps any digits.
  const double window = summary.window(task.x);
  const double sf =
      task.x - summary.shift() < window / 2
          ? 1
          : Inversion(summary, window, kFirstTerms, 18, true).tail(task.x, false).value;
  const bool upper = sf < 0.9;
  if (task.function != Function::pdf) return attempt(upper, damping_for(task.rtol / 10, upper));
  const bool rising = sf > -0.5 * std::expm1(summary.total().log_zero_probability());
  return attempt(upper, rising ? 24 : damping_for(task.rtol / 10, true));
}

std::vector<Estimate> shares_by_inversion(Summary& summary, const QuantileTask& task,
                                          double quantile, const Execution& execution) {
  std::vector<Estimate> best(summary.cells().size(), kNotReached);
  for (std::size_t terms = 80; terms <= kMostTerms; terms = more_terms(terms)) {
    execution.check();
    const Inversion inversion(summary, summary.window(quantile), terms,
                              damping_for(task.rtol, true), true);
    const auto tail = inversion.tail(quantile);
    const Bounded whole =
        task.wants_tail_mean() ? Bounded{tail.value, tail.error} : inversion.density(quantile);
    if (!(whole.value > 0)) continue;
    const double comb = comb_error(summary, quantile, terms);
    std::vector<Estimate> shares;
    for (const auto& [value, error] : inversion.contributions(quantile, task.wants_tail_mean())) {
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
