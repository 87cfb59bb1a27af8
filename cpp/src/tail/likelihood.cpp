#include "tail/likelihood.hpp"

#include <algorithm>
#include <cmath>

#include "laws/curve_segment.hpp"

namespace oprisk::tail {
namespace {

constexpr double kSameHeight = 1e-9;  // amounts this close differ by rounding error alone
constexpr double kLoneTie = 0.01;     // the spread of equal losses that have no neighbour
constexpr double kNarrowest = 1e-6;   // of a band, in height
constexpr std::size_t kFinestKnots = 3;
constexpr double kOrdinaryEdge = 0.25;  // the greatest height at their last, given a threshold
constexpr double kWidestBand = 0.25;    // in rarity

double index_slope(const Vector& indices, std::size_t k) {
  return k + 1 < kSize ? (indices[k + 1] - indices[k]) / (kKnots[k + 1] - kKnots[k]) : 0;
}

// Adds the Poisson term observed log(expected) - expected, where log(expected) has this gradient.
void add_count(Quadratic& sum, double observed, double expected, const Vector& gradient) {
  add(sum.linear, observed - expected, gradient);
  for (std::size_t k = 0; k < kSize; ++k)
    if (gradient[k] != 0) add(sum.precision[k], expected * gradient[k], gradient);
}

void add_bands(Quadratic& sum, std::span<const Band> bands, const KnotCurve& curve) {
  double height = 0, rarity = 0;
  Vector gradient{};
  const auto move_to = [&](double next) {
    if (next == height) return;
    height = next;
    rarity = curve.rarity(height);
    gradient = curve.rarity_gradient(rarity);
  };
  for (const Band& band : bands) {
    move_to(band.lower);
    const double from = rarity;
    Vector change = gradient;
    move_to(band.upper);
    const double hazard = rarity - from;
    if (!(hazard > 0)) continue;
    for (std::size_t k = 0; k < kSize; ++k) change[k] = (gradient[k] - change[k]) / hazard;
    add_count(sum, band.losses, hazard * band.exposure / (band.upper - band.lower), change);
  }
}

// Each band's exposure for a loss is the curve's mean index over a range of rarity with the band's
// mean and variance. Ranks count from the lowest threshold that a loss had.
void add_ranked_bands(Quadratic& sum, std::span<const Band> bands, const KnotCurve& curve) {
  const double hold = std::clamp(curve.heights()[kFinestKnots - 1] / kOrdinaryEdge - 1, 0., 1.);
  const double offset = bands.empty() ? 0 : curve.rarity(bands[0].lower);
  for (const Band& band : bands) {
    const double reach = std::min(std::sqrt(3 * band.rarity_variance), band.rarity);
    Vector gradient = knot_areas(offset + band.rarity + reach);
    add(gradient, -1, knot_areas(offset + band.rarity - reach));
    const double rise = dot(gradient, curve.indices());
    for (std::size_t k = 0; k < kSize; ++k) gradient[k] *= -curve.indices()[k] / rise;
    // A wide band cannot resolve the first knots, which would only soak up its large spacings.
    // But once they rise far, as without a threshold, it must hold them in place.
    if (band.rarity > kKnots[kFinestKnots - 1])
      for (std::size_t k = 0; k < kFinestKnots; ++k) gradient[k] *= hold;
    add_count(sum, band.losses, band.exposure * 2 * reach / rise, gradient);
  }
}

}  // namespace

KnotCurve::KnotCurve(const Vector& indices) : indices_(indices) {
  heights_[0] = 0;
  for (std::size_t k = 1; k < kSize; ++k)
    heights_[k] = heights_[k - 1] + (kKnots[k] - kKnots[k - 1]) * (indices[k - 1] + indices[k]) / 2;
}

double KnotCurve::rarity(double height) const {
  const std::size_t k = segment_of(heights_, height);
  return kKnots[k] + rarity_step(indices_[k], index_slope(indices_, k), height - heights_[k]);
}

double KnotCurve::height(double rarity) const {
  const std::size_t k = segment_of(kKnots, rarity);
  return heights_[k] + height_step(indices_[k], index_slope(indices_, k), rarity - kKnots[k]);
}

// The height is linear in the indices, and the rarity moves against it at the rate 1 / index.
Vector KnotCurve::rarity_gradient(double rarity) const {
  const std::size_t k = segment_of(kKnots, rarity);
  const double rate = -1 / (indices_[k] + index_slope(indices_, k) * (rarity - kKnots[k]));
  Vector result = knot_areas(rarity);
  for (std::size_t j = 0; j < kSize; ++j) result[j] *= indices_[j] * rate;
  return result;
}

Vector knot_areas(double rarity) {
  Vector areas{};
  for (std::size_t k = 0; k + 1 < kSize && kKnots[k] < rarity; ++k) {
    const double width = kKnots[k + 1] - kKnots[k], part = std::min(rarity - kKnots[k], width);
    areas[k + 1] = part * part / (2 * width);
    areas[k] += part - areas[k + 1];
  }
  areas.back() += std::max(rarity - kKnots.back(), 0.);
  return areas;
}

void spread_ties(std::vector<Observation>& losses) {
  std::ranges::sort(losses);
  double previous = -HUGE_VAL;
  bool moved = false;
  for (std::size_t first = 0, end = 0; first < losses.size(); first = end) {
    const double height = losses[first].height;
    while (end < losses.size() && losses[end].height <= height + kSameHeight) ++end;
    const double gap =
        std::min(height - previous, end < losses.size() ? losses[end].height - height : HUGE_VAL);
    const double reach = gap < HUGE_VAL ? gap / 2 : kLoneTie;
    previous = height;
    if (end - first == 1) continue;
    for (std::size_t i = first; i < end; ++i) {
      const double lowest = std::max(height - reach, losses[i].entry);
      const double share =
          (static_cast<double>(i - first) + 0.5) / static_cast<double>(end - first);
      losses[i].height = lowest + share * (height + reach - lowest);
    }
    moved = true;
  }
  if (moved) std::ranges::sort(losses);
}

std::vector<Band> life_table(std::span<const Observation> losses, double weight) {
  std::vector<Band> bands;
  if (losses.empty()) return bands;
  std::vector<double> entries(losses.size());
  std::ranges::transform(losses, entries.begin(), &Observation::entry);
  if (!std::ranges::is_sorted(entries)) std::ranges::sort(entries);

  double height = entries[0], at_risk = 0, rarity = 0, opened = 0, variance = 0;
  Band band{height, height, 0, 0, 0, 0};
  const auto climb = [&](double to) {
    band.exposure += weight * at_risk * (to - height);
    band.upper = height = to;
  };
  std::size_t entered = 0;
  for (const Observation& loss : losses) {
    for (; entered < entries.size() && entries[entered] <= loss.height; ++entered, ++at_risk)
      climb(entries[entered]);
    climb(loss.height);
    band.losses += weight;
    const double step = 1 / at_risk--;
    rarity += step;
    variance += step * step;
    const double widest = std::min(kWidestBand, 0.007 + 0.6 * opened);
    if (rarity - opened < widest - 1e-9 || band.upper - band.lower < kNarrowest) continue;
    band.rarity = (opened + step + rarity) / 2;
    band.rarity_variance = variance + std::pow(rarity - opened - step, 2) / 12;
    bands.push_back(band);
    band = {height, height, 0, 0, 0, 0};
    opened = rarity;
  }
  if (band.losses > 0 && !bands.empty()) {
    bands.back().upper = band.upper;
    bands.back().losses += band.losses;
    bands.back().exposure += band.exposure;
  }
  return bands;
}

Vector Likelihood::first_guess(const Vector& otherwise) const {
  Vector losses{}, exposure{}, result;
  for (const Band& band : own) {
    const std::size_t k = segment_of(kKnots, band.rarity);
    for (std::size_t j = k; j < std::min(k + 2, kSize); ++j) {
      losses[j] += band.losses / 2;
      exposure[j] += band.exposure / 2;
    }
  }
  for (std::size_t k = 0; k < kSize; ++k)
    result[k] = std::log((exposure[k] + std::exp(otherwise[k])) / (losses[k] + 1));
  return result;
}

Quadratic Likelihood::expand(const KnotCurve& curve, const Vector& centre, Sources sources) const {
  Quadratic sum;
  if (by_rank) {
    // These terms need the posterior mean of 1 / index. That lies as far below the centre, on
    // logarithms, as the mean index lies above it.
    Vector harmonic;
    for (std::size_t k = 0; k < kSize; ++k)
      harmonic[k] = std::exp(2 * centre[k]) / curve.indices()[k];
    add_ranked_bands(sum, own, KnotCurve(harmonic));
  } else {
    add_bands(sum, own, curve);
  }
  if (sources == Sources::all) {
    add_bands(sum, external, curve);
    for (const Waiting& waiting : statements) {
      const double rarity = curve.rarity(waiting.height);
      Vector gradient{};
      add(gradient, -1, curve.rarity_gradient(rarity));
      add_count(sum, waiting.weight, waiting.weight * waiting.losses * std::exp(-rarity), gradient);
    }
  }
  const Vector pull = times(sum.precision, centre);
  sum.constant = -dot(sum.linear, centre) - dot(pull, centre) / 2;
  add(sum.linear, 1, pull);
  return sum;
}

}  // namespace oprisk::tail
