#pragma once

#include "engines/survival_curve.hpp"
#include "oprisk/lattice.hpp"

namespace oprisk {

/// Derived: an amount within some hundreds of roundings of a lattice point is taken to be on it.
inline constexpr double kOnPointTolerance = 1e-13;

/// With `point_masses`, a loss that is on no point mass counts as infinite.
enum class Losses { all, point_masses };

/// tail[k] = P(the loss on the lattice > k step), for each k in the span.
void discretize(const Severity& severity, double step, Discretization rule, std::span<double> tail,
                Losses losses = Losses::all);

/// The same from a `lattice_curve`, which can serve many lattices.
void discretize(const Severity& severity, SurvivalCurve& curve, double step, Discretization rule,
                std::span<double> tail, Losses losses);

/// The severity's curve, exact enough for lattices of about this step. It refers to the humps.
SurvivalCurve lattice_curve(const Severity& severity, std::span<const Hump> humps, double step);

/// The mean of that loss, from its tail and the distribution's own beyond it.
double lattice_mean(const Severity& severity, double step, Discretization rule,
                    std::span<const double> tail);

}  // namespace oprisk
