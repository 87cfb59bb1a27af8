#include <algorithm>
#include <numeric>

#include "inference/model.hpp"
#include "laws/special.hpp"
#include "require.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace inference {
namespace {

const Model& model_of(Family family) {
  constexpr std::array models{exponential_model, pareto_model,       log_normal_model,
                              weibull_model,     log_logistic_model, generalized_pareto_model};
  return models.at(static_cast<std::size_t>(family))();
}

void check(std::span<const double> losses, std::span<const Threshold> thresholds, bool positive) {
  require(!losses.empty(), "fit_severity: there are no losses");
  std::size_t counted = 0;
  double previous = 0;
  for (const auto& [level, count] : thresholds) {
    require(std::isfinite(level) && level >= previous && count > 0 && count <= losses.size(),
            "fit_severity: thresholds must be >= 0, increasing and each with a loss, got ", level);
    previous = level, counted += count;
  }
  require(counted == losses.size(), "fit_severity: the thresholds count ", counted,
          " losses, but there are ", losses.size());
  const double lowest = thresholds.front().level;
  for (const double loss : losses)
    require(loss >= lowest && loss < infinity && (loss > 0 || !positive),
            "fit_severity: losses must be finite, positive and at least the threshold, got ", loss);
}

}  // namespace

double Data::mean() const {
  if (weights.empty()) return kernels().sum(y.data(), y.size()) / size();
  return std::inner_product(y.begin(), y.end(), weights.begin(), 0.) / size();
}

double Data::variance(double mean) const {
  if (!weights.empty()) {
    double sum = 0;
    for (std::size_t i = 0; i < y.size(); ++i) sum += weights[i] * square(y[i] - mean);
    return sum / size();
  }
  double parts[4] = {};
  std::size_t i = 0;
  for (; i + 4 <= y.size(); i += 4)
    for (std::size_t j = 0; j < 4; ++j) parts[j] += square(y[i + j] - mean);
  for (; i < y.size(); ++i) parts[0] += square(y[i] - mean);
  return (parts[0] + parts[1] + parts[2] + parts[3]) / size();
}

double Data::level_sum(int power) const {
  double total = 0;
  for (std::size_t i = 0; i < levels.size(); ++i) total += counts[i] * std::pow(levels[i], power);
  return total;
}

Problem::Problem(Family family, std::span<const WeightedSample> samples)
    : family_(family),
      logarithmic_(family != Family::exponential && family != Family::generalized_pareto) {
  require(!samples.empty(), "fit_severity: there are no losses");
  double lowest = infinity, smallest = infinity, largest = 0;
  for (const WeightedSample& sample : samples) {
    check(sample.losses, sample.thresholds, logarithmic_);
    const auto [least, most] = std::ranges::minmax(sample.losses);
    lowest = std::min(lowest, sample.thresholds.front().level);
    smallest = std::min(smallest, least);
    largest = std::max(largest, most);
  }
  require(family != Family::pareto || lowest > 0,
          "fit_severity: a Pareto fit needs thresholds > 0");
  unit_ = logarithmic_ ? smallest : largest > lowest ? largest - lowest : 1;
  require(largest / unit_ < infinity, "fit_severity: the losses span too wide a range, from ",
          smallest, " to ", largest);
  origin_ = logarithmic_ ? 0 : lowest;
  data_ = layout(samples);
  auto next = data_.y.begin();
  for (const WeightedSample& sample : samples) next = std::ranges::copy(sample.losses, next).out;
  to_coordinates(data_.y);
}

Data Problem::layout(std::span<const WeightedSample> samples) const {
  const bool weighted = std::ranges::any_of(samples, [](auto& one) { return one.weight != 1; });
  Data data;
  std::size_t size = 0;
  for (const WeightedSample& sample : samples) {
    positive("fit_severity: weight", sample.weight);
    for (const auto& [level, count] : sample.thresholds) {
      const double weight = sample.weight * static_cast<double>(count);
      if (logarithmic_ && level / unit_ == 0) {
        data.uncut += weight;
      } else {
        data.levels.push_back(level);
        data.counts.push_back(weight);
        data.runs.push_back({size, count});
      }
      data.total += weight;
      size += count;
    }
    if (weighted) data.weights.resize(size, sample.weight);
    if (&sample == &samples.front()) data.own = size;
  }
  data.y.resize(size);
  to_coordinates(data.levels);
  return data;
}

void Problem::to_coordinates(std::span<double> values) const {
  for (double& value : values) value = (value - origin_) / unit_;
  if (logarithmic_) kernels().fit.transform(Transform::log, 1, 0, 1, values.data(), values.size());
}

Solution Problem::solve(const Data& data, const Solution* near) const {
  return model_of(family_).solve(data, near && near->outcome == Outcome::maximum ? near : nullptr);
}

const Model& Problem::model(const Solution& solution) const {
  return solution.outcome == Outcome::pareto_limit ? pareto_model() : model_of(family_);
}

SeverityFit Problem::report(const Data& data, const Solution& solution) const {
  if (solution.outcome == Outcome::degenerate) return {};
  const auto [values, gradients] = model(solution).parameters(solution.point, unit_);
  const bool has_scale = family_ == Family::weibull || family_ == Family::log_logistic;
  if (has_scale && solution.outcome == Outcome::maximum &&
      !(values[1] > 1e-280 * unit_ && std::isnormal(values[1]))) {
    Solution limit = pareto_model().solve(data, nullptr);
    if (limit.outcome == Outcome::degenerate) return {};
    limit.outcome = Outcome::pareto_limit;
    SeverityFit fit = report(data, limit);
    fit.outcome = Outcome::out_of_range;
    return fit;
  }
  const double jacobian = std::log(unit_) + (logarithmic_ ? data.mean() : 0);
  SeverityFit fit{solution.outcome, data.size() * (solution.log_likelihood - jacobian), values};
  if (solution.outcome != Outcome::maximum) return fit;
  // Through the Cholesky factor of the information, so that no tiny or huge scale is squared.
  const auto [a, b, c] = solution.information;
  std::array<Pair, 2> rows;
  for (int j = 0; j < 2; ++j) {
    const auto [first, second] = gradients[j];
    rows[j] = {first / std::sqrt(a), (second - first * b / a) / std::sqrt(c - b * b / a)};
    const double length = std::hypot(rows[j][0], rows[j][1]);
    fit.standard_errors[j] = length / std::sqrt(data.size());
    if (length > 0) rows[j] = {rows[j][0] / length, rows[j][1] / length};
  }
  fit.correlation = rows[0][0] * rows[1][0] + rows[0][1] * rows[1][1];
  return fit;
}

}  // namespace inference

SeverityFit fit_severity(Family family, std::span<const double> losses,
                         std::span<const Threshold> thresholds) {
  const WeightedSample sample{losses, thresholds};
  return fit_severity(family, {&sample, 1});
}

SeverityFit fit_severity(Family family, std::span<const WeightedSample> samples) {
  const inference::Problem problem(family, samples);
  return problem.report(problem.data(), problem.solve(problem.data()));
}

}  // namespace oprisk
