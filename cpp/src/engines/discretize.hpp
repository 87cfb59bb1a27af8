#pragma once

#include "oprisk/lattice.hpp"

namespace oprisk {

/// tail[k] = P(the loss on the lattice > k step), for each k in the span. With `atoms_only`, a loss
/// that is on no atom counts as infinite.
void discretize(const Severity& law, double step, Discretization rule, std::span<double> tail,
                bool atoms_only = false);

/// The mean of that loss, from its tail and the law's own beyond it.
double lattice_mean(const Severity& law, double step, Discretization rule,
                    std::span<const double> tail);

}  // namespace oprisk
