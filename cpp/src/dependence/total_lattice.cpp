#include "dependence/total_lattice.hpp"

#include <algorithm>
#include <cmath>

namespace oprisk {
namespace {

// Derived: cubic interpolation moves probability by up to two steps.
constexpr std::size_t kSpill = 2;

}  // namespace

double TotalLattice::place(double amount) const {
  const double found = (amount - start) / step, point = std::round(found);
  return std::abs(found - point) <= 1e-9 + 1e-13 * std::abs(amount) / step ? point : found;
}

std::size_t TotalLattice::nearest(double place) const {
  const double lowest = kSpill + 2, highest = static_cast<double>(size - kSpill - 3);
  return static_cast<std::size_t>(std::clamp(std::round(place), lowest, highest));
}

double TotalLattice::spread_mass(std::size_t k) const {
  if (period == 0 || k % period != phase) return mass(k);
  return period == 1 ? 0 : std::min(mass(k), std::max((mass(k - 1) + mass(k + 1)) / 2, 0.));
}

double TotalLattice::point_mass(double place) const {
  const std::size_t k = nearest(place);
  return place == static_cast<double>(k) ? mass(k) - spread_mass(k) : 0;
}

double TotalLattice::above(double place) const {
  const std::size_t k = nearest(place);
  const double offset = std::clamp(place - static_cast<double>(k), -0.5, 0.5);
  return offset < 0 ? values[k - 1] - (0.5 + offset) * spread_mass(k)
                    : values[k] + (0.5 - offset) * spread_mass(k);
}

// Within the step around point k, across which the probability falls past `tail`.
double TotalLattice::crossing(std::size_t k, double tail) const {
  const double spread = spread_mass(k), point = static_cast<double>(k);
  const double before = values[k - 1] - tail, after = tail - values[k];
  if (before < spread / 2) return point - 0.5 + before / spread;
  return after < spread / 2 ? point + 0.5 - after / spread : point;
}

// Interpolation overshoots for a few points on each side of a heavy mass, such as the bulk of a
// heavy-tailed total. So only a longer run above `tail` shows that the quantile lies beyond it.
double TotalLattice::quantile(double tail) const {
  std::size_t first = static_cast<std::size_t>(last_place());
  if (values[first] > tail) return infinity;
  for (std::size_t k = first; k-- > 0 && first - k <= 2 * kSpill + 1;)
    if (values[k] <= tail) first = k;
  return first ? crossing(first, tail) : 0;
}

double TotalLattice::last_crossing(double tail) const {
  std::size_t k = static_cast<std::size_t>(last_place());
  if (values[k] > tail) return infinity;
  while (k > 0 && values[k - 1] <= tail) --k;
  return k ? crossing(k, tail) : 0;
}

// E max(K - x, 0) = E K - E min(K, x), and the latter is a sum of the probabilities above.
double TotalLattice::stop_loss_of(std::span<const double> values, std::size_t size, double place) {
  const double within = std::clamp(place, 0., static_cast<double>(size - 1));
  const auto whole = static_cast<std::size_t>(within);
  double excess = values[size] - (within - static_cast<double>(whole)) * values[whole];
  for (std::size_t k = 0; k < whole; ++k) excess -= values[k];
  return excess;
}

TotalLattice::Roughness TotalLattice::roughness(double place) const {
  const std::size_t middle = nearest(place);
  double bends = 0, largest = 0;
  for (std::size_t k = middle - kSpill; k <= middle + kSpill; ++k) {
    bends = std::max(bends, std::abs(spread_mass(k - 1) - 2 * spread_mass(k) + spread_mass(k + 1)));
    largest = std::max(largest, std::abs(spread_mass(k)));
  }
  return {bends, largest > 0 ? std::min(bends / largest, 1.5) : 0};
}

ConditionalSum::Weightings TotalLattice::weightings(double tail) const {
  const double place = quantile(tail);
  const std::size_t k = nearest(place);
  std::vector<double> at(size), below(size);
  if (point_mass(place) > 0) {
    at[k] = 1;
    if (period > 1) at[k - 1] = at[k + 1] = -0.5;
  } else {
    for (std::size_t j = k - 1; j <= k + 1; ++j)
      at[j] = std::max(1 - std::abs(static_cast<double>(j) - place), 0.);
  }
  std::fill_n(below.begin(), k, 1.);
  below[k] = mass(k) > 0 ? std::clamp((values[k - 1] - tail) / mass(k), 0., 1.) : 0;
  return {std::move(at), std::move(below)};
}

double TotalLattice::mean_of(std::span<const double> weights) const {
  double sum = 0;
  for (std::size_t k = 0; k < size; ++k) sum += weights[k] * mass(k);
  return sum;
}

}  // namespace oprisk
