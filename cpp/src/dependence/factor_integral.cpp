#include "dependence/factor_integral.hpp"

#include <algorithm>
#include <cmath>

namespace oprisk {
namespace {

// Lobatto's rule includes the ends of a panel, so no step in a conditional probability can hide
// beside one.
constexpr std::array<double, kLanes / 2> kLobattoNodes = {0.2092992179024789, 0.5917001814331423,
                                                          0.8717401485096066, 1};
constexpr std::array<double, kLanes / 2> kLobattoWeights = {0.4124587946587039, 0.3411226924835044,
                                                            0.2107042271435060, 1. / 28};
constexpr int kMostHalvings = 12;
// Tuned: halving a smooth panel divides its error by thousands. It is counted as this share of the
// change, and the comparison of two passes covers the rest.
constexpr double kErrorAfterHalving = 1. / 16;

using FactorPoints = std::span<const FactorAxis::Point>;

void add_scaled(FactorIntegral& sum, const FactorIntegral& part, double factor = 1) {
  sum.values.resize(part.values.size());
  for (std::size_t i = 0; i < part.values.size(); ++i) sum.values[i] += factor * part.values[i];
  sum.error += factor * part.error;
  sum.nodes += part.nodes;
}

// The integral along one axis. `weighted_sum` takes up to kLanes points.
class AxisIntegral {
 public:
  using WeightedSum = std::function<FactorIntegral(FactorPoints)>;

  AxisIntegral(const FactorAxis& axis, const FactorRule& rule, double tolerance, WeightedSum sum)
      : axis_(axis), rule_(rule), tolerance_(tolerance), weighted_sum_(std::move(sum)) {}

  FactorIntegral operator()() const {
    FactorIntegral sum;
    for (FactorPoints rest = axis_.points; !rest.empty();) {
      const std::size_t count = std::min(kLanes, rest.size());
      add_scaled(sum, weighted_sum_(rest.first(count)));
      rest = rest.subspan(count);
    }
    if (axis_.to <= axis_.from) return sum;
    const double middle = std::lerp(axis_.from, axis_.to, 0.5 + 0.02 * (rule_.pass % 3 - 1));
    halve(axis_.from, middle, {}, 0, sum);
    halve(middle, axis_.to, {}, 0, sum);
    return sum;
  }

 private:
  FactorIntegral panel(double from, double to) const {
    std::array<FactorAxis::Point, kLanes> points;
    for (std::size_t i = 0; i < kLanes; ++i) {
      const double half = (to - from) / 2, node = kLobattoNodes[i / 2] * (i % 2 ? 1 : -1);
      points[i] = axis_.at(from + half * (1 + node));
      points[i].weight *= half * kLobattoWeights[i / 2];
    }
    return weighted_sum_(points);
  }

  // `whole` is the panel's own integral, if that is known.
  void halve(double from, double to, FactorIntegral whole, int depth, FactorIntegral& sum) const {
    const double middle = (from + to) / 2;
    FactorIntegral left = panel(from, middle), right = panel(middle, to);
    if (rule_.norm) {
      if (whole.values.empty()) whole = panel(from, to);
      add_scaled(whole, left, -1);
      add_scaled(whole, right, -1);
      const double change = rule_.norm(whole.values);
      if (change > tolerance_ && depth < kMostHalvings) {
        halve(from, middle, std::move(left), depth + 1, sum);
        return halve(middle, to, std::move(right), depth + 1, sum);
      }
      sum.error += change > tolerance_ ? change : kErrorAfterHalving * change;
    }
    add_scaled(sum, left);
    add_scaled(sum, right);
  }

  const FactorAxis& axis_;
  const FactorRule& rule_;
  double tolerance_;
  WeightedSum weighted_sum_;
};

}  // namespace

FactorIntegral integrate_factors(const ConditionalSum& sum, const FactorForm& form,
                                 const FactorRule& rule, const Execution& execution) {
  const FactorAxis shift = form.shift(rule.reach, rule.pass), scale = form.scale(rule.reach);
  const auto over_scales = [&](FactorPoints scales) {
    std::vector<FactorIntegral> parts(scales.size());
    parallel_for(scales.size(), execution, [&](std::size_t i, const Execution& inner) {
      ConditionalSum::Workspace work(sum);
      const auto over_shifts = [&](FactorPoints shifts) {
        return FactorIntegral{sum.evaluate(shifts, scales[i].value, work, inner), 0, kLanes};
      };
      // The scales of a panel share its tolerance.
      const double share = scales[i].weight * static_cast<double>(scales.size());
      parts[i] = AxisIntegral(shift, rule, rule.tolerance / share, over_shifts)();
    });
    FactorIntegral total;
    for (std::size_t i = 0; i < scales.size(); ++i) add_scaled(total, parts[i], scales[i].weight);
    return total;
  };
  return AxisIntegral(scale, rule, rule.tolerance, over_scales)();
}

}  // namespace oprisk
