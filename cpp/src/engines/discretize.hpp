#pragma once

#include "oprisk/lattice.hpp"

namespace oprisk {

/// tail[k] = P(the loss on the lattice > k step), for each k in the span. With `point masses_only`,
/// a loss that is on no point mass counts as infinite.
void discretize(const Severity& severity, double step, Discretization rule, std::span<double> tail,
                bool point_masses_only = false);

/// The mean of that loss, from its tail and the distribution's own beyond it.
double lattice_mean(const Severity& severity, double step, Discretization rule,
                    std::span<const double> tail);

}  // namespace oprisk
