#pragma once

#include <vector>

#include "oprisk/total.hpp"

namespace oprisk {

/// An amount in steps; one that is on a point but for rounding is put there.
double in_steps(double amount, double step);

/// Each cell's P(loss > k) on nested lattices. The step halves from one level to the next.
class LossTails {
 public:
  LossTails() = default;
  /// Level 0 has this step and these points. The tails keep their relative accuracy down to
  /// `depth` at least.
  LossTails(const Total& total, double step, std::size_t points, int finest, double depth);

  bool has(int level) const { return level < std::ssize(levels_); }
  std::span<const std::vector<double>> operator[](int level) const { return levels_[level]; }
  /// The most that a year's losses together may have lost from the area under their tails.
  double lost_area() const { return lost_area_; }

 private:
  std::vector<std::vector<std::vector<double>>> levels_;
  double lost_area_ = 0;
};

}  // namespace oprisk
