#include "oprisk/tail_curve.hpp"

#include <algorithm>

#include "laws/curve_segment.hpp"
#include "laws/special.hpp"
#include "laws/vector_math.hpp"
#include "numerics/legendre.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kMostCurveKnots = 1000;
// Beyond these the squares of an index, or the amounts, leave the range of a double.
constexpr double kLeastCurveIndex = 1e-12, kGreatestCurveIndex = 1e12, kGreatestCurveRarity = 700;

}  // namespace

TailCurve::TailCurve(double start, std::span<const double> rarities,
                     std::span<const double> indices)
    : start_(positive("TailCurve: start", start)),
      rarities_(rarities.begin(), rarities.end()),
      indices_(indices.begin(), indices.end()),
      slopes_(indices.size()),
      heights_(indices.size()) {
  require(rarities.size() == indices.size(), "TailCurve: there must be one index for each rarity, ",
          "got ", indices.size(), " indices and ", rarities.size(), " rarities");
  require(!rarities.empty() && rarities.size() <= kMostCurveKnots, "TailCurve: there must be 1 to ",
          kMostCurveKnots, " rarities, got ", rarities.size());
  require(rarities[0] == 0, "TailCurve: the first rarity must be 0, that of the start, got ",
          rarities[0]);
  for (const double index : indices)
    require(index >= kLeastCurveIndex && index <= kGreatestCurveIndex,
            "TailCurve: indices must be > 0, from 1e-12 to 1e12, got ", index);
  for (std::size_t k = 0; k + 1 < rarities.size(); ++k) {
    const double width = rarities[k + 1] - rarities[k];
    require(width > 1e-12 && rarities[k + 1] <= kGreatestCurveRarity,
            "TailCurve: rarities must increase, up to at most ", kGreatestCurveRarity, ", got ",
            rarities[k + 1], " after ", rarities[k]);
    slopes_[k] = (indices[k + 1] - indices[k]) / width;
    heights_[k + 1] = heights_[k] + width * (indices[k] + indices[k + 1]) / 2;
  }
}

double TailCurve::height(double x) const {
  if (x <= start_) return 0;
  return x < 2 * start_ ? std::log1p((x - start_) / start_) : log_ratio(x, start_);
}

double TailCurve::amount(double height) const {
  return height < 700 ? start_ * std::exp(height) : std::exp(std::log(start_) + height);
}

std::size_t TailCurve::segment(double height) const { return segment_of(heights_, height); }

double TailCurve::rarity(std::size_t k, double height) const {
  if (height == infinity) return infinity;
  return rarities_[k] + rarity_step(indices_[k], slopes_[k], height - heights_[k]);
}

double TailCurve::local_index(double x) const {
  const double y = height(x);
  if (y >= heights_.back()) return indices_.back();
  const std::size_t k = segment(y);
  return std::max(index_after(indices_[k], slopes_[k], y - heights_[k]),
                  std::min(indices_[k], indices_[std::min(k + 1, indices_.size() - 1)]));
}

double TailCurve::log_sf(double x) const {
  const double y = height(x);
  return 0 - rarity(segment(y), y);
}

double TailCurve::log_pdf(double x) const {
  return x < start_ ? -infinity : log_sf(x) - std::log(local_index(x)) - std::log(x);
}

// The engines ask for increasing amounts, so the segment is usually that of the amount before.
void TailCurve::sf_many(std::span<const double> x, std::span<double> out) const {
  apply(Elementary::log1p, x, out,
        [&](double value) { return std::clamp((value - start_) / start_, 0., 1e308); });
  std::size_t k = 0;
  apply(Elementary::exp, out, out, [&](double y) {
    if (y < heights_[k] || (k + 1 < heights_.size() && y >= heights_[k + 1])) k = segment(y);
    return -std::min(rarity(k, y), 700.);
  });
}

double TailCurve::inverse_log_sf(double log_q) const {
  const std::size_t k = segment_of(rarities_, -log_q);
  return amount(heights_[k] + height_step(indices_[k], slopes_[k], -log_q - rarities_[k]));
}

std::vector<double> TailCurve::kinks() const {
  std::vector<double> points;
  for (std::size_t k = 1; k < heights_.size(); ++k)
    if (slopes_[k] != slopes_[k - 1] && amount(heights_[k]) < infinity)
      points.push_back(amount(heights_[k]));
  return points;
}

// E[(X / u)^k - 1 | X > u] for the amount u at the height `from`: the integral over the rarity of
// k index exp(k height - rarity), whose exponent is a quadratic on each segment.
double TailCurve::relative_moment(double k, double from) const {
  const GaussLegendre& rule = gauss_legendre();
  const std::size_t first = segment(from), last = rarities_.size() - 1;
  const double rarity_from = rarity(first, from);
  const auto integrand = [&](std::size_t j, double z) {
    const double t = z - rarities_[j], y = heights_[j] + height_step(indices_[j], slopes_[j], t);
    return k * (indices_[j] + slopes_[j] * t) * std::exp(k * (y - from) - (z - rarity_from));
  };
  double sum = integrand(last, std::max(rarity_from, rarities_[last])) / (1 - k * indices_[last]);
  for (std::size_t j = first; j < last; ++j) {
    const double lower = std::max(rarity_from, rarities_[j]), width = rarities_[j + 1] - lower;
    const double steepest = 1 + k * std::max(indices_[j], indices_[j + 1]);
    const double pieces = std::clamp(std::ceil(width * steepest / 4), 1., 1000.);
    for (double piece = 0; piece < pieces; ++piece) {
      NodeValues values;
      for (int i = 0; i < kNodes; ++i)
        values[i] = integrand(j, lower + width * (piece + (1 + rule.nodes[i]) / 2) / pieces);
      sum += width / pieces * rule.average(values.data());
    }
  }
  return sum;
}

double TailCurve::finite_moment(double k) const {
  return std::exp(k * std::log(start_) + std::log1p(relative_moment(k, 0)));
}

double TailCurve::finite_mean_excess(double u) const { return u * relative_moment(1, height(u)); }

}  // namespace oprisk
