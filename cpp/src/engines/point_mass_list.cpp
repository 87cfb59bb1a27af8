#include "engines/point_mass_list.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "numerics/sum.hpp"

namespace oprisk {
namespace {

// Equal buckets first, which leaves only short runs to compare.
std::vector<Atom> sorted_by_value(const std::vector<Atom>& masses) {
  if (masses.empty()) return {};
  const auto [least, most] = std::ranges::minmax(masses, {}, &Atom::value);
  const double low = least.value, width = most.value - low;
  const auto bucket = [&](const Atom& mass) {
    const double place = width > 0 ? (mass.value - low) / width : 0;
    return static_cast<std::size_t>(place * static_cast<double>(masses.size() / 2));
  };
  std::vector<std::size_t> starts(masses.size() / 2 + 2);
  for (const Atom& mass : masses) ++starts[bucket(mass)];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Atom> sorted(masses.size());
  for (const Atom& mass : masses) sorted[--starts[bucket(mass)]] = mass;
  for (std::size_t b = 0; b + 1 < starts.size(); ++b)
    std::ranges::sort(sorted.begin() + starts[b], sorted.begin() + starts[b + 1], {}, &Atom::value);
  return sorted;
}

}  // namespace

PointMassList::PointMassList(std::vector<Atom> masses) : cumulative_(sorted_by_value(masses)) {
  Sum sum;
  for (Atom& mass : cumulative_) {
    sum += mass.probability;
    mass.probability = sum.value();
  }
}

std::size_t PointMassList::count_up_to(double x) const {
  return std::ranges::upper_bound(cumulative_, x * (1 + kSumRounding), {}, &Atom::value) -
         cumulative_.begin();
}

std::span<const Atom> PointMassList::between(double low, double high) const {
  return std::span(cumulative_).first(count_up_to(high)).subspan(count_up_to(low));
}

double PointMassList::up_to(double x) const {
  const std::size_t count = count_up_to(x);
  return count ? cumulative_[count - 1].probability : 0;
}

double PointMassList::integral(double x) const {
  Sum sum;
  for (std::size_t j = count_up_to(x); j-- > 0;) {
    sum += cumulative_[j].probability * (x - cumulative_[j].value);
    x = cumulative_[j].value;
  }
  return sum.value();
}

Smear::Smear(double step, const PointMassYears::Range& range) : step_(step) {
  constexpr std::size_t reach = PointMassYears::kMostLosses + 2;
  first_ = std::max(static_cast<std::size_t>(range.low / step), reach) - reach;
  masses_.resize(static_cast<std::size_t>(range.high / step) + reach - first_);
}

void Smear::add(const PointMassYears::Year& year) {
  std::array<double, PointMassYears::kMostLosses + 1> masses;  // by the number rounded up
  masses[0] = year.probability;
  std::size_t lowest = 0, count = 0;
  double unlisted = year.total;  // round losses, which lie on the lattice
  for (const auto& loss : year.losses) {
    unlisted -= loss.value;
    const double place = loss.value / step_;
    const auto below = static_cast<std::int64_t>(place);
    const double up = place - static_cast<double>(below);
    lowest += static_cast<std::size_t>(below);
    masses[++count] = 0;
    for (std::size_t k = count; k > 0; --k) masses[k] += up * (masses[k - 1] - masses[k]);
    masses[0] *= 1 - up;
  }
  lowest += static_cast<std::size_t>(std::max(unlisted / step_ + 0.5, 0.));
  for (std::size_t k = 0; k <= count; ++k) masses_[lowest + k - first_] += masses[k];
}

void Smear::accumulate() {
  Sum sum;
  for (double& mass : masses_) {
    sum += mass;
    mass = sum.value();
  }
}

}  // namespace oprisk
