#include "engines/summary.hpp"

#include <algorithm>

#include "laws/special.hpp"

namespace oprisk {
namespace {

// Derived: the total lies below the shift with a probability under exp(-28) = 7e-13, which is below
// the 1e-11 that is promised for a probability.
constexpr double kLogBelowShift = -28;
// Derived: for a normal total, Chernoff's bound is best at s = sqrt(2 * 28) / deviation.
constexpr double kChernoffScale = 7.5;
// Tuned for speed: a shift is sought above this rate, where the mean is at least this share of the
// quantile, and is kept if it is at least this share of the mean.
constexpr double kShiftRate = 200, kShiftMeanShare = 0.25, kLeastShift = 0.15;
// Tuned: the area under a severity's sf that a panel may get wrong, as a share of the largest loss.
constexpr double kAreaTolerance = 1e-11;
// Derived: exp(-40) = 4e-18 is lost in rounding beside 1.
constexpr double kNegligibleExponent = 40;

// The integral of weight(y) sf(y) up to `cap`, given the antiderivative of the weight as well.
template <class Weight, class Antiderivative>
double integrate(Summary::Cell& cell, double cap, Weight weight, Antiderivative antiderivative) {
  const GaussLegendre& rule = gauss_legendre();
  double sum = 0;
  for (const Panel& panel : cell.curve->cover(cap)) {
    const double half = panel.width() / 2;
    for (int i = 0; i < kNodes; ++i)
      sum += half * rule.weights[i] * panel.values[i] *
             weight(panel.start + half * (1 + rule.nodes[i]));
  }
  for (const auto& [value, probability] : cell.severity->atoms())
    sum += probability * antiderivative(std::min(value, cap));
  return sum;
}

}  // namespace

Summary::Summary(const Total& total, double tail) : total_(total) {
  cells_.reserve(total.cells());
  for (std::size_t i = 0; i < total.cells(); ++i) {
    const Severity& severity = *total.severities()[i];
    const double rate = severity.support().upper > 0 ? total.counts().mean(i) : 0;
    cells_.push_back({&severity, rate, rate > 0 ? severity.humps() : std::vector<Hump>{}, {}});
    rate_ += rate;
    has_point_masses_ |= rate > 0 && !severity.atoms().empty() && severity.atoms().back().value > 0;
  }
  largest_ = largest_loss(tail);
  if (largest_ > 1e290) return;
  std::vector<double> means(cells_.size());
  double variance = 0;  // in units of the largest loss, against overflow
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    Cell& cell = cells_[i];
    if (cell.rate == 0) continue;
    // An error in the area under sf moves the total by `rate` times as much.
    cell.curve.emplace(*cell.severity, cell.humps, SurvivalCurve::Use::integrate,
                       kAreaTolerance / std::max(rate_, 1.), largest_);
    const double unit = 1 / largest_;
    means[i] =
        integrate(cell, largest_, [&](double) { return unit; }, [&](double y) { return y * unit; });
    const double second = integrate(
                              cell, largest_, [&](double y) { return 2 * y * unit; },
                              [&](double y) { return y * (y * unit); }) *
                          unit;
    mean_ += cell.rate * means[i] * largest_;
    variance += cell.rate * std::max(second - square(means[i]), 0.);
  }
  variance +=
      std::min(total.counts().variance(means), 100 * square(mean_ / largest_) + 100 * rate_);
  deviation_ = std::sqrt(variance) * largest_;
  if (rate_ > kShiftRate && mean_ > kShiftMeanShare * guess(tail) && deviation_ > 0)
    find_shift(kChernoffScale / deviation_);
}

// About the x at which the sum of rate * sf(x) equals the tail.
double Summary::largest_loss(double tail) const {
  double x = 0;
  for (const Cell& cell : cells_)
    if (cell.rate > 0)
      x = std::max(x, cell.severity->isf(std::min(tail / cell.rate, 0.5 * cell.severity->sf(0))));
  const auto exceedances = [&](double at) {
    double sum = 0;
    for (const Cell& cell : cells_) sum += cell.rate > 0 ? cell.rate * cell.severity->sf(at) : 0;
    return sum;
  };
  for (int step = 0; step < 2 && cells_.size() > 1; ++step) {
    const double here = exceedances(x), power = std::log2(here / exceedances(2 * x));
    if (here > tail && power > 0.05) x *= std::pow(here / tail, 1 / power);
  }
  return std::max(x, 1e-290);
}

// One large loss on top of the mean, or a normal deviation, whichever is greater. The numbers here
// and in `largest_loss` are tuned for speed: a poor guess costs another window.
double Summary::guess(double tail) const {
  const double z = normal_inverse_log_sf(std::log(std::min(tail, 1 - 1e-15)));
  if (z <= 0 && largest_ <= 1e290)
    return std::max({mean_ + z * deviation_, shift_ + least_window_ / 4, mean_ / 8});
  return mean_ + std::hypot(largest_ * std::clamp(z / 2, 0.1, 1.), z * deviation_);
}

// Chernoff's bound, P(S <= a) <= exp(s a) E exp(-s S), at the best of a few s. Capping the losses
// only loosens it. An s is of no use once 1 - w has lost the digits that the pgf needs.
void Summary::find_shift(double scale) {
  std::vector<double> w(cells_.size());
  const auto improves = [&](double s) {
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      if (!cells_[i].curve) continue;
      w[i] = integrate(
          cells_[i], largest_,
          [&](double y) { return s * y < kNegligibleExponent ? s * std::exp(-s * y) : 0; },
          [&](double y) { return -std::expm1(-s * y); });
      w[i] = std::min(w[i], 1.);
    }
    const double log_transform = total_.counts().log_pgf_at(w);
    for (double& value : w) value *= 0.99;
    const bool stable = total_.counts().log_pgf_at(w) <= 0.97 * log_transform;
    const double shift = (kLogBelowShift - log_transform) / s;
    if (!stable || !(shift > shift_) || shift == infinity) return false;
    shift_ = shift;
    least_window_ = -2 * kLogBelowShift / s;  // so that what wraps round from below is negligible
    return true;
  };
  double s = scale;
  while (!improves(s) && s > scale / 1e3 && s * mean_ > 4 * rate_ / 10) s /= 4;
  for (int step = 0; step < 12; ++step) {
    s *= 2;
    if (!improves(s) && (shift_ > 0 || step >= 2)) break;
  }
  if (shift_ < kLeastShift * mean_) shift_ = least_window_ = 0;
}

const Pooling& Summary::pooling() {
  if (!pooling_) pooling_.emplace(total_);
  return *pooling_;
}

const PointMassYears& Summary::point_mass_years() {
  if (!years_) years_.emplace(total_);
  return *years_;
}

}  // namespace oprisk
