#include <algorithm>
#include <numeric>

#include "engines/outline.hpp"
#include "laws/special.hpp"
#include "oprisk/portfolio.hpp"
#include "oprisk/risk.hpp"

namespace oprisk {
namespace {

// Derived: the engine's probabilities are good to 1e-11, which leaves this tail three digits.
constexpr double kLastTail = 1e-8;
// Tuned: the curve starts at a probability of exp(-14) = 8e-7, and ends where rounding does.
constexpr double kLowestLogit = -14, kHighestLogit = 40;
// Tuned: how well a knot's logit must be predicted before the knot is added. Adding it divides a
// cubic's error by about 16, which brings it under the 1e-4 that is promised.
constexpr double kTolerance = 4e-4;
// Tuned: the engine's tails and the final table each get a fifth of that 1e-4.
constexpr double kEngineTolerance = 2e-5, kTableTolerance = 2e-5;
// Tuned for speed: the first knots need only be near their quantiles, and refinement stops at this
// many knots or at knots this close, relatively.
constexpr double kFirstKnotTolerance = 1e-4, kClosestKnots = 1e-6;
constexpr double kOutlineEndTolerance = 0.02;
constexpr std::size_t kMostKnots = 20'000;

// The largest decimal step that all the point masses of a discrete distribution are multiples of,
// or 0.
double lattice_unit(const Total& cell) {
  std::vector<Atom> atoms;
  for (const SeverityPtr& severity : cell.severities())
    std::ranges::copy(severity->atoms(), std::back_inserter(atoms));
  std::ranges::sort(atoms, {}, &Atom::value);
  if (!cell.is_discrete() || atoms.empty()) return 0;  // a cell with no losses counts as discrete
  for (double scale = 1; scale <= 1e6 && atoms.back().value * scale < 1e12; scale *= 10) {
    std::int64_t divisor = 0;
    const bool whole = std::ranges::all_of(atoms, [&](const Atom& atom) {
      const double scaled = atom.value * scale;
      divisor = std::gcd(divisor, static_cast<std::int64_t>(std::llround(scaled)));
      return std::abs(scaled - std::round(scaled)) <= 1e-14 * scaled;
    });
    if (whole) return static_cast<double>(divisor) / scale;
  }
  return 0;
}

// Point masses and bounded losses give a total jumps or kinks, which a curve would have to hunt
// for.
bool is_rough(const Total& cell) {
  return std::ranges::max(cell.by_cell([](const Severity& severity) {
           const auto atoms = severity.atoms();
           return severity.support().upper < infinity || (!atoms.empty() && atoms.back().value > 0);
         })) > 0;
}

enum class MarginSource { knots, outline };

// log x as a function of the logit of P(S <= x | S > 0), which is smooth and all but straight in
// both tails. Knots are added between knots until the curve predicts them. A total may be read
// from its outline instead, and has only the two knots that carry its tail on.
class QuantileCurve {
 public:
  QuantileCurve(const Total& cell, MarginSource source, const Execution& execution)
      : cell_(cell),
        positive_(-std::expm1(cell.log_zero_probability())),
        unit_(lattice_unit(cell)),
        support_(cell.support()) {
    if (positive_ <= 0) return;
    const auto top = [&](double rtol) {
      return quantile(cell, std::min(kLastTail, positive_ / 1000), true, rtol, execution).value;
    };
    if (source == MarginSource::outline)
      outline_ =
          Outline::of(cell, top(kOutlineEndTolerance) * (1 + kOutlineEndTolerance), execution);
    if (outline_) {
      end_outline();
      return;
    }
    start(top(kFirstKnotTolerance), execution);
    while (knots_.size() < kMostKnots && refine(execution)) {
    }
  }

  double operator()(double tail, bool upper) const {
    if (tail == 0) return upper ? support_.upper : support_.lower;
    const double above = upper ? tail : 1 - tail;
    const double between = upper ? positive_ - tail : tail - (1 - positive_);
    if (between <= 0) return support_.lower;
    const double logit = std::log(between / above);
    if (outline_ && logit <= knots_.back().logit)
      return std::clamp(snapped(outline_->quantile(above)), support_.lower, support_.upper);
    const double x = logit > knots_.back().logit ? beyond(logit) : std::exp(interpolate(logit));
    return std::min(unit_ > 0 ? unit_ * std::ceil(x / unit_ * (1 - 1e-13)) : x, support_.upper);
  }

 private:
  struct Knot {
    double x, log_x, logit, noise;
    bool settled = false;  // the stretch up to the next knot
  };

  double snapped(double x) const {
    return unit_ > 0 ? unit_ * std::max(std::round(x / unit_), 1.) : x;
  }

  std::vector<Knot> knots_at(const std::vector<double>& x, const Execution& execution) const {
    const auto tails = evaluate(cell_, Function::sf, x, kEngineTolerance, execution);
    std::vector<Knot> knots;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double above = tails[i].value, between = std::max(positive_ - above, 0.);
      const double logit = std::clamp(std::log(between / above), kLowestLogit, kHighestLogit);
      const double least = std::max(std::min(above, between), positive_ * 1e-12);
      const bool clamped = logit == kLowestLogit || logit == kHighestLogit;
      knots.push_back({x[i], std::log(x[i]), logit, clamped ? 0 : tails[i].error / least});
    }
    return knots;
  }

  void end_outline() {
    const auto [x, tail] = outline_->last();
    const double logit = std::min(std::log((positive_ - tail) / tail), kHighestLogit);
    const double before = outline_->quantile(positive_ / (1 + std::exp(logit - 1)));
    knots_ = {{before, std::log(before), logit - 1, 0}, {x, std::log(x), logit, 0}};
  }

  void start(double top, const Execution& execution) {
    const auto at = [&](double tail) {
      return quantile(cell_, tail, true, kFirstKnotTolerance, execution).value;
    };
    const double middle = at(positive_ / 2), high = at(positive_ / 20);
    const double spread = std::max(std::log(high / middle), 1e-6), reach = std::log(top / high);
    std::vector<double> x = {middle, std::sqrt(middle) * std::sqrt(high), top};
    for (double part = 0; part < 1; part += 0.125) x.push_back(high * std::exp(part * reach));
    for (double& value : x) value = snapped(value);
    add(knots_at(x, execution));
    for (double down = spread / 2; knots_[0].logit > kLowestLogit && down < 60; down *= 2)
      add(knots_at({snapped(middle * std::exp(-down))}, execution));
  }

  void add(const std::vector<Knot>& knots) {
    knots_.insert(knots_.end(), knots.begin(), knots.end());
    std::ranges::stable_sort(knots_, {}, &Knot::x);
    // Clang 14 cannot compile the result of ranges::unique.
    const auto same = [](const Knot& a, const Knot& b) { return a.x == b.x; };
    knots_.erase(std::unique(knots_.begin(), knots_.end(), same), knots_.end());
    for (std::size_t i = knots_.size() - 1; i-- > 0;)  // the upper tail is the more accurate
      knots_[i].logit = std::min(knots_[i].logit, knots_[i + 1].logit);
  }

  // Little hangs on the lower tail, so it is allowed more.
  static double allowed(const Knot& knot) {
    return kTolerance * (1 + std::exp(-knot.logit / 2)) + 2 * knot.noise;
  }

  bool refine(const Execution& execution) {
    std::vector<double> x;
    std::vector<std::size_t> left;
    for (std::size_t i = 0; i + 1 < knots_.size(); ++i) {
      const Knot &a = knots_[i], &b = knots_[i + 1];
      const double middle = snapped(std::exp((a.log_x + b.log_x) / 2));
      if (a.settled || b.logit - a.logit < allowed(b) || b.log_x - a.log_x < kClosestKnots ||
          middle <= a.x || middle >= b.x)
        continue;
      x.push_back(middle);
      left.push_back(i);
    }
    if (x.empty()) return false;
    std::vector<Knot> added = knots_at(x, execution);
    for (std::size_t j = 0; j < added.size(); ++j) {
      Knot &a = knots_[left[j]], &knot = added[j];
      const Knot& b = knots_[left[j] + 1];
      const double slope = (b.log_x - a.log_x) / (b.logit - a.logit);
      const double miss = std::abs(interpolate(knot.logit) - knot.log_x);
      a.settled = knot.settled = miss <= slope * allowed(knot);
    }
    add(added);
    return true;
  }

  // The cubic through the four nearest knots, or the chord where those are too uneven for it.
  double interpolate(double logit) const {
    const auto next = std::ranges::lower_bound(knots_, logit, {}, &Knot::logit);
    if (next == knots_.begin()) return next->log_x;
    if (next == knots_.end()) return knots_.back().log_x;
    const Knot &a = next[-1], &b = *next;
    const double part = (logit - a.logit) / (b.logit - a.logit), rise = b.log_x - a.log_x;
    const double chord = a.log_x + part * rise;
    if (knots_.size() < 4) return chord;
    const auto four = knots_.begin() + std::clamp<std::ptrdiff_t>(next - knots_.begin() - 2, 0,
                                                                  std::ssize(knots_) - 4);
    double cubic = 0;
    for (int i = 0; i < 4; ++i) {
      double term = four[i].log_x - chord;
      for (int j = 0; j < 4; ++j)
        if (j != i) term *= (logit - four[j].logit) / (four[i].logit - four[j].logit);
      cubic += term;
    }
    return std::abs(cubic) <= 0.8 * part * (1 - part) * rise ? chord + cubic : chord;
  }

  // Past the last knot the quantile grows by the most of: the largest loss's, a heavy count's, and
  // that of an exponential tail.
  double beyond(double logit) const {
    const Knot& last = knots_.back();
    const auto largest_loss = [&](double at) {
      double largest = 0;
      for (std::size_t i = 0; i < cell_.cells(); ++i) {
        const double each = positive_ / (1 + std::exp(at)) / cell_.counts().mean(i);
        if (each < infinity)
          largest = std::max(largest, cell_.severities()[i]->isf(std::clamp(each, 1e-300, 1.)));
      }
      return largest;
    };
    const double further = logit - last.logit;
    return last.x + std::max({largest_loss(logit) - largest_loss(last.logit),
                              last.x * std::expm1(further / cell_.counts().tail_index()),
                              further * (last.x - std::exp(interpolate(last.logit - 1)))});
  }

  Total cell_;
  double positive_, unit_;
  Support support_;
  std::vector<Knot> knots_;
  std::optional<Outline> outline_;
};

Margin margin_by(const Total& cell, MarginSource source, const Execution& execution) {
  return std::make_shared<QuantileTable>(QuantileCurve(cell, source, execution), kTableTolerance,
                                         execution);
}

}  // namespace

Margin tabulate_margin(const Total& cell, const Execution& execution) {
  return margin_by(cell, MarginSource::knots, execution);
}

Margin quick_margin(const Total& cell, const Execution& execution) {
  return margin_by(cell, is_rough(cell) ? MarginSource::outline : MarginSource::knots, execution);
}

}  // namespace oprisk
