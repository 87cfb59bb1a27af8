#include <algorithm>
#include <array>
#include <numeric>

#include "dependence/margin_shape.hpp"
#include "dependence/proposal.hpp"
#include "laws/special.hpp"
#include "oprisk/importance.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kBlock = ImportanceSampler::kBlockYears;
// Tuned for speed: the default run draws about this many losses of cells, within these blocks.
constexpr double kDefaultLosses = 2.4e7;
constexpr std::size_t kFewestBlocks = 64, kMostBlocks = 1024;
// Tuned: the blocks of each pilot run. They have numbers that no other block reaches.
constexpr std::array<std::size_t, 3> kPilotBlocks = {3, 4, 8};
constexpr std::uint64_t kFirstPilotBlock = std::uint64_t{1} << 62;
// Tuned: shifts gain nothing at a tail wider than this.
constexpr double kWidestShiftedTail = 0.2;
// Tuned: a component's shifts lean to the mean of all as if that were this many of its pilot years;
// and this share of the years is spread evenly over the cells, in case the pilot missed one.
constexpr double kPriorYears = 5, kEvenShare = 0.04;
// Tuned: the caps hold for amounts up to this many times as far above the least total as the VaR.
constexpr double kCapReach = 1.3;

// A pilot run: for each year, which cell is furthest above its median, and the normals there.
struct Pilot {
  explicit Pilot(std::size_t blocks, std::size_t cells)
      : totals(blocks * kBlock),
        weights(totals),
        own(totals),
        mixing(totals),
        leader(totals.size()),
        normals(blocks * kBlock * cells),
        losses(normals) {}
  std::vector<double> totals, weights, own, mixing;
  std::vector<std::size_t> leader;
  std::vector<double> normals, losses;  // by block, and within it by cell
};

// The weighted means of the normals over the bad years that one cell leads.
struct LedYears {
  double weight = 0, squares = 0, own = 0, along = 0, mixing = 0;

  void add(double w, double own_normal, double along_normal, double mixing_score) {
    weight += w;
    squares += w * w;
    own += w * own_normal;
    along += w * along_normal;
    mixing += w * mixing_score;
  }
};

// The direction is that of the other cells' losses in the bad years. Each component then gets the
// means that the bad years led by its cell have.
void refit(Proposal& proposal, const Pilot& pilot, const std::vector<std::size_t>& bad) {
  const std::size_t cells = proposal.keys.size();
  const auto at = [&](std::size_t year, std::size_t cell) {
    return (year / kBlock * cells + cell) * kBlock + year % kBlock;
  };
  std::vector<double> direction(cells), along(bad.size());
  for (std::size_t i = 0; i < cells; ++i)
    for (const std::size_t y : bad)
      if (i != pilot.leader[y]) direction[i] += pilot.weights[y] * pilot.losses[at(y, i)];
  proposal.set_direction(std::move(direction));
  for (std::size_t i = 0; i < cells; ++i)
    for (std::size_t k = 0; k < bad.size(); ++k)
      along[k] += proposal.direction[i] * pilot.normals[at(bad[k], i)];

  std::vector<LedYears> led(cells);
  LedYears all;
  for (std::size_t k = 0; k < bad.size(); ++k) {
    const std::size_t y = bad[k];
    for (LedYears* years : {&all, &led[pilot.leader[y]]})
      years->add(pilot.weights[y], pilot.own[y], along[k], pilot.mixing[y]);
  }
  for (std::size_t j = 0; j < cells; ++j) {
    const double count = led[j].weight > 0 ? square(led[j].weight) / led[j].squares : 0;
    const auto mean = [&](double LedYears::* sum) {
      const double pooled = all.*sum / all.weight;
      return count > 0
                 ? std::lerp(pooled, led[j].*sum / led[j].weight, count / (count + kPriorYears))
                 : pooled;
    };
    // The means are push + r drift and r push + drift; a ridge serves as |r| nears 1.
    const double own = mean(&LedYears::own), common = mean(&LedYears::along);
    const double r = proposal.response[j], diagonal = 1.02, determinant = square(diagonal) - r * r;
    proposal.components[j] = {
        (1 - kEvenShare) * led[j].weight / all.weight + kEvenShare / static_cast<double>(cells),
        (diagonal * own - r * common) / determinant, (diagonal * common - r * own) / determinant,
        proposal.form->mix ? mean(&LedYears::mixing) : 0};
  }
}

// Years at the quantile itself are bad too, unless they are a point mass far larger than the tail.
std::vector<std::size_t> bad_years(const Pilot& pilot, double quantile, double tail) {
  const WeightedYears years(pilot.totals, pilot.weights);
  const double below = std::nextafter(quantile, -infinity);
  const bool ties = years.survival(below).value < 10 * tail || years.survival(quantile).value == 0;
  std::vector<std::size_t> bad;
  for (std::size_t y = 0; y < pilot.totals.size(); ++y)
    if (pilot.totals[y] > (ties ? below : quantile) && pilot.weights[y] > 0) bad.push_back(y);
  return bad;
}

}  // namespace

ImportanceSampler::ImportanceSampler(std::vector<Margin> margins, CopulaPtr copula, double level,
                                     std::uint64_t seed, std::vector<std::uint64_t> keys,
                                     const Execution& execution)
    : margins_(std::move(margins)), copula_(std::move(copula)), level_(level) {
  require_margins(margins_, copula_);
  for (std::size_t i = 0, missing = keys.empty() ? cells() : 0; i < missing; ++i) keys.push_back(i);
  std::vector<std::uint64_t> sorted = keys;
  std::ranges::sort(sorted);
  require(keys.size() == cells() && std::ranges::adjacent_find(sorted) == sorted.end(),
          "each of the ", cells(), " cells needs a key of its own");
  proposal_ = std::make_shared<Proposal>(*copula_, seed, std::move(keys));
  tune(execution);
}

void ImportanceSampler::tune(const Execution& execution) {
  const double tail = tail_probability(level_), score = normal_inverse_log_sf(std::log(tail));
  const bool shifted = proposal_->form && tail < kWidestShiftedTail;
  std::vector<double> medians, sizes;
  for (const Margin& margin : margins_) {
    medians.push_back((*margin)(0.5, true));
    sizes.push_back(quantile_at_logit(*margin, std::log(10 / tail)) - medians.back());
  }
  if (shifted) {
    // The first guess: the larger a cell's own tail, the likelier that it leads.
    const double all = std::reduce(sizes.begin(), sizes.end()),
                 even = 1 / static_cast<double>(cells());
    const double each = proposal_->form->mix ? 0.4 * score : 0.55 * score;
    for (const double size : sizes) {
      const double share = all > 0 && all < infinity ? std::lerp(size / all, even, 0.1) : even;
      proposal_->components.push_back({share, 1.2 * each, each, proposal_->form->mix ? each : 0});
    }
    proposal_->set_direction(sizes);
  }

  double quantile = 0;
  std::uint64_t first = kFirstPilotBlock;
  for (const std::size_t usual : kPilotBlocks) {
    const std::size_t blocks = std::clamp<std::size_t>(usual * 500 / cells(), 2, usual);
    Pilot pilot(blocks, cells());
    parallel_for(blocks, execution, [&](std::size_t b, const Execution& inner) {
      const std::size_t start = b * kBlock, length = cells() * kBlock;
      const auto losses = std::span(pilot.losses).subspan(b * length, length);
      Proposal::Block block{losses, std::span(pilot.weights).subspan(start, kBlock)};
      proposal_->draw(first + b, block, inner);
      std::ranges::copy(losses, &pilot.normals[b * length]);
      std::ranges::copy(block.mixing_scores, &pilot.mixing[start]);
      proposal_->to_tails(first + b, block);
      to_losses(losses, std::span(pilot.totals).subspan(start, kBlock));
      // Of equal losses, such as point masses, the one with the largest normal leads.
      std::vector<std::pair<double, double>> best(kBlock, {-infinity, 0});
      for (std::size_t i = 0; i < cells(); ++i) {
        for (std::size_t y = 0; y < kBlock; ++y) {
          double& loss = losses[i * kBlock + y];
          loss = std::max(loss - medians[i], 0.);
          const std::pair candidate(loss, pilot.normals[b * length + i * kBlock + y]);
          if (candidate <= best[y]) continue;
          best[y] = candidate;
          pilot.leader[start + y] = i;
          pilot.own[start + y] = candidate.second;
        }
      }
    });
    first += blocks;
    quantile = WeightedYears(pilot.totals, pilot.weights).quantile(tail);
    if (const auto bad = bad_years(pilot, quantile, tail); shifted && !bad.empty())
      refit(*proposal_, pilot, bad);
  }

  for (const Margin& margin : margins_) caps_.push_back(lowest_loss(*margin));
  const double least = std::reduce(caps_.begin(), caps_.end());
  const double reach = kCapReach * std::max(quantile - least, 0.);
  for (double& cap : caps_) cap += reach;
  capped_up_to_ = least + reach;
}

std::size_t ImportanceSampler::default_blocks() const {
  const double blocks = kDefaultLosses / static_cast<double>(kBlock * (cells() + 4));
  return std::clamp(static_cast<std::size_t>(blocks), kFewestBlocks, kMostBlocks);
}

void ImportanceSampler::draw(std::uint64_t number, std::span<double> tails,
                             std::span<double> weights, const Execution& execution) const {
  require(tails.size() == cells() * kBlock && weights.size() == kBlock, "a block has ", kBlock,
          " weights, and as many tails for each cell");
  Proposal::Block block{tails, weights};
  proposal_->draw(number, block, execution);
  proposal_->to_tails(number, block);
}

void ImportanceSampler::to_losses(std::span<double> values, std::span<double> totals) const {
  std::array<double, kBlock> losses;
  std::ranges::fill(totals, 0);
  for (std::size_t i = 0; i < cells(); ++i) {
    double* own = &values[i * kBlock];
    margins_[i]->evaluate({own, kBlock}, losses);
    for (std::size_t y = 0; y < kBlock; ++y) totals[y] += own[y] = losses[y];
  }
}

void ImportanceSampler::for_blocks(std::uint64_t first_block, std::size_t count,
                                   const Execution& execution, const BlockUse& use) const {
  constexpr std::size_t together = 8;  // so that they share their room
  parallel_for((count + together - 1) / together, execution,
               [&](std::size_t task, const Execution& inner) {
                 std::vector<double> losses(cells() * kBlock), totals(kBlock), weights(kBlock);
                 for (auto b = task * together; b < std::min((task + 1) * together, count); ++b) {
                   inner.check();
                   draw(first_block + b, losses, weights, inner);
                   to_losses(losses, totals);
                   use(b, losses, totals, weights);
                 }
               });
}

void ImportanceSampler::run(std::uint64_t first_block, const Years& years,
                            const Execution& execution) const {
  const std::size_t count = years.totals.size();
  require(count % kBlock == 0 && years.capped.size() == count && years.weights.size() == count,
          "the years must be whole blocks of ", kBlock, ", in three arrays of one size");
  for_blocks(first_block, count / kBlock, execution,
             [&](std::size_t b, auto losses, auto totals, auto weights) {
               std::ranges::copy(totals, &years.totals[b * kBlock]);
               std::ranges::copy(weights, &years.weights[b * kBlock]);
               std::array<double, kBlock> capped{};
               for (std::size_t i = 0; i < cells(); ++i) {
                 const double cap = caps_[i], *own = &losses[i * kBlock];
                 for (std::size_t y = 0; y < kBlock; ++y) capped[y] += own[y] < cap ? own[y] : cap;
               }
               std::ranges::copy(capped, &years.capped[b * kBlock]);
             });
}

}  // namespace oprisk
