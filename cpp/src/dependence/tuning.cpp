// A bad year comes about in one of several ways: a cell leads it, or the mixing variable alone
// lifts all cells. Each way has a component of the proposal, fitted to the pilot's bad years of
// that kind. A way that the pilot misses would be missed for good, and by the standard error too.
// So each also keeps a share of the years, and a prior, that come from the margins alone.
#include "dependence/tuning.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "dependence/margin_shape.hpp"
#include "laws/special.hpp"
#include "oprisk/importance.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kPilotYears = ImportanceSampler::kBlockYears;
// Tuned: the blocks of each pilot run. They have numbers that no other block reaches.
constexpr std::array<std::size_t, 3> kPilotBlocks = {3, 4, 8};
constexpr std::uint64_t kFirstPilotBlock = std::uint64_t{1} << 62;
// Tuned: shifts gain nothing at a tail wider than this.
constexpr double kWidestShiftedTail = 0.2;
// Tuned: a component's prior counts as this many of its pilot years.
constexpr double kPriorYears = 5;
// Tuned: the shares of the years that go by the pilot; by the roots of the cells' own chances of
// reaching the quantile; and to each of the two components that lift all cells.
constexpr double kPilotShare = 0.76, kMarginShare = 0.18, kCommonShare = 0.03;
// Tuned: in standard deviations past the normal quantile of the tail, where a bad year counts as
// lifted by the mixing variable, where the furthest component lies, and the most that a cell needs.
constexpr double kLifted = -0.3, kFurthest = 1.3, kLargestNeed = 2.5;

// A pilot run: for each year, the cell that is furthest above its median, and that cell's normal.
struct Pilot {
  Pilot(std::size_t blocks, std::size_t cells)
      : totals(blocks * kPilotYears),
        weights(totals),
        own(totals),
        mixing(totals),
        leader(totals.size()),
        normals(totals.size() * cells),
        losses(normals) {}
  std::vector<double> totals, weights, own, mixing;
  std::vector<std::size_t> leader;
  std::vector<double> normals, losses;  // by block, and within it by cell; less the medians
};

// The weighted means of the leader's normal, of c'Y and of the mixing score, over some bad years.
struct ShiftMeans {
  using Values = std::array<double, 3>;
  double weight = 0, squares = 0;
  Values sums{};

  void add(double w, const Values& values, double divisor = 1) {
    weight += w;
    squares += w * w;
    for (std::size_t k = 0; k < 3; ++k) sums[k] += w * values[k] / divisor;
  }
  Values given(Values prior, double prior_years = kPriorYears) const {
    if (squares == 0) return prior;
    const double years = weight * weight / squares;
    for (std::size_t k = 0; k < 3; ++k)
      prior[k] = std::lerp(prior[k], sums[k] / weight, years / (years + prior_years));
    return prior;
  }
};

class Tuner {
 public:
  Tuner(Proposal& proposal, const std::vector<Margin>& margins, double tail)
      : proposal_(proposal),
        margins_(margins),
        tail_(tail),
        score_(normal_inverse_log_sf(std::log(tail))),
        mixed_(proposal.form && proposal.form->mix) {
    for (const Margin& margin : margins) medians_.push_back((*margin)(0.5, true));
  }

  double operator()(const Execution& execution) {
    const bool shifted = proposal_.form && tail_ < kWidestShiftedTail;
    if (shifted) guess();
    double quantile = 0;
    std::uint64_t first = kFirstPilotBlock;
    for (const std::size_t usual : kPilotBlocks) {
      const std::size_t blocks = std::clamp<std::size_t>(usual * 500 / cells(), 2, usual);
      Pilot pilot(blocks, cells());
      parallel_for(blocks, execution,
                   [&](std::size_t b, const Execution& inner) { run(first, b, pilot, inner); });
      first += blocks;
      quantile = WeightedYears(pilot.totals, pilot.weights).quantile(tail_);
      if (shifted) refit(pilot, quantile);
    }
    return quantile;
  }

 private:
  std::size_t cells() const { return margins_.size(); }

  // The larger a cell's own tail, the likelier that it leads.
  void guess() {
    std::vector<double> sizes;
    for (std::size_t i = 0; i < cells(); ++i)
      sizes.push_back(quantile_at_logit(*margins_[i], std::log(10 / tail_)) - medians_[i]);
    const double all = std::reduce(sizes.begin(), sizes.end());
    const double even = 1 / static_cast<double>(cells()), each = (mixed_ ? 0.4 : 0.55) * score_;
    for (std::size_t i = 0; i < cells(); ++i) {
      const double share = all > 0 && all < infinity ? std::lerp(sizes[i] / all, even, 0.1) : even;
      proposal_.components.push_back({i, 0.8 * share, 1.2 * each, each, mixed_ ? each : 0});
    }
    proposal_.components.push_back(common(0.1, 0));
    proposal_.components.push_back(common(0.1, kFurthest));
    proposal_.set_direction(sizes);
  }

  Proposal::Component common(double share, double further) const {
    if (mixed_) return {0, share, 0, 0, score_ + further};
    return {0, share, 0, score_ + further / 2, 0};
  }

  void run(std::uint64_t first, std::size_t b, Pilot& pilot, const Execution& execution) const {
    const std::size_t start = b * kPilotYears, length = cells() * kPilotYears;
    const auto losses = std::span(pilot.losses).subspan(b * length, length);
    Proposal::Block block{losses, std::span(pilot.weights).subspan(start, kPilotYears)};
    proposal_.draw(first + b, block, execution);
    std::ranges::copy(losses, &pilot.normals[b * length]);
    std::ranges::copy(block.mixing_scores, &pilot.mixing[start]);
    proposal_.to_tails(first + b, block);
    tails_to_losses(margins_, losses, std::span(pilot.totals).subspan(start, kPilotYears));
    // Of equal losses, such as point masses, the one with the largest normal leads.
    std::vector<std::pair<double, double>> best(kPilotYears, {-infinity, 0});
    for (std::size_t i = 0; i < cells(); ++i) {
      for (std::size_t y = 0; y < kPilotYears; ++y) {
        double& loss = losses[i * kPilotYears + y];
        loss = std::max(loss - medians_[i], 0.);
        const std::pair candidate(loss, pilot.normals[b * length + i * kPilotYears + y]);
        if (candidate <= best[y]) continue;
        best[y] = candidate;
        pilot.leader[start + y] = i;
        pilot.own[start + y] = candidate.second;
      }
    }
  }

  // Years at the quantile itself are bad too, unless they are a point mass far larger than the
  // tail.
  std::vector<std::size_t> bad_years(const Pilot& pilot, double quantile) const {
    const WeightedYears years(pilot.totals, pilot.weights);
    const double below = std::nextafter(quantile, -infinity);
    const bool ties =
        years.survival(below).value < 10 * tail_ || years.survival(quantile).value == 0;
    std::vector<std::size_t> bad;
    for (std::size_t y = 0; y < pilot.totals.size(); ++y)
      if (pilot.totals[y] > (ties ? below : quantile) && pilot.weights[y] > 0) bad.push_back(y);
    return bad;
  }

  // The normal score at which each cell, with the others at their medians, reaches the quantile.
  std::vector<double> needs(double quantile) const {
    const double gap = quantile - std::reduce(medians_.begin(), medians_.end());
    std::vector<double> scores;
    for (std::size_t i = 0; i < cells(); ++i) {
      double low = score_ / 2, high = score_ + kLargestNeed;
      for (int step = 0; step < 14; ++step) {
        const double middle = (low + high) / 2;
        ((*margins_[i])(normal_sf(middle), true) - medians_[i] >= gap ? high : low) = middle;
      }
      scores.push_back(high);
    }
    return scores;
  }

  // Points the direction along the losses of the cells that do not lead, and returns each year's
  // c'Y.
  std::vector<double> redirect(const Pilot& pilot, const std::vector<std::size_t>& bad) {
    const auto at = [&](std::size_t year, std::size_t cell) {
      return (year / kPilotYears * cells() + cell) * kPilotYears + year % kPilotYears;
    };
    std::vector<double> direction(cells()), along(bad.size());
    for (std::size_t i = 0; i < cells(); ++i)
      for (const std::size_t y : bad)
        if (i != pilot.leader[y]) direction[i] += pilot.weights[y] * pilot.losses[at(y, i)];
    proposal_.set_direction(std::move(direction));
    for (std::size_t i = 0; i < cells(); ++i)
      for (std::size_t k = 0; k < bad.size(); ++k)
        along[k] += proposal_.direction[i] * pilot.normals[at(bad[k], i)];
    return along;
  }

  void refit(const Pilot& pilot, double quantile) {
    const auto bad = bad_years(pilot, quantile);
    if (bad.empty()) return;
    const auto along = redirect(pilot, bad), need = needs(quantile);
    std::vector<ShiftMeans> led(cells());
    ShiftMeans lifted, pooled;  // the latter for each unit of the leader's need
    for (std::size_t k = 0; k < bad.size(); ++k) {
      const std::size_t y = bad[k], leader = pilot.leader[y];
      const ShiftMeans::Values values = {pilot.own[y], along[k], mixed_ ? pilot.mixing[y] : 0};
      const bool is_lifted = mixed_ && pilot.mixing[y] > score_ + kLifted && pilot.own[y] < score_;
      (is_lifted ? lifted : led[leader]).add(pilot.weights[y], values);
      // Of c'Y, only the part that is not the leader's own carries over to another cell.
      const double rest = along[k] - proposal_.response[leader] * pilot.own[y];
      if (!is_lifted) pooled.add(pilot.weights[y], {values[0], rest, values[2]}, need[leader]);
    }
    const double all = pooled.weight + lifted.weight;
    const auto root = [](double score) { return std::sqrt(normal_sf(score)); };
    const double roots = std::transform_reduce(need.begin(), need.end(), 0., std::plus(), root);
    for (std::size_t j = 0; j < cells(); ++j) {
      ShiftMeans::Values prior = pooled.given({1, 0, 0}, 1);
      prior[1] += proposal_.response[j] * prior[0];
      for (double& part : prior) part *= need[j];
      const auto [own, common, mixing] = led[j].given(prior);
      // The means are push + r drift and r push + drift; a ridge serves as |r| nears 1.
      const double r = proposal_.response[j], diagonal = 1.02;
      const double determinant = diagonal * diagonal - r * r;
      proposal_.components[j] = {
          j, kPilotShare * led[j].weight / all + kMarginShare * root(need[j]) / roots,
          (diagonal * own - r * common) / determinant, (diagonal * common - r * own) / determinant,
          mixing};
    }
    Proposal::Component& together = proposal_.components[cells()];
    together = common(kCommonShare + kPilotShare * lifted.weight / all, 0);
    const auto means = lifted.given({0, together.drift, together.mixing});
    together.drift = means[1];
    together.mixing = means[2];
    proposal_.components[cells() + 1] = common(kCommonShare, kFurthest);
  }

  Proposal& proposal_;
  const std::vector<Margin>& margins_;
  double tail_, score_;
  bool mixed_;
  std::vector<double> medians_;
};

}  // namespace

void tails_to_losses(const std::vector<Margin>& margins, std::span<double> values,
                     std::span<double> totals) {
  std::array<double, kPilotYears> losses;
  std::ranges::fill(totals, 0);
  for (std::size_t i = 0; i < margins.size(); ++i) {
    double* own = &values[i * kPilotYears];
    margins[i]->evaluate({own, kPilotYears}, losses);
    for (std::size_t y = 0; y < kPilotYears; ++y) totals[y] += own[y] = losses[y];
  }
}

double tune(Proposal& proposal, const std::vector<Margin>& margins, double tail,
            const Execution& execution) {
  return Tuner(proposal, margins, tail)(execution);
}

}  // namespace oprisk
