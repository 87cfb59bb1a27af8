// A layer needs several small transforms, so their plans are kept. With T(z) the generating
// function of a loss's tail, the total has P(z) = pgf(1 - (1 - z) T(z)); its tail has (1 - P) / (1
// - z), and its cdf P / (1 - z).
#include "layers/lattice_probabilities.hpp"

#include <algorithm>
#include <map>

#include "laws/special.hpp"
#include "numerics/real_fft.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

// Tuned for speed: a longer transform takes far more time than its plan.
constexpr std::size_t kLargestKeptPlan = 1 << 14;
// Tuned: the rounding is read off this many last points, where the true values have died away, and
// is taken to be this many times the largest of them.
constexpr std::size_t kLastPoints = 8;
constexpr double kRoundingMargin = 2;
constexpr std::size_t kFrequencyRun = 512;

struct LayerPlan {
  explicit LayerPlan(std::size_t size) : fft(size), turns(size / 2 + 1) {
    for (std::size_t j = 0; j < turns.size(); ++j)
      turns[j] = {0, -2 * kPi * static_cast<double>(j) / static_cast<double>(size)};
    kernels().complex_expm1(reinterpret_cast<double*>(turns.data()), turns.size());
  }
  RealFft fft;
  std::vector<Complex> turns;  // exp(-2 pi i j / size) - 1
};

std::shared_ptr<const LayerPlan> plan_of(std::size_t size) {
  if (size > kLargestKeptPlan) return std::make_shared<LayerPlan>(size);
  thread_local std::map<std::size_t, std::shared_ptr<const LayerPlan>> kept;
  auto& plan = kept[size];
  if (!plan) plan = std::make_shared<LayerPlan>(size);
  return plan;
}

// The first of 4, 5 and 6 times a power of two from this size on.
std::size_t transform_size(double least) {
  for (std::size_t power = 8;; power *= 2)
    for (const std::size_t factor : {4, 5, 6})
      if (static_cast<double>(factor * power) >= least) return factor * power;
}

// Without the checks for infinities that the operator makes.
Complex product(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// The spectrum with its last term, which the FFT stores second, moved to the end.
std::vector<double> spectrum_of(std::span<const double> tail, std::span<const double> factors,
                                const LayerPlan& plan, const Execution& execution) {
  const std::size_t size = 2 * plan.turns.size() - 2;
  std::vector<double> data(size + 2);
  for (std::size_t k = 0; k < std::min(tail.size(), factors.size()); ++k)
    data[k] = tail[k] * factors[k];
  plan.fft.forward({data.data(), size}, execution);
  std::swap(data[1], data[size]);
  return data;
}

// Replaces the first cell's spectrum by that of the total's tail or cdf.
void compound_spectra(const JointCounts& counts, std::vector<std::vector<double>>& spectra,
                      std::span<const Complex> turns, double growth, Side side,
                      const Execution& execution) {
  const double shrink = std::expm1(-growth);
  const std::size_t run = std::min(kFrequencyRun, turns.size());
  std::vector<Complex> scratch(run * (spectra.size() + 2));
  Complex *const gap = scratch.data(), *const terms = gap + run, *const w = terms + run;
  for (std::size_t first = 0; first < turns.size(); first += run) {
    execution.check();
    const std::size_t n = std::min(run, turns.size() - first);
    for (std::size_t j = 0; j < n; ++j)
      gap[j] = -shrink - (1 + shrink) * turns[first + j];  // 1 - z
    for (std::size_t i = 0; i < spectra.size(); ++i) {
      const auto* tail = reinterpret_cast<const Complex*>(spectra[i].data()) + first;
      for (std::size_t j = 0; j < n; ++j) w[i * n + j] = product(gap[j], tail[j]);
    }
    counts.log_pgf({w, n * spectra.size()}, {terms, n});
    if (side == Side::upper) {
      kernels().complex_expm1(reinterpret_cast<double*>(terms), n);
    } else {
      for (std::size_t j = 0; j < n; ++j)
        terms[j] = terms[j].real() > -700 ? std::exp(terms[j]) : 0;
    }
    const double sign = side == Side::upper ? -1 : 1;
    auto* out = reinterpret_cast<Complex*>(spectra[0].data()) + first;
    for (std::size_t j = 0; j < n; ++j)
      out[j] = product(terms[j], std::conj(gap[j])) *
               (sign / (square(gap[j].real()) + square(gap[j].imag())));
  }
}

double largest_magnitude(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

}  // namespace

LatticeProbabilities lattice_probabilities(const JointCounts& counts,
                                           std::span<const std::vector<double>> tails,
                                           std::size_t count, Side side, Damping damping,
                                           const Execution& execution) {
  const std::size_t size = transform_size(damping.padding * static_cast<double>(count));
  const auto n = static_cast<double>(size);
  const auto plan = plan_of(size);
  const double growth = damping.tilt / (damping.padding * static_cast<double>(count));
  std::vector<double> factors(count);
  for (std::size_t k = 0; k < count; ++k) factors[k] = -growth * static_cast<int>(k);
  kernels().elementary(Elementary::exp, factors.data(), count);

  std::vector<std::vector<double>> spectra;
  for (const auto& tail : tails) spectra.push_back(spectrum_of(tail, factors, *plan, execution));
  compound_spectra(counts, spectra, plan->turns, growth, side, execution);
  std::vector<double> values = std::move(spectra[0]);
  values[1] = values[size];
  values.resize(size);
  plan->fft.backward(values, execution);

  // A falling tail wraps round by no more than its last value, and a cdf by the damping.
  const double last = largest_magnitude(std::span(values).last(kLastPoints)) / n;
  values.resize(count);
  const double largest = largest_magnitude(values) / n;
  const double wrapped = side == Side::lower ? std::exp(-growth * n) : growth > 0 ? last : 0;
  const double undamped = side == Side::lower ? 1 : values.back() / n / factors.back();
  const double noise =
      growth > 0 ? std::max(last - undamped * std::exp(-growth * (n - kLastPoints)), 0.) : last;
  for (std::size_t k = 0; k < count; ++k) values[k] /= n * factors[k];
  const double rounding =
      kRoundingMargin * (noise + std::numeric_limits<double>::epsilon() * largest);
  return {std::move(values), wrapped, rounding, growth};
}

}  // namespace oprisk
