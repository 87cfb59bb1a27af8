// The lognormal, Weibull and log-logistic likelihoods. In each, intercept + slope y has a standard
// distribution, and the point is (intercept, slope). Above a threshold each has a Pareto
// distribution at its edge.
#include "inference/newton.hpp"
#include "laws/special.hpp"
#include "lazy.hpp"
#include "simd/kernels.hpp"

namespace oprisk::inference {
namespace {

void transform(Transform f, double slope, double intercept, double factor,
               std::span<double> values) {
  kernels().fit.transform(f, slope, intercept, factor, values.data(), values.size());
}

void unstandardize(Pair point, std::span<double> values) {
  const double spread = 1 / point[1];
  for (double& value : values) value = (value - point[0]) * spread;
}

Solution pareto_limit(const Data& data) {
  Solution limit = pareto_model().solve(data, nullptr);
  if (limit.outcome == Outcome::maximum) limit.outcome = Outcome::pareto_limit;
  return limit;
}

Solution better(const Solution& inside, const Solution& limit) {
  if (limit.outcome == Outcome::degenerate) return inside;
  const bool wins = inside.log_likelihood > limit.log_likelihood + 1e-13;
  return inside.outcome == Outcome::maximum && wins ? inside : limit;
}

// The lognormal and Weibull likelihoods are concave, and have the same slope at the Pareto edge.
// Under one threshold it points outward if the log excesses have a coefficient of variation >= 1.
bool peaks_at(const Solution& limit, const Data& data, double mean, double variance) {
  return limit.outcome == Outcome::pareto_limit &&
         variance + mean * mean - data.level_sum(2) / data.size() >= 2 * mean / limit.point[0];
}

Parameters shape_and_scale(Pair point, double unit) {
  const auto [intercept, slope] = point;
  const double scale = unit * std::exp(-intercept / slope);
  return {{slope, scale}, {{{0, 1}, {-scale / slope, scale * intercept / square(slope)}}}};
}

// The integral of exp(-a y - b y^2 / 2) over y > level, and the moments of that density.
struct TruncatedNormal {
  double log_mass, mean, variance, third, fourth;

  TruncatedNormal(double a, double b, double level) {
    const double sigma = 1 / std::sqrt(b), z = std::max((level + a / b) / sigma, -40.);
    double m[5] = {1}, origin = level;
    if (z > 4) {  // moments of the excess, whose ratios form a continued fraction
      double ratio = 0;
      for (int k = 48; k > 0; --k) {
        ratio = k / (z + ratio);
        if (k < 5) m[k] = ratio;
      }
      log_mass = std::log(sigma / (z + ratio)) - level * (a + b * level / 2);
      for (int k = 2; k < 5; ++k) m[k] *= m[k - 1];
    } else {
      const double log_sf = normal_log_sf(z), hazard = std::exp(normal_log_pdf(z) - log_sf);
      m[1] = hazard, m[2] = 1 + z * hazard, m[3] = (2 + z * z) * hazard;
      m[4] = 3 * m[2] + z * z * z * hazard;
      log_mass = std::log(sigma) + kLogSqrt2Pi + log_sf + a * a / (2 * b);
      origin = -a / b;
    }
    mean = origin + sigma * m[1];
    variance = (m[2] - square(m[1])) / b;
    third = (m[3] - m[1] * (3 * m[2] - 2 * square(m[1]))) * sigma / b;
    fourth = (m[4] - m[1] * (4 * m[3] - m[1] * (6 * m[2] - 3 * square(m[1])))) / (b * b);
  }
};

// The normal quantile as cubics in s = log(-log sf), good to 1e-10.
class NormalQuantiles {
 public:
  NormalQuantiles() {
    for (int i = 0; i <= kCells; ++i) {
      const double hazard = std::exp(kFirst + i / kDensity), z = normal_inverse_log_sf(-hazard);
      nodes_.push_back({z, hazard * mills_ratio(z) / kDensity});
    }
  }
  double operator()(double s) const {
    const double at = (s - kFirst) * kDensity;
    if (!(at >= 0 && at < kCells)) return normal_inverse_log_sf(-std::exp(s));
    const int cell = static_cast<int>(at);
    const auto [left, left_slope] = nodes_[cell];
    const auto [right, right_slope] = nodes_[cell + 1];
    const double t = at - cell, rise = right - left;
    return left + t * (rise + (1 - t) * ((1 - t) * (left_slope - rise) + t * (rise - right_slope)));
  }

 private:
  static constexpr int kCells = 1536;
  static constexpr double kFirst = -16, kDensity = 64;
  std::vector<Pair> nodes_;
};

// An exponential family in (a, b), the density of the standardised y being exp(-a y - b y^2 / 2).
// The long ridge in (mu, sigma) is not there, and two moments are all that is needed of the data.
class LogNormalModel final : public Model {
 public:
  Solution solve(const Data& data, const Solution*) const override {
    const double mean = data.mean(), variance = data.variance(mean), spread = std::sqrt(variance);
    const Solution limit = pareto_limit(data);
    if (!(variance > 0)) return {};
    if (peaks_at(limit, data, mean, variance)) return limit;
    const auto local_at = [&](Pair point) {
      Local local{-point[1] / 2, {0, -0.5}, {}};
      const auto add = [&](double level, double count) {
        const TruncatedNormal y(point[0], point[1], (level - mean) / spread);
        const double share = count / data.size(), m = y.mean, v = y.variance;
        local.value -= share * y.log_mass;
        local.gradient[0] += share * m, local.gradient[1] += share * (v + m * m) / 2;
        local.information[0] += share * v, local.information[1] += share * (y.third / 2 + m * v);
        local.information[2] += share * ((y.fourth - v * v) / 4 + m * (y.third + m * v));
      };
      if (data.uncut > 0) add(-infinity, data.uncut);
      for (std::size_t i = 0; i < data.levels.size(); ++i) add(data.levels[i], data.counts[i]);
      return local;
    };
    Solution found = ascend(
        local_at, {0, 1}, [](Pair point, double) { return point[1] < 1e-9; },
        tolerance(data, nullptr));
    if (found.outcome != Outcome::maximum) return limit;
    // To (intercept, slope), in which a = root (intercept + slope mean) and b = root^2.
    const auto [a, b] = found.point;
    const auto [aa, ab, bb] = found.information;
    const double root = std::sqrt(b), slope = root / spread;
    const double da = a / slope + root * mean, db = 2 * root * spread;
    found.point = {a / root - slope * mean, slope};
    found.log_likelihood -= std::log(spread);
    found.information = {aa * b, root * (aa * da + ab * db),
                         aa * da * da + 2 * ab * da * db + bb * db * db};
    return better(found, limit);
  }

  void to_hazards(Pair point, std::span<double> values) const override {
    const auto [intercept, slope] = point;
    const double far = (30 - intercept) / slope;  // where the vector erfc underflows
    if (std::none_of(values.begin(), values.end(), [far](double y) { return y > far; }))
      return transform(Transform::normal_log_sf, slope, intercept, -1, values);
    for (double& value : values) value = -normal_log_sf(intercept + slope * value);
  }
  void from_hazards(Pair point, std::span<double> values) const override {
    const auto& quantile = quantiles_.get([] { return NormalQuantiles(); });
    transform(Transform::log, 1, 0, 1, values);
    for (double& value : values) value = quantile(value);
    unstandardize(point, values);
  }
  Parameters parameters(Pair point, double unit) const override {
    const double sigma = 1 / point[1], shift = -point[0] * sigma;
    return {{std::log(unit) + shift, sigma}, {{{-sigma, -shift * sigma}, {0, -sigma * sigma}}}};
  }

 private:
  Lazy<NormalQuantiles> quantiles_;
};

// The best intercept for a slope k is -log mean(exp(k y) - exp(k threshold)).
class WeibullModel final : public Model {
 public:
  Solution solve(const Data& data, const Solution* near) const override {
    const double mean = data.mean(), variance = data.variance(mean), spread = std::sqrt(variance);
    const Solution limit = pareto_limit(data);
    if (!(variance > 0)) return {};
    if (peaks_at(limit, data, mean, variance)) return limit;
    const double largest = *std::max_element(data.y.begin(), data.y.end());
    Symmetric sums{}, cut{};
    const auto slope_at = [&](double scaled) {
      const auto add = kernels().fit.weibull_sums;
      const double k = scaled / spread;
      add(data.y.data(), data.weight_data(), data.y.size(), k, -k * largest, sums.data());
      add(data.levels.data(), data.counts.data(), data.levels.size(), k, -k * largest, cut.data());
      sums[0] -= cut[0];
      for (int j : {1, 2}) sums[j] = (sums[j] - cut[j]) / sums[0];
      return Slope{(1 / k + mean - sums[1]) / spread,
                   (1 / (k * k) + sums[2] - square(sums[1])) / variance};
    };
    const auto scaled =
        climb(slope_at, near ? near->point[1] * spread : 0.7, 1e-4, 1e4, 1, tolerance(data, near));
    if (!scaled) return limit;
    slope_at(*scaled);
    const double k = *scaled / spread, intercept = std::log(data.size() / sums[0]) - k * largest;
    return better({Outcome::maximum,
                   {intercept, k},
                   std::log(k) + intercept + k * mean - 1,
                   {1, sums[1], 1 / (k * k) + sums[2]}},
                  limit);
  }
  void to_hazards(Pair point, std::span<double> values) const override {
    transform(Transform::exp, point[1], point[0], 1, values);
  }
  void from_hazards(Pair point, std::span<double> values) const override {
    transform(Transform::log, 1, 0, 1, values);
    unstandardize(point, values);
  }
  Parameters parameters(Pair point, double unit) const override {
    return shape_and_scale(point, unit);
  }
};

// log pdf(z) = -z + 2 log cdf(z) and log sf(z) = -z + log cdf(z). Written so, the terms that grow
// toward the Pareto edge cancel exactly. The search scales the slope by the spread of y.
class LogLogisticModel final : public Model {
 public:
  Solution solve(const Data& data, const Solution* near) const override {
    const double mean = data.mean(), spread = std::sqrt(data.variance(mean)), n = data.size();
    if (!(spread > 0)) return {};
    const Solution limit = pareto_limit(data);
    const double uncut = data.uncut / n, excess = mean - data.level_sum(1) / n;
    const auto local_at = [&](Pair point) {
      const auto add = kernels().fit.logistic_sums;
      const double k = point[1] / spread, intercept = point[0] - k * mean;
      double s[6], cut[6];
      add(data.y.data(), data.weight_data(), data.y.size(), k, intercept, s);
      add(data.levels.data(), data.counts.data(), data.levels.size(), k, intercept, cut);
      for (int j = 0; j < 6; ++j) s[j] = (2 * s[j] - cut[j]) / n;
      const double by_intercept = s[1] - uncut, cross = s[4] - mean * s[3];
      return Local{
          std::log(k) - k * excess - uncut * intercept - s[0],
          {by_intercept, (1 / k - excess + s[2] - mean * by_intercept) / spread},
          {s[3], cross / spread, (1 / (k * k) + s[5] - mean * (s[4] + cross)) / square(spread)}};
    };
    const double lowest = data.uncut > 0 ? -infinity : std::ranges::min(data.levels);
    const auto at_edge = [&](Pair point, double) {
      return point[0] + point[1] * (lowest - mean) / spread > 14;
    };
    const Pair start =
        near ? Pair{near->point[0] + near->point[1] * mean, near->point[1] * spread} : Pair{0, 1.8};
    Solution found = ascend(local_at, start, at_edge, tolerance(data, near));
    if (found.outcome != Outcome::maximum) return near ? solve(data, nullptr) : limit;
    const auto [cc, ck, kk] = found.information;
    const double k = found.point[1] / spread;
    found.point = {found.point[0] - k * mean, k};
    found.information = {cc, cc * mean + ck * spread,
                         cc * mean * mean + 2 * ck * mean * spread + kk * square(spread)};
    return better(found, limit);
  }
  void to_hazards(Pair point, std::span<double> values) const override {
    transform(Transform::log1pexp, point[1], point[0], 1, values);
  }
  void from_hazards(Pair point, std::span<double> values) const override {
    transform(Transform::logexpm1, 1, 0, 1, values);
    unstandardize(point, values);
  }
  Parameters parameters(Pair point, double unit) const override {
    return shape_and_scale(point, unit);
  }
};

const LogNormalModel kLogNormalModel;
const WeibullModel kWeibullModel;
const LogLogisticModel kLogLogisticModel;

}  // namespace

const Model& log_normal_model() { return kLogNormalModel; }

const Model& weibull_model() { return kWeibullModel; }

const Model& log_logistic_model() { return kLogLogisticModel; }

}  // namespace oprisk::inference
