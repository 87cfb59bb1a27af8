// A family in the coordinates in which it is fitted and drawn.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "oprisk/inference.hpp"

namespace oprisk::inference {

/// Losses and thresholds as y = log(x / unit), or for the linear families y = (x - origin) / unit.
/// Thresholds of -infinity cut nothing, and are only counted.
struct Data {
  /// Consecutive losses under the threshold `levels[i]`.
  struct Run {
    std::size_t first, count;
  };

  std::vector<double> y;
  /// Of each loss; empty if all are 1.
  std::vector<double> weights;
  /// `counts`, `uncut` and `total` are sums of weights.
  std::vector<double> levels, counts;
  std::vector<Run> runs;
  double uncut = 0, total = 0;
  /// The number of losses in the first sample.
  std::size_t own = 0;

  double size() const { return total; }
  /// As the kernels take them.
  const double* weight_data() const { return weights.empty() ? nullptr : weights.data(); }
  double mean() const;
  double variance(double mean) const;
  /// The sum over the losses of their threshold to this power.
  double level_sum(int power) const;
};

using Pair = std::array<double, 2>;
/// A symmetric matrix: its first row, and then its last element.
using Symmetric = std::array<double, 3>;

/// The likelihood and the observed information are for one loss, in the coordinates of `Data`.
struct Solution {
  Outcome outcome = Outcome::degenerate;
  Pair point{};
  double log_likelihood = 0;
  Symmetric information{};
};

/// The distribution's own parameters, and each one's gradient in the model's coordinates.
struct Parameters {
  Pair values;
  std::array<Pair, 2> gradients;
};

class Model {
 public:
  virtual ~Model() = default;
  /// `near` is a maximum for similar data, or null.
  virtual Solution solve(const Data& data, const Solution* near) const = 0;
  /// Replaces each y by -log sf(y), up to a constant, and back.
  virtual void to_hazards(Pair point, std::span<double> values) const = 0;
  virtual void from_hazards(Pair point, std::span<double> values) const = 0;
  virtual Parameters parameters(Pair point, double unit) const = 0;
};

const Model& exponential_model();
const Model& pareto_model();
const Model& log_normal_model();
const Model& weibull_model();
const Model& log_logistic_model();
const Model& generalized_pareto_model();

/// Losses prepared for a family.
class Problem {
 public:
  Problem(Family family, std::span<const WeightedSample> samples);
  /// The thresholds and weights of other samples, in the same coordinates, with room for losses.
  Data layout(std::span<const WeightedSample> samples) const;
  const Data& data() const { return data_; }
  Solution solve(const Data& data, const Solution* near = nullptr) const;
  /// The family's model, or that of the Pareto limit if the solution lies there.
  const Model& model(const Solution& solution) const;
  SeverityFit report(const Data& data, const Solution& solution) const;

 private:
  void to_coordinates(std::span<double> values) const;

  Family family_;
  bool logarithmic_;
  double unit_ = 1, origin_ = 0;
  Data data_;
};

}  // namespace oprisk::inference
