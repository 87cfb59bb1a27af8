#include <algorithm>
#include <cmath>

#include "inference/model.hpp"
#include "oprisk/random.hpp"
#include "require.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

using inference::Data;
using inference::Problem;
using inference::Solution;

constexpr std::uint64_t kChannel = 0xb007;
constexpr Distances kInfinite{1, 2, infinity, infinity, infinity, infinity, infinity};

// Standard exponential draws. Sorted ones are sums of scaled spacings (Renyi 1953).
void draw_exponentials(Stream& stream, bool sorted, std::span<double> out) {
  std::array<std::uint64_t, 512> words;
  for (std::size_t first = 0; first < out.size(); first += words.size()) {
    const std::size_t count = std::min(words.size(), out.size() - first);
    stream.fill(std::span(words).first(count));
    for (std::size_t i = 0; i < count; ++i) out[first + i] = Stream::to_uniform(words[i]);
  }
  kernels().fit.transform(Transform::log, 1, 0, -1, out.data(), out.size());
  if (!sorted) return;
  double total = 0, left = static_cast<double>(out.size());
  for (double& value : out) value = total += value / left--;
}

Distances sorted_distances(std::span<const double> residuals) {
  double terms[7];
  kernels().fit.distance_terms(residuals.data(), residuals.size(), terms);
  const auto [above, below, weighted, upper, ad, ad_up, cvm] = terms;
  return {std::max(above, below),
          above + below,
          ad,
          std::isnan(ad_up) ? infinity : ad_up,
          std::sqrt(weighted),
          upper,
          cvm + 1 / (12 * static_cast<double>(residuals.size()))};
}

std::vector<double> threshold_hazards(const Problem& problem, const Data& data,
                                      const Solution& solution) {
  std::vector<double> hazards = data.levels;
  problem.model(solution).to_hazards(solution.point, hazards);
  return hazards;
}

// Calls f(losses, hazard) for the losses of each threshold that cuts.
template <class Function>
void for_each_threshold(Data& sample, const std::vector<double>& hazards, Function f) {
  for (std::size_t i = 0; i < hazards.size(); ++i)
    f(std::span(sample.y).subspan(sample.runs[i].first, sample.runs[i].count), hazards[i]);
}

// Consumes the sample.
Distances distances_from_fit(const Problem& problem, Data& sample, const Solution& solution,
                             bool sorted) {
  if (solution.outcome == Outcome::degenerate) return kInfinite;
  problem.model(solution).to_hazards(solution.point, sample.y);
  for_each_threshold(sample, threshold_hazards(problem, sample, solution),
                     [](auto values, double hazard) {
                       for (double& value : values) value = std::max(value - hazard, 0.);
                     });
  const auto own = std::span(sample.y).first(sample.own);
  if (!sorted) std::ranges::sort(own);
  return sorted_distances(own);
}

// Runs task(i, stream, scratch) for each replicate, in batches that share a copy of `scratch`.
template <class Scratch, class Task>
void for_each_replicate(Replicates replicates, std::size_t size, const Scratch& scratch,
                        const Execution& execution, Task task) {
  const std::size_t batch = std::clamp<std::size_t>(100'000 / size, 1, 16);
  parallel_for((replicates.count + batch - 1) / batch, execution,
               [&](std::size_t part, const Execution& inner) {
                 Scratch own = scratch;
                 const std::size_t end = std::min((part + 1) * batch, replicates.count);
                 for (std::size_t i = part * batch; i < end; ++i) {
                   inner.check();
                   Stream stream(replicates.seed, kChannel, replicates.first + i);
                   task(i, stream, own);
                 }
               });
}

}  // namespace

Distances distances(std::vector<double> residuals) {
  require(!residuals.empty(), "distances: there are no residuals");
  for (const double residual : residuals) {
    require(residual >= 0, "distances: residuals must be >= 0, got ", residual);
  }
  std::ranges::sort(residuals);
  return sorted_distances(residuals);
}

std::vector<Replicate> bootstrap(Family family, std::span<const double> losses,
                                 std::span<const Threshold> thresholds, Replicates replicates,
                                 bool with_distances, const Execution& execution) {
  const WeightedSample sample{losses, thresholds};
  return bootstrap(family, {&sample, 1}, {&sample, 1}, replicates, with_distances, execution);
}

std::vector<Replicate> bootstrap(Family family, std::span<const WeightedSample> samples,
                                 std::span<const WeightedSample> design, Replicates replicates,
                                 bool with_distances, const Execution& execution) {
  const Problem problem(family, samples);
  const Data layout = problem.layout(design);
  require(layout.own > 0, "bootstrap: the design's first sample has no losses");
  const Solution truth = problem.solve(problem.data());
  require(truth.outcome != Outcome::degenerate, "bootstrap: the family does not fit these losses");
  const std::vector<double> hazards = threshold_hazards(problem, layout, truth);
  const bool sorted = with_distances && design.size() == 1 && design[0].thresholds.size() == 1;
  std::vector<Replicate> results(replicates.count);
  const auto replicate = [&](std::size_t i, Stream& stream, Data& sample) {
    draw_exponentials(stream, sorted, sample.y);
    for_each_threshold(sample, hazards, [](auto values, double hazard) {
      for (double& value : values) value += hazard;
    });
    problem.model(truth).from_hazards(truth.point, sample.y);
    const Solution solution = problem.solve(sample, &truth);
    results[i].fit = problem.report(sample, solution);
    if (with_distances)
      results[i].distances = distances_from_fit(problem, sample, solution, sorted);
  };
  for_each_replicate(replicates, layout.y.size(), layout, execution, replicate);
  return results;
}

std::vector<Distances> null_distances(std::size_t size, Replicates replicates,
                                      const Execution& execution) {
  require(size > 0, "null_distances: the size must be > 0");
  std::vector<Distances> results(replicates.count);
  for_each_replicate(replicates, size, std::vector<double>(size), execution,
                     [&](std::size_t i, Stream& stream, std::vector<double>& residuals) {
                       draw_exponentials(stream, true, residuals);
                       results[i] = sorted_distances(residuals);
                     });
  return results;
}

}  // namespace oprisk
