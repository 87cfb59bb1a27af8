// Prices annual layers. Of a year's total S, a layer pays min(max(S - deductible, 0), max_payment).
#pragma once

#include "oprisk/risk.hpp"

namespace oprisk {

/// The annual terms on a total, which must outlive the call. Terms on each loss belong to its
/// severity: see `recovered`.
struct Layer {
  const Total* total;
  double deductible = 0;
  double max_payment = infinity;
};

/// Which figures to compute, and how well.
struct LayerOptions {
  double level = 0.99;
  double rtol = 1e-5;
  bool mean = true;
  bool std = true;
  bool value_at_risk = true;
  bool probabilities = true;
  bool gradients = false;
};

/// The figures of a layer's yearly payment. One that was not asked for is NaN.
struct LayerPrice {
  Estimate mean, std, value_at_risk;
  /// P(S > deductible), and P(S >= deductible + max_payment).
  Estimate attachment_probability, exhaustion_probability;
  /// The derivatives of the mean as each term rises.
  Estimate mean_by_deductible, mean_by_max_payment;
};

[[nodiscard]] std::vector<LayerPrice> price_layers(std::span<const Layer> layers,
                                                   const LayerOptions& options = {},
                                                   const Execution& execution = {});

}  // namespace oprisk
