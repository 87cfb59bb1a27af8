// Recursions on power series: the inner loops of Panjer's and the CreditRisk+ algorithm.
#pragma once

#include <span>
#include <vector>

#include "oprisk/execution.hpp"

namespace oprisk {

/// The coefficients g with g[0] = exp(log_start) and, for k >= 1,
///   g[k] = source[k] + the sum over j = 1..k of (plain[j] + weighted[j] / k) g[k - j].
/// Any of the three inputs may be empty, for zeros. A common scale is carried, so the start may
/// underflow; with a source the start must not.
std::vector<double> recurse(std::size_t size, double log_start, std::span<const double> plain,
                            std::span<const double> weighted, std::span<const double> source = {},
                            const Execution& execution = {});

/// The first `size` coefficients of a product, summed directly so that no sign is lost.
std::vector<double> convolve(std::span<const double> a, std::span<const double> b, std::size_t size,
                             const Execution& execution = {});

}  // namespace oprisk
