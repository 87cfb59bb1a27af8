// Each loss is split between its two neighbours on a lattice so as to keep its mean. With the point
// masses on lattice points, the error of a layer's moments is then a series in the step squared,
// and Richardson's extrapolation from three coarse lattices removes its first two terms.
#include "layers/band.hpp"

#include <algorithm>
#include <cmath>

#include "layers/layer_integral.hpp"
#include "oprisk/counts.hpp"

namespace oprisk {
namespace {

// Tuned for speed: the coarsest lattice has between these many steps, and this many to the unit.
constexpr double kFewestSteps = 32, kMostFirstSteps = 256;
constexpr std::size_t kFewestUnitSteps = 4;
// Tuned for speed: a severity is discretized this many levels ahead, while that is cheap.
constexpr int kLevelsAhead = 3;
constexpr std::size_t kCheapPoints = 1 << 13;
// Tuned for memory: the most points of all the cells' transforms together.
constexpr double kMostPoints = 1 << 22;
// Tuned for speed: the same where the pgf may be a quadrature or a long sum.
constexpr double kMostCostlyPoints = 1 << 18;
// Tuned: the usual padding, and how far the usual tilt damps wrap-around beyond rtol.
constexpr double kUsualPadding = 1.6, kSpareTilt = 7;
// Tuned: for a remote layer, the padding; the tilt that puts wrap-around below rounding; the share
// of the tail's fall that is tilted away; and how often the tilt is adjusted.
constexpr double kRemotePadding = 4, kRemoteTilt = 28, kFlattening = 0.9;
constexpr int kMostTunings = 6;
// Tuned: the losses' tails are then followed this far below the total's.
constexpr double kSpareDepth = 1e-10;
// Tuned: a layer that is exhausted this often is computed from what it leaves unpaid.
constexpr double kMostlyExhausted = 0.99;
// Tuned: the relative error that the severity's quadrature and the sums leave.
constexpr double kLeastRelativeError = 2e-12;
// Tuned on random layers: successive changes fall fourfold where the series holds. Outside these
// ratios, or with point masses between the points, the error is taken from the changes themselves.
constexpr double kLeastRatio = 3, kMostRatio = 5.5;
// Tuned likewise: two extrapolations may agree by chance, so the error is at least this share of
// the last change, or of their previous disagreement.
constexpr double kShareOfChange = 1. / 64, kShareOfPrevious = 1. / 16;
// A kink between the points adds a term that follows no series.
constexpr double kRoughShareOfChange = 1. / 3;

// Their pgf is a short formula, which holds outside the unit disc too.
bool has_panjer_counts(const JointCounts& counts) {
  const auto* events = dynamic_cast<const EventStreams*>(&counts);
  return events && std::ranges::all_of(events->streams(), [](const EventStream& stream) {
           const auto* modified = dynamic_cast<const ZeroModified*>(stream.count.get());
           return (modified ? modified->base() : stream.count)->panjer_class().has_value();
         });
}

}  // namespace

Band::Band(const Total& total, double start, double width, double rtol, const Execution& execution)
    : total_(&total),
      start_(start),
      width_(width),
      rtol_(rtol),
      alignment_(align(total, start + width)),
      step_(alignment_.unit > 0 ? alignment_.unit : start + width),
      exact_(total.is_discrete() && !alignment_.lumpy),
      damping_{kUsualPadding, kSpareTilt - std::log(rtol)},
      flattening_(kFlattening) {
  const double widest = std::min((start + width) / kFewestSteps, start > 0 ? start : infinity);
  while (!exact_ && (step_ > widest || period_ < kFewestUnitSteps)) {
    step_ /= 2;
    period_ *= 2;
  }
  // A small unit needs a fine lattice, so coarser ones that ignore it are tried first.
  if (!exact_ && width > step_ && start + width > kMostFirstSteps * step_) {
    aligned_level_ = std::ilogb(widest / step_);
    step_ = std::ldexp(step_, aligned_level_);
  }
  points_ = static_cast<std::size_t>(std::ceil(in_steps(start + width, step_)));
  if (aligned_level_ == 0) {  // a stencil that starts at a kink reaches further than a thin layer
    const std::size_t kink = static_cast<std::size_t>(in_steps(start, step_)) / period_ * period_;
    points_ = std::max(points_, kink + std::min(kStencil - 1, period_));
  }
  if (exact_ || rtol < 1e-7) damping_ = {kRemotePadding, kRemoteTilt};
  if (exact_ || !is_busy(total)) {
    restart(exact_ ? 0 : 2, execution);
  } else {
    by_quadrature_ = moments_ = integrate_band(total, start, width, rtol, execution);
  }
}

void Band::prepare_tails(int level) {
  if (tails_.has(level)) return;
  if (!exact_ && points(level) < kCheapPoints) level += kLevelsAhead;
  tails_ = LossTails(*total_, step_, points_, level, depth_);
}

Band::Level Band::solve(int level, const Execution& execution) {
  const double step = std::ldexp(step_, -level);
  const auto lattice = lattice_probabilities(total_->counts(), tails_[level], points(level), side_,
                                             damping_, execution);
  const auto& values = lattice.values;
  const double wrapped = lattice.wrapped, rounding = lattice.rounding, growth = lattice.growth;
  const bool aligned = level >= aligned_level_ && (alignment_.unit > 0 || !alignment_.lumpy);
  const LatticeSpan span{std::ldexp(in_steps(start_, step_), level),
                         std::ldexp(in_steps(start_ + width_, step_), level),
                         aligned ? period_ << (level - aligned_level_) : values.size(),
                         width_ < step_ && !exact_};
  const auto [first, second, start_error, end_error] =
      integrate_layer(values, side_, span, is_lumpy(level));
  const double width = span.end - span.start;
  const auto error_at = [&](double k) { return wrapped + rounding * std::exp(growth * k); };
  first_probability_ = values.front();
  last_probability_ = std::max(values.back(), error_at(span.end));

  // The variance is the integral of 2 (distance - mean) times the probability, so an error in that
  // counts for least at the end where the distance starts.
  const double near = side_ == Side::upper ? start_error : end_error;
  const double far = side_ == Side::upper ? end_error : start_error;
  const double grown =
      rounding * std::exp(growth * span.start) * std::expm1(growth * width) / growth;
  const double flat = wrapped * width + tails_.lost_area() / step;
  const double lever = std::max(width - first, first);
  const double grown_lever = growth < 0 ? std::min(lever, first - 1 / growth) : lever;
  const auto scaled = [&](double mean, double variance) {
    return Pair{mean * step, variance * step * step};
  };
  return {
      scaled(first, second - first * first),
      scaled(near + far,
             2 * (near * (first + std::min(width, 1.)) + far * std::abs(width - first))),
      scaled(grown + flat + kLeastRelativeError * first,
             2 * (grown * grown_lever + flat * lever) + kLeastRelativeError * std::abs(second))};
}

void Band::restart(int finest, const Execution& execution) {
  prepare_tails(finest);
  levels_.clear();
  for (int level = std::max(finest - 2, 0); level <= finest; ++level) {
    levels_.push_back(solve(level, execution));
    if (side_ == Side::upper && last_probability_ > kMostlyExhausted && tunings_ == 0) {
      side_ = Side::lower;
      damping_ = {kRemotePadding, kRemoteTilt - std::log(std::max(1 - last_probability_, 1e-9))};
      return restart(finest, execution);
    }
  }
  finest_ = finest;
  extrapolate();
}

// Tilts by what the last lattice showed of the probabilities' size. False if that changes little.
bool Band::retune() {
  if (tunings_++ >= kMostTunings) return false;
  double tilt = kRemoteTilt - std::log(last_probability_);
  if (side_ == Side::upper) {
    const double fall = std::max(std::log(first_probability_ / last_probability_), 0.);
    tilt = kRemoteTilt - flattening_ * kRemotePadding * fall;
    if (!has_panjer_counts(total_->counts())) tilt = std::max(tilt, 1.);
    if (std::abs(tilt) < 1) tilt = 1;
  }
  if (!(std::abs(tilt) < 600)) return false;  // it would overflow
  const bool deeper =
      side_ == Side::upper && tails_.lost_area() > 0 && last_probability_ < depth_ / 10;
  if (deeper) {
    depth_ = last_probability_ * kSpareDepth;
    tails_ = {};
  }
  if (!deeper && damping_.padding == kRemotePadding && std::abs(tilt - damping_.tilt) < 4)
    return false;
  damping_ = {kRemotePadding, tilt};
  return true;
}

void Band::extrapolate() {
  const std::size_t n = levels_.size();
  Pair value = levels_.back().values, error{}, noise = levels_.back().noise;
  for (std::size_t j = 0; j < 2 && !exact_; ++j) {
    const auto change = [&](std::size_t back) {
      return levels_[n - 1 - back].values[j] - levels_[n - 2 - back].values[j];
    };
    const auto disagreement = [&](std::size_t back) {
      return (4 * change(back) - change(back + 1)) / 3;
    };
    const double ratio = change(1) / change(0);
    value[j] += change(0) / 3 + disagreement(0) / 15;
    error[j] =
        std::max(std::abs(disagreement(0)),
                 (alignment_.rough ? kRoughShareOfChange : kShareOfChange) * std::abs(change(0)));
    if (n > 3) error[j] = std::max(error[j], kShareOfPrevious * std::abs(disagreement(1)));
    if (is_lumpy(finest_ - 2) || !(ratio > kLeastRatio && ratio < kMostRatio))
      error[j] = std::max(2 * std::abs(change(0)), std::abs(change(1)) / 2) + error[j];
    error[j] += 1.5 * levels_.back().ends[j];
    noise[j] = 1.5 * noise[j] + 0.5 * levels_[n - 2].noise[j];
  }
  const double mean = std::clamp(value[0], 0., width_), rest = width_ - mean;
  noisy_ = (noise[0] > error[0] / 4 && noise[0] > rtol_ / 8 * mean) ||
           (noise[1] > error[1] / 4 && noise[1] > rtol_ / 8 * value[1]) ||
           (noise[0] >= error[0] && noise[1] >= error[1]);
  moments_ = {side_ == Side::upper ? mean : rest, side_ == Side::upper ? rest : mean,
              std::clamp(value[1], 0., mean * rest), error[0] + noise[0], error[1] + noise[1]};
  if (!(moments_.mean_error + moments_.variance_error + mean < infinity))
    moments_ = {0, width_, 0, infinity, infinity};
  if (by_quadrature_ && by_quadrature_->variance_error < moments_.variance_error)
    moments_ = *by_quadrature_;
}

bool Band::refine(const Execution& execution) {
  const double most = has_panjer_counts(total_->counts()) ? kMostPoints : kMostCostlyPoints;
  const auto fits = [&](int level, double padding) {
    return static_cast<double>(points(level) * total_->cells()) * padding <= most;
  };
  if (levels_.empty()) {
    restart(2, execution);
    return true;
  }
  if (noisy_ || exact_) {
    const Band before = *this;
    if (!fits(finest_, kRemotePadding) || !retune()) return false;
    restart(finest_, execution);
    if (moments_.mean_error <= 2 * before.moments_.mean_error) return true;
    *this = before;
    ++tunings_;
    flattening_ /= 2;
    return true;
  }
  if (!fits(finest_ + 1, damping_.padding)) return false;
  prepare_tails(++finest_);
  levels_.push_back(solve(finest_, execution));
  extrapolate();
  return true;
}

}  // namespace oprisk
