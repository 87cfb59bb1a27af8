// Euler shares on a lattice.
#include <algorithm>

#include "engines/solver.hpp"

namespace oprisk {
namespace {

// Tuned for speed: the lattice grows fourfold, up to this size, while that divides the error
// by 1.5.
constexpr double kFirstSharePoints = 1 << 14, kMostSharePoints = 1 << 20, kLeastShareGain = 1.5;
// Tuned: the years at the value at risk are listed down to this share of their probability.
constexpr double kRarestShare = 1e-9, kShareWork = 1 << 20;

std::vector<double> shares_on(const FineLattice& lattice, Summary& summary,
                              const QuantileTask& task, double x) {
  std::vector<double> shares;
  if (task.wants_tail_mean()) {
    const auto means = summary.total().by_cell(std::mem_fn(&Severity::mean));
    shares = lattice.contributions_outside(task.tail);
    for (std::size_t i = 0; i < shares.size(); ++i)
      shares[i] = (summary.cells()[i].rate * means[i] - shares[i]) / task.tail;
    return shares;
  }
  shares = lattice.contributions_at(x);
  double whole = 0;
  for (const double share : shares) whole += share;
  for (double& share : shares) share = whole > 0 ? x * share / whole : 0;
  return shares;
}

// The lattices' gap can be small by luck where point masses near x are smeared. Each has its losses
// moved by up to the blur, and any but the one at x may be counted on the wrong side of it.
double smear_error(const LatticePair& pair, const QuantileTask& task, double x) {
  const PointMassList* listed = pair.fine().listed();
  if (!listed) return 0;
  const double blur = pair.blur(x), start = listed->up_to(x - blur);
  double before = start, largest_other = 0;
  for (const auto& [value, up_to] : listed->between(x - blur, x + blur)) {
    if (std::abs(value - x) > kSumRounding * x)
      largest_other = std::max(largest_other, up_to - before);
    before = up_to;
  }
  if (task.wants_tail_mean())
    return (blur * std::min(before - start, task.tail) + x * largest_other) / task.tail;
  const double smooth = 2 * blur * std::abs(pair.fine().density(x));
  return before > start ? x * largest_other / (smooth + before - start) : 0;
}

std::vector<Estimate> shares_on(const LatticePair& pair, Summary& summary, const QuantileTask& task,
                                double x) {
  const std::vector<double> fine = shares_on(pair.fine(), summary, task, x);
  const std::vector<double> coarse =
      pair.coarse() ? shares_on(*pair.coarse(), summary, task, x) : fine;
  const double common = x * pair.fine().noise(x) / task.tail + smear_error(pair, task, x);
  std::vector<Estimate> shares;
  for (std::size_t i = 0; i < fine.size(); ++i) {
    const double gap = fine[i] < infinity ? kPointGapFactor * std::abs(fine[i] - coarse[i]) : 0;
    shares.push_back({fine[i], gap + common, "lattice"});
  }
  return shares;
}

// Where x is a point mass, its shares are the cells' mean losses in the years that make it up.
std::vector<Estimate> shares_of_point_mass(const LatticePair& pair, Summary& summary, double x,
                                           const Execution& execution) {
  const FineLattice& fine = pair.fine();
  const double mass = fine.mass(x);
  std::vector<Estimate> shares(summary.cells().size(), {0, infinity, "lattice"});
  if (mass == 0 || fine.exact()) return shares;
  const PointMassYears& years = summary.point_mass_years();
  const auto range = years.affordable(
      {x * (1 - kSumRounding), x * (1 + kSumRounding), kRarestShare * mass}, kShareWork, execution);
  double listed = 0;
  if (range) {
    years.visit(*range, [&](const PointMassYears::Year& year) {
      listed += year.probability;
      for (const auto& loss : year.losses) shares[loss.cell].value += year.probability * loss.value;
    });
  }
  if (listed == 0) return shares;
  const double unlisted = std::abs(mass - listed) + fine.noise(x);
  for (Estimate& share : shares) {
    share.value /= listed;
    share.error = x * std::min(unlisted / listed, 1.);
  }
  return shares;
}

}  // namespace

std::vector<Estimate> LatticeSolver::shares(const QuantileTask& task, double allowed) {
  const Estimate var =
      solve(QuantileTask{Measure::value_at_risk, task.tail, Side::upper, task.rtol});
  const double x = var.value;
  std::vector<Estimate> best(summary_.cells().size(), {0, infinity, "lattice"});
  if (!pair_ || x > pair_->fine().end()) return best;
  if (!task.wants_tail_mean() && var.error == 0)
    best = shares_of_point_mass(*pair_, summary_, x, execution_);
  for (double points = kFirstSharePoints; largest_error(best) > allowed; points *= 4) {
    const bool finer = pair_->coarse() && build(x, points, kMostSharePoints, Rule::linear);
    pair_->keep_exactly(x, x, task.rtol * task.tail);
    const std::vector<Estimate> shares = shares_on(*pair_, summary_, task, x);
    const double before = largest_error(best), now = largest_error(shares);
    if (now < before) best = shares;
    if (!finer || (points > 4 * kFirstSharePoints && now * kLeastShareGain > before)) break;
  }
  return best;
}

}  // namespace oprisk
