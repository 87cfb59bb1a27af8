#include <algorithm>
#include <array>
#include <numeric>

#include "dependence/margin_shape.hpp"
#include "dependence/tuning.hpp"
#include "oprisk/importance.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kBlock = ImportanceSampler::kBlockYears;
// Tuned for speed: the default run draws about this many losses of cells, within these blocks.
constexpr double kDefaultLosses = 2.4e7;
constexpr std::size_t kFewestBlocks = 64, kMostBlocks = 1024;
// Tuned: the caps hold for amounts up to this many times as far above the least total as the VaR.
constexpr double kCapReach = 1.3;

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
  const double quantile = tune(*proposal_, margins_, tail_probability(level), execution);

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

void ImportanceSampler::for_blocks(std::uint64_t first_block, std::size_t count,
                                   const Execution& execution, const BlockUse& use) const {
  constexpr std::size_t together = 8;  // so that they share their room
  parallel_for((count + together - 1) / together, execution,
               [&](std::size_t task, const Execution& inner) {
                 std::vector<double> losses(cells() * kBlock), totals(kBlock), weights(kBlock);
                 for (auto b = task * together; b < std::min((task + 1) * together, count); ++b) {
                   inner.check();
                   draw(first_block + b, losses, weights, inner);
                   tails_to_losses(margins_, losses, totals);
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
