#include "tail/gaussian.hpp"

#include <algorithm>
#include <cmath>

namespace oprisk::tail {

void add(Matrix& to, double factor, const Matrix& from) {
  for (std::size_t i = 0; i < kSize; ++i) add(to[i], factor, from[i]);
}

Vector times(const Matrix& matrix, const Vector& vector) {
  Vector result;
  for (std::size_t i = 0; i < kSize; ++i) result[i] = dot(matrix[i], vector);
  return result;
}

Matrix times(const Matrix& left, const Matrix& right) {
  Matrix result;
  for (std::size_t i = 0; i < kSize; ++i) {
    Vector row{};
    for (std::size_t j = 0; j < kSize; ++j)
      if (left[i][j] != 0) add(row, left[i][j], right[j]);
    result[i] = row;
  }
  return result;
}

Matrix transposed(const Matrix& matrix) {
  Matrix result;
  for (std::size_t i = 0; i < kSize; ++i)
    for (std::size_t j = 0; j < kSize; ++j) result[i][j] = matrix[j][i];
  return result;
}

Quadratic Quadratic::normal(const Vector& mean, const Matrix& covariance) {
  Quadratic result{Gaussian({covariance}).covariance()};
  result.linear = times(result.precision, mean);
  result.constant = -Gaussian(result).log_integral();
  return result;
}

Quadratic Quadratic::plus(const Quadratic& other, double factor) const {
  Quadratic result = *this;
  add(result.precision, factor, other.precision);
  add(result.linear, factor, other.linear);
  result.constant += factor * other.constant;
  return result;
}

// Cholesky's factorisation, a whole row at a time.
Gaussian::Gaussian(const Quadratic& quadratic) {
  double determinant = 1;
  for (std::size_t i = 0; i < kSize; ++i) {
    Vector row = quadratic.precision[i];
    for (std::size_t j = 0; j < i; ++j) add(row, -root_[j][i], root_[j]);
    const double pivot = std::sqrt(std::max(row[i], 1e-15 * quadratic.precision[i][i]));
    const double inverse = 1 / pivot;
    for (std::size_t j = i + 1; j < kSize; ++j) root_[i][j] = row[j] * inverse;
    root_[i][i] = pivot;
    determinant *= pivot;
  }
  whitened_mean_ = whitened(quadratic.linear);
  log_integral_ =
      quadratic.constant + dot(whitened_mean_, whitened_mean_) / 2 - std::log(determinant);
}

Vector Gaussian::whitened(Vector vector) const {
  Vector result;
  for (std::size_t i = 0; i < kSize; ++i) {
    result[i] = vector[i] / root_[i][i];
    add(vector, -result[i], root_[i]);
  }
  return result;
}

Vector Gaussian::mean() const {
  Vector result{};
  for (std::size_t i = kSize; i-- > 0;)
    result[i] = (whitened_mean_[i] - dot(root_[i], result)) / root_[i][i];
  return result;
}

// The columns of the root's inverse.
Matrix Gaussian::patterns() const {
  Matrix result;
  for (std::size_t i = 0; i < kSize; ++i) {
    Vector column{};
    column[i] = 1;
    for (std::size_t j = 0; j < i; ++j) add(column, -root_[j][i], result[j]);
    const double inverse = 1 / root_[i][i];
    for (std::size_t j = 0; j < kSize; ++j) result[i][j] = column[j] * inverse;
  }
  return result;
}

Matrix Gaussian::covariance() const {
  const Matrix columns = patterns();
  return times(transposed(columns), columns);
}

double Gaussian::variance(const Vector& weights) const {
  const Vector parts = whitened(weights);
  return dot(parts, parts);
}

Vector variances(const Matrix& patterns) {
  Vector result{};
  for (const Vector& pattern : patterns)
    for (std::size_t k = 0; k < kSize; ++k) result[k] += pattern[k] * pattern[k];
  return result;
}

}  // namespace oprisk::tail
