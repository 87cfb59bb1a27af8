#include "engines/enumeration.hpp"

#include <algorithm>

#include "laws/special.hpp"
#include "oprisk/composites.hpp"
#include "oprisk/counts.hpp"

namespace oprisk {
namespace {

// Derived: a million outcomes of this probability are together lost in rounding beside 1.
constexpr double kRarest = 1e-22;
// Tuned for speed: beyond these a lattice is used.
constexpr std::size_t kMostPointMasses = 16, kMostOutcomes = 1500000;

struct Outcomes {
  std::span<const Atom> atoms;
  const Execution& execution;
  std::vector<Atom> found = {};

  // Shares `losses` out to the point masses from `first` on; each takes a binomial share of what is
  // left.
  void distribute(std::size_t first, double losses, double sum, double probability) {
    if (probability < kRarest || found.size() > kMostOutcomes) return;
    if (losses == 0 || first + 1 == atoms.size()) {
      found.push_back({sum + losses * atoms[first].value, probability});
      if (found.size() % 4096 == 0) execution.check();
      return;
    }
    double others = 0;
    for (const Atom& atom : atoms.subspan(first + 1)) others += atom.probability;
    const double odds = atoms[first].probability / others, share = odds / (1 + odds);
    const double mode = std::min(std::floor((losses + 1) * share), losses);
    const double peak = probability * Binomial(losses, share).mass_at(mode);
    const auto take = [&](double k, double p) {
      distribute(first + 1, losses - k, sum + k * atoms[first].value, p);
    };
    for (double k = mode, p = peak; p >= kRarest; ++k) {
      take(k, p);
      p *= odds * (losses - k) / (k + 1);
    }
    for (double k = mode, p = peak; k > 0; --k) {
      p *= k / (odds * (losses - k + 1));
      if (p < kRarest) break;
      take(k - 1, p);
    }
  }
};

}  // namespace

SeverityPtr enumerate(const Total& total, const Execution& execution) {
  const auto* events = dynamic_cast<const EventStreams*>(&total.counts());
  if (!events || total.cells() > 1 || events->streams().size() != 1 || !total.is_discrete())
    return {};
  const auto& [count, kinds] = events->streams()[0];
  Outcomes outcomes{total.severities()[0]->atoms(), execution};
  if (kinds.size() > 1 || kinds[0].cells.size() > 1 || outcomes.atoms.size() > kMostPointMasses)
    return {};
  // The outcomes fill about a ball of ten standard deviations, with a dimension for each point
  // mass.
  const double first = count->ppf(kRarest), last = count->isf(kRarest);
  double estimate = last - first + 1;
  for (const Atom& atom : outcomes.atoms.subspan(1))
    estimate *= 1.5 + 6 * std::sqrt(count->mean() * atom.probability);
  if (estimate > kMostOutcomes) return {};
  for (double n = first; n <= last; ++n) outcomes.distribute(0, n, 0, count->mass_at(n));
  if (outcomes.found.size() > kMostOutcomes) return {};

  // One sum reached in two ways may differ by rounding.
  std::ranges::sort(outcomes.found, {}, &Atom::value);
  std::vector<double> values, probabilities;
  for (const auto& [value, probability] : outcomes.found) {
    values.push_back(!values.empty() && value - values.back() <= 1e-14 * value ? values.back()
                                                                               : value);
    probabilities.push_back(probability);
  }
  return std::make_shared<Discrete>(values, probabilities);
}

}  // namespace oprisk
