#include <algorithm>
#include <cmath>
#include <utility>

#include "engines/discretize.hpp"
#include "layers/band.hpp"

namespace oprisk {
namespace {

// Derived: a lattice ends within this much beyond its range, and feels nothing further out.
constexpr double kOverhang = 1.5;
// Tuned for speed: the most units that a range is cut into, for the sake of point masses and of
// kinks in a density.
constexpr double kMostMassUnits = 1 << 17, kMostKinkUnits = 64;

// The largest amount of at least `least` that both are multiples of, or 0. One of them may be 0.
double common_unit(double a, double b, double least) {
  if (a == 0) return b >= least ? b : 0;
  const double largest = std::max(a, b), smallest = std::min(a, b);
  double unit = largest;
  for (double next = smallest; next >= least / 2;)
    unit = std::exchange(next, std::abs(std::remainder(unit, next)));
  unit = smallest / std::round(smallest / unit);
  const bool divides = std::abs(std::remainder(largest, unit)) <= kOnPointTolerance / 2 * largest;
  return divides && unit >= least ? unit : 0;
}

}  // namespace

Alignment align(const Total& total, double end) {
  const auto matters = [&](double x) { return x > 0 && x < kOverhang * end; };
  std::vector<Atom> masses;
  std::vector<double> kinks;
  for (std::size_t i = 0; i < total.cells(); ++i) {
    const Severity& severity = *total.severities()[i];
    const double rate = total.counts().mean(i);
    if (rate == 0) continue;
    for (const auto& [value, probability] : severity.atoms())
      if (matters(value)) masses.push_back({value, rate * probability});
    if (severity.continuous_mass() == 0) continue;
    kinks.insert(kinks.end(), {severity.support().lower, severity.support().upper});
    std::ranges::copy(severity.kinks(), std::back_inserter(kinks));
  }
  std::ranges::stable_sort(masses, std::greater(), &Atom::probability);

  Alignment found;
  const double least = end / kMostMassUnits;
  for (const Atom& mass : masses) {
    found.unit = common_unit(found.unit, mass.value, least);
    if (found.unit == 0) return {masses[0].value >= least ? masses[0].value : 0, true};
  }
  for (const double kink : kinks) {
    if (!matters(kink)) continue;
    const double least_unit =
        found.unit > 0 ? std::min(found.unit, end / kMostKinkUnits) : end / kMostKinkUnits;
    const double unit = common_unit(found.unit, kink, least_unit);
    found.rough = found.rough || unit == 0;
    if (unit > 0) found.unit = unit;
  }
  return found;
}

}  // namespace oprisk
