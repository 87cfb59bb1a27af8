// Gaussian algebra for the log tail index at the knots. The size is fixed, so nothing allocates.
#pragma once

#include <array>
#include <cstddef>

namespace oprisk::tail {

/// The rarities at which a curve is estimated: close where the smallest losses bend it, and far
/// apart where it can only change slowly.
inline constexpr std::array kKnots{0.,   0.01, 0.05, 0.15, 0.35, 0.65, 1.05, 1.55, 2.15, 2.85,
                                   3.65, 4.6,  5.7,  7.,   8.5,  10.3, 12.5, 15.5, 20.,  28.};
inline constexpr std::size_t kSize = kKnots.size();
/// The knots below the median. They place the bulk of the losses, and say little of the tail.
inline constexpr std::size_t kEdgeKnots = 5;

using Vector = std::array<double, kSize>;
using Matrix = std::array<Vector, kSize>;

inline double dot(const Vector& a, const Vector& b) {
  std::array<double, 4> sums{};  // four chains, which the compiler can vectorise
  for (std::size_t i = 0; i < kSize; i += 4)
    for (std::size_t j = 0; j < 4; ++j) sums[j] += a[i + j] * b[i + j];
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}
static_assert(kSize % 4 == 0);

/// to += factor from.
inline void add(Vector& to, double factor, const Vector& from) {
  for (std::size_t i = 0; i < kSize; ++i) to[i] += factor * from[i];
}
void add(Matrix& to, double factor, const Matrix& from);
Vector times(const Matrix& matrix, const Vector& vector);
Matrix times(const Matrix& left, const Matrix& right);
Matrix transposed(const Matrix& matrix);

/// The function constant + linear' x - x' precision x / 2: the logarithm of a Gaussian density, or
/// of a likelihood near its peak.
struct Quadratic {
  Matrix precision{};
  Vector linear{};
  double constant = 0;

  /// The log density of a normal distribution.
  static Quadratic normal(const Vector& mean, const Matrix& covariance);
  /// This function plus `factor` times another.
  Quadratic plus(const Quadratic& other, double factor = 1) const;
};

/// The normal distribution whose density is proportional to exp(quadratic).
class Gaussian {
 public:
  Gaussian() = default;
  explicit Gaussian(const Quadratic& quadratic);

  /// The logarithm of the integral of exp(quadratic), less that of a standard normal's kernel.
  double log_integral() const { return log_integral_; }
  Vector mean() const;
  /// Independent patterns: their sum with standard normal weights is a draw less the mean.
  Matrix patterns() const;
  Matrix covariance() const;
  /// The variance of weights' x.
  double variance(const Vector& weights) const;

 private:
  Vector whitened(Vector vector) const;
  Matrix root_{};  // upper triangular, with precision = root' root
  Vector whitened_mean_{};
  double log_integral_ = 0;
};

/// The variance at each knot of a sum of independent patterns.
Vector variances(const Matrix& patterns);

}  // namespace oprisk::tail
