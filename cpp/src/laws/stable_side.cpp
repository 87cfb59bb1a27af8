#include "laws/stable_side.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>
#include <utility>

namespace oprisk {
namespace {

using Result = StableIntegral::Result;

constexpr std::size_t kTerms = 18;
constexpr double kTolerance = 3e-11;  // on the last terms of a series, which is one of logs
constexpr double kRange = 64;         // the radius of the root panel
constexpr double kWidest = 0.5, kNarrowest = 1.0 / 512;  // radii at which a series is tried

// cos(pi n (k + 1/2) / kTerms): row 1 holds the nodes.
using Cosines = std::array<std::array<double, kTerms>, kTerms>;
constinit Lazy<Cosines> cosine_table;

const Cosines& cosines() {
  return cosine_table.get([] {
    Cosines rows{};
    for (std::size_t n = 0; n < kTerms; ++n)
      for (std::size_t k = 0; k < kTerms; ++k)
        rows[n][k] =
            std::cos(std::numbers::pi * static_cast<double>(n * (2 * k + 1)) / (2 * kTerms));
    return rows;
  });
}

}  // namespace

// Holds a series, or two halves, or neither where the integral has to be computed each time.
struct StableSide::Panel {
  std::optional<std::array<Result, kTerms>> series;
  std::unique_ptr<std::array<Lazy<Panel>, 2>> halves;
};

StableSide::StableSide(double alpha, double excess, double beta)
    : integral_(alpha, excess, beta),
      stretch_(std::max(std::min(alpha, 1.0), integral_.centre())) {}

StableSide::~StableSide() = default;

StableSide::Panel StableSide::fit(double centre, double radius) const {
  Panel panel;
  if (radius <= kWidest) {
    std::array<Result, kTerms> values, series{};
    for (std::size_t k = 0; k < kTerms; ++k)
      values[k] = integral_(std::sinh(centre + radius * cosines()[1][k]) / stretch_);
    bool converged = true;
    for (const Part part : {&Result::log_density, &Result::log_odds}) {
      for (std::size_t n = 0; n < kTerms; ++n)
        for (std::size_t k = 0; k < kTerms; ++k)
          series[n].*part += values[k].*part * cosines()[n][k] * (n ? 2.0 : 1.0) / kTerms;
      const double last = std::abs(series[kTerms - 1].*part) + std::abs(series[kTerms - 2].*part);
      converged = converged && last <= kTolerance + 1e-13 * std::abs(series[0].*part);
    }
    if (converged) panel.series = series;
  }
  if (!panel.series && radius > kNarrowest)
    panel.halves = std::make_unique<std::array<Lazy<Panel>, 2>>();
  return panel;
}

double StableSide::read(Part part, double log_y) const {
  const double place = std::asinh(stretch_ * log_y);
  if (std::isnan(place)) return place;
  double centre = 0, radius = kRange;
  for (const Lazy<Panel>* next = &root_; std::abs(place) < kRange;) {
    const Panel* panel = &next->get([&] { return fit(centre, radius); });
    if (panel->series) {  // Clenshaw's recurrence
      const double t = (place - centre) / radius;
      double sum = 0, previous = 0;
      for (std::size_t n = kTerms - 1; n > 0; --n)
        previous = std::exchange(sum, (*panel->series)[n].*part - previous + 2 * t * sum);
      return (*panel->series)[0].*part - previous + t * sum;
    }
    if (!panel->halves) break;
    const bool upper = place >= centre;
    next = &(*panel->halves)[upper];
    radius /= 2;
    centre += upper ? radius : -radius;
  }
  return integral_(log_y).*part;
}

double StableSide::log_pdf(double log_y) const {
  const double floor = integral_.floor(log_y);
  return std::isinf(floor) ? -floor : read(&Result::log_density, log_y) - floor;
}

double StableSide::log_odds(double log_y) const {
  const double floor = integral_.floor(log_y);
  const double odds = std::isinf(floor) ? -floor : read(&Result::log_odds, log_y) - floor;
  return integral_.gives_upper_tail() ? odds : -odds;
}

}  // namespace oprisk
