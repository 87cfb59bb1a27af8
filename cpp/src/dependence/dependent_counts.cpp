#include "oprisk/dependent_counts.hpp"

#include <array>
#include <numeric>

#include "dependence/count_grid.hpp"
#include "dependence/variates.hpp"
#include "numerics/sum.hpp"
#include "oprisk/composites.hpp"
#include "oprisk/counts.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

constexpr double kNegligible = 1e-16;
constexpr std::size_t kMostCorners = 20;  // as a power of 2
constexpr double kMostSteps = 1000;

// A run of counts over which the cdf is taken as constant.
struct Step {
  double cdf, width;
};

// One step for each count, or, for a distribution spread over more than kMostSteps, runs that hold
// little probability for their place in the tail. Each stands at its middle, so the error is second
// order.
std::vector<Step> steps_of(const Frequency& law) {
  const double first = law.ppf(kNegligible), last = law.isf(kNegligible);
  std::vector<Step> steps;
  for (double n = first; n < last;) {
    double end = n;
    if (last - first > kMostSteps) {
      const double below = law.cdf(n), above = law.sf(n), tail = std::min(below, above);
      const double mass = tail * std::min(0.3, 0.008 * std::pow(tail, -0.25));
      end = (below < above ? law.ppf(below + mass) : law.isf(above - mass)) - 1;
      end = std::max(n, std::min(end, last - 1));
    }
    const double middle = (n + end) / 2;
    steps.push_back({(law.cdf(std::floor(middle)) + law.cdf(std::ceil(middle))) / 2, end - n + 1});
    n = std::max(end + 1, std::nextafter(end, infinity));
  }
  return steps;
}

// A pair with a small joint table takes one word and one look-up.
void draw_pairs(const CountGrid& grid, Stream& stream, std::span<std::int64_t> out,
                const Execution& execution) {
  std::vector<double> indices, masses;
  std::vector<std::array<std::int64_t, 2>> pairs;
  for (std::size_t at = 0; at < grid.pmf.size(); ++at) {
    if (grid.pmf[at] < 10 * kNegligible) continue;
    indices.push_back(static_cast<double>(pairs.size()));
    masses.push_back(grid.pmf[at]);
    pairs.push_back({std::llround(grid.first[0]) + static_cast<std::int64_t>(at / grid.sizes[1]),
                     std::llround(grid.first[1]) + static_cast<std::int64_t>(at % grid.sizes[1])});
  }
  const double total = std::accumulate(masses.begin(), masses.end(), 0.);
  for (double& mass : masses) mass /= total;
  const CountTable table(discrete_count(std::make_shared<Discrete>(indices, masses)), execution);
  std::array<std::uint64_t, 1024> words;
  for (std::size_t first = 0; first < out.size(); first += 2 * words.size()) {
    execution.check();
    stream.fill(words);
    for (std::size_t i = 0; i < std::min(words.size(), (out.size() - first) / 2); ++i) {
      const auto& pair = pairs[static_cast<std::size_t>(static_cast<int>(table(words[i])))];
      out[first + 2 * i] = pair[0], out[first + 2 * i + 1] = pair[1];
    }
  }
}

}  // namespace

DependentCounts::DependentCounts(std::vector<FrequencyPtr> counts, CopulaPtr copula)
    : counts_(std::move(counts)), copula_(std::move(copula)) {
  require(copula_->dimension() == counts_.size(), "the copula has dimension ", copula_->dimension(),
          ", but there are ", counts_.size(), " frequencies; give it one dimension for each");
}

double DependentCounts::cdf(std::span<const double> n) const {
  std::vector<double> u;
  for (std::size_t k = 0; k < n.size(); ++k) u.push_back(counts_[k]->cdf(n[k]));
  return copula_->cdf(u);
}

double DependentCounts::pmf(std::span<const double> n, const Execution& execution) const {
  const std::size_t d = n.size();
  require(d <= kMostCorners, "the joint pmf sums over 2^dimension corners, so it takes at most ",
          kMostCorners, " frequencies, got ", d, "; estimate it from draws");
  std::vector<double> high(d), low(d), corner(d);
  double most = 1;
  for (std::size_t k = 0; k < d; ++k) {
    high[k] = counts_[k]->cdf(n[k]), low[k] = counts_[k]->cdf(n[k] - 1);
    most = std::min(most, counts_[k]->mass_at(n[k]));
  }
  Sum mass;
  for (std::size_t bits = 0; bits >> d == 0 && most > 0; ++bits) {
    execution.check();
    double sign = 1;
    for (std::size_t k = 0; k < d; ++k) {
      corner[k] = bits >> k & 1 ? low[k] : high[k];
      if (bits >> k & 1) sign = -sign;
    }
    mass += sign * copula_->cdf(corner);
  }
  return std::clamp(mass.value(), 0., most);
}

// The sum over m and n of P(M <= m, N <= n) - P(M <= m) P(N <= n).
double DependentCounts::covariance(std::size_t first, std::size_t second,
                                   const Execution& execution) const {
  require(std::max(first, second) < counts_.size(), "there are only ", counts_.size(),
          " frequencies");
  if (first == second) return counts_[first]->variance();
  for (const std::size_t k : {first, second})
    require(counts_[k]->variance() < infinity, "frequency ", k,
            " has an infinite variance, so it has no covariance or correlation");
  const CopulaPtr pair = copula_->pair(first, second);
  const auto rows = steps_of(*counts_[first]), columns = steps_of(*counts_[second]);
  std::vector<double> sums(rows.size());
  parallel_for(rows.size(), execution, [&](std::size_t i, const Execution& inner) {
    inner.check();
    const double u = rows[i].cdf;
    for (const auto& [v, width] : columns) {
      // By Frechet's bounds a term is below both tails; this far out it would be only rounding.
      if (std::min(u, 1 - u) < 1e-14 || std::min(v, 1 - v) < 1e-14) continue;
      sums[i] += rows[i].width * width * (pair->cdf(std::array{u, v}) - u * v);
    }
  });
  return std::accumulate(sums.begin(), sums.end(), 0.);
}

void DependentCounts::draw(std::uint64_t seed, std::span<std::int64_t> out,
                           const Execution& execution) const {
  for (const FrequencyPtr& law : counts_)
    require(law->isf(1e-12) < 0x1p62, "counts this large do not fit in 64 bits");
  Stream stream(seed, 0, 0);
  const std::size_t d = counts_.size(), run = points_per_run(d), points = out.size() / d;
  if (d == 2 && points >= 50'000) {
    const double most = std::min(static_cast<double>(points) / copula_->cdf_cost(), 0x1p17);
    if (const auto grid = CountGrid::tabulate(*this, most, execution))
      return draw_pairs(*grid, stream, out, execution);
  }
  std::vector<CountTable> tables;
  for (const FrequencyPtr& law : counts_) tables.emplace_back(law, execution);
  std::vector<double> tails(run * d);
  for (std::size_t first = 0; first < points; first += run) {
    execution.check();
    copula_->draw(stream, tails);
    for (std::size_t k = 0; k < d; ++k)
      for (std::size_t i = 0; i < std::min(run, points - first); ++i)
        out[(first + i) * d + k] =
            static_cast<std::int64_t>(std::min(count_at(tables[k], tails[k * run + i]), 0x1p62));
  }
}

std::optional<CountGrid> CountGrid::tabulate(const DependentCounts& counts, double most,
                                             const Execution& execution) {
  CountGrid grid;
  std::vector<std::vector<double>> margins;
  double points = 1;
  for (const FrequencyPtr& law : counts.counts()) {
    const double first = law->ppf(kNegligible), size = law->isf(kNegligible) - first + 1;
    if (!((points *= size) <= most)) return {};
    grid.first.push_back(first);
    grid.sizes.push_back(static_cast<std::size_t>(size));
    auto& margin = margins.emplace_back(grid.sizes.back(), 1.);
    for (std::size_t i = 0; i + 1 < margin.size(); ++i)
      margin[i] = law->cdf(first + static_cast<double>(i));
  }
  grid.pmf.resize(static_cast<std::size_t>(points));
  const std::size_t d = margins.size(), row = grid.sizes.back();
  parallel_for(grid.pmf.size() / row, execution, [&](std::size_t index, const Execution& inner) {
    inner.check();
    std::vector<double> u(d);
    for (std::size_t k = d - 1, rest = index; k-- > 0; rest /= grid.sizes[k])
      u[k] = margins[k][rest % grid.sizes[k]];
    for (std::size_t i = 0; i < row; ++i) {
      u.back() = margins.back()[i];
      grid.pmf[index * row + i] = counts.copula()->cdf(u);
    }
  });
  for (std::size_t k = d, stride = 1; k-- > 0; stride *= grid.sizes[k])
    for (std::size_t at = grid.pmf.size(); at-- > 0;)
      if (at / stride % grid.sizes[k]) grid.pmf[at] -= grid.pmf[at - stride];
  return grid;
}

}  // namespace oprisk
