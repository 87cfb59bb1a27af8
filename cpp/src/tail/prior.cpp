// The numbers here are judgements. They were set so that the study in bench/trust.py gives small
// errors and honest intervals, and docs/tail-curve.md lists them.
#include "tail/prior.hpp"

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
  double weight = 1;  // among the power tails, or among the others
  double index = 1;   // as a multiple of the prior's typical one
  double index_sd = 0;
  double decay = 0, decay_sd = 0;
  double depth = 1.5, depth_sd = 0;
  double wander_sd = 0;
  double body = 0, body_sd = 0, reach = 1.7;
  double body_length = 4;  // the rarity over which the body's departure stays alike
  double edge_sd = 2.5;
};

constexpr Recipe kThinning[] = {
    // Heavier than a lognormal, with bumps: mixtures, and most real files.
    {.weight = 0.66,
     .index = 1.07,
     .index_sd = 0.18,
     .decay = 0.3,
     .decay_sd = 0.1,
     .wander_sd = 0.22,
     .body_sd = 0.95},
    // A lognormal, cut off anywhere from its lower to its upper tail.
    {.weight = 0.2,
     .index = 0.84,
     .index_sd = 0.38,
     .decay = 0.5,
     .decay_sd = 0.03,
     .depth = 1,
     .depth_sd = 0.53,
     .body_sd = 0.1},
    // A Weibull, and anything else.
    {.weight = 0.14,
     .index = 0.73,
     .index_sd = 0.55,
     .decay = 1,
     .decay_sd = 0.35,
     .wander_sd = 0.15,
     .body_sd = 0.95},
};
constexpr Recipe kPower[] = {
    // A power tail almost from the threshold.
    {.weight = 0.6, .index_sd = 0.33, .body = 0.27, .body_sd = 0.28, .reach = 0.55},
    // One that is reached slowly, above a wide body.
    {.weight = 0.4,
     .index_sd = 0.17,
     .body = 0.92,
     .body_sd = 0.4,
     .reach = 1.35,
     .body_length = 1.7},
};
constexpr Recipe kVague{
    .index = 0.7, .index_sd = 1.5, .decay = 0.4, .decay_sd = 0.7, .wander_sd = 0.3, .body_sd = 1};

// A cell's departure from its bank's curve, and the chance that it is an exception.
constexpr struct {
  Recipe departure;
  double exceptions;
} kLikenesses[] = {
    {{.weight = 0.5,
      .index_sd = 0.1,
      .decay_sd = 0.05,
      .wander_sd = 0.035,
      .body_sd = 0.35,
      .edge_sd = 0.5},
     0.03},
    {{.weight = 0.5,
      .index_sd = 0.22,
      .decay_sd = 0.11,
      .wander_sd = 0.08,
      .body_sd = 0.5,
      .edge_sd = 0.5},
     0.1},
};

constexpr double kReferenceRarity = 3;  // the 95th percentile
constexpr double kWanderLength = 1.85;
// The edge lets the very smallest losses lie anywhere, as they do where there is no threshold.
constexpr double kEdgeReach = 0.06, kEdgeLength = 0.7;
constexpr double kNugget = 1e-5;  // a variance that keeps the covariance invertible

double matern(double distance, double length) {
  const double r = std::sqrt(3.) * distance / length;
  return (1 + r) * std::exp(-r);
}

Shape shape_of(const Recipe& r, double index, double spread) {
  Shape shape{r.weight, {}, {}};
  Vector bend, deeper, body, edge;
  for (std::size_t k = 0; k < kSize; ++k) {
    const double z = kKnots[k];
    bend[k] = std::log((r.depth + z) / (r.depth + kReferenceRarity));
    deeper[k] = r.depth_sd / (r.depth + z);
    body[k] = std::exp(-z / r.reach);
    edge[k] = r.edge_sd * std::exp(-z / kEdgeReach);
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

}  // namespace

Hierarchy hierarchy_of(const TailPrior& prior) {
  prior.check();
  Hierarchy result;
  const auto include = [&](const Recipe& recipe, double chance, double index, bool power) {
    if (chance == 0) return;
    Shape& shape = result.shapes.emplace_back(shape_of(recipe, index, prior.spread));
    shape.weight *= chance;
    shape.power = power;
  };
  for (const Recipe& r : kThinning) include(r, 1 - prior.power_probability, prior.index, false);
  for (const Recipe& r : kPower) include(r, prior.power_probability, prior.power_index, true);
  if (prior.pooling == 0) return result;
  for (auto [departure, exceptions] : kLikenesses) {
    // Where every tail is a pure power, a cell's index levels off as its bank's does.
    if (prior.power_probability == 1) departure.decay_sd = departure.wander_sd = 0;
    result.likenesses.push_back({prior.pooling * departure.weight, exceptions,
                                 shape_of(departure, 1, prior.spread).covariance});
  }
  return result;
}

Shape vague_shape() { return shape_of(kVague, 1, 1); }

}  // namespace tail
}  // namespace oprisk
