#include "engines/fine_lattice.hpp"

#include <algorithm>
#include <numeric>

#include "engines/cubic_rule.hpp"
#include "engines/lattice_transform.hpp"
#include "laws/special.hpp"
#include "numerics/sum.hpp"

namespace oprisk {
namespace {

// Derived: the tilt damps wrap-around to exp(-tilt) of the tail at the window's end, and amplifies
// rounding at most by exp(tilt). Half of -log(epsilon) = 36 makes each at most 1.5e-8.
constexpr double kTilt = 18;
// Derived: in this first part of the window the amplified rounding is under 3.2e-11.
constexpr double kUsable = 0.66;
// Tuned: the FFT's rounding in units of epsilon: the part that the tilt amplifies, its growth with
// the root of the shift, and the part that is not amplified.
constexpr double kAmplifiedRounding = 2, kShiftRounding = 4, kPlainRounding = 8;
// Derived: wrap-around is at most exp(-tilt) / (1 - exp(-tilt)) times the tail at the end.
constexpr double kWrapFactor = 2;
// Derived: years with point masses alone are lost in rounding below exp(-40) = 4e-18.
constexpr double kLogNegligible = -40;
// Tuned for speed: the cubic rule is for losses of a size that comes at least this often a year.
constexpr double kCubicRate = 0.1;
// Tuned: its negative weights take a total at most this many steps below the lattice's start.
constexpr std::size_t kCubicReach = 64;

}  // namespace

FineLattice::FineLattice(Summary& summary, const Layout& layout, const Execution& execution)
    : summary_(summary),
      execution_(execution),
      step_(layout.step),
      unit_(layout.unit),
      size_(RealFft::good_size(static_cast<std::size_t>(layout.window / step_) + 16)),
      shift_(static_cast<std::size_t>(summary.shift() / step_)),
      kink_period_(layout.kink_period),
      aligned_(layout.alignment == Alignment::aligned),
      exact_(aligned_ && summary.total().is_discrete()),
      rule_(layout.rule) {
  const Total& total = summary.total();
  const auto continuous = total.by_cell(std::mem_fn(&Severity::continuous_mass));
  const auto count = static_cast<std::size_t>(kUsable * static_cast<double>(size_)) + 2;
  tail_ = total_tail(Losses::all);
  if (rule_ == Rule::cubic) {  // what lies before the start has wrapped round to the end
    const auto wrapped = std::span(tail_).last(kCubicReach);
    below_start_ = std::exp(-kTilt) * std::accumulate(wrapped.begin(), wrapped.end(), 0.);
  }
  tail_.resize(count);
  if (exact_) {
    point_masses_ = tail_;
  } else if (aligned_ && summary.has_point_masses() &&
             total.counts().log_pgf_at(continuous) > kLogNegligible) {
    point_masses_ = total_tail(Losses::point_masses);
    point_masses_.resize(count);
  }
  for (double& value : point_masses_) value = 1 - value;
  if (point_masses_.empty() && shift_ == 0)
    point_masses_.assign(1, std::exp(total.log_zero_probability()));
}

std::vector<double> FineLattice::cell_tail(Summary::Cell& cell, Losses losses) const {
  execution_.check();
  std::vector<double> tail(size_);
  if (cell.rate == 0) return tail;
  if (!cell.lattice_curve)
    cell.lattice_curve.emplace(lattice_curve(*cell.severity, cell.humps, step_));
  discretize(*cell.severity, *cell.lattice_curve, step_, Discretization::mean, tail, losses);
  if (rule_ == Rule::linear || losses == Losses::point_masses) return tail;
  const auto common = [&](double above) { return cell.rate * above >= kCubicRate; };
  const auto steps = std::partition_point(tail.begin(), tail.end(), common) - tail.begin();
  if (steps == 0 && cell.rate < 1) return tail;
  const auto panels = cell.lattice_curve->cover(step_ * static_cast<double>(size_ + 1));
  const double below_zero = make_cubic(panels, step_, static_cast<std::size_t>(steps) + 1, tail);
  tail.back() += below_zero * std::exp(kTilt);  // the point -1, on the tilted circle
  return tail;
}

std::vector<double> FineLattice::total_tail(Losses losses) const {
  const Pooling& pooling = summary_.pooling();
  const JointCounts& counts = pooling.counts ? *pooling.counts : summary_.total().counts();
  std::vector<std::vector<double>> tails(counts.cells());
  for (std::size_t i = 0; i < pooling.groups.size(); ++i) {
    std::vector<double> own = cell_tail(summary_.cells()[i], losses);
    std::vector<double>& group = tails[pooling.groups[i]];
    const double weight = pooling.weights[i];
    if (group.empty()) {
      group = std::move(own);
      for (std::size_t k = 0; k < size_ && weight != 1; ++k) group[k] *= weight;
    } else {
      for (std::size_t k = 0; k < size_; ++k) group[k] += weight * own[k];
    }
  }
  return LatticeTransform(counts, std::move(tails), shift_, kTilt, execution_).tail(size_);
}

void FineLattice::keep_exactly(std::shared_ptr<const PointMassList> listed, Smear smear) {
  listed_ = std::move(listed);
  smear_ = std::move(smear);
  smear_.accumulate();
}

double FineLattice::noise(double x) const {
  const double length = step_ * static_cast<double>(size_);
  const double amplified = std::exp(kTilt * std::max(x - start(), 0.) / length);
  return kEpsilon *
             (amplified * (kAmplifiedRounding + std::sqrt(start() / length) * kShiftRounding) +
              kPlainRounding) +
         kWrapFactor * std::exp(-kTilt) * sf(end());
}

// In steps from the start; a point that rounding has put just off a node is put on it.
double FineLattice::position(double x) const {
  const double k = x / step_, near = std::round(k);
  return (std::abs(k - near) <= kOnPointTolerance * k ? near : k) - static_cast<double>(shift_);
}

double FineLattice::point_masses_up_to(double at) const {
  if (point_masses_.empty() || at < 0) return 0;
  return point_masses_[static_cast<std::size_t>(
      std::min(at, static_cast<double>(point_masses_.size() - 1)))];
}

// One less the cdf of the continuous part. The lattice's tail at k is its mean over [k, k + 1].
double FineLattice::smooth_tail(double at) const {
  if (exact_ || at <= 0) return 1;
  const auto node = [&](double k) {
    const auto point = static_cast<std::size_t>(k);
    return tail_[point] + point_masses_up_to(k) + smear_.up_to(point);
  };
  if (at < 0.5) return 1 + 2 * at * (node(0) - 1);
  const double k = std::min(std::floor(at - 0.5), static_cast<double>(tail_.size() - 2));
  const double left = node(k), right = node(k + 1), part = at - 0.5 - k;
  if (k == 0 || !is_kink(static_cast<double>(shift_) + k + 1)) return left + part * (right - left);
  // A chord would cut the corner. Small losses may crowd above it, so it is reached from below.
  const double corner = std::clamp(1.5 * left - 0.5 * node(k - 1), std::min(left, right), left);
  return part < 0.5 ? left + 2 * part * (corner - left) : right + 2 * (1 - part) * (corner - right);
}

// A total on the multiples of a unit has the tail that its smoothed form has midway between them.
double FineLattice::sf(double x) const {
  const double at =
      position(unit_ > 0 ? unit_ * (std::floor(x / unit_ * (1 + kOnPointTolerance)) + 0.5) : x);
  return std::clamp(smooth_tail(at) - point_masses_up_to(at) - listed_up_to(x), 0., 1.);
}

double FineLattice::mass(double x) const {
  if (unit_ > 0) return std::max(sf(x * (1 - 2 * kOnPointTolerance)) - sf(x), 0.);
  if (listed_ && x > 0) return listed_->mass_at(x);
  const double at = position(x), jump = point_masses_up_to(at) - point_masses_up_to(at - 1);
  return at == std::floor(at) && jump > 2 * noise(x) ? jump : 0;
}

double FineLattice::density(double x) const {
  const double at = position(x);
  return (smooth_tail(at - 0.5) - smooth_tail(at + 0.5)) / step_;
}

double FineLattice::quantile(double tail) const {
  const double x = unrounded_quantile(tail);
  if (unit_ == 0 || x == infinity) return x;
  const double nearest = std::round(x / unit_);
  if (nearest > 0 && sf((nearest - 1) * unit_) <= tail) return (nearest - 1) * unit_;
  return (sf(nearest * unit_) <= tail ? nearest : nearest + 1) * unit_;
}

double FineLattice::unrounded_quantile(double tail) const {
  const auto amount = [&](double at) { return step_ * (static_cast<double>(shift_) + at); };
  const auto jumps = [&](double at) { return point_masses_up_to(at) + listed_up_to(amount(at)); };
  const auto sf_at = [&](double at) { return smooth_tail(at) - jumps(at); };
  double low = -0.5, high = static_cast<double>(tail_.size() - 2);
  if (sf_at(high) > tail) return infinity;
  while (high - low > 0.5) {  // between half steps the sf is linear, but for listed point masses
    const double middle = std::floor(low + high) / 2;
    (sf_at(middle) > tail ? low : high) = middle;
  }
  double end = amount(high);
  if (listed_) {  // the lattice then starts at 0
    const auto masses = listed_->between(amount(low), end);
    const auto first = std::partition_point(masses.begin(), masses.end(), [&](const Atom& mass) {
      return sf_at(mass.value / step_) > tail;
    });
    if (first != masses.begin()) low = first[-1].value / step_;
    if (first != masses.end()) {
      end = first->value;
      high = end / step_;
    }
  }
  const double before = smooth_tail(high) - jumps(low), from = sf_at(low);
  if (before > tail || from <= before) return std::max(end, start());
  return amount(std::max(low + (high - low) * (from - tail) / (from - before), 0.));
}

double FineLattice::limited_mean(double x) const {
  const double at = position(x), whole = std::floor(at), middle = (whole + at) / 2;
  if (at <= 0) return x;
  Sum sum;
  sum += below_start_;
  for (std::size_t k = 0; k < static_cast<std::size_t>(whole); ++k)
    sum += tail_[k] + smear_.up_to(k);
  sum += (at - whole) * (smooth_tail(middle) - point_masses_up_to(middle));
  return start() + step_ * sum.value() - (listed_ ? listed_->integral(x) : 0);
}

// reading(terms) for each cell, where terms[k] = E[S_i; S = k] in steps for the first `count`
// points.
template <class Reading>
std::vector<double> FineLattice::contributions(std::size_t count, Reading reading) const {
  std::vector<std::vector<double>> tails;
  for (Summary::Cell& cell : summary_.cells()) tails.push_back(cell_tail(cell, Losses::all));
  const LatticeTransform transform(summary_.total().counts(), tails, shift_, kTilt, execution_);
  std::vector<double> result;
  for (std::size_t i = 0; i < tails.size(); ++i)
    result.push_back(reading(transform.contribution(i, tails[i], count)));
  return result;
}

std::vector<double> FineLattice::contributions_at(double x) const {
  const double at = position(x), whole = std::floor(at);
  const auto k = static_cast<std::size_t>(whole);
  return contributions(k + 2, [&](const std::vector<double>& terms) {
    return terms[k] + (at - whole) * (terms[k + 1] - terms[k]);
  });
}

std::vector<double> FineLattice::contributions_outside(double tail) const {
  std::size_t k = 0;
  while (k + 1 < tail_.size() && tail_[k] > tail) ++k;
  const double before = k ? tail_[k - 1] : 1;
  const double outside = std::clamp((before - tail) / (before - tail_[k]), 0., 1.);
  return contributions(k + 1, [&](const std::vector<double>& terms) {
    Sum sum;
    for (std::size_t j = 0; j < k; ++j) sum += terms[j];
    return step_ * (sum.value() + outside * terms[k]);
  });
}

}  // namespace oprisk
