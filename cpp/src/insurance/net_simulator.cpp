#include <algorithm>
#include <cmath>

#include "dependence/variates.hpp"
#include "insurance/ranking.hpp"
#include "oprisk/insurance.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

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
      reached_.push_back(sum += batch.weights[year]);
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

struct NetSimulator::Join {
  CopulaPtr copula;
  void draw(Stream& stream, std::span<double> tails, std::span<double> weights) const {
    copula->draw(stream, tails);
    std::ranges::fill(weights, 1.);
  }
};

NetSimulator::NetSimulator(ClaimYears years, std::vector<Policy> programme)
    : cells_{std::move(years)}, programme_(std::move(programme)) {}

NetSimulator::NetSimulator(std::vector<Cell> cells, CopulaPtr copula, std::vector<Policy> programme,
                           double)
    : cells_(std::move(cells)), programme_(std::move(programme)) {
  require(copula->dimension() == cells_.size(), "the copula has dimension ", copula->dimension(),
          ", but there are ", cells_.size(), " cells");
  join_ = std::make_shared<Join>(Join{std::move(copula)});
}

NetYears NetSimulator::draw(std::uint64_t seed, std::uint64_t batch, std::size_t years,
                            const Execution& execution) const {
  require(years > 0, "a batch needs at least one year");
  for (const Cell& cell : cells_)
    if (const auto* insured = std::get_if<ClaimYears>(&cell))
      for (const std::size_t place : insured->policies())
        require(place < programme_.size(), "the programme has no policy ", place);
  if (join_) return joined(seed, batch, years, execution);
  const ClaimYears& source = std::get<ClaimYears>(cells_[0]);
  const ClaimYears::Batch drawn = source.draw(seed, batch, years, execution);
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

NetYears NetSimulator::joined(std::uint64_t seed, std::uint64_t batch, std::size_t years,
                              const Execution& execution) const {
  std::vector<RankedYears> ranked;
  for (const Cell& cell : cells_)
    if (const auto* insured = std::get_if<ClaimYears>(&cell))
      ranked.emplace_back(insured->draw(seed, batch, years, execution), insured->policies());
  const std::size_t run = points_per_run(cells_.size()), width = programme_.size();
  std::vector<double> tails(run * cells_.size()), weights(run), losses(run), gross, claims;
  NetYears out = with_room(years, width);
  Stream stream(seed, 0, batch);
  for (std::size_t first = 0; first < years; first += run) {
    execution.check();
    join_->draw(stream, tails, weights);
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
    for (std::size_t y = 0; y < std::min(run, years - first); ++y)
      add_year(out, programme_, gross[y], weights[y] / static_cast<double>(years),
               claims.data() + y * width);
  }
  return out;
}

}  // namespace oprisk
