#include "dependence/proposal.hpp"

#include <array>
#include <numeric>

#include "dependence/conditional_sum.hpp"
#include "dependence/variates.hpp"
#include "laws/special.hpp"
#include "oprisk/importance.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kYears = ImportanceSampler::kBlockYears;
// The channels of what the cells share. A cell's own is its key.
constexpr std::uint64_t kLatticeChannel = ~std::uint64_t{0}, kMixingChannel = kLatticeChannel - 1;
// Tuned: a rank-1 lattice of 1024 points whose pairs of coordinates are all evenly spread.
constexpr std::array<double, 2> kLatticeGenerator = {275, 421};

// One coordinate of the lattice, shifted at random (Cranley and Patterson 1976), as normals.
std::vector<double> lattice_normals(double generator, double offset) {
  std::vector<double> tails(kYears), normals(kYears);
  for (std::size_t y = 0; y < kYears; ++y) {
    double u = generator * static_cast<double>(y) / kYears + offset;
    u -= std::floor(u);
    tails[y] = signed_tail(u, 1 - u);
  }
  normal_table().evaluate(tails, normals);
  return normals;
}

}  // namespace

Proposal::Proposal(const Copula& copula, std::uint64_t seed, std::vector<std::uint64_t> keys)
    : copula(copula),
      form(normal_form(copula)),
      seed(seed),
      keys(std::move(keys)),
      direction(copula.dimension()),
      response(copula.dimension()) {}

void Proposal::set_direction(std::vector<double> wanted) {
  const double largest = std::ranges::max(wanted);
  for (double& part : wanted) part = largest > 0 && largest < infinity ? part / largest : 1;
  response = wanted;
  for (std::size_t i = 0; form->correlation && i < wanted.size(); ++i) {
    response[i] = 0;
    for (std::size_t j = 0; j < wanted.size(); ++j) response[i] += correlation(i, j) * wanted[j];
  }
  const double variance = std::inner_product(wanted.begin(), wanted.end(), response.begin(), 0.);
  const double scale = variance > 1e-4 ? 1 / std::sqrt(variance) : 0;
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    direction[i] = wanted[i] * scale;
    response[i] *= scale;
  }
}

void Proposal::draw_normals(std::uint64_t number, std::span<double> normals,
                            const Execution& execution) const {
  for (std::size_t i = 0; i < keys.size(); ++i) {
    Stream stream(seed, keys[i], number);
    normal_table().draw(stream, normals.subspan(i * kYears, kYears));
  }
  if (!form->correlation) return;
  const Correlation& matrix = *form->correlation;
  LaneRows own(matrix.rank() * kCombineBlock / kLanes);
  for (std::size_t first = 0; first < kYears; first += kCombineBlock) {
    execution.check();
    for (std::size_t k = 0; k < matrix.rank(); ++k)
      std::copy_n(&normals[matrix.coordinate(k) * kYears + first], kCombineBlock,
                  own.data() + k * kCombineBlock);
    for (std::size_t k = 0; k < keys.size(); ++k)
      kernels().combine(matrix.row(k).data(), matrix.row(k).size(), own.data(),
                        &normals[matrix.coordinate(k) * kYears + first]);
  }
}

void Proposal::project(Block& block) const {
  block.along.assign(kYears, 0);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const double part = direction[i], *normals = &block.normals[i * kYears];
    for (std::size_t y = 0; y < kYears; ++y) block.along[y] += part * normals[y];
  }
}

// The three things that matter most come from a lattice: the component, the normal along its own
// shift, and the mixing variable.
void Proposal::shift(std::uint64_t number, Block& block) const {
  Stream stream(seed, kLatticeChannel, number);
  const double offset = stream.uniform();
  const auto leading = lattice_normals(kLatticeGenerator[0], stream.uniform());
  block.mixing_scores = lattice_normals(kLatticeGenerator[1], stream.uniform());
  project(block);
  const auto first_year = [&](double share) {
    return std::min(static_cast<std::size_t>(std::ceil(share * kYears - offset)), kYears);
  };
  std::vector<double> pushes(kYears), drifts(kYears);
  std::vector<std::array<std::size_t, 3>> runs;  // a pushed cell, its first year and its end
  double share = kUnshiftedShare;
  for (std::size_t k = 0, y = first_year(share); k < components.size(); ++k) {
    const auto& [j, own, push, drift, mixing] = components[k];
    share += own * (1 - kUnshiftedShare);
    const std::size_t end = k + 1 < components.size() ? first_year(share) : kYears;
    if (y < end) runs.push_back({j, y, end});
    const double squared = push * push + drift * drift + 2 * push * drift * response[j];
    for (; y < end; ++y) {
      const double now = push * block.normals[j * kYears + y] + drift * block.along[y];
      const double move = squared > 1e-4 ? 1 + leading[y] / std::sqrt(squared) - now / squared : 1;
      pushes[y] = move * push;
      drifts[y] = move * drift;
      block.mixing_scores[y] += mixing;
    }
  }
  for (std::size_t i = 0; i < keys.size(); ++i) {
    double* normals = &block.normals[i * kYears];
    const double part = response[i];
    for (std::size_t y = 0; y < kYears; ++y) normals[y] += part * drifts[y];
    for (const auto& [j, from, end] : runs) {
      const double entry = correlation(i, j);
      for (std::size_t y = from; y < end; ++y) normals[y] += entry * pushes[y];
    }
  }
  project(block);
}

void Proposal::weigh(Block& block) const {
  std::array<double, kYears> ratios, sums;
  sums.fill(components.empty() ? 1 : kUnshiftedShare);
  for (const auto [j, share, push, drift, mixing] : components) {
    const double squared = push * push + drift * drift + 2 * push * drift * response[j];
    const double base = std::log(share * (1 - kUnshiftedShare)) - (squared + mixing * mixing) / 2;
    const double* normals = &block.normals[j * kYears];
    for (std::size_t y = 0; y < kYears; ++y)
      ratios[y] =
          base + push * normals[y] + drift * block.along[y] + mixing * block.mixing_scores[y];
    kernels().elementary(Elementary::exp, ratios.data(), kYears);
    for (std::size_t y = 0; y < kYears; ++y) sums[y] += ratios[y];
  }
  for (std::size_t y = 0; y < kYears; ++y) block.weights[y] = 1 / sums[y];
}

void Proposal::draw(std::uint64_t number, Block& block, const Execution& execution) const {
  if (!form) return void(std::ranges::fill(block.weights, 1));
  draw_normals(number, block.normals, execution);
  shift(number, block);
  weigh(block);
}

void Proposal::to_tails(std::uint64_t number, Block& block) const {
  Stream stream(seed, kMixingChannel, number);
  if (!form) return copula.draw(stream, block.normals);
  std::vector<double> mixing = block.mixing_scores;
  if (form->mix) {
    normal_tails(mixing);
    form->mix(mixing, stream);
  }
  for (std::size_t i = 0; i < keys.size(); ++i)
    form->to_tails(block.normals.subspan(i * kYears, kYears), mixing);
}

}  // namespace oprisk
