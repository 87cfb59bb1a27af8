// Student's distribution, which is the normal distribution at df = infinity, and its joint
// probabilities.
#pragma once

#include <span>
#include <vector>

#include "dependence/correlation.hpp"

namespace oprisk {

double student_sf(double x, double df);
/// The quantile at a signed tail.
double student_score(double tail, double df);
/// x as a signed tail.
double student_tail(double x, double df);
/// The log density in `dimension` uncorrelated coordinates, at this squared distance from 0.
double student_log_pdf(double squared, double dimension, double df);
/// The scale of the other coordinates, which have df + 1 degrees of freedom, given one at x.
double student_spread(double x, double df);

/// P(X_k <= its u[k] quantile for all k), for X with this correlation.
double student_orthant(std::span<const double> u, const Correlation& correlation, double df);

}  // namespace oprisk
