#include <algorithm>
#include <cmath>
#include <numeric>

#include "insurance/part_sampler.hpp"
#include "insurance/strata.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kBlockYears = 2048;  // tuned: a block's small losses stay in the cache
// Tuned: the shares of the years that push a loss of a part that often brings the largest losses,
// of any sizeable part, and of one that is sizeable after its policies; and that push a frequency.
// The rest are drawn from the model itself, which bounds the weights.
constexpr double kLeadingPushes = 0.35, kSizeablePushes = 0.1, kRetainedPushes = 0.25,
                 kFrequencyPushes = 0.1;

std::vector<double> scaled_to(double total, std::vector<double> values) {
  const double sum = std::accumulate(values.begin(), values.end(), 0.);
  for (double& value : values) value = sum > 0 && sum < infinity ? value * total / sum : 0;
  return values;
}

}  // namespace

class ClaimYears::Sampler {
 public:
  Sampler(const std::vector<InsuredPart>& parts, const std::vector<Policy>& programme, double tail,
          const Total* gross, std::shared_ptr<const Simulator> counts, const Execution& execution)
      : counts_(std::move(counts)), joined_(counts_ ? counts_->cells() : 0) {
    require(tail > 0 && tail < 1, "the tail probability must be between 0 and 1, got ", tail);
    require(!parts.empty() && joined_ <= parts.size(), "got ", parts.size(), " parts and ", joined_,
            " joined frequencies; pass at least one part, and one for each frequency");
    for (const InsuredPart& part : parts) {
      std::vector<Policy> tower;
      std::vector<std::size_t> columns;
      for (const std::size_t place : part.policies) {
        require(place < programme.size(), "the programme has no policy ", place);
        const auto column = std::ranges::find(policies, place) - policies.begin();
        if (column == std::ssize(policies)) policies.push_back(place);
        columns.push_back(static_cast<std::size_t>(column));
        tower.push_back(programme[place]);
      }
      parts_.emplace_back(part, Tower(std::move(tower)), std::move(columns), tail, execution);
      // The least key seldom changes when a part comes or goes.
      key_ = std::min(key_, keyed_word(part.key, 0));
    }
    share_pushes(parts, tail);
    if (gross) strata_.emplace(*gross, tail, execution);
  }

  Batch draw(std::uint64_t seed, std::uint64_t batch, std::size_t years,
             const Execution& execution) const {
    const std::size_t columns = policies.size();
    Batch out{std::vector<double>(years), std::vector<double>(years, 1 - push_ends_.back()),
              std::vector<double>(years * columns)};
    std::vector<std::size_t> pushed(kBlockYears);
    std::vector<Push> pushes(kBlockYears);
    std::vector<double> counts(joined_ * kBlockYears);
    for (std::size_t first = 0; first < years; first += kBlockYears) {
      const std::size_t size = std::min(kBlockYears, years - first);
      const std::uint64_t number = batch << 32 | first / kBlockYears;
      choose_pushes(Stream(seed, key_, number), pushed, pushes);
      if (counts_) counts_->run(seed, number, size, counts.data(), size, execution);
      const YearBlock block{seed,
                            number,
                            std::span(out.gross).subspan(first, size),
                            std::span(out.weights).subspan(first, size),
                            std::span(out.claims).subspan(first * columns, size * columns),
                            columns,
                            pushed,
                            pushes};
      for (std::size_t i = 0; i < parts_.size(); ++i) {
        execution.check();
        const auto own =
            i < joined_ ? std::span(counts).subspan(i * size, size) : std::span<double>();
        parts_[i].add(i, block, own, execution);
      }
    }
    for (double& weight : out.weights) weight = 1 / weight;
    if (strata_) strata_->calibrate(out.gross, out.weights);
    return out;
  }

  std::vector<std::size_t> policies;

 private:
  void share_pushes(const std::vector<InsuredPart>& parts, double tail) {
    std::vector<double> sizes, leading, retained, bursts;
    double largest = 0;  // of the losses that come as often as the level asks
    for (const auto& [frequency, severity, covers, key] : parts) {
      const double rate = frequency->mean();
      sizes.push_back(rate > 0 ? severity->isf(std::min(tail / rate, 0.5)) : 0);
      if (rate > tail) largest = std::max(largest, sizes.back());
      const double extra = frequency->isf(tail) - frequency->isf(0.5);
      bursts.push_back(bursts.size() < joined_ ? 0 : extra * severity->isf(0.5));
    }
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const double rate = parts[i].frequency->mean();
      leading.push_back(std::sqrt(rate * parts[i].severity->sf(largest / 2)));
      const double size = std::min(sizes[i], largest), rarity = std::min(rate / tail, 1.);
      sizes[i] = std::sqrt(size * rarity);
      retained.push_back(parts_[i].retained(size) * rarity);
    }
    retained = scaled_to(kRetainedPushes, retained);
    leading = scaled_to(kLeadingPushes, leading);
    sizes = scaled_to(kSizeablePushes, sizes);
    bursts = scaled_to(kFrequencyPushes, bursts);
    double end = 0;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      push_ends_.push_back(end += parts_[i].loss_push = leading[i] + sizes[i] + retained[i]);
      push_ends_.push_back(end += parts_[i].frequency_push = bursts[i]);
    }
  }

  void choose_pushes(Stream stream, std::span<std::size_t> pushed, std::span<Push> pushes) const {
    for (std::size_t y = 0; y < pushed.size(); ++y) {
      const auto choice = static_cast<std::size_t>(
          std::ranges::upper_bound(push_ends_, stream.uniform()) - push_ends_.begin());
      pushed[y] = choice / 2;  // past the last part if nothing is pushed
      pushes[y] = choice % 2 ? Push::frequency : Push::loss;
    }
  }

  std::shared_ptr<const Simulator> counts_;
  std::size_t joined_;
  std::uint64_t key_ = ~std::uint64_t{0};
  std::vector<PartSampler> parts_;
  std::vector<double> push_ends_;  // the running sum of each part's two chances
  std::optional<Strata> strata_;
};

ClaimYears::ClaimYears(const std::vector<InsuredPart>& parts, const std::vector<Policy>& programme,
                       double tail, const Total* gross, std::shared_ptr<const Simulator> counts,
                       const Execution& execution)
    : sampler_(
          std::make_shared<Sampler>(parts, programme, tail, gross, std::move(counts), execution)) {}

const std::vector<std::size_t>& ClaimYears::policies() const { return sampler_->policies; }

ClaimYears::Batch ClaimYears::draw(std::uint64_t seed, std::uint64_t batch, std::size_t years,
                                   const Execution& execution) const {
  return sampler_->draw(seed, batch, years, execution);
}

}  // namespace oprisk
