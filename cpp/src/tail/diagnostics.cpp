#include "tail/diagnostics.hpp"

#include <algorithm>

#include "laws/special.hpp"
#include "tail/prior.hpp"

namespace oprisk::tail {
namespace {

constexpr double kIgnoredWeight = 1e-3;
constexpr double kLeastFreedom = 2;  // of a test of fit that is worth reporting

// The weights that average the log index between the losses of once in 10 and in 1,000 years.
Vector far_tail(double rate) {
  const double from = std::log(std::max(10 * rate, 1.)), width = std::log(100.);
  Vector weights{};
  add(weights, 1 / width, knot_areas(from + width));
  add(weights, -1 / width, knot_areas(from));
  return weights;
}

// The variance of weights' x, for x a sum of independent patterns.
double variance_along(const Vector& weights, const Matrix& patterns) {
  const Vector parts = times(patterns, weights);
  return dot(parts, parts);
}

// The trace of the precision times the patterns' covariance.
double trace_with(const Matrix& precision, const Matrix& patterns) {
  double sum = 0;
  for (const Vector& pattern : patterns) sum += dot(pattern, times(precision, pattern));
  return sum;
}

// The hazard that the losses accumulate in a band that ends with its d-th loss is Gamma(d), so its
// normal score is standard normal, and independent of the other bands' (Renyi 1953).
double test_of_fit(std::span<const Band> bands, const KnotCurve& curve, double parameters) {
  const double freedom = static_cast<double>(bands.size()) - parameters;
  if (freedom < kLeastFreedom) return std::nan("");
  double chi_square = 0;
  for (const Band& band : bands) {
    const double expected = (curve.rarity(band.upper) - curve.rarity(band.lower)) * band.exposure /
                            (band.upper - band.lower);
    const double tail = std::min(gamma_p(band.losses, expected), gamma_q(band.losses, expected));
    chi_square += square(normal_inverse_log_sf(std::log(std::max(tail, 1e-300))));
  }
  return gamma_q(freedom / 2, chi_square / 2);
}

}  // namespace

Diagnostician::Diagnostician(const Hierarchy& prior) {
  for (const Shape& shape : prior.shapes)
    shapes_.push_back({shape.power, Quadratic::normal(shape.mean, shape.covariance)});
  for (const Likeness& likeness : prior.likenesses) {
    following_.emplace_back();
    for (Shape shape : likeness.shapes) {
      add(shape.covariance, 1, likeness.covariance);
      following_.back().push_back({shape.power, Quadratic::normal(shape.mean, shape.covariance)});
    }
  }
  const Shape vague = vague_shape();
  vague_ = Quadratic::normal(vague.mean, vague.covariance);
}

// Within each Gaussian of the mixture, precision only grows as evidence is added: first the own
// losses, then the outside evidence, then the other cells. The shares are averaged over them.
TailDiagnostics Diagnostician::diagnose(const Posterior& posterior, std::size_t position,
                                        const Likelihood& likelihood, double rate) const {
  const CellPosterior& cell = posterior.cells[position];
  const KnotCurve curve(cell.indices);
  const Quadratic own = likelihood.expand(curve, cell.centre, Sources::own);
  const Quadratic all = likelihood.expand(curve, cell.centre, Sources::all);
  const Vector weights = far_tail(rate);

  TailDiagnostics result{};
  double included = 0;
  // `with_bank` is the precision once the other cells are seen; 0 for a cell on its own.
  const auto include = [&](double weight, const Quadratic& prior, double with_bank, double trace) {
    const auto precision = [&](const Quadratic& q) { return 1 / Gaussian(q).variance(weights); };
    const double before = precision(prior), with_own = std::max(precision(prior.plus(own)), before);
    const double with_outside = std::max(precision(prior.plus(all)), with_own);
    const double total = std::max(with_bank, with_outside);
    result.shares.prior += weight * before / total;
    result.shares.own += weight * (with_own - before) / total;
    result.shares.outside += weight * (with_outside - with_own) / total;
    result.shares.other_cells += weight * (total - with_outside) / total;
    result.parameters += weight * trace;
    included += weight;
  };
  const double alone = posterior.chance_alone(position);
  for (std::size_t s = 0; s < shapes_.size(); ++s) {
    const double weight = alone * cell.alone[s].weight;
    if (shapes_[s].power) result.power_probability += weight;
    if (weight > kIgnoredWeight)
      include(weight, shapes_[s].log_density, 0, trace_with(own.precision, cell.alone[s].patterns));
  }
  for (const CommonCurve& common : posterior.common) {
    const double weight = common.weight * common.follows[position];
    const ShapePrior& shape = following_[common.likeness][common.shape];
    if (shape.power) result.power_probability += weight;
    if (weight <= kIgnoredWeight) continue;
    const Follower& follower = cell.following[common.likeness];
    const Matrix shared = times(common.patterns, follower.response);
    include(weight, shape.log_density,
            1 / (variance_along(weights, follower.patterns) + variance_along(weights, shared)),
            trace_with(own.precision, follower.patterns) + trace_with(own.precision, shared));
  }
  TailSources& shares = result.shares;
  for (double* sum :
       {&shares.own, &shares.outside, &shares.other_cells, &shares.prior, &result.parameters})
    *sum /= included;
  result.power_probability = std::min(result.power_probability, 1.);
  result.p_value = test_of_fit(likelihood.own, curve, result.parameters);
  result.prior_conflict =
      Gaussian(vague_.plus(cell.likelihood)).log_integral() - cell.log_evidence_alone;
  return result;
}

}  // namespace oprisk::tail
