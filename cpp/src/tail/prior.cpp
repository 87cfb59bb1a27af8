// The numbers here are judgements. They were set so that the study in bench/trust.py gives small
// errors and honest intervals, and docs/tail-curve.md lists them.
#include "tail/prior.hpp"

#include <algorithm>
#include <cmath>

#include "require.hpp"

namespace oprisk {

void TailPrior::check() const {
  const auto within = [](const char* name, double value, double least, double most) {
    require(value >= least && value <= most, "TailPrior: ", name, " must be between ", least,
            " and ", most, ", got ", value);
  };
  within("index", index, 0.01, 5);
  within("power_probability", power_probability, 0, 1);
  within("power_index", power_index, 0.01, 5);
  within("spread", spread, 0.01, 3);
  within("pooling", pooling, 0, 1);
}

namespace tail {
namespace {

// At rarity z, the log index is
//   level - decay log((depth + z) / (depth + 3)) + wander(z) + body(z) exp(-z / reach) + edge(z).
// The decay is 0 for a power tail, 1/2 for a lognormal and 1 for a Weibull (de Valk 2016).
struct Recipe {
  double index = 1;  // as a multiple of the prior's typical one
  double index_sd = 0;
  double decay = 0, decay_sd = 0;
  double depth = 1.5, depth_sd = 0;
  double wander_sd = 0;
  double body = 0, body_sd = 0, reach = 1.7;
  double body_length = 4;  // the rarity over which the body's departure stays alike
};

// clang-format off
// Heavier than a lognormal, with bumps: mixtures, and most real files.
constexpr Recipe kBumpy{.index = 1.07, .index_sd = 0.18, .decay = 0.3, .decay_sd = 0.1,
                        .wander_sd = 0.22, .body_sd = 0.95};
// A lognormal, cut off anywhere from its lower to its upper tail.
constexpr Recipe kLogNormal{.index = 0.84, .index_sd = 0.38, .decay = 0.5, .decay_sd = 0.03,
                            .depth = 1, .depth_sd = 0.53, .body_sd = 0.1};
// A Weibull, and anything else.
constexpr Recipe kAnything{.index = 0.73, .index_sd = 0.55, .decay = 1, .decay_sd = 0.35,
                           .wander_sd = 0.15, .body_sd = 0.95};
// A power tail almost from the threshold.
constexpr Recipe kEarlyPower{.index_sd = 0.33, .body = 0.27, .body_sd = 0.28, .reach = 0.55};
// One that is reached slowly, above a wide body.
constexpr Recipe kLatePower{.index_sd = 0.17, .body = 0.92, .body_sd = 0.4, .reach = 1.35,
                            .body_length = 1.7};
// What many like cells have in common is smoother than one cell's curve.
constexpr Recipe kSmooth{.index = 0.92, .index_sd = 0.3, .decay = 0.5, .decay_sd = 0.17,
                         .wander_sd = 0.1, .body_sd = 0.3};
constexpr Recipe kVague{.index = 0.7, .index_sd = 1.5, .decay = 0.4, .decay_sd = 0.7,
                        .wander_sd = 0.3, .body_sd = 1};

// A cell's departure from its bank's curve, and the chance that it is an exception.
constexpr Recipe kCloseDeparture{.index_sd = 0.115, .decay_sd = 0.04, .wander_sd = 0.02,
                                 .body_sd = 0.3};
constexpr Recipe kLooseDeparture{.index_sd = 0.16, .decay_sd = 0.15, .wander_sd = 0.12,
                                 .body_sd = 0.5};
constexpr double kCloseExceptions = 0.0001, kLooseExceptions = 0.1;
// clang-format on

constexpr double kReferenceRarity = 3;  // the 95th percentile
constexpr double kWanderLength = 1.85;
// The edge lets the very smallest losses lie anywhere, as they do where there is no threshold.
constexpr double kEdgeDeviation = 2.5, kEdgeReach = 0.06, kEdgeLength = 0.7;
constexpr double kNugget = 1e-5;  // a variance that keeps the covariance invertible

double matern(double distance, double length) {
  const double r = std::sqrt(3.) * distance / length;
  return (1 + r) * std::exp(-r);
}

Shape shape_of(const Recipe& r, double index, double spread) {
  Shape shape{1, {}, {}};
  Vector bend, deeper, body, edge;
  for (std::size_t k = 0; k < kSize; ++k) {
    const double z = kKnots[k];
    bend[k] = std::log((r.depth + z) / (r.depth + kReferenceRarity));
    deeper[k] = r.depth_sd / (r.depth + z);
    body[k] = std::exp(-z / r.reach);
    edge[k] = kEdgeDeviation * std::exp(-z / kEdgeReach);
    shape.mean[k] = std::log(index * r.index) - r.decay * bend[k] + r.body * body[k];
  }
  for (std::size_t i = 0; i < kSize; ++i)
    for (std::size_t j = 0; j <= i; ++j) {
      const double apart = kKnots[i] - kKnots[j];
      const double of_tail = r.index_sd * r.index_sd + r.decay_sd * r.decay_sd * bend[i] * bend[j] +
                             r.wander_sd * r.wander_sd * matern(apart, kWanderLength);
      shape.covariance[i][j] = shape.covariance[j][i] =
          spread * spread * of_tail + deeper[i] * deeper[j] +
          r.body_sd * r.body_sd * body[i] * body[j] * matern(apart, r.body_length) +
          edge[i] * edge[j] * std::exp(-apart / kEdgeLength) + (i == j ? kNugget : 0);
    }
  return shape;
}

// The mean and covariance of generalised Pareto curves, log(index / (1 + c exp(-index z))), over a
// range of shapes, and of scales in units of the threshold.
Shape generalized_pareto_shape(double typical_index, double spread) {
  std::vector<Vector> curves;
  for (const double multiple : {0.42, 0.6, 0.85, 1.2})
    for (const double scale : {0.7, 1.5, 3., 5.}) {
      const double index = multiple * typical_index;
      std::ranges::transform(kKnots, curves.emplace_back().begin(), [&](double z) {
        return std::log(index) - std::log1p((index / scale - 1) * std::exp(-index * z));
      });
    }
  const double share = 1 / static_cast<double>(curves.size());
  Shape shape = shape_of({}, 1, 1);
  for (const Vector& curve : curves) add(shape.mean, share, curve);
  for (Vector& curve : curves) {
    add(curve, -1, shape.mean);
    for (std::size_t k = 0; k < kSize; ++k)
      add(shape.covariance[k], spread * spread * share * curve[k], curve);
  }
  return shape;
}

std::vector<Shape> with_weight(std::vector<Shape> shapes) {
  std::erase_if(shapes, [](const Shape& shape) { return shape.weight == 0; });
  return shapes;
}

}  // namespace

Hierarchy hierarchy_of(const TailPrior& prior) {
  prior.check();
  const auto thinning = [&](double share, const Recipe& recipe) {
    Shape shape = shape_of(recipe, prior.index, prior.spread);
    shape.weight = share * (1 - prior.power_probability);
    return shape;
  };
  const auto power = [&](double share, Shape shape) {
    shape.weight = share * prior.power_probability;
    shape.power = true;
    return shape;
  };
  const auto departure = [&](Recipe recipe) {
    // Where every tail is a pure power, a cell's index levels off as its bank's does.
    if (prior.power_probability == 1) recipe.decay_sd = recipe.wander_sd = 0;
    return shape_of(recipe, 1, prior.spread).covariance;
  };
  const Shape early = shape_of(kEarlyPower, prior.power_index, prior.spread);
  const Shape late = shape_of(kLatePower, prior.power_index, prior.spread);
  const auto of_cell =
      with_weight({thinning(0.66, kBumpy), thinning(0.2, kLogNormal), thinning(0.14, kAnything),
                   power(0.6, early), power(0.4, late)});
  if (prior.pooling == 0) return {of_cell, {}};
  const auto of_like_cells =
      with_weight({thinning(0.9, kSmooth), thinning(0.1, kAnything), power(0.94, early),
                   power(0.06, generalized_pareto_shape(prior.power_index, prior.spread))});
  return {of_cell,
          {{prior.pooling / 2, kCloseExceptions, departure(kCloseDeparture), of_like_cells},
           {prior.pooling / 2, kLooseExceptions, departure(kLooseDeparture), of_cell}}};
}

Shape vague_shape() { return shape_of(kVague, 1, 1); }

}  // namespace tail
}  // namespace oprisk
