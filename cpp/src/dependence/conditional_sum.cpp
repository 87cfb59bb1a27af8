// The transform takes a real polynomial modulo z^n + 1, which is a complex one modulo z^(n/2) - i.
// So mass past the end wraps round with its sign changed, and is damped as usual (Grübel and
// Hermesmeier 1999). The terms come in an order of their own, which products do not mind.
#include "dependence/conditional_sum.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "dependence/variates.hpp"
#include "laws/special.hpp"

namespace oprisk {
namespace {

// Derived: what wraps round is exp(-12) = 6e-6 of the tail, and undoing the damping leaves a
// round-off of about 1e-11.
constexpr double kSumDamping = 12;

// Block b of the transform has the root s_b, whose children have s^2 = s_b and s^2 = -s_b.
std::vector<double> transform_roots(std::size_t size) {
  std::vector<double> angles(size / 2, kPi / 4), roots(size);
  for (std::size_t block = 1; block < angles.size(); ++block) {
    if (block > 1) angles[block] = angles[block / 2] / 2 + (block % 2 ? kPi / 2 : 0);
    roots[2 * block] = std::cos(angles[block]);
    roots[2 * block + 1] = std::sin(angles[block]);
  }
  return roots;
}

// The same sequence in every lane, transformed.
std::vector<double> transform_of(std::span<const double> sequence, std::span<const double> roots) {
  std::vector<double> rows;
  rows.reserve(sequence.size() * kLanes);
  for (const double value : sequence) rows.insert(rows.end(), kLanes, value);
  kernels().batch.forward(roots.data(), sequence.size(), rows.data());
  return rows;
}

double lane_sum(const std::array<double, kLanes>& weights, const double* row) {
  return std::inner_product(weights.begin(), weights.end(), row, 0.);
}

}  // namespace

ConditionalSum::Workspace::Workspace(const ConditionalSum& sum)
    : bins(sum.bins_.padded()),
      cell(sum.size_ + 1),
      product(sum.size_),
      moments(sum.weighted_ ? sum.size_ : 0),
      first(sum.weighted_ ? sum.size_ : 0),
      second(sum.weighted_ ? sum.size_ : 0) {}

ConditionalSum::ConditionalSum(const std::vector<std::shared_ptr<const QuantileTable>>& margins,
                               const FactorForm& form, const LogitBins& bins,
                               const std::vector<CellLattice>& lattices,
                               const Weightings* weightings, const Execution& execution)
    : form_(form),
      bins_(bins),
      size_(lattices[0].size),
      weighted_(weightings),
      order_(margins.size()),
      roots_(transform_roots(size_)),
      damping_(size_),
      bands_(margins.size()) {
  std::iota(order_.begin(), order_.end(), std::size_t{0});
  std::ranges::stable_sort(order_, {}, [&](std::size_t i) { return form.coordinates[i].loading; });
  for (std::size_t edge = 1; edge < bins.count; ++edge) {
    const double logit = bins.edge(static_cast<double>(edge));
    scores_.push_back(form.score(std::copysign(1 / (1 + std::exp(std::abs(logit))), logit)));
  }
  const double rate = kSumDamping / static_cast<double>(size_);
  for (std::size_t k = 0; k < size_; ++k) damping_[k] = std::exp(-rate * static_cast<double>(k));
  std::vector<double> row_factors = damping_;
  row_factors.back() = -std::exp(rate);                           // the point -1, wrapped round
  std::map<std::pair<const void*, bool>, std::size_t> first_use;  // cells may share a margin
  std::vector<std::size_t> source;
  for (std::size_t i = 0; i < margins.size(); ++i) {
    const auto key = std::pair(margins[i].get(), form.coordinates[i].reflected);
    source.push_back(first_use.try_emplace(key, i).first->second);
  }
  parallel_for(margins.size(), execution, [&](std::size_t i, const Execution& inner) {
    inner.check();
    if (source[i] == i)
      bands_[i] = std::make_shared<ConditionalBand>(
          *margins[i], bins, form.coordinates[i].reflected, lattices[i], row_factors);
  });
  for (std::size_t i = 0; i < margins.size(); ++i) bands_[i] = bands_[source[i]];

  std::vector<double> sequence(size_);
  sequence[kGuard] = damping_[kGuard];
  start_ = transform_of(sequence, roots_);
  for (std::size_t which = 0; weightings && which < 2; ++which) {
    for (std::size_t k = 0; k < size_; ++k)
      sequence[k] = (*weightings)[which][k] / damping_[k] * 2 / static_cast<double>(size_);
    weightings_[which] = transform_of(sequence, roots_);
    for (double& part : std::span(weightings_[which]).subspan(size_ / 2 * kLanes)) part = -part;
  }
}

void ConditionalSum::fill_bins(std::size_t place, const Lanes& shifts, double scale,
                               double* bins) const {
  const FactorForm::Coordinate& own = form_.coordinates[order_[place]];
  if (place > 0 && own.loading == form_.coordinates[order_[place - 1]].loading) return;
  // The cdf at each bin's upper edge. The arguments stop where it is 0 or 1 to within rounding.
  const bool normal = form_.link == FactorForm::Link::normal;
  const double factor = (normal ? -1 / std::numbers::sqrt2 : -1) / own.spread;
  const double low = normal ? -6 : -40, high = normal ? 6 : 3.7;
  double* const cdf = bins + LogitBins::kPadding * kLanes;
  const std::size_t count = scores_.size() * kLanes;
  for (std::size_t m = 0; m < scores_.size(); ++m) {
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const double t = (scores_[m] * scale - own.loading * shifts[lane]) * factor;
      cdf[m * kLanes + lane] = std::min(std::max(t, low), high);
    }
  }
  kernels().elementary(normal ? Elementary::erfc : Elementary::exp, cdf, count);
  for (std::size_t i = 0; i < count; ++i) cdf[i] *= normal ? 0.5 : -1;
  if (!normal) kernels().elementary(Elementary::exp, cdf, count);
  std::fill_n(cdf + count, kLanes, 1.);
  for (std::size_t i = count + kLanes; i-- > kLanes;) cdf[i] -= cdf[i - kLanes];
}

std::vector<double> ConditionalSum::evaluate(std::span<const FactorAxis::Point> points,
                                             double scale, Workspace& work,
                                             const Execution& execution) const {
  const BatchKernels& batch = kernels().batch;
  Lanes shifts{}, weights{}, below{};
  for (std::size_t lane = 0; lane < points.size(); ++lane) {
    shifts[lane] = points[lane].value;
    weights[lane] = points[lane].weight;
  }
  const double mass = std::reduce(weights.begin(), weights.end());
  std::vector<double> out(result_size());
  out[size_] = kGuard * mass;
  double *cell = work.cell.data(), *product = work.product.data();
  std::ranges::copy(start_, product);
  for (std::size_t place = 0; place < order_.size(); ++place) {
    if (place % 64 == 0 || size_ > 4096) execution.check();
    fill_bins(place, shifts, scale, work.bins.data());
    const ConditionalBand& band = *bands_[order_[place]];
    batch.banded_product(band.rows.data(), size_ + 1, band.weights.data(), work.bins.data(), cell);
    out[size_] += lane_sum(weights, cell + size_ * kLanes);
    batch.forward(roots_.data(), size_, cell);
    batch.multiply(cell, size_, product);
  }
  if (weighted_)
    add_cell_means(shifts, weights, scale, work, std::span(out).subspan(size_ + 1), execution);
  batch.backward(roots_.data(), size_, product);
  for (std::size_t k = 0; k < size_; ++k) {
    const double undamped = 2 / static_cast<double>(size_) / damping_[k];
    for (std::size_t lane = 0; lane < kLanes; ++lane)
      below[lane] += undamped * product[k * kLanes + lane];
    out[k] = mass - lane_sum(weights, below.data());
  }
  return out;
}

// E[X_i; S = k] has the sum's transform, with that of k p_i(k) in place of the cell's own.
void ConditionalSum::add_cell_means(const Lanes& shifts, const Lanes& weights, double scale,
                                    Workspace& work, std::span<double> out,
                                    const Execution& execution) const {
  const BatchKernels& batch = kernels().batch;
  double *cell = work.cell.data(), *moments = work.moments.data();
  double* const read[] = {work.first.data(), work.second.data()};
  for (std::size_t which = 0; which < 2; ++which) {
    std::copy_n(work.product.data(), size_ * kLanes, read[which]);
    batch.multiply(weightings_[which].data(), size_, read[which]);
  }
  for (std::size_t place = 0; place < order_.size(); ++place) {
    if (place % 64 == 0 || size_ > 4096) execution.check();
    fill_bins(place, shifts, scale, work.bins.data());
    const ConditionalBand& band = *bands_[order_[place]];
    batch.banded_product(band.rows.data(), size_ + 1, band.weights.data(), work.bins.data(), cell);
    for (std::size_t k = 0; k < size_; ++k) {
      const double steps = k + 1 < size_ ? static_cast<double>(k) : -1;
      for (std::size_t i = k * kLanes; i < (k + 1) * kLanes; ++i) moments[i] = steps * cell[i];
    }
    batch.forward(roots_.data(), size_, cell);
    batch.forward(roots_.data(), size_, moments);
    double sums[2 * kLanes];
    batch.quotient_sums(moments, cell, read[0], read[1], size_, sums);
    double* own = &out[3 * order_[place]];
    own[0] = lane_sum(weights, cell + size_ * kLanes);
    own[1] = lane_sum(weights, sums);
    own[2] = lane_sum(weights, sums + kLanes);
  }
}

}  // namespace oprisk
