#pragma once

#include <span>

#include "simd/kernels.hpp"

namespace oprisk {

/// out[i] = function(argument(x[i])), with the function vectorised. The spans may be the same.
template <class Argument>
void apply(Elementary function, std::span<const double> x, std::span<double> out,
           Argument argument) {
  for (std::size_t i = 0; i < x.size(); ++i) out[i] = argument(x[i]);
  kernels().elementary(function, out.data(), x.size());
}

}  // namespace oprisk
