#include <algorithm>
#include <cmath>

#include "insurance/ranking.hpp"
#include "oprisk/insurance.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// Tuned: the years of a cell on which the copula's sampler is tuned. No other batch has the number.
constexpr std::size_t kPilotYears = 8192;
constexpr std::uint64_t kPilotBatch = std::uint64_t{1} << 29;

// Adds a year, given its claims on every policy of the programme.
void add_year(NetYears& out, const std::vector<Policy>& programme, double gross, double weight,
              const double* claims) {
  double net = gross;
  for (std::size_t p = 0; p < programme.size(); ++p) {
    const double recovery = programme[p].recovery(claims[p]);
    net -= recovery;
    out.recoveries[p] += weight * recovery;
  }
  out.gross.push_back(gross);
  out.net.push_back(net > 0 ? net : 0);
  out.weights.push_back(weight);
}

NetYears with_room(std::size_t years, std::size_t policies) {
  NetYears out{{}, {}, {}, std::vector<double>(policies)};
  for (std::vector<double>* column : {&out.gross, &out.net, &out.weights}) column->reserve(years);
  return out;
}

// A cell's simulated years as a quantile function, from a tail probability to a whole year.
class RankedYears {
 public:
  RankedYears(const ClaimYears::Batch& batch, const std::vector<std::size_t>& policies)
      : policies_(policies) {
    rows_.reserve(batch.gross.size() + batch.claims.size());
    double sum = 0;
    for (const std::size_t year : largest_first(batch.gross)) {
      reached_.push_back(sum += batch.weights[year] / static_cast<double>(batch.gross.size()));
      rows_.push_back(batch.gross[year]);
      for (std::size_t k = 0; k < policies.size(); ++k)
        rows_.push_back(batch.claims[year * policies.size() + k]);
    }
  }

  // Adds the years at these signed tails. The searches run side by side and without branches,
  // since one alone would wait on every load.
  void add(std::span<const double> tails, std::span<double> gross, std::span<double> claims) const {
    std::vector<double> above(tails.size());
    for (std::size_t y = 0; y < tails.size(); ++y) above[y] = tails[y] + (tails[y] < 0);
    std::vector<std::size_t> ranks(tails.size());
    for (std::size_t span = reached_.size(); span > 1; span -= span / 2)
      for (std::size_t y = 0; y < tails.size(); ++y)
        ranks[y] += (reached_[ranks[y] + span / 2 - 1] <= above[y]) * (span / 2);
    const std::size_t width = claims.size() / tails.size();
    for (std::size_t y = 0; y < tails.size(); ++y) {
      const double* row = &rows_[ranks[y] * (1 + policies_.size())];
      gross[y] += *row;
      for (const std::size_t policy : policies_) claims[y * width + policy] += *++row;
    }
  }

 private:
  std::vector<std::size_t> policies_;
  std::vector<double> reached_;  // the probability of each year and all worse ones
  std::vector<double> rows_;     // each year's gross total, then its claims
};

}  // namespace

NetSimulator::NetSimulator(ClaimYears years, std::vector<Policy> programme, std::uint64_t seed)
    : cells_{std::move(years)}, programme_(std::move(programme)), seed_(seed) {
  require_policies();
}

NetSimulator::NetSimulator(std::vector<Cell> cells, CopulaPtr copula, std::vector<Policy> programme,
                           std::uint64_t seed, double level, std::vector<std::uint64_t> keys,
                           const Execution& execution)
    : cells_(std::move(cells)), programme_(std::move(programme)), seed_(seed) {
  require_policies();
  std::vector<Margin> margins;
  for (const Cell& cell : cells_) {
    const auto* insured = std::get_if<ClaimYears>(&cell);
    margins.push_back(insured ? rough_net_margin(*insured, execution) : std::get<Margin>(cell));
  }
  copula_.emplace(std::move(margins), std::move(copula), level, seed, std::move(keys), execution);
}

void NetSimulator::require_policies() const {
  for (const Cell& cell : cells_)
    if (const auto* insured = std::get_if<ClaimYears>(&cell))
      for (const std::size_t place : insured->policies())
        require(place < programme_.size(), "the programme has no policy ", place);
}

// The cell's net loss if it had its policies to itself, as a line between a few pilot quantiles. It
// only steers the copula's draws, so its errors cost variance and bring no bias.
Margin NetSimulator::rough_net_margin(const ClaimYears& source, const Execution& execution) const {
  const NetYears pilot = alone(source, kPilotBatch, kPilotYears, execution);
  const WeightedYears years(pilot.net, pilot.weights);
  std::array<double, 24> octaves;  // at the tails 1/2, 1/4, ...
  for (std::size_t i = 0; i < octaves.size(); ++i)
    octaves[i] = years.quantile(std::ldexp(0.5, -static_cast<int>(i)));
  const auto quantile = [octaves](double tail, bool upper) {
    const double depth = upper ? std::clamp(-std::log2(2 * tail), 0., octaves.size() - 1.) : 0;
    const auto i = std::min(static_cast<std::size_t>(depth), octaves.size() - 2);
    return std::lerp(octaves[i], octaves[i + 1], depth - static_cast<double>(i));
  };
  return std::make_shared<QuantileTable>(quantile, 1e-3, execution);
}

NetYears NetSimulator::draw(std::uint64_t batch, std::size_t blocks,
                            const Execution& execution) const {
  require(blocks > 0 && batch < kPilotBatch, "a batch needs at least one block and a number below ",
          kPilotBatch, ", got ", blocks, " and ", batch);
  const std::size_t years = blocks * kBlockYears;
  NetYears out = copula_ ? joined(batch, years, execution)
                         : alone(std::get<ClaimYears>(cells_[0]), batch, years, execution);
  for (double& recovery : out.recoveries) recovery /= static_cast<double>(years);
  return out;
}

NetYears NetSimulator::alone(const ClaimYears& source, std::uint64_t batch, std::size_t years,
                             const Execution& execution) const {
  const ClaimYears::Batch drawn = source.draw(seed_, batch, years, execution);
  const std::vector<std::size_t>& policies = source.policies();
  NetYears out = with_room(years, programme_.size());
  std::vector<double> claims(programme_.size());
  for (std::size_t y = 0; y < years; ++y) {
    for (std::size_t k = 0; k < policies.size(); ++k)
      claims[policies[k]] = drawn.claims[y * policies.size() + k];
    add_year(out, programme_, drawn.gross[y], drawn.weights[y], claims.data());
  }
  return out;
}

NetYears NetSimulator::joined(std::uint64_t batch, std::size_t years,
                              const Execution& execution) const {
  std::vector<RankedYears> ranked;
  for (const Cell& cell : cells_)
    if (const auto* insured = std::get_if<ClaimYears>(&cell))
      ranked.emplace_back(insured->draw(seed_, batch, years, execution), insured->policies());
  const std::size_t run = kBlockYears, width = programme_.size();
  std::vector<double> tails(run * cells_.size()), weights(run), losses(run), gross, claims;
  NetYears out = with_room(years, width);
  for (std::size_t block = 0; block < years / run; ++block) {
    execution.check();
    copula_->draw(batch << 32 | block, tails, weights, execution);
    gross.assign(run, 0);
    claims.assign(run * width, 0);
    auto next = ranked.begin();
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      const auto own = std::span(tails).subspan(i * run, run);
      if (const auto* margin = std::get_if<Margin>(&cells_[i])) {
        (*margin)->evaluate(own, losses);
        for (std::size_t y = 0; y < run; ++y) gross[y] += losses[y];
      } else {
        next++->add(own, gross, claims);
      }
    }
    for (std::size_t y = 0; y < run; ++y)
      add_year(out, programme_, gross[y], weights[y], claims.data() + y * width);
  }
  return out;
}

}  // namespace oprisk
