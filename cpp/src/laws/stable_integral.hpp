// One side of a standard stable distribution, by Zolotarev's integral in the form of Nolan (1997).
#pragma once

#include <array>

namespace oprisk {

/// The distribution of Y = kappa X given X > 0, for X stable in the S1 form with scale 1 and
/// location 0.
///
/// With T = beta tan(pi alpha / 2) and kappa = 1 / sqrt(1 + T^2), the bulk of X lies near T, so
/// that of Y lies near 1. Taking log Y as the argument keeps every digit as alpha tends to 1,
/// where T diverges: the same formulas then serve on both sides of 1 and arbitrarily close to it.
///
/// Each probability is an integral of exp(-g) over an angle, with g monotone. On a light tail g
/// starts from a floor above 0; exp(-floor) is left out of the results so that they stay smooth.
class StableIntegral {
 public:
  struct Result {
    double log_density;  ///< of Y, plus the floor
    double log_odds;     ///< of exp(-g)'s share of the angle against the rest, plus the floor
  };

  /// `excess` is alpha - 1, given apart because it may lie below the spacing of doubles at 1.
  StableIntegral(double alpha, double excess, double beta);

  Result operator()(double log_y) const;
  double floor(double log_y) const;

  double centre() const { return centre_; }  ///< T
  double kappa() const { return kappa_; }
  double probability() const;  ///< P(X > 0)
  /// Whether exp(-g) integrates to P(Y > y), as for alpha > 1, or to P(Y <= y).
  bool gives_upper_tail() const { return excess_ > 0; }

 private:
  struct Point;
  struct Sums;

  double log_floor(double log_y) const;
  Point at(double u, double log_y) const;
  double solve(double log_rise, double log_y) const;
  Sums across_step(double log_y) const;
  Sums integrate(double u, double log_y) const;

  double alpha_, excess_, centre_, kappa_;
  double span_;        // the length of the range of angles, pi P(X > 0)
  double near_gap_;    // pi - span
  double far_gap_;     // pi - alpha span
  bool light_;         // g has a floor
  double log_tail_;    // P(Y > y) tends to exp(log_tail) / y^alpha, unless that tail is light
  double log_start_;   // log of the density at 0
  double flat_below_;  // the log y below which the density is that at 0
  std::array<double, 6> rise_series_;  // log(g / floor) in even powers of the angle
};

}  // namespace oprisk
