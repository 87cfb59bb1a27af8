// The prior, from a validator's few numbers to Gaussians on the knots.
#pragma once

#include "oprisk/tail_fit.hpp"
#include "tail/posterior.hpp"

namespace oprisk::tail {

/// Leaves out the shapes and likenesses that have no weight.
Hierarchy hierarchy_of(const TailPrior& prior);

/// A prior that allows almost any curve, against which to judge the stated one.
Shape vague_shape();

}  // namespace oprisk::tail
