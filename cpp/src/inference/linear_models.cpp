// The exponential, Pareto and generalised Pareto likelihoods.
#include "inference/newton.hpp"
#include "laws/special.hpp"
#include "simd/kernels.hpp"

namespace oprisk::inference {
namespace {

// y is exponential above each threshold; the point is its rate.
class ExponentialModel : public Model {
 public:
  Solution solve(const Data& data, const Solution*) const override {
    const double mean = data.mean() - data.level_sum(1) / data.size();
    if (!(mean > 0) || data.uncut > 0) return {};
    return {Outcome::maximum, {1 / mean, 0}, -std::log(mean) - 1, {mean * mean, 0, 1}};
  }
  void to_hazards(Pair point, std::span<double> values) const override {
    for (double& value : values) value *= point[0];
  }
  void from_hazards(Pair point, std::span<double> values) const override {
    to_hazards({1 / point[0], 0}, values);
  }
  Parameters parameters(Pair point, double unit) const override {
    const double scale = unit / point[0];
    return {{scale, 0}, {{{-scale / point[0], 0}, {0, 0}}}};
  }
};

class ParetoModel final : public ExponentialModel {
 public:
  Parameters parameters(Pair point, double) const override { return {point, {{{1, 0}, {0, 0}}}}; }
};

// With theta = shape / scale, the best scale is the mean of
// (log1p(theta y) - log1p(theta threshold)) / theta, which leaves one dimension (Grimshaw 1993).
// The search is in v = log1p(theta largest), which takes every real value.
class Profile {
 public:
  explicit Profile(const Data& data)
      : data_(data), largest_(*std::max_element(data.y.begin(), data.y.end())) {}

  double largest() const { return largest_; }

  Slope operator()(double v) {
    evaluate(std::expm1(v) / largest_);
    const double stretch = std::exp(v) / largest_, ratio = scale_[1] / scale_[0];
    const double score = -ratio - losses_[1];
    const double information = scale_[2] / scale_[0] - ratio * ratio - losses_[2];
    return {score * stretch, (information * stretch - score) * stretch};
  }

  Solution solution(double v) {
    const double theta = std::expm1(v) / largest_;
    evaluate(theta);
    if (!(theta * scale_[0] > -1)) return {};
    return {Outcome::maximum,
            {theta, std::log(scale_[0])},
            -std::log(scale_[0]) - 1 - losses_[0],
            {scale_[2] / scale_[0] - losses_[2], -scale_[1] / scale_[0], 1}};
  }

 private:
  void evaluate(double theta) {
    const auto sums = kernels().fit.pareto_sums;
    Symmetric net;
    sums(data_.y.data(), data_.weight_data(), data_.y.size(), theta, losses_.data());
    sums(data_.levels.data(), data_.counts.data(), data_.levels.size(), theta, net.data());
    for (int j = 0; j < 3; ++j)
      losses_[j] /= data_.size(), net[j] = losses_[j] - net[j] / data_.size();
    if (std::abs(theta) * largest_ < 2e-3) return expand(theta);
    scale_[0] = net[0] / theta;
    scale_[1] = (net[1] - scale_[0]) / theta;
    scale_[2] = (-net[2] - 2 * scale_[1]) / theta;
  }

  // The closed forms cancel near theta = 0, where the power series serves.
  void expand(double theta) {
    constexpr int kTerms = 7;
    double means[kTerms] = {};
    for (std::size_t i = 0; i < data_.y.size(); ++i) {
      double power = data_.weights.empty() ? 1 : data_.weights[i];
      for (double& total : means) total += power *= data_.y[i];
    }
    scale_ = {};
    for (int k = kTerms; k > 0; --k) {
      const double term = (means[k - 1] - data_.level_sum(k)) / (data_.size() * (k % 2 ? k : -k));
      scale_ = {scale_[0] * theta + term, scale_[1] * theta + scale_[0],
                scale_[2] * theta + 2 * scale_[1]};
    }
  }

  const Data& data_;
  double largest_;
  Symmetric losses_{}, scale_{};  // the kernel's means; the best scale and its two derivatives
};

// The point is (shape / scale, log scale).
class GeneralizedParetoModel final : public Model {
 public:
  // The likelihood is unbounded for shapes below -1, and also as the scale vanishes if a loss lies
  // on the lowest threshold. The estimate is the highest local maximum between the two.
  Solution solve(const Data& data, const Solution* near) const override {
    constexpr double kLowest = -30, kHighest = 300;
    Profile profile(data);
    const double largest = profile.largest();
    if (!(largest > std::ranges::max(data.levels))) return {};
    Solution best;
    const auto search = [&](double start, double lower, double upper) {
      const auto v = climb(std::ref(profile), start, lower, upper, 2, tolerance(data, near));
      const Solution found = v ? profile.solution(*v) : Solution{};
      if (found.outcome == Outcome::maximum &&
          (best.outcome != Outcome::maximum || found.log_likelihood > best.log_likelihood))
        best = found;
    };
    const double guess =
        near ? std::log1p(std::max(near->point[0] * largest, -0.99)) : 0.5 * std::log(data.size());
    search(guess, kLowest, kHighest);
    if (best.outcome != Outcome::maximum || data.size() <= (near ? 40 : 2000)) {
      bool rising = false;  // small samples can have several maxima
      for (double v = -12.25; v < 45; v += 0.5) {
        const bool rises = profile(v).score > 0;
        if (rising && !rises) search(v - 0.25, v - 0.51, v + 0.01);
        rising = rises;
      }
    }
    double uniform = 0;
    for (std::size_t i = 0; i < data.levels.size(); ++i)
      uniform -= data.counts[i] * std::log(largest - data.levels[i]) / data.size();
    if (best.outcome == Outcome::maximum && best.log_likelihood > uniform) return best;
    if (best.outcome != Outcome::maximum && profile(-5).score > 0) return {};
    return {Outcome::uniform_limit, {-1 / largest, std::log(largest)}, uniform};
  }

  void to_hazards(Pair point, std::span<double> values) const override {
    const double theta = nonzero(point[0]);
    kernels().fit.transform(Transform::log1p, theta, 0, std::exp(-point[1]) / theta, values.data(),
                            values.size());
  }
  void from_hazards(Pair point, std::span<double> values) const override {
    const double theta = nonzero(point[0]);
    kernels().fit.transform(Transform::expm1, theta * std::exp(point[1]), 0, 1 / theta,
                            values.data(), values.size());
  }
  Parameters parameters(Pair point, double unit) const override {
    const double scale = std::exp(point[1]), shape = point[0] * scale;
    return {{shape, unit * scale}, {{{scale, shape}, {0, unit * scale}}}};
  }

 private:
  static double nonzero(double theta) { return theta == 0 ? 1e-100 : theta; }
};

const ExponentialModel kExponentialModel;
const ParetoModel kParetoModel;
const GeneralizedParetoModel kGeneralizedParetoModel;

}  // namespace

const Model& exponential_model() { return kExponentialModel; }

const Model& pareto_model() { return kParetoModel; }

const Model& generalized_pareto_model() { return kGeneralizedParetoModel; }

}  // namespace oprisk::inference
