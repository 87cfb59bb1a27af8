#include "oprisk/layers.hpp"

#include <algorithm>
#include <cmath>

#include "layers/layer_moments.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr Estimate kNotComputed{std::numeric_limits<double>::quiet_NaN(), infinity, ""};
constexpr Estimate kZero{0, 0, "exact"};
// Derived: the sum of the terms must hold this much of the narrower one, and its square must fit.
constexpr double kThinnestLayer = 1e-9, kLargestTerm = 1e150;
// Derived: a layer this thin beside its deductible is rounded by 2e-8 of itself, and its mean is
// within 3e-7 of a probability whose hazard rate is under 60 / x.
constexpr double kSliver = 1e-8, kSliverRounding = 2e-8, kSliverBias = 3e-7;
// Tuned for speed: the most points for a first try at such a layer, and for a last one.
constexpr std::size_t kQuickSliverPoints = 1 << 12, kSliverPoints = 1 << 16;
// Derived: the automatic engine aims at no smaller error in a probability.
constexpr double kEngineError = 1e-11;

void check_terms(const Layer& layer, std::size_t place) {
  const auto [total, deductible, max_payment] = layer;
  require(total != nullptr, "layer ", place, " has no total");
  require(deductible >= 0 && deductible < kLargestTerm, "deductible must be finite and >= 0, got ",
          deductible, " for layer ", place);
  require(max_payment > 0, "max_payment must be > 0, got ", max_payment, " for layer ", place,
          "; pass infinity for no limit");
  require(max_payment >= kThinnestLayer * deductible, "max_payment must be at least ",
          kThinnestLayer, " of the deductible, got ", max_payment, " above ", deductible,
          " for layer ", place);
}

// The payment rises with the total, so its quantile is the payment on the total's.
Estimate layer_quantile(const Layer& layer, const LayerOptions& options,
                        const Execution& execution) {
  const auto paid = [&](double x) {
    return std::clamp(x - layer.deductible, 0., layer.max_payment);
  };
  const auto attempt = [&](double rtol) {
    const auto [x, error, method] =
        risk(*layer.total, Measure::value_at_risk, options.level, rtol, execution);
    return Estimate{paid(x), std::max(paid(x + error) - paid(x), paid(x) - paid(x - error)),
                    method};
  };
  const Estimate first = attempt(options.rtol);
  if (first.error <= options.rtol * first.value) return first;
  const double share = first.value / (first.value + layer.deductible);
  const Estimate second = attempt(std::max(options.rtol * share / 2, 1e-10));
  return second.error < first.error ? second : first;
}

// P(S > x), or P(S >= x) if `inclusive`, as the mean of a thin layer over its width. That keeps its
// relative accuracy far out, and is quick on point masses that a lattice can hold.
Estimate by_sliver(const Total& total, double x, bool inclusive, double rtol,
                   std::size_t most_points, const Execution& execution) {
  const double start = inclusive ? x - kSliver * x : x,
               width = inclusive ? x - start : (x + kSliver * x) - x;
  const LayerOptions options{.rtol = std::max(rtol, kSliverRounding), .std = false};
  const BandMoments thin = layer_moments({&total, start, width}, options, execution, most_points);
  return {thin.paid / width, (thin.mean_error + kSliverRounding * thin.paid) / width, "lattice"};
}

Estimate with_sliver_bias(Estimate tail) {
  tail.error += kSliverBias * tail.value;
  return tail;
}

bool fits_small_lattice(const Total& total, double x) {
  const Alignment found = align(total, x);
  return !is_busy(total) && !found.lumpy &&
         (found.unit == 0 || total.is_discrete() || x < found.unit * kQuickSliverPoints);
}

Estimate exceedance(const Total& total, double x, bool inclusive, double rtol,
                    const Execution& execution) {
  const auto [lower, upper] = total.support();
  if (x > upper || x == infinity || (x == upper && !inclusive)) return kZero;
  if (x < lower || (x == lower && inclusive)) return {1, 0, "exact"};
  const auto engine = [&](Function function) {
    return evaluate(total, function, {&x, 1}, rtol, execution)[0];
  };
  Estimate best{0, infinity, ""};
  const auto is_met_by = [&](const Estimate& other) {
    if (other.error < best.error) best = other;
    return best.error <= rtol * best.value;
  };
  const auto plus = [](const Estimate& tail, double sign, const Estimate& mass) {
    return Estimate{std::clamp(tail.value + sign * mass.value, 0., 1.), tail.error + mass.error,
                    tail.method};
  };
  if (x > 0 && x < kLargestTerm && fits_small_lattice(total, x)) {
    const double aim = rtol - kSliverBias - kSliverRounding;
    const std::size_t points = inclusive ? kSliverPoints : kQuickSliverPoints;
    if (is_met_by(with_sliver_bias(by_sliver(total, x, inclusive, aim, points, execution))))
      return best;
    // Just above a point mass the lattice must resolve the smallest losses, and just below it not.
    if (!inclusive && best.value > 0) {
      const Estimate mass = engine(Function::mass);
      const double share = best.value / (best.value + mass.value);
      const Estimate below = by_sliver(total, x, true, aim * share / 2, kSliverPoints, execution);
      if (is_met_by(with_sliver_bias(plus(below, -1, mass)))) return best;
    }
    if (best.error < kEngineError) return best;
  }
  is_met_by(inclusive ? plus(engine(Function::sf), 1, engine(Function::mass))
                      : engine(Function::sf));
  return best;
}

LayerPrice price_layer(const Layer& layer, const LayerOptions& options,
                       const Execution& execution) {
  LayerPrice price{kNotComputed, kNotComputed, kNotComputed, kNotComputed,
                   kNotComputed, kNotComputed, kNotComputed};
  if (options.mean || options.std) {
    const BandMoments moments = layer_moments(layer, options, execution);
    price.mean = {moments.paid, moments.mean_error, moments.mean_error > 0 ? "lattice" : "exact"};
    if (options.std) price.std = deviation(moments);
  }
  if (options.value_at_risk) price.value_at_risk = layer_quantile(layer, options, execution);
  if (!options.probabilities && !options.gradients) return price;
  const double end = layer.deductible + layer.max_payment;
  const Estimate attached =
      exceedance(*layer.total, layer.deductible, false, options.rtol, execution);
  if (options.probabilities) {
    price.attachment_probability = attached;
    price.exhaustion_probability = exceedance(*layer.total, end, true, options.rtol, execution);
    price.exhaustion_probability.value =
        std::min(price.exhaustion_probability.value, attached.value);
  }
  if (options.gradients) {
    const Estimate beyond = exceedance(*layer.total, end, false, options.rtol, execution);
    price.mean_by_deductible = {std::min(beyond.value - attached.value, 0.),
                                beyond.error + attached.error, attached.method};
    price.mean_by_max_payment = beyond;
  }
  return price;
}

}  // namespace

std::vector<LayerPrice> price_layers(std::span<const Layer> layers, const LayerOptions& options,
                                     const Execution& execution) {
  require(options.rtol > 0 && options.rtol < 1, "rtol must be between 0 and 1, got ", options.rtol,
          "; the default is 1e-5");
  tail_probability(options.level);
  for (std::size_t i = 0; i < layers.size(); ++i) check_terms(layers[i], i);
  std::vector<LayerPrice> prices(layers.size());
  parallel_for(layers.size(), execution, [&](std::size_t i, const Execution& inner) {
    prices[i] = price_layer(layers[i], options, inner);
  });
  return prices;
}

}  // namespace oprisk
