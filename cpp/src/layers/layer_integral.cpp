// The running sum A of a lattice's probabilities is the total's stop-loss but for an error in even
// powers of the step. An end of the layer that lies between points is read off a polynomial through
// A, so that the error keeps that form and can be extrapolated away.
#include "layers/layer_integral.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace oprisk {
namespace {

// Newton's polynomial through the points around a cell, none of them beyond a kink.
class LocalPolynomial {
 public:
  LocalPolynomial(std::span<const double> values, std::size_t cell, std::size_t period) {
    const std::size_t low = cell / period * period,
                      high = std::min(low + period, values.size() - 1);
    size_ = std::min(kStencil, high - low + 1);
    const std::size_t first =
        std::clamp(cell - std::min(cell, size_ / 2 - 1), low, high + 1 - size_);
    origin_ = static_cast<double>(first);
    std::copy_n(&values[first], size_, differences_.begin());
    for (std::size_t order = 1; order < size_; ++order)
      for (std::size_t i = size_ - 1; i >= order; --i)
        differences_[i] = (differences_[i] - differences_[i - 1]) / static_cast<double>(order);
  }

  struct Point {
    double value, slope;
  };
  Point operator()(double x) const {
    Point at{0, 0};
    for (std::size_t i = size_; i-- > 0;) {
      const double gap = x - origin_ - static_cast<double>(i);
      at = {at.value * gap + differences_[i], at.slope * gap + at.value};
    }
    return at;
  }

  /// The last term at x.
  double last_term(double x) const {
    double term = size_ > 2 ? differences_[size_ - 1] : 0;
    for (std::size_t i = 0; i + 1 < size_; ++i) term *= x - origin_ - static_cast<double>(i);
    return term;
  }

 private:
  std::array<double, kStencil> differences_{};
  std::size_t size_;
  double origin_;
};

// A point mass p near x shows as a fourth difference of up to 2 p, and moves A by up to about p
// / 2.
double lump_near(std::span<const double> sums, double x) {
  const auto centre = static_cast<std::size_t>(x);
  double largest = 0;
  for (std::size_t k = std::max<std::size_t>(centre, 5) - 5; k <= centre + 1 && k + 4 < sums.size();
       ++k)
    largest = std::max(largest, std::abs(sums[k] - 4 * sums[k + 1] + 6 * sums[k + 2] -
                                         4 * sums[k + 3] + sums[k + 4]));
  return largest / 2;
}

}  // namespace

LayerIntegrals integrate_layer(std::span<const double> probabilities, Side side,
                               const LatticeSpan& span, bool lumpy) {
  // The sums start near the layer, at the end where the probabilities are small.
  const std::size_t count = probabilities.size(), first = static_cast<std::size_t>(span.start);
  const std::size_t last = std::max(static_cast<std::size_t>(std::ceil(span.end)), first + 1) - 1;
  const std::size_t lowest = first - std::min(first, kStencil);
  std::vector<double> sums(count + 1);
  double sum = 0;
  if (side == Side::upper) {
    for (std::size_t k = count; k-- > lowest;) sums[k] = sum += probabilities[k];
  } else {
    for (std::size_t k = lowest; k < count; ++k) sums[k + 1] = sum += probabilities[k];
  }

  const LocalPolynomial low(sums, first, span.period), high(sums, last, span.period);
  const double at_start = low(span.start).value, at_end = high(span.end).value;
  const double base = side == Side::upper ? at_end : at_start;
  const auto part_of_cell = [&](std::size_t cell) {
    const LocalPolynomial curve(sums, cell, span.period);
    const double from = std::max(span.start, static_cast<double>(cell));
    const double to = std::min(span.end, static_cast<double>(cell + 1));
    const double middle = (from + to) / 2, reach = (to - from) / 2 * std::sqrt(0.6);
    const double mean = (5 * curve(middle - reach).value + 8 * curve(middle).value +
                         5 * curve(middle + reach).value) /
                        18;
    // A wide layer is summed by trapezoids, so its ends are given their error too.
    return (mean - base) * (to - from) +
           (span.thin ? 0 : (curve(to).slope - curve(from).slope) / 12);
  };
  const std::size_t whole_from =
      span.thin ? last + 1 : static_cast<std::size_t>(std::ceil(span.start));
  const std::size_t whole_to = std::max(static_cast<std::size_t>(span.end), whole_from);
  double area = 0;
  for (std::size_t k = first; k < whole_from && k <= last; ++k) area += part_of_cell(k);
  for (std::size_t k = whole_from; k < whole_to; ++k) area += (sums[k] + sums[k + 1]) / 2 - base;
  for (std::size_t k = whole_to; k <= last; ++k) area += part_of_cell(k);

  const auto error_at = [&](const LocalPolynomial& curve, double x) {
    const double rounding = x == std::floor(x) ? 0 : 4e-16 * std::abs(curve(x).value);
    // The errors at two ends that are within a step of each other mostly cancel.
    const double share = std::min(2 * (span.end - span.start), 1.);
    return rounding + (lumpy && x > 0 ? share * lump_near(sums, x) : 0);
  };
  const double start_term = low.last_term(span.start), end_term = high.last_term(span.end);
  const double apart = std::abs(start_term - end_term) / 2;
  return {std::abs(at_start - at_end), 2 * area,
          error_at(low, span.start) + (first == last ? apart : std::abs(start_term)),
          error_at(high, span.end) + (first == last ? apart : std::abs(end_term))};
}

}  // namespace oprisk
