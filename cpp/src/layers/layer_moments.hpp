#pragma once

#include "layers/band.hpp"
#include "oprisk/layers.hpp"

namespace oprisk {

/// The mean of a layer's payment, and its variance too if `options.std`.
BandMoments layer_moments(const Layer& layer, const LayerOptions& options,
                          const Execution& execution, std::size_t most_points = 1 << 23);

/// The standard deviation that goes with them.
Estimate deviation(const BandMoments& moments);

}  // namespace oprisk
