// Each round replaces every cell's likelihood by a quadratic about its posterior mean, for which
// the mixture's posterior has a closed form, and moves the mean there.
#include "tail/posterior.hpp"

#include <algorithm>
#include <cmath>

namespace oprisk::tail {
namespace {

constexpr int kMostRounds = 300;
constexpr double kSettled = 1e-4;     // the largest change of a log index that ends the rounds
constexpr double kLongestStep = 0.7;  // in a log index, over which the quadratic can be trusted
constexpr double kNegligible = 1e-6;  // a weight too small to move a mean
constexpr double kHopeless = 1e-12;   // a weight that later rounds will not revive
constexpr int kFirstPruning = 3;
constexpr double kLargestLogIndex = 14;

// Turns logarithms of weights into probabilities, and returns the logarithm of their sum.
double normalise(std::vector<double>& logs) {
  const double top = std::ranges::max(logs);
  double sum = 0;
  for (double& value : logs) sum += value = std::exp(value - top);
  for (double& value : logs) value /= sum;
  return top + std::log(sum);
}

// The means of the index and of its logarithm over a mixture.
struct Means {
  Vector indices{}, centre{};

  void include(double weight, const Vector& mean, const Vector& variance) {
    add(centre, weight, mean);
    for (std::size_t k = kEdgeKnots; k < kSize; ++k)
      indices[k] += weight * std::exp(std::min(mean[k] + variance[k] / 2, kLargestLogIndex));
  }
  // At the edge the data fix only a sum of indices, and their separate variances mean nothing.
  double log_index(std::size_t k) const {
    return k < kEdgeKnots ? centre[k] : std::log(indices[k]);
  }
};

// Steps towards a moving target, by less whenever it turns back without coming much closer.
class Approach {
 public:
  double move(CellPosterior& cell, const Means& target) {
    Vector step;
    double longest = 0, change = 0;
    for (std::size_t k = 0; k < kSize; ++k) {
      step[k] = std::clamp(target.log_index(k), -kLargestLogIndex, kLargestLogIndex) -
                std::log(cell.indices[k]);
      longest = std::max(longest, std::abs(step[k]));
      // An edge knot matters only as far as it moves the amounts.
      const double reach = k < kEdgeKnots ? std::min(cell.indices[k] * kKnots[k + 1] / 4, 1.) : 1;
      change = std::max(change, reach * std::abs(step[k]));
    }
    const bool overshot = dot(step, last_) < -0.4 * dot(last_, last_);
    pace_ = overshot ? pace_ * 0.6 : std::min(1., pace_ * 1.1);
    last_ = step;
    const double share = pace_ * kLongestStep / std::max(longest, kLongestStep);
    for (std::size_t k = 0; k < kSize; ++k) {
      cell.indices[k] *= std::exp(share * step[k]);
      cell.centre[k] += share * (std::clamp(target.centre[k], -kLargestLogIndex, kLargestLogIndex) -
                                 cell.centre[k]);
    }
    return change;
  }

 private:
  Vector last_{};
  double pace_ = 1;
};

class Solver {
 public:
  Solver(const Hierarchy& prior, std::span<const Likelihood> cells, const Execution& execution)
      : prior_(prior), cells_(cells), execution_(execution), approaches_(cells.size()) {
    for (const Shape& shape : prior.shapes)
      shapes_.push_back(Quadratic::normal(shape.mean, shape.covariance));
    result_.cells.resize(cells.size());
    for (std::size_t c = 0; c < cells.size(); ++c) {
      CellPosterior& cell = result_.cells[c];
      cell.centre = cells[c].first_guess(prior.shapes[0].mean);
      std::ranges::transform(cell.centre, cell.indices.begin(),
                             [](double x) { return std::exp(x); });
      cell.alone.resize(shapes_.size());
    }
    if (cells.size() < 2) return;
    for (std::size_t l = 0; l < prior.likenesses.size(); ++l) {
      departures_.push_back(Quadratic::normal({}, prior.likenesses[l].covariance));
      unrelated_ -= prior.likenesses[l].weight;
      for (std::size_t s = 0; s < prior.likenesses[l].shapes.size(); ++s) {
        const Shape& shape = prior.likenesses[l].shapes[s];
        CommonCurve& common = result_.common.emplace_back();
        common.prior = Quadratic::normal(shape.mean, shape.covariance);
        common.shape = s;
        common.likeness = l;
        common.follows.assign(cells.size(), 1 - prior.likenesses[l].exceptions);
      }
    }
    for (CellPosterior& cell : result_.cells) cell.following.resize(departures_.size());
  }

  Posterior run() && {
    for (int round = 0; round < kMostRounds && !result_.converged; ++round) {
      if (round >= kFirstPruning && change_ < kLongestStep)
        std::erase_if(result_.common, [](const auto& common) { return common.weight < kHopeless; });
      for (std::size_t c = 0; c < cells_.size(); ++c) {
        execution_.check();
        update_cell(c);
      }
      update_bank();
      change_ = 0;
      for (std::size_t c = 0; c < cells_.size(); ++c)
        change_ = std::max(change_, approaches_[c].move(result_.cells[c], means(c)));
      result_.converged = change_ < kSettled;
    }
    return std::move(result_);
  }

 private:
  void update_cell(std::size_t c) {
    CellPosterior& cell = result_.cells[c];
    cell.likelihood = cells_[c].expand(KnotCurve(cell.indices), cell.centre);
    std::vector<double> weights;
    for (std::size_t s = 0; s < shapes_.size(); ++s) {
      const Gaussian posterior(shapes_[s].plus(cell.likelihood));
      cell.alone[s].mean = posterior.mean();
      cell.alone[s].patterns = posterior.patterns();
      weights.push_back(std::log(prior_.shapes[s].weight) + posterior.log_integral());
    }
    cell.log_evidence_alone = normalise(weights);
    for (std::size_t s = 0; s < shapes_.size(); ++s) cell.alone[s].weight = weights[s];
    for (std::size_t l = 0; l < departures_.size(); ++l)
      if (std::ranges::count(result_.common, l, &CommonCurve::likeness) > 0)
        cell.following[l] = follower(departures_[l], cell.likelihood);
  }

  // Integrates the cell's curve out of departure(curve - common) + likelihood(curve).
  static Follower follower(const Quadratic& departure, const Quadratic& likelihood) {
    const Gaussian at_zero(departure.plus(likelihood));
    Follower result{at_zero.mean(), {}, at_zero.patterns(), {departure.precision}};
    const Matrix half = times(result.patterns, departure.precision), turned = transposed(half);
    result.response = times(turned, result.patterns);
    add(result.message.precision, -1, times(turned, half));
    result.message.linear = times(departure.precision, result.offset);
    result.message.constant = at_zero.log_integral();
    return result;
  }

  void update_bank() {
    if (result_.common.empty()) return;
    std::vector<double> weights;
    for (CommonCurve& common : result_.common) weights.push_back(update_common(common));
    weights.push_back(std::log(std::max(unrelated_, 0.)));
    normalise(weights);
    for (std::size_t h = 0; h < result_.common.size(); ++h) result_.common[h].weight = weights[h];
  }

  // A cell informs the common curve in proportion to its chance of following it, which is judged
  // by how well the other cells predict it. Returns the log weight of the hypothesis against that
  // of unrelated cells, as in expectation propagation (Minka 2001).
  double update_common(CommonCurve& common) const {
    const Likeness& likeness = prior_.likenesses[common.likeness];
    const auto message = [&](std::size_t c) -> const Quadratic& {
      return result_.cells[c].following[common.likeness].message;
    };
    Quadratic all = common.prior;
    for (std::size_t c = 0; c < cells_.size(); ++c) all = all.plus(message(c), common.follows[c]);
    const Gaussian posterior(all);
    double log_weight =
        std::log(likeness.weight * likeness.shapes[common.shape].weight) + posterior.log_integral();
    for (std::size_t c = 0; c < cells_.size(); ++c) {
      execution_.check();
      const double others = Gaussian(all.plus(message(c), -common.follows[c])).log_integral();
      const double with = Gaussian(all.plus(message(c), 1 - common.follows[c])).log_integral();
      std::vector<double> chances{
          std::log1p(-likeness.exceptions) + with - others - result_.cells[c].log_evidence_alone,
          std::log(likeness.exceptions)};
      log_weight += normalise(chances) + others - posterior.log_integral();
      common.follows[c] = chances[0];
    }
    common.mean = posterior.mean();
    common.patterns = posterior.patterns();
    return log_weight;
  }

  Means means(std::size_t c) const {
    const CellPosterior& cell = result_.cells[c];
    Means result;
    const double alone = result_.chance_alone(c);
    for (const Component& shape : cell.alone)
      if (alone * shape.weight > kNegligible)
        result.include(alone * shape.weight, shape.mean, variances(shape.patterns));
    for (const CommonCurve& common : result_.common) {
      const double weight = common.weight * common.follows[c];
      if (weight <= kNegligible) continue;
      const Follower& follower = cell.following[common.likeness];
      Vector mean = follower.offset, variance = variances(follower.patterns);
      add(mean, 1, follower.moved_by(common.mean));
      add(variance, 1, variances(times(common.patterns, follower.response)));
      result.include(weight, mean, variance);
    }
    return result;
  }

  const Hierarchy& prior_;
  std::span<const Likelihood> cells_;
  const Execution& execution_;
  std::vector<Quadratic> shapes_, departures_;
  std::vector<Approach> approaches_;
  double unrelated_ = 1, change_ = HUGE_VAL;
  Posterior result_;
};

}  // namespace

Vector Follower::moved_by(const Vector& common) const {
  Vector result{};
  for (std::size_t k = 0; k < kSize; ++k) add(result, common[k], response[k]);
  return result;
}

double Posterior::chance_alone(std::size_t cell) const {
  double chance = 1;
  for (const CommonCurve& curve : common) chance -= curve.weight * curve.follows[cell];
  return std::max(chance, 0.);
}

Posterior solve(const Hierarchy& prior, std::span<const Likelihood> cells,
                const Execution& execution) {
  return Solver(prior, cells, execution).run();
}

}  // namespace oprisk::tail
