#pragma once

#include "dependence/conditional_sum.hpp"

namespace oprisk {

struct FactorIntegral {
  /// As `ConditionalSum::evaluate` gives them.
  std::vector<double> values;
  /// The rule's estimated error, in the units of its `norm`.
  double error = 0;
  /// At how many values of the factors the sum was computed.
  double nodes = 0;
};

/// How finely to integrate.
struct FactorRule {
  /// As in `FactorForm`. Each pass also has its own panels, so that two passes err differently.
  double reach;
  int pass;
  /// A panel is halved until that changes its integral by at most `tolerance` in this norm. Without
  /// a norm none is halved.
  std::function<double(std::span<const double>)> norm;
  double tolerance;
};

/// The mean of the conditional sum's results over the common factors.
FactorIntegral integrate_factors(const ConditionalSum& sum, const FactorForm& form,
                                 const FactorRule& rule, const Execution& execution);

}  // namespace oprisk
