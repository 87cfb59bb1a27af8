// A layer that spans several orders of magnitude is cut into bands, each on lattices of its own
// scale, and the band that adds most to the error is refined until the whole is good enough.
#include "layers/layer_moments.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "oprisk/composites.hpp"

namespace oprisk {
namespace {

// Tuned for speed: a band ends within this many times its start, or from zero this many times a
// typical year's total. Where a layer must be cut, each band spans the second factor or less.
constexpr double kWidestBand = 40, kWidestFirstBand = 400, kBandRatio = 16;
// Tuned for speed: the two ways to a layer with no limit take turns, first on lattices of this many
// points and then on this many times more.
constexpr std::size_t kFirstBudget = 1 << 12, kBudgetGrowth = 8;
// Derived: beyond this a variance overflows.
constexpr double kLargestAmount = 1e150;
// Tuned: bands stop once the rest of the layer is under this share of the tolerance.
constexpr double kNegligibleShare = 0.01;
// Tuned for speed: refinement stops when it could remove only this share of the error that stays,
// and a band is not cut once its width is this share of its start.
constexpr double kWorthRefining = 0.2, kNarrowestCut = 0.75;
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
  return std::max(mean,
                  ratio(errors.variance_error, allowed * std::max(2 * spread - allowed, allowed)));
}

// The moments of two adjacent ranges together. The upper pays only when the lower is full.
BandMoments stacked(const BandMoments& lower, const BandMoments& upper) {
  const auto times = [](double a, double b) { return a == 0 || b == 0 ? 0 : a * b; };
  return {lower.paid + upper.paid, lower.unpaid + upper.unpaid,
          lower.variance + upper.variance + 2 * times(lower.unpaid, upper.paid),
          lower.mean_error + upper.mean_error,
          lower.variance_error + upper.variance_error +
              2 * (times(lower.unpaid, upper.mean_error) + times(lower.mean_error, upper.paid))};
}

// What lies above a range that starts at zero.
BandMoments above(const BandMoments& below, double mean, double variance) {
  const double paid = std::max(mean - below.paid, 0.),
               error = below.mean_error + kMomentError * mean;
  return {paid, infinity, std::max(variance - below.variance - 2 * below.unpaid * paid, 0.), error,
          variance == infinity
              ? 0
              : below.variance_error + 2 * (below.unpaid + paid) * error + kMomentError * variance};
}

BandMoments errors_beyond(BandMoments errors, const BandMoments& base) {
  errors.mean_error -= base.mean_error;
  errors.variance_error -= base.variance_error;
  return errors;
}

double typical_total(const Total& total) {
  double sum = 0;
  for (std::size_t i = 0; i < total.cells(); ++i) {
    const Severity& severity = *total.severities()[i];
    const double positive = severity.sf(0), rate = total.counts().mean(i) * positive;
    if (rate > 0) sum += std::max(rate, 1.) * severity.isf(positive / 2);
  }
  return std::max(sum, 1 / kLargestAmount);
}

// Where the band that starts at `from` ends: on a point of the next band's coarsest lattice.
double next_cut(const Total& total, double from, double end) {
  const double scale = from > 0 ? from : typical_total(total);
  if (end <= (from > 0 ? kWidestBand : kWidestFirstBand) * scale) return end;
  const double most = kBandRatio * (from > 0 ? from : 4 * scale);
  const double unit = align(total, std::min(end, kWidestBand * most)).unit;
  const double anchor = unit > 0 ? unit : end < kWidestBand * most ? end : most;
  return std::ldexp(anchor, std::ilogb(most / anchor));
}

// As errors: twice what single losses above half of `from` would add to the moments up to `end`.
BandMoments single_losses(const Total& total, double from, double end, bool with_variance) {
  BandMoments rest;
  for (std::size_t i = 0; i < total.cells(); ++i) {
    const SeverityPtr& severity = total.severities()[i];
    const double rate = 2 * total.counts().mean(i) * severity->sf(from / 2);
    if (!(rate > 1e-300)) continue;
    const double mean = std::min(from + severity->mean_excess(from / 2), end);
    rest.mean_error += rate * mean;
    if (with_variance)
      rest.variance_error +=
          rate * std::min(truncate_above(severity, from / 2)->moment(2), 2 * mean * end);
  }
  return rest;
}

// The bands of one range. `finish` turns the moments of the range into those that are wanted.
class Stack {
 public:
  using Finish = std::function<BandMoments(const BandMoments&)>;

  Stack(const Total& total, double start, double width, const LayerOptions& options, Finish finish,
        const Execution& execution)
      : total_(total),
        start_(start),
        width_(width),
        reached_(start),
        options_(options),
        finish_(std::move(finish)),
        execution_(execution) {
    extend();
  }

  /// No lattice is refined beyond this many points.
  BandMoments solve(std::size_t budget) {
    for (;;) {
      if (reached_ < std::min(end(), kLargestAmount) && !rest_is_negligible()) {
        extend();
        continue;
      }
      const BandMoments whole = sum([](std::size_t) { return true; });
      if (miss(whole, whole, options_) <= 1) return whole;
      const std::optional<std::size_t> worst = worst_band(whole, budget);
      if (!worst) return whole;
      improve(*worst);
    }
  }

 private:
  double end() const { return start_ + width_; }

  void add(std::size_t place, double start, double width) {
    const auto at = static_cast<std::ptrdiff_t>(place);
    bands_.emplace(bands_.begin() + at, total_, start, width, options_.rtol, execution_);
    spent_.insert(spent_.begin() + at, false);
  }

  void extend() {
    const double from = std::exchange(reached_, next_cut(total_, reached_, end()));
    add(bands_.size(), from, from == start_ && reached_ == end() ? width_ : reached_ - from);
    far_losses_.reset();
    if (reached_ >= kLargestAmount && reached_ < end())
      far_losses_ = single_losses(total_, reached_, end(), options_.std);
  }

  // Past the bulk of the total, all that is left adds less than the last band did, unless single
  // losses reach further. As errors, if that band's mean is `paid`.
  BandMoments rest(double paid, double variance) const {
    const BandMoments far = far_losses_.value_or(BandMoments{});
    const double lever = paid + 2 * (bands_.back().start() - start_);
    return {0, 0, 0, paid + far.mean_error, variance + paid * lever + far.variance_error};
  }

  // Only what stands out of the last band's error counts here, since refinement may yet remove
  // that.
  bool rest_is_negligible() {
    const BandMoments& last = bands_.back().moments();
    BandMoments whole = sum([](std::size_t) { return false; });
    const auto negligible = [&] {
      const double paid = std::max(last.paid - last.mean_error, 0.);
      const BandMoments left = rest(paid, std::max(last.variance - last.variance_error, 0.));
      return miss(left, whole, options_) <= kNegligibleShare;
    };
    whole.paid = std::max(whole.paid, last.mean_error);
    whole.variance = std::max(whole.variance, last.variance_error);
    if (!negligible()) return false;
    if (!far_losses_) far_losses_ = single_losses(total_, reached_, end(), options_.std);
    return negligible();
  }

  // With the errors of the chosen bands only.
  template <class Chosen>
  BandMoments sum(Chosen chosen) const {
    BandMoments whole, next;
    for (std::size_t i = 0; i < bands_.size(); ++i) {
      next = bands_[i].moments();
      if (!chosen(i)) next.mean_error = next.variance_error = 0;
      whole = stacked(whole, next);
    }
    if (reached_ < end()) {
      const bool counted = chosen(bands_.size() - 1);
      const BandMoments left = rest(counted ? next.paid + next.mean_error : 0,
                                    counted ? next.variance + next.variance_error : 0);
      whole.unpaid += end() - reached_;
      whole.mean_error += left.mean_error;
      whole.variance_error += left.variance_error;
    }
    return finish_(whole);
  }

  // The band that adds most to the error, or none if they could not lower it by much.
  std::optional<std::size_t> worst_band(BandMoments whole, std::size_t budget) const {
    const auto is_spent = [&](std::size_t i) {
      return spent_[i] || bands_[i].next_points() > budget;
    };
    const BandMoments lasting = sum(is_spent);
    const BandMoments least = sum([](std::size_t) { return false; });
    whole.paid = std::max(whole.paid, lasting.mean_error / options_.rtol);
    whole.variance = std::max(whole.variance, lasting.variance_error / options_.rtol);
    if (!(miss(errors_beyond(whole, lasting), whole, options_) > kWorthRefining)) return {};
    std::optional<std::size_t> worst;
    double largest = -1;
    for (std::size_t i = 0; i < bands_.size(); ++i) {
      if (is_spent(i)) continue;
      const BandMoments own = errors_beyond(sum([&](std::size_t j) { return j == i; }), least);
      if (const double size = miss(own, whole, options_); size > largest) {
        largest = size;
        worst = i;
      }
    }
    return worst;
  }

  // A tail that falls steeply drowns in the rounding of a wide band, so that is cut in two.
  void improve(std::size_t i) {
    const double start = bands_[i].start(), width = bands_[i].width();
    if (!(bands_[i].is_drowned() && start > 0 && width > kNarrowestCut * start)) {
      spent_[i] = !bands_[i].refine(execution_);
      return;
    }
    const double lower = std::sqrt(start) * std::sqrt(start + width) - start;
    bands_[i] = Band(total_, start, lower, options_.rtol, execution_);
    add(i + 1, start + lower, width - lower);
  }

  const Total& total_;
  double start_, width_, reached_;
  LayerOptions options_;
  Finish finish_;
  const Execution& execution_;
  std::vector<Band> bands_;
  std::vector<bool> spent_;  // true for a band that can do no better
  std::optional<BandMoments> far_losses_;
};

BandMoments better_of(BandMoments best, const BandMoments& other) {
  if (other.mean_error < best.mean_error) {
    best.paid = other.paid;
    best.mean_error = other.mean_error;
  }
  if (other.variance_error < best.variance_error) {
    best.variance = other.variance;
    best.variance_error = other.variance_error;
  }
  return best;
}

// The total's own moments less those below the deductible. A remote layer loses its digits in that
// difference, and is summed by bands; but those converge slowly under a heavy tail.
BandMoments unlimited(const Total& total, double deductible, LayerOptions options,
                      std::size_t most_points, const Execution& execution) {
  const double mean = total.mean();
  if (mean == infinity) return {infinity, infinity, infinity, 0, 0};
  const double variance = options.std ? total.variance() : infinity;
  const auto finish = [&](const BandMoments& below) { return above(below, mean, variance); };
  if (deductible == 0) return finish({});
  options.std = options.std && variance < infinity;
  Stack below(total, 0, deductible, options, finish, execution);
  std::optional<Stack> beyond;
  BandMoments best;
  for (std::size_t points = kFirstBudget;; points *= kBudgetGrowth) {
    const std::size_t budget = std::min(points, most_points);
    // The difference can be no better than the total's own moments.
    const BandMoments least = finish({mean, deductible, 0, 0, 0});
    if (!beyond) {
      best = below.solve(budget);
    } else if (best.mean_error > std::max(least.mean_error, options.rtol * best.paid) ||
               (options.std && best.variance_error >
                                   std::max(least.variance_error, options.rtol * best.variance))) {
      best = better_of(best, below.solve(budget));
    }
    if (miss(best, best, options) <= 1) break;
    if (!beyond) beyond.emplace(total, deductible, infinity, options, std::identity(), execution);
    best = better_of(best, beyond->solve(budget));
    if (miss(best, best, options) <= 1 || budget == most_points) break;
  }
  if (variance == infinity) return {best.paid, infinity, infinity, best.mean_error, 0};
  return best;
}

}  // namespace

BandMoments layer_moments(const Layer& layer, const LayerOptions& options,
                          const Execution& execution, std::size_t most_points) {
  const auto [total, deductible, max_payment] = layer;
  const auto [lower, upper] = total->support();
  if (deductible >= upper) return {};
  if (lower == upper || lower - deductible >= max_payment)
    return {std::min(lower - deductible, max_payment)};
  if (max_payment >= upper - deductible && (deductible == 0 || upper == infinity))
    return unlimited(*total, deductible, options, most_points, execution);
  const double width = std::min(max_payment, upper - deductible);
  return Stack(*total, deductible, width, options, std::identity(), execution).solve(most_points);
}

Estimate deviation(const BandMoments& moments) {
  const double variance = moments.variance, error = moments.variance_error,
               value = std::sqrt(variance);
  if (variance == infinity || error == 0) return {value, 0, "exact"};
  return {value,
          error < variance ? error / (value + std::sqrt(variance - error))
                           : std::max(value, std::sqrt(variance + error) - value),
          "lattice"};
}

}  // namespace oprisk
