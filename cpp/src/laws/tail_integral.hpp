#pragma once

#include <functional>
#include <vector>

#include "oprisk/severity.hpp"

namespace oprisk {

/// The integral of exp(log_integrand(x, d)) between `from` and `to`, in either direction, where
/// d = |x - from|. The integrand is a smooth multiple of the distribution's sf or cdf: the
/// distribution says where to look closely, and so does `scale`, a distance over which the multiple
/// changes.
double integrate_along(const Severity& law, double from, double to,
                       const std::function<double(double, double)>& log_integrand,
                       double scale = 0);

}  // namespace oprisk
