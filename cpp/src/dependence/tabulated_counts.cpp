#include <algorithm>

#include "dependence/count_grid.hpp"
#include "laws/special.hpp"
#include "oprisk/portfolio.hpp"

namespace oprisk {
namespace {

constexpr double kMostPoints = 1 << 19;
constexpr double kMostWork = 2.5e7;  // in draws of the copula: a second or two

// The generating function of a joint pmf, summed one count at a time from the last.
class TabulatedCounts final : public JointCounts {
 public:
  TabulatedCounts(std::vector<FrequencyPtr> laws, CountGrid grid)
      : laws_(std::move(laws)), grid_(std::move(grid)) {}

  std::size_t cells() const override { return laws_.size(); }
  double mean(std::size_t cell) const override { return laws_[cell]->mean(); }
  double spacing(std::size_t cell) const override { return laws_[cell]->spacing(); }

  double variance(std::span<const double> weights) const override {
    std::vector<double> gaps = {0}, longer;
    for (std::size_t k = 0; k < cells(); ++k, gaps.swap(longer), longer.clear()) {
      const double first = grid_.first[k] - mean(k);
      for (const double gap : gaps)
        for (std::size_t i = 0; i < grid_.sizes[k]; ++i)
          longer.push_back(gap + weights[k] * (first + static_cast<double>(i)));
    }
    double sum = 0;
    for (std::size_t at = 0; at < gaps.size(); ++at) sum += grid_.pmf[at] * square(gaps[at]);
    return std::max(sum, 0.);
  }

  Support range(std::span<const double> weights) const override {
    Support sum{0, 0};
    for (std::size_t k = 0; k < cells(); ++k) {
      const auto [lower, upper] = laws_[k]->support();
      if (lower > 0) sum.lower += lower * weights[k];
      if (upper > 0 && weights[k] > 0) sum.upper += upper * weights[k];
    }
    return sum;
  }

  void log_pgf(std::span<const Complex> w, std::span<Complex> out) const override {
    for (std::size_t at = 0; at < out.size(); ++at) {
      const auto axes = axes_at(w, at, out.size());
      const auto [value, complement] = sum(axes, 0, 0);
      const bool whole = std::ranges::equal(axes, grid_.sizes, {}, &Axis::size);
      out[at] = whole && std::norm(complement) < 0.25 ? log1p(-complement) : std::log(value);
      for (std::size_t k = 0; k < cells(); ++k)
        if (grid_.first[k] > 0) out[at] += grid_.first[k] * log1p(-w[k * out.size() + at]);
    }
  }

  void log_pgf_slope(std::size_t cell, std::span<const Complex> w,
                     std::span<Complex> out) const override {
    for (std::size_t at = 0; at < out.size(); ++at) {
      auto axes = axes_at(w, at, out.size());
      const Complex value = sum(axes, 0, 0).value;
      Axis& axis = axes[cell];
      for (std::size_t i = axis.size(); i-- > 0;)
        axis[i].value = i ? static_cast<double>(i) * axis[i - 1].value : 0.;
      out[at] = value == 0. ? 0. : -sum(axes, 0, 0).value / value;
      if (grid_.first[cell] > 0) out[at] -= grid_.first[cell] / (1. - w[cell * out.size() + at]);
    }
  }

 private:
  // A sum of p z^n, and of p (1 - z^n), which keeps the digits that the first loses near z = 1.
  struct Pair {
    Complex value, complement;
  };
  using Axis = std::vector<Pair>;

  // The powers of each z = 1 - w, until they vanish.
  std::vector<Axis> axes_at(std::span<const Complex> w, std::size_t at, std::size_t stride) const {
    std::vector<Axis> axes(cells());
    for (std::size_t k = 0; k < cells(); ++k) {
      Pair power{1, 0};
      axes[k].reserve(grid_.sizes[k]);
      while (axes[k].size() < grid_.sizes[k] &&
             (axes[k].size() < 8 || std::norm(power.value) > 1e-80)) {
        axes[k].push_back(power);
        const Complex step = power.value * w[k * stride + at];
        power = {power.value - step, power.complement + step};
      }
    }
    return axes;
  }

  Pair sum(const std::vector<Axis>& axes, std::size_t k, std::size_t index) const {
    const Axis& powers = axes[k];
    index *= grid_.sizes[k];
    Pair total{0, 0};
    if (k + 1 == cells()) {
      for (std::size_t i = 0; i < powers.size(); ++i) {
        total.value += grid_.pmf[index + i] * powers[i].value;
        total.complement += grid_.pmf[index + i] * powers[i].complement;
      }
      return total;
    }
    for (std::size_t i = 0; i < powers.size(); ++i) {
      const Pair inner = sum(axes, k + 1, index + i);
      total.value += powers[i].value * inner.value;
      total.complement += inner.complement + powers[i].complement * inner.value;
    }
    return total;
  }

  std::vector<FrequencyPtr> laws_;
  CountGrid grid_;
};

}  // namespace

std::shared_ptr<const JointCounts> tabulate_counts(const DependentCounts& counts,
                                                   const Execution& execution) {
  const double most = std::min(kMostPoints, kMostWork / counts.copula()->cdf_cost());
  auto grid = CountGrid::tabulate(counts, most, execution);
  return grid ? std::make_shared<TabulatedCounts>(counts.counts(), std::move(*grid)) : nullptr;
}

}  // namespace oprisk
