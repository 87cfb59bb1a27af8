#include "engines/lattice_pair.hpp"

#include <algorithm>

#include "engines/round_amounts.hpp"
#include "laws/special.hpp"

namespace oprisk {
namespace {

// Tuned: the gap is the largest within this many steps on either side.
constexpr int kGapReach = 24;
// Derived: a jump that is blurred by a normal error is off by up to half its height, and doubling
// the blur changes it by up to 0.16 of that height. So the factor must be at least 3.1.
constexpr double kJumpGapFactor = 4;
// Tuned: point masses are listed this many steps further, so that the end of the list is not felt.
constexpr double kListMargin = 16;
// Tuned for speed: the work allowed for listing them, for each point of the lattice, and for
// finding out that next to none are left.
constexpr double kWorkPerPoint = 5, kWorkForAll = 1 << 17;
// Tuned for speed: with fewer continuous losses a year, the cubic rule gains little.
constexpr double kManyContinuous = 8;
// Tuned: the multiples of a cap are read as kinks if they are at least this many steps apart.
constexpr double kLeastKinkPeriod = 16;
// Tuned: rounding moves one loss with a deviation of at most half a step, so a total of n losses by
// at most step sqrt(n) / 2. A quantile is taken to move by at most 0.7 step (1 + sqrt(n)).
constexpr double kBlurFactor = 0.7;
// Tuned: a comb is taken as unseen if its period is under 2 step sqrt(n), four such deviations.
constexpr double kCombBlurFactor = 2;
// Derived: the quantile is at least a quarter of the window, so a comb whose period is this share
// of the window moves it by under 4e-9 of itself. Finer ones are not looked for.
constexpr double kFinestComb = 1e-9;
// Derived: the noise grows like exp(18 x / window), so its mean over [0, x] is under an eighth of
// its value at x, for x near the middle of the window.
constexpr double kNoiseMeanDivisor = 8;

// Tuned for speed: combs that the lattice resolves are looked for up to this many times the period.
constexpr double kCombReach = 100;

// The largest period times strength among the combs too short to be resolved. A harmonic of a
// resolved comb shows in the lattices' gap, so it counts only as far as it is the stronger. No comb
// moves a quantile by more than half its period.
double hidden_comb(const std::vector<Comb>& combs, double resolved, double round_unit) {
  double largest = 0;
  for (const auto& [period, strength] : combs) {
    if (period >= resolved) continue;
    if (round_unit > 0 && (is_multiple(round_unit, period) || is_multiple(period, round_unit)))
      continue;  // its losses lie on the lattice, and are not blurred
    double seen = 0;
    for (const Comb& longer : combs)
      if (longer.period >= resolved && is_multiple(longer.period, period))
        seen = std::max(seen, longer.strength);
    largest = std::max(largest, period * std::min(strength - seen, 0.5));
  }
  return largest;
}

}  // namespace

LatticePair::LatticePair(Summary& summary, const Shape& shape, const Execution& execution)
    : summary_(summary),
      execution_(execution),
      window_(shape.window),
      points_(shape.points),
      span_(common_span(summary.total(), kFinestComb * window_)) {
  const bool discrete = summary.total().is_discrete();
  if (discrete && span_ > 0 && window_ / span_ <= std::max(points_, shape.exact_points)) {
    fine_.emplace(summary, FineLattice::Layout{window_, span_, Alignment::aligned, 0, rule_},
                  execution);
    return;
  }
  double step = window_ / points_, continuous_rate = 0;
  for (const Summary::Cell& cell : summary.cells())
    continuous_rate += cell.rate * cell.severity->continuous_mass();
  if (continuous_rate >= kManyContinuous) rule_ = shape.rule;
  const Alignment alignment = span_ > 2 * step ? Alignment::aligned : Alignment::unaligned;
  if (alignment == Alignment::unaligned && summary.shift() == 0)
    round_unit_ = round_unit(summary.total(), 2 * step);
  if (const double period = alignment == Alignment::aligned ? span_ : round_unit_; period > 0)
    step = period / (2 * std::floor(period / (2 * step)));
  const double unit = discrete ? span_ : 0;
  const double steps = std::round(span_ / step);
  const auto kinks =
      static_cast<std::size_t>(steps >= kLeastKinkPeriod ? std::min(steps, 1e15) : 0);
  fine_.emplace(summary, FineLattice::Layout{window_, step, alignment, unit, rule_, kinks},
                execution);
  coarse_.emplace(summary,
                  FineLattice::Layout{window_, 2 * step, alignment, unit, rule_, kinks / 2},
                  execution);
  comb_period_ = kCombBlurFactor * step * std::sqrt(summary.rate() + 1);
  if (alignment == Alignment::aligned) return;
  // The comb of the total's own unit is not hidden, since the lattices read it as steps.
  const double shortest = std::max(kFinestComb * window_, 1.5 * unit);
  point_mass_comb_ = hidden_comb(summary.point_mass_combs(shortest, kCombReach * comb_period_),
                                 comb_period_, round_unit_);
}

// The largest gap between the two around x. One point alone can agree by luck, and a point mass or
// a kink close by is just what the lattices have not resolved.
template <class Reading>
double LatticePair::gap(double x, Reading reading) const {
  double largest = 0;
  for (int j = -kGapReach; j <= kGapReach && coarse_; ++j) {
    const double at = x + fine_->step() * (j + 0.25 * (j % 2));
    if (at > fine_->start() + (j ? 4 * fine_->step() : 0) &&
        at <= std::min(fine_->end(), coarse_->end()))
      largest = std::max(largest, std::abs(reading(*fine_, at) - reading(*coarse_, at)));
  }
  return largest;
}

bool LatticePair::keep_exactly(double low, double high, double rarest) {
  if (fine_->aligned() || fine_->start() > 0) return false;
  const double margin = (kGapReach + kListMargin) * fine_->step();
  const Total& total = summary_.total();
  std::optional<PointMassYears> with_round;
  if (round_unit_ > 0)
    with_round.emplace(total, round_years(total, round_unit_, high + margin, execution_));
  const PointMassYears& years = with_round ? *with_round : summary_.point_mass_years();
  const auto range =
      years.affordable({std::max(low - margin, 0.), std::min(high + margin, fine_->end()), rarest},
                       kWorkPerPoint * points_, execution_);
  if (!range) return false;
  Smear on_fine(fine_->step(), *range), on_coarse(coarse_->step(), *range);
  std::vector<Atom> listed;
  years.visit(*range, [&](const PointMassYears::Year& year) {
    listed.push_back({year.total, year.probability});
    on_fine.add(year);
    on_coarse.add(year);
  });
  const auto exact = std::make_shared<const PointMassList>(std::move(listed));
  fine_->keep_exactly(exact, std::move(on_fine));
  coarse_->keep_exactly(exact, std::move(on_coarse));
  if (point_mass_comb_ > 0 && !with_round)
    unlisted_ = years.probability_left_out(range->rarest, std::max(kWorkForAll, points_));
  return true;
}

double LatticePair::sf_error(double x) const {
  const bool smears = summary_.has_point_masses() && !fine_->aligned();
  const double factor = smears ? kJumpGapFactor : kPointGapFactor;
  return factor * gap(x, std::mem_fn(&FineLattice::sf)) + fine_->noise(x);
}

double LatticePair::density_error(double x) const {
  if (!coarse_) return 0;
  return kPointGapFactor * gap(x, std::mem_fn(&FineLattice::density)) + fine_->noise(x) / window_;
}

Bounded LatticePair::limited_mean(double x) const {
  const double value = fine_->limited_mean(x);
  const double rounding =
      (fine_->noise(x) / kNoiseMeanDivisor + 8 * kEpsilon) * (x - fine_->start()) +
      4 * kEpsilon * x;
  if (!coarse_) return {value, rounding};
  double local = gap(x, std::mem_fn(&FineLattice::sf)) * fine_->step();
  // The cubic rule's error and that of summing the tail can cancel in the gap, so the latter, which
  // is step^2 / 12 times the density, is counted by itself.
  if (rule_ == Rule::cubic) local += square(fine_->step()) / 12 * std::abs(fine_->density(x));
  return {value,
          kIntegralGapFactor * (std::abs(value - coarse_->limited_mean(x)) + local) + rounding};
}

double LatticePair::comb_error(double x, double tail) const {
  if (!coarse_) return 0;
  const double error = summary_.hump_comb_error(x, tail, comb_period_);
  if (point_mass_comb_ == 0) return error;
  const double share = std::min(summary_.point_mass_probability(x), unlisted_) / tail;
  return error + point_mass_comb_ * std::min(share, 1.);
}

double LatticePair::blur(double x) const {
  const double losses = summary_.rate() * std::max(1., 0.5 * x / summary_.guess(0.5)) + 2;
  return kBlurFactor * fine_->step() * (1 + std::sqrt(losses));
}

}  // namespace oprisk
