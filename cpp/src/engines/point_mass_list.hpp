// Point masses of a total that are kept beside its lattice, and what they had put on the lattice.
#pragma once

#include "engines/point_mass_years.hpp"

namespace oprisk {

/// Derived: a sum of some tens of terms is rounded by at most this much of itself.
inline constexpr double kSumRounding = 1e-14;

/// Point masses in order. Amounts that differ only by rounding count as one.
class PointMassList {
 public:
  explicit PointMassList(std::vector<Atom> masses);

  /// Those above `low`, up to `high`, each with the probability of itself and all before it.
  std::span<const Atom> between(double low, double high) const;
  /// The probability up to x.
  double up_to(double x) const;
  double mass_at(double x) const { return up_to(x) - up_to(x * (1 - 2 * kSumRounding)); }
  /// The integral of `up_to` from 0 to x.
  double integral(double x) const;

 private:
  std::size_t count_up_to(double x) const;
  std::vector<Atom> cumulative_;
};

/// Where a mean-preserving lattice puts the years of a range: each loss goes to one of its two
/// neighbours, independently.
class Smear {
 public:
  Smear() = default;
  Smear(double step, const PointMassYears::Range& range);
  void add(const PointMassYears::Year& year);
  /// Call this once, after the last `add` and before `up_to`.
  void accumulate();
  /// The probability on the points up to this one.
  double up_to(std::size_t point) const {
    return point < first_ || masses_.empty()
               ? 0
               : masses_[std::min(point - first_, masses_.size() - 1)];
  }

 private:
  double step_ = 1;
  std::size_t first_ = 0;
  std::vector<double> masses_;
};

}  // namespace oprisk
