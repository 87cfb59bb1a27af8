#include "tail/sampler.hpp"

#include <algorithm>

#include "dependence/variates.hpp"
#include "laws/special.hpp"
#include "laws/vector_math.hpp"

namespace oprisk::tail {
namespace {

constexpr double kIntervalTail = 0.05;
constexpr double kEmptyCellCount = 0.5;  // stands for no losses, as under Jeffreys's prior
constexpr double kGreatestHeight = 300;  // keeps the square of an amount finite

Vector with_noise(Vector mean, const Matrix& patterns, Stream& stream) {
  std::array<double, 3 * kLanes> normals;
  static_assert(kSize <= normals.size());
  normal_table().draw(stream, normals);
  for (std::size_t k = 0; k < kSize; ++k) add(mean, normals[k], patterns[k]);
  return mean;
}

// The integral over a segment of a function that is exponential between its values at the ends.
double exponential_area(double width, double from, double to, double log_change) {
  return width * (std::abs(log_change) > 1e-6 ? (to - from) / log_change : from);
}

// The value at risk in units of the start, to within a factor that barely depends on the curve:
// the mean of the year's losses, plus the single-loss approximation and the normal approximation
// added in quadrature, so that whichever is larger prevails.
class RoughValueAtRisk {
 public:
  RoughValueAtRisk(double level, const Frequency& frequency)
      : hazard_(-std::log1p(-tail_probability(level))),
        deviations_(std::max(normal_inverse_log_sf(std::log1p(-level)), 0.)),
        mixing_(frequency.mean() > 0
                    ? (frequency.variance() - frequency.mean()) / square(frequency.mean())
                    : 0) {}

  double operator()(const KnotCurve& curve, double rate, double cap) const {
    if (!(rate > hazard_)) return 0;
    const double rarity = std::log(rate / hazard_);
    const double top = std::min({curve.height(rarity), cap, kGreatestHeight});
    std::array<double, kSize + 1> z, y;
    std::size_t last = 0;
    for (; last < kSize && kKnots[last] < rarity; ++last) {
      z[last] = kKnots[last];
      y[last] = std::min(curve.heights()[last], top);
    }
    z[last] = rarity;
    y[last] = top;
    std::array<double, 2 * kSize + 2> terms;  // x exp(-z) and x^2 exp(-z) in turn
    for (std::size_t k = 0; k <= last; ++k) {
      terms[2 * k] = y[k] - z[k];
      terms[2 * k + 1] = 2 * y[k] - z[k];
    }
    kernels().elementary(Elementary::exp, terms.data(), 2 * last + 2);
    double mean = 0, second = 0;
    for (std::size_t k = 0; k < last; ++k) {
      const double width = z[k + 1] - z[k], rise = y[k + 1] - y[k];
      mean += exponential_area(width, terms[2 * k], terms[2 * k + 2], rise - width);
      second += exponential_area(width, terms[2 * k + 1], terms[2 * k + 3], 2 * rise - width);
    }
    const double variance = std::max(rate * second + mixing_ * square(rate * mean), 0.);
    return rate * mean + std::sqrt(std::exp(2 * top) + square(deviations_) * variance);
  }

 private:
  double hazard_, deviations_, mixing_;
};

// The expected count of all periods. Its gamma posterior is widened by the dispersion, which is
// itself drawn, since ten counts say little of it (Wedderburn 1974).
double draw_expected_count(const Counts& counts, Stream& stream) {
  double dispersion = 1;
  if (counts.freedom() >= 1 && counts.chi_square() > counts.freedom()) {
    const double chi_square = 2 * std::exp(draw_log_gamma(stream, counts.freedom() / 2));
    dispersion = std::clamp(counts.chi_square() / chi_square, 1., std::max(counts.total(), 1.));
  }
  return dispersion *
         std::exp(draw_log_gamma(stream, std::max(counts.total(), kEmptyCellCount) / dispersion));
}

}  // namespace

Sampler::Sampler(const Posterior& posterior, PosteriorDraws draws)
    : posterior_(posterior), seed_(draws.seed), banks_(draws.count) {
  Stream stream(seed_, 0, 0);
  for (Bank& bank : banks_) {
    double rest = stream.uniform();
    const auto found = std::ranges::find_if(
        posterior.common, [&](const CommonCurve& common) { return (rest -= common.weight) < 0; });
    if (found != posterior.common.end())
      bank = {&*found, with_noise(found->mean, found->patterns, stream)};
  }
}

Stream Sampler::stream(std::size_t cell) const { return {seed_, 1, cell}; }

DrawnCurve Sampler::draw(std::size_t position, std::size_t number, Stream& stream) const {
  const CellPosterior& cell = posterior_.cells[position];
  const auto& [common, common_curve] = banks_[number];
  Vector logs;
  if (common && stream.uniform() < common->follows[position]) {
    const Follower& follower = cell.following[common->likeness];
    logs = with_noise(follower.offset, follower.patterns, stream);
    add(logs, 1, follower.moved_by(common_curve));
  } else {
    auto shape = cell.alone.begin();
    for (double rest = stream.uniform(); shape + 1 < cell.alone.end() && rest > shape->weight;)
      rest -= shape++->weight;
    logs = with_noise(shape->mean, shape->patterns, stream);
  }
  Vector indices;
  apply(Elementary::exp, logs, indices, [](double x) { return std::clamp(x, -30., 30.); });
  double shift = 0;
  for (std::size_t k = 0; k < kEdgeKnots; ++k) {
    const double area = (kKnots[k + 1] - kKnots[k > 0 ? k - 1 : 0]) / 2;
    indices[k] = cell.indices[k];
    shift += area * indices[k] * (logs[k] - cell.centre[k]);
  }
  return {logs, KnotCurve(indices), shift};
}

std::vector<double> draw_values_at_risk(const Sampler& sampler, const CellVariant& variant,
                                        const KnotCurve& mean_curve, const Counts& counts,
                                        double start, double level, double estimate,
                                        const Execution& execution) {
  const RoughValueAtRisk rough(level, *variant.frequency);
  const double rate = variant.frequency->mean(), unit = start * variant.severity_factor;
  const double cap = variant.max_loss < infinity ? log_ratio(variant.max_loss, unit) : infinity;
  const double at_estimate = rough(mean_curve, rate, cap);
  const double scale = estimate > 0 && at_estimate > 0 ? estimate / at_estimate : unit;
  // Next year's rate for each loss expected in the periods, at the estimate.
  const double exposure = counts.exposure(mean_curve);
  const double per_count = counts.total() > 0 ? rate / counts.total() : 1 / exposure;

  Stream stream = sampler.stream(variant.cell);
  std::vector<double> values(sampler.count());
  normal_table().draw(stream, values);
  for (std::size_t number = 0; number < values.size(); ++number) {
    if (number % 1024 == 0) execution.check();
    const DrawnCurve drawn = sampler.draw(variant.cell, number, stream);
    const double drawn_rate = per_count * draw_expected_count(counts, stream) *
                              std::exp(variant.rate_deviation * values[number]) * exposure /
                              counts.exposure(drawn.curve);
    const double value =
        scale * std::exp(drawn.shift) * rough(drawn.curve, drawn_rate, cap - drawn.shift);
    values[number] = value < 1e300 ? value : 1e300;
  }
  return values;
}

Interval interval_about(double value, std::vector<double> draws) {
  const auto outside =
      static_cast<std::ptrdiff_t>(kIntervalTail * static_cast<double>(draws.size()));
  const auto point = [&](auto position) {
    std::ranges::nth_element(draws, position);
    return *position;
  };
  const double lower = point(draws.begin() + outside), upper = point(draws.end() - 1 - outside);
  return {value, std::min(lower, value), std::max(upper, value)};
}

}  // namespace oprisk::tail
