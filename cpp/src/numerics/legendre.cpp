#include "numerics/legendre.hpp"

#include "lazy.hpp"

#include <numbers>

namespace oprisk {
namespace {

std::array<long double, kNodes + 1> legendre_values(long double t) {
  std::array<long double, kNodes + 1> p{1, t};
  for (int j = 1; j < kNodes; ++j) p[j + 1] = ((2 * j + 1) * t * p[j] - j * p[j - 1]) / (j + 1);
  return p;
}

GaussLegendre build() {
  GaussLegendre rule{};
  for (int i = 0; i < kNodes; ++i) {
    long double t = -std::cos(std::numbers::pi * (i + 0.75) / (kNodes + 0.5)), slope = 0;
    for (int step = 0; step < 6; ++step) {
      const auto p = legendre_values(t);
      slope = kNodes * (t * p[kNodes] - p[kNodes - 1]) / (t * t - 1);
      t -= p[kNodes] / slope;
    }
    const long double weight = 2 / ((1 - t * t) * slope * slope);
    const auto p = legendre_values(t);
    rule.nodes[i] = static_cast<double>(t);
    rule.weights[i] = static_cast<double>(weight);
    for (int j = 0; j < kNodes; ++j)
      rule.to_legendre[j][i] = static_cast<double>((j + 0.5L) * weight * p[j]);
  }
  auto& p = rule.to_powers;
  p[0][0] = p[1][1] = 1;
  for (int j = 1; j + 1 < kNodes; ++j)
    for (int i = 0; i <= j + 1; ++i)
      p[j + 1][i] = ((2 * j + 1) * (i ? p[j][i - 1] : 0) - j * p[j - 1][i]) / (j + 1);
  return rule;
}

// Taking the middle value off first keeps a constant exact.
double offset_dot(const NodeValues& row, const double* values) {
  double sums[4] = {};
  for (int i = 0; i < kNodes; ++i) sums[i % 4] += row[i] * (values[i] - values[kNodes / 2]);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

constinit Lazy<GaussLegendre> shared_rule;

}  // namespace

double GaussLegendre::average(const double* values) const {
  return values[kNodes / 2] + offset_dot(to_legendre[0], values);
}

double GaussLegendre::roughness(const double* values) const {
  return std::abs(offset_dot(to_legendre[kNodes - 1], values)) +
         std::abs(offset_dot(to_legendre[kNodes - 2], values));
}

NodeValues GaussLegendre::powers(const double* values) const {
  NodeValues result{};
  for (int j = kNodes - 1; j >= 0; --j) {
    const double coefficient = offset_dot(to_legendre[j], values);
    for (int i = j % 2; i <= j; i += 2) result[i] += coefficient * to_powers[j][i];
  }
  result[0] += values[kNodes / 2];
  return result;
}

const GaussLegendre& gauss_legendre() { return shared_rule.get(build); }

}  // namespace oprisk
