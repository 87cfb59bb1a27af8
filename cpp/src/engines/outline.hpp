#pragma once

#include <optional>

#include "oprisk/execution.hpp"
#include "oprisk/total.hpp"

namespace oprisk {

/// A total's whole survival function as a broken line, which is vertical at a point mass. It is
/// read off a few lattices, each a third as long as the one before, so it suits totals whose
/// jumps and kinks would each cost a search. At every point either the tail or the amount is right
/// to about 1e-4 of itself.
class Outline {
 public:
  struct Corner {
    double x, tail;
  };

  /// From 0 to `top`. It is empty for a total too busy for lattices that start at 0.
  [[nodiscard]] static std::optional<Outline> of(const Total& total, double top,
                                                 const Execution& execution);

  /// The smallest x with P(S > x) <= tail, for a tail from that of the last corner up.
  double quantile(double tail) const;
  const Corner& last() const { return corners_.front(); }

 private:
  std::vector<Corner> corners_;  // from the right, so that the tails rise
};

}  // namespace oprisk
