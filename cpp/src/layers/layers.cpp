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
Estimate layer_quantile(const Layer& layer, const LayerOptions& options, const Execution& execution) {
  const auto paid = [&](double x) { return std::clamp(x - layer.deductible, 0., layer.max_payment); };
  const auto attempt = [&](double rtol) {
    const auto [x, error, method] = risk(*layer.total, Measure::value_at_risk, options.level, rtol, execution);
    return Estimate{paid(x), std::max(paid(x + error) - paid(x), paid(x) - paid(x - error)), method};
  };
  const Estimate first = attempt(options.rtol);
  if (first.error <= options.rtol * first.value) return first;
  const double share = first.value / (first.value + layer.deductible);
  const Estimate second = attempt(std::max(options.rtol * share / 2, 1e-10));
  return second.error < first.error ? second : first;
}

void add_probabilities(const Layer& layer, const LayerOptions& options, LayerPrice& price,
                       const Execution& execution) {
  const double ends[] = {layer.deductible, layer.deductible + layer.max_payment};
  const auto tails = evaluate(*layer.total, Function::sf, ends, options.rtol, execution);
  const Estimate &start = tails[0], &end = tails[1];
  if (options.gradients) {
    price.mean_by_deductible = {end.value - start.value, end.error + start.error, start.method};
    price.mean_by_max_payment = end;
  }
  if (!options.probabilities) return;
  const Estimate mass = ends[1] < infinity ? evaluate(*layer.total, Function::mass, std::span(ends).last(1), options.rtol, execution)[0] : kZero;
  price.attachment_probability = start;
  price.exhaustion_probability = {std::min(end.value + mass.value, start.value), end.error + mass.error, end.method};
}

LayerPrice price_layer(const Layer& layer, const LayerOptions& options, const Execution& execution) {
  LayerPrice price{kNotComputed, kNotComputed, kNotComputed, kNotComputed,
                   kNotComputed, kNotComputed, kNotComputed};
  if (options.mean || options.std) {
    const BandMoments moments = layer_moments(layer, options, execution);
    price.mean = {moments.paid, moments.mean_error, moments.mean_error > 0 ? "lattice" : "exact"};
    if (options.std) price.std = deviation(moments);
  }
  if (options.value_at_risk) price.value_at_risk = layer_quantile(layer, options, execution);
  if (options.probabilities || options.gradients) add_probabilities(layer, options, price, execution);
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
