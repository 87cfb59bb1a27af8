// For a loss at k + u, the cubic weights are the linear ones less half the second difference of
// u (1 - u) (2 - u) / 3 at k and u (1 - u) (1 + u) / 3 at k + 1. By parts, their means over a step
// are A + Q and A - Q, where A and Q are the integrals of -v sf and (v^2 - 1/12) sf, for v = u -
// 1/2.
#include "engines/cubic_rule.hpp"

#include <algorithm>

#include "simd/kernels.hpp"

namespace oprisk {
namespace {

// The integral of v^m from -1/2 to 1/2.
double power_integral(int m) { return m % 2 ? 0 : std::ldexp(1. / (m + 1), -m); }

// The polynomial whose value at t is the integral of weight(v) times this one at t + unit v, given
// the weight's moments.
template <class Moment>
NodeValues weighted(const NodeValues& powers, double unit, Moment moment) {
  NodeValues moments, result{};
  for (int m = 0; m < kNodes; ++m) moments[m] = moment(m);
  for (int j = 0; j < kNodes; ++j) {
    double factor = 1;
    for (int m = 1; j + m < kNodes; ++m) {
      factor *= unit * (j + m) / m;
      result[j] += factor * moments[m] * powers[j + m];
    }
  }
  return result;
}

class Correction {
 public:
  explicit Correction(std::span<double> tail) : tail_(tail) {}
  double below_zero() const { return below_zero_; }

  // The panel's ends are in steps, and only its part below `limit` is taken.
  void add_panel(const NodeValues& values, double from, double to, double limit) {
    const GaussLegendre& rule = gauss_legendre();
    const double first = std::ceil(from), last = std::min(std::floor(to), limit);
    if (to <= std::floor(from) + 1) return add_part(from, to, values);
    const NodeValues powers = rule.powers(values.data());
    const double unit = 2 / (to - from);
    for (const auto& [a, b] : {std::pair(from, first), std::pair(last, std::min(to, limit))}) {
      if (b <= a) continue;
      NodeValues inside;
      for (int i = 0; i < kNodes; ++i)
        inside[i] = horner(powers, (a - from + (b - a) * (1 + rule.nodes[i]) / 2) * unit - 1);
      add_part(a, b, inside);
    }
    if (first >= last) return;
    const auto count = static_cast<std::size_t>(last - first);
    const auto integrals = [&](auto moment) {
      std::vector<double> result(count);
      kernels().polynomial(weighted(powers, unit, moment).data(), (first + 0.5 - from) * unit - 1,
                           unit, count, result.data());
      return result;
    };
    const auto a = integrals([](int m) { return -power_integral(m + 1); });
    const auto q = integrals([](int m) { return power_integral(m + 2) - power_integral(m) / 12; });
    for (std::size_t k = 0; k < count; ++k) add(static_cast<std::size_t>(first) + k, a[k], q[k]);
  }

 private:
  void add_part(double from, double to, const NodeValues& values) {
    const GaussLegendre& rule = gauss_legendre();
    const double whole = std::floor(from), half = (to - from) / 2;
    double a = 0, q = 0;
    for (int i = 0; i < kNodes; ++i) {
      const double v = from - whole - 0.5 + half * (1 + rule.nodes[i]);
      a -= half * rule.weights[i] * values[i] * v;
      q += half * rule.weights[i] * values[i] * (v * v - 1. / 12);
    }
    add(static_cast<std::size_t>(whole), a, q);
  }

  void add(std::size_t k, double a, double q) {
    (k ? tail_[k - 1] : below_zero_) += (a + q) / 2;
    tail_[k] -= q;
    tail_[k + 1] -= (a - q) / 2;
  }

  std::span<double> tail_;
  double below_zero_ = 0;
};

}  // namespace

double make_cubic(std::span<const Panel> panels, double step, std::size_t steps,
                  std::span<double> tail) {
  Correction correction(tail);
  const auto limit = static_cast<double>(std::min(steps, tail.size() - 1));
  for (const Panel& panel : panels) {
    const double from = panel.start / step, to = panel.end / step;
    if (from < limit && to > from) correction.add_panel(panel.values, from, to, limit);
  }
  return correction.below_zero();
}

}  // namespace oprisk
