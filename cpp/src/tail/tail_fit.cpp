#include "oprisk/tail_fit.hpp"

#include <algorithm>

#include "oprisk/composites.hpp"
#include "oprisk/risk.hpp"
#include "require.hpp"
#include "tail/diagnostics.hpp"
#include "tail/evidence.hpp"
#include "tail/prior.hpp"
#include "tail/sampler.hpp"

namespace oprisk {
namespace {

constexpr double kMostPosteriorDraws = 2e8;  // of all cells together
constexpr std::size_t kMostBankDraws = 1'000'000;

// Placing bands by amount tells the shapes of tail apart better than by rank. Its bias stays small
// if only a few cells use it, each with many losses.
constexpr std::size_t kLargeCell = 150;
constexpr std::ptrdiff_t kMostLargeCells = 20;

bool is_large(const CellEvidence& cell) { return cell.losses.size() >= kLargeCell; }

bool has_outside_evidence(const CellEvidence& cell) {
  const auto counts = [](const auto& source) { return source.weight > 0; };
  return std::ranges::any_of(cell.external, counts) || std::ranges::any_of(cell.statements, counts);
}

}  // namespace

struct TailFit::State {
  tail::Diagnostician diagnostician;
  std::vector<double> starts = {};
  std::vector<tail::Counts> counts = {};
  std::vector<tail::Likelihood> likelihoods = {};
  tail::Posterior posterior = {};
  std::vector<tail::Vector> thinning = {};
};

TailFit::TailFit(std::span<const CellEvidence> cells, const TailPrior& prior,
                 const Execution& execution) {
  const tail::Hierarchy hierarchy = tail::hierarchy_of(prior);
  State state{tail::Diagnostician(hierarchy), tail::checked_starts(cells)};
  const bool pooled = cells.size() > 1 && prior.pooling > 0;
  const auto large = std::ranges::count_if(cells, is_large);
  for (std::size_t c = 0; c < cells.size(); ++c) {
    execution.check();
    state.counts.emplace_back(cells[c], state.starts[c]);
    state.likelihoods.emplace_back().own = tail::own_bands(cells[c], state.starts[c]);
    state.likelihoods[c].by_rank = pooled && (!is_large(cells[c]) || large > kMostLargeCells);
  }
  // Outside evidence must not change a frequency, so thinned counts use the fit without it.
  const bool thinned = std::ranges::any_of(state.counts, &tail::Counts::thinned);
  const bool outside = std::ranges::any_of(cells, has_outside_evidence);
  const auto solve = [&] {
    state.posterior = tail::solve(hierarchy, state.likelihoods, execution);
    for (std::size_t c = state.thinning.size(); c < cells.size(); ++c)
      state.counts[c].thin_by(
          tail::KnotCurve(state.thinning.emplace_back(state.posterior.cells[c].indices)));
  };
  if (thinned || !outside) solve();
  if (outside) {
    for (std::size_t c = 0; c < cells.size(); ++c)
      add_outside_evidence(state.likelihoods[c], cells[c], state.starts[c], state.counts[c].rate());
    solve();
  }
  state_ = std::make_shared<State>(std::move(state));
}

const TailFit::State& TailFit::state(std::size_t cell) const {
  require(cell < cells(), "TailFit: there is no cell ", cell, " among ", cells());
  return *state_;
}

std::size_t TailFit::cells() const { return state_->starts.size(); }

bool TailFit::converged() const { return state_->posterior.converged; }

std::shared_ptr<const TailCurve> TailFit::severity(std::size_t cell) const {
  const State& s = state(cell);
  return std::make_shared<TailCurve>(s.starts[cell], tail::kKnots, s.posterior.cells[cell].indices);
}

std::shared_ptr<const TailCurve> TailFit::thinning_severity(std::size_t cell) const {
  const State& s = state(cell);
  return std::make_shared<TailCurve>(s.starts[cell], tail::kKnots, s.thinning[cell]);
}

FrequencyPtr TailFit::frequency(std::size_t cell) const {
  return state(cell).counts[cell].frequency();
}

TailDiagnostics TailFit::diagnostics(std::size_t cell) const {
  const State& s = state(cell);
  return s.diagnostician.diagnose(s.posterior, cell, s.likelihoods[cell], s.counts[cell].rate());
}

std::vector<Interval> TailFit::index_band(std::size_t cell) const {
  const tail::Posterior& posterior = state(cell).posterior;
  const tail::Sampler sampler(posterior, {});
  Stream stream = sampler.stream(cell);
  std::vector<std::vector<double>> draws(tail::kSize);
  for (std::size_t number = 0; number < sampler.count(); ++number) {
    const tail::Vector logs = sampler.draw(cell, number, stream).log_indices;
    for (std::size_t k = 0; k < tail::kSize; ++k) draws[k].push_back(std::exp(logs[k]));
  }
  std::vector<Interval> band;
  for (std::size_t k = 0; k < tail::kSize; ++k)
    band.push_back(tail::interval_about(posterior.cells[cell].indices[k], std::move(draws[k])));
  return band;
}

TailCapital TailFit::capital(double level, PosteriorDraws draws,
                             std::span<const CellVariant> variants,
                             const Execution& execution) const {
  tail_probability(level);
  std::vector<CellVariant> wanted(variants.begin(), variants.end());
  for (std::size_t c = 0; c < cells() && variants.empty(); ++c) wanted.push_back({c});
  const auto most =
      std::min(kMostBankDraws,
               static_cast<std::size_t>(kMostPosteriorDraws / static_cast<double>(wanted.size())));
  require(draws.count >= 1 && draws.count <= most,
          "TailFit: the number of draws must be from 1 to ", most, ", got ", draws.count);
  for (CellVariant& variant : wanted) {
    state(variant.cell);
    if (!variant.frequency) variant.frequency = frequency(variant.cell);
    positive("TailFit: severity_factor", variant.severity_factor);
    require(variant.max_loss > 0, "TailFit: max_loss must be > 0, got ", variant.max_loss);
    non_negative("TailFit: rate_deviation", variant.rate_deviation);
  }

  const State& s = *state_;
  const tail::Sampler sampler(s.posterior, draws);
  TailCapital result{{}, std::vector<Interval>(wanted.size()), {}};
  result.draws.resize(wanted.size());
  parallel_for(wanted.size(), execution, [&](std::size_t i, const Execution& inner) {
    const CellVariant& variant = wanted[i];
    const std::size_t c = variant.cell;
    SeverityPtr loss = severity(c);
    if (variant.severity_factor != 1) loss = affine(loss, variant.severity_factor);
    if (variant.max_loss < infinity) loss = recovered(loss, 0, variant.max_loss);
    const double value =
        risk(Compound(variant.frequency, loss), Measure::value_at_risk, level, 1e-6, inner).value;
    result.draws[i] =
        draw_values_at_risk(sampler, variant, tail::KnotCurve(s.posterior.cells[c].indices),
                            s.counts[c], s.starts[c], level, value, inner);
    result.cells[i] = tail::interval_about(value, result.draws[i]);
  });
  double total = 0;
  std::vector<double> totals(draws.count);
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    total += result.cells[i].value;
    for (std::size_t d = 0; d < draws.count; ++d) totals[d] += result.draws[i][d];
  }
  result.total = tail::interval_about(total, std::move(totals));
  return result;
}

}  // namespace oprisk
