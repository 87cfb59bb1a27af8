// A layer that spans several orders of magnitude is cut into bands, each on lattices of its own
// scale, and the band that adds most to the error is refined until the whole is good enough.
#include "layers/layer_moments.hpp"

#include <algorithm>
#include <cmath>

#include "oprisk/composites.hpp"

namespace oprisk {
namespace {

// Tuned for speed: a band ends within this many times its start, or from zero this many times a
// typical year's total. Where a layer must be cut, each band spans the second factor or less.
constexpr double kWidestBand = 40, kWidestFirstBand = 400, kBandRatio = 16;
// Derived: beyond this a variance overflows.
constexpr double kLargestAmount = 1e150;
// Tuned: bands stop once the rest of the layer is under this share of the tolerance.
constexpr double kNegligibleShare = 0.01;
// Tuned: the relative error of a total's own mean and variance, which may be quadratures.
constexpr double kMomentError = 1e-11;
// Tuned: a deviation under this share of the mean is as good as none.
constexpr double kLeastDeviation = 1e-12;

// The errors as a multiple of what is allowed for a layer with the moments of `whole`.
double miss(const BandMoments& errors, const BandMoments& whole, const LayerOptions& options) {
  const auto ratio = [](double error, double allowed) { return error > 0 ? error / allowed : 0; };
  const double mean = ratio(errors.mean_error, options.rtol * whole.paid);
  if (!options.std || whole.variance == infinity) return mean;
  const double spread = std::sqrt(whole.variance);
  const double allowed = options.rtol * spread + kLeastDeviation * whole.paid;
  return std::max(mean, ratio(errors.variance_error, allowed * std::max(2 * spread - allowed, allowed)));
}

// What lies above a range that starts at zero.
BandMoments above(const BandMoments& below, double mean, double variance) {
  const double paid = std::max(mean - below.paid, 0.), error = below.mean_error + kMomentError * mean;
  return {paid, infinity, std::max(variance - below.variance - 2 * below.unpaid * paid, 0.), error,
          variance == infinity ? 0 : below.variance_error + 2 * (below.unpaid + paid) * error + kMomentError * variance};
}

class Stack {
 public:
  Stack(const Total& total, const LayerOptions& options, const Execution& execution)
      : total_(total), options_(options), execution_(execution) {}

  /// Bands from `start` upward, until they cover the width or what is left is negligible.
  void cover(double start, double width) {
    const double end = start + width;
    for (double from = start;;) {
      const double to = next_cut(from, end);
      add(bands_.size(), from, to == end && from == start ? width : to - from);
      if (to == end) return;
      rest_ = rest_beyond(start, end);
      const BandMoments whole = sum();
      if (to > kLargestAmount || (whole.paid > 0 && miss(rest_, whole, options_) < kNegligibleShare) ||
          (from > start && bands_.back().moments().paid <= bands_.back().moments().mean_error && single_losses(to, end).mean_error == 0))
        return;
      rest_ = {};
      from = to;
    }
  }

  /// Refines until finish(the bands' sum) is good enough, or can get no better.
  template <class Finish>
  BandMoments solve(Finish finish) {
    for (;;) {
      const BandMoments whole = finish(sum());
      if (miss(whole, whole, options_) <= 1) return whole;
      // What the bands that can still improve add to the error that is there without them.
      const BandMoments fixed = finish(sum([&](std::size_t i) { return spent_[i]; }));
      const BandMoments least = finish(sum([](std::size_t) { return false; }));
      const auto beyond = [&](BandMoments errors, const BandMoments& base) {
        errors.mean_error -= base.mean_error;
        errors.variance_error -= base.variance_error;
        return errors;
      };
      BandMoments goal = whole;  // there is no use in going far below the errors that stay
      goal.paid = std::max(goal.paid, fixed.mean_error / options_.rtol);
      goal.variance = std::max(goal.variance, fixed.variance_error / options_.rtol);
      if (!(miss(beyond(whole, fixed), goal, options_) > kNegligibleShare * 10)) return whole;
      std::size_t worst = 0;
      double largest = -1;
      for (std::size_t i = 0; i < bands_.size(); ++i) {
        const double own = spent_[i] ? -1 : miss(beyond(finish(sum([&](std::size_t j) { return j == i; })), least), goal, options_);
        if (own > largest) {
          largest = own;
          worst = i;
        }
      }
      if (largest < 0) return whole;
      improve(worst);
    }
  }

 private:
  void add(std::size_t place, double start, double width) {
    const auto at = static_cast<std::ptrdiff_t>(place);
    bands_.insert(bands_.begin() + at, Band(total_, start, width, options_.rtol, execution_));
    spent_.insert(spent_.begin() + at, false);
  }

  // A tail that falls steeply drowns in the rounding of a wide band, so that is halved.
  void improve(std::size_t i) {
    if (bands_[i].refine(execution_)) return;
    const double start = bands_[i].start(), width = bands_[i].width();
    spent_[i] = !(bands_[i].is_noisy() && start > 0 && width > 0.75 * start);
    if (spent_[i]) return;
    const double lower = std::sqrt(start) * std::sqrt(start + width) - start;
    bands_[i] = Band(total_, start, lower, options_.rtol, execution_);
    add(i + 1, start + lower, width - lower);
  }

  // A cut is a point of the next band's coarsest lattice, where there is a unit to go by.
  double next_cut(double from, double end) const {
    const double scale = from > 0 ? from : typical_total();
    if (end <= (from > 0 ? kWidestBand : kWidestFirstBand) * scale) return end;
    const double most = kBandRatio * (from > 0 ? from : 4 * scale);
    const double unit = align(total_, std::min(end, kWidestBand * most)).unit;
    const double anchor = unit > 0 ? unit : end < infinity ? end : most;
    return std::ldexp(anchor, std::ilogb(most / anchor));
  }

  double typical_total() const {
    double sum = 0;
    for (std::size_t i = 0; i < total_.cells(); ++i) {
      const Severity& severity = *total_.severities()[i];
      const double positive = severity.sf(0), rate = total_.counts().mean(i) * positive;
      if (rate > 0) sum += std::max(rate, 1.) * severity.isf(positive / 2);
    }
    return std::max(sum, 1 / kLargestAmount);
  }

  // As errors: twice what single losses above half of `from` would add to the moments up to `end`.
  BandMoments single_losses(double from, double end) const {
    BandMoments rest;
    for (std::size_t i = 0; i < total_.cells(); ++i) {
      const SeverityPtr& severity = total_.severities()[i];
      const double rate = 2 * total_.counts().mean(i) * severity->sf(from / 2);
      if (!(rate > 1e-300)) continue;
      const double mean = std::min(from + severity->mean_excess(from / 2), end);
      rest.mean_error += rate * mean;
      if (options_.std)
        rest.variance_error += rate * std::min(truncate_above(severity, from / 2)->moment(2), 2 * mean * end);
    }
    return rest;
  }

  // Past the bulk of the total each band adds less than the last, unless a single loss reaches on.
  BandMoments rest_beyond(double start, double end) const {
    const Band& last = bands_.back();
    const BandMoments& own = last.moments();
    const double to = last.start() + last.width(), paid = own.paid + own.mean_error;
    BandMoments rest = last.start() > start ? single_losses(to, end) : BandMoments{0, 0, 0, infinity, infinity};
    rest.unpaid = end - to;
    rest.mean_error += paid;
    rest.variance_error += own.variance + own.variance_error + paid * (paid + 2 * (last.start() - start));
    return rest;
  }

  // With the errors of the chosen bands only.
  template <class Chosen>
  BandMoments sum(Chosen chosen) const {
    BandMoments whole;
    for (std::size_t i = 0; i < bands_.size(); ++i) {
      BandMoments next = bands_[i].moments();
      if (!chosen(i)) next.mean_error = next.variance_error = 0;
      whole = stacked(whole, next);
    }
    whole.unpaid += rest_.unpaid;
    whole.mean_error += rest_.mean_error;
    whole.variance_error += rest_.variance_error;
    return whole;
  }
  BandMoments sum() const {
    return sum([](std::size_t) { return true; });
  }

  const Total& total_;
  const LayerOptions& options_;
  const Execution& execution_;
  std::vector<Band> bands_;
  std::vector<bool> spent_;
  BandMoments rest_;
};

BandMoments by_bands(const Total& total, double start, double width, const LayerOptions& options,
                     const Execution& execution) {
  Stack stack(total, options, execution);
  stack.cover(start, width);
  return stack.solve(std::identity());
}

// The total's own moments less those below the deductible. A remote layer loses its digits in that
// difference, and is then summed by bands.
BandMoments unlimited(const Total& total, double deductible, LayerOptions options,
                      const Execution& execution) {
  const double mean = total.mean();
  if (mean == infinity) return {infinity, infinity, infinity, 0, 0};
  const double variance = options.std ? total.variance() : infinity;
  const auto finish = [&](const BandMoments& below) { return above(below, mean, variance); };
  if (deductible == 0) return finish({});
  options.std = variance < infinity;
  Stack stack(total, options, execution);
  stack.cover(0, deductible);
  BandMoments best = stack.solve(finish);
  if (miss(best, best, options) <= 1) return best;
  const BandMoments direct = by_bands(total, deductible, infinity, options, execution);
  if (direct.mean_error < best.mean_error) {
    best.paid = direct.paid;
    best.mean_error = direct.mean_error;
  }
  if (options.std && direct.variance_error < best.variance_error) {
    best.variance = direct.variance;
    best.variance_error = direct.variance_error;
  }
  return best;
}

}  // namespace

BandMoments layer_moments(const Layer& layer, const LayerOptions& options,
                          const Execution& execution) {
  const auto [total, deductible, max_payment] = layer;
  const auto [lower, upper] = total->support();
  if (deductible >= upper) return {};
  if (lower == upper || lower - deductible >= max_payment)
    return {std::min(lower - deductible, max_payment)};
  if (max_payment >= upper - deductible && (deductible == 0 || upper == infinity))
    return unlimited(*total, deductible, options, execution);
  return by_bands(*total, deductible, std::min(max_payment, upper - deductible), options, execution);
}

Estimate deviation(const BandMoments& moments) {
  const double variance = moments.variance, error = moments.variance_error, value = std::sqrt(variance);
  if (variance == infinity || error == 0) return {value, 0, "exact"};
  return {value, error < variance ? error / (value + std::sqrt(variance - error)) : std::max(value, std::sqrt(variance + error) - value), "lattice"};
}

}  // namespace oprisk
