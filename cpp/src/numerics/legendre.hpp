// The 16-point Gauss-Legendre rule on [-1, 1], and the polynomial through its nodes.
#pragma once

#include <array>
#include <cmath>

namespace oprisk {

inline constexpr int kNodes = 16;
using NodeValues = std::array<double, kNodes>;

struct GaussLegendre {
  NodeValues nodes;  // increasing
  NodeValues weights;
  std::array<NodeValues, kNodes> to_legendre;  // row j gives the coefficient of P_j
  std::array<NodeValues, kNodes> to_powers;    // row j holds the coefficients of P_j

  /// The mean value over the interval.
  double average(const double* values) const;
  /// The size of the last two Legendre coefficients: about how far the polynomial strays.
  double roughness(const double* values) const;
  /// The polynomial's coefficients of 1, t, t^2, ...
  NodeValues powers(const double* values) const;
};

const GaussLegendre& gauss_legendre();

inline double horner(const NodeValues& powers, double t) {
  double sum = 0;
  for (int j = kNodes - 1; j >= 0; --j) sum = sum * t + powers[j];
  return sum;
}

}  // namespace oprisk
