#pragma once

#include <functional>

namespace oprisk {

/// The smallest double in [lower, upper] at which a decreasing function is <= 0, or `upper` if
/// there is none. The ends may be infinite, and the function may jump or be infinite.
double solve_decreasing(const std::function<double(double)>& f, double lower, double upper);

}  // namespace oprisk
