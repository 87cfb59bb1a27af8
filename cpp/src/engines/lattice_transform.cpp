#include "engines/lattice_transform.hpp"

#include <algorithm>

#include "laws/special.hpp"
#include "numerics/sum.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

constexpr std::size_t kChunk = 256;
// Derived: from this tilt on, wrap-around is under 2e-9 of the tail wherever it is put.
constexpr double kStrongTilt = 20;

// data[k] *= factor exp(rate k).
void scale_exponentially(std::span<double> data, double factor, double rate) {
  double inner[kChunk];
  for (std::size_t j = 0; j < std::min(kChunk, data.size()); ++j)
    inner[j] = std::exp(rate * static_cast<double>(j));
  for (std::size_t first = 0; first < data.size(); first += kChunk) {
    const double outer = factor * std::exp(rate * static_cast<double>(first));
    for (std::size_t j = 0; j < std::min(kChunk, data.size() - first); ++j)
      data[first + j] *= outer * inner[j];
  }
}

Complex term_of(const std::vector<double>& spectrum, std::size_t k) {
  if (k == 0 || 2 * k == spectrum.size()) return spectrum[k > 0];
  return {spectrum[2 * k], spectrum[2 * k + 1]};
}

void set_term(std::vector<double>& spectrum, std::size_t k, Complex term) {
  if (k == 0 || 2 * k == spectrum.size()) {
    spectrum[k > 0] = term.real();
  } else {
    spectrum[2 * k] = term.real();
    spectrum[2 * k + 1] = term.imag();
  }
}

Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

void expm1_in_place(std::span<Complex> z) {
  kernels().complex_expm1(reinterpret_cast<double*>(z.data()), z.size());
}

}  // namespace

struct LatticeTransform::Chunk {
  std::size_t first;
  std::span<Complex> z_less_one, w, exponent;
};

LatticeTransform::LatticeTransform(const JointCounts& counts,
                                   std::vector<std::vector<double>> tails, std::size_t shift,
                                   double tilt, const Execution& execution)
    : counts_(counts),
      spectra_(std::move(tails)),
      size_(spectra_[0].size()),
      shift_(shift),
      tilt_(tilt),
      execution_(execution),
      fft_(size_) {
  for (auto& spectrum : spectra_) forward(spectrum);
}

// The FFT wraps what lies beyond the lattice onto its start, and tilting damps that by exp(-tilt).
// More is not better: undoing it multiplies the rounding at point k by exp(tilt k / size).
void LatticeTransform::forward(std::vector<double>& data) const {
  execution_.check();
  const auto used =
      std::find_if(data.rbegin(), data.rend(), [](double v) { return v != 0; }).base();
  scale_exponentially({data.begin(), used}, 1, -tilt_ / static_cast<double>(size_));
  fft_.forward(data, execution_);
}

void LatticeTransform::backward(std::vector<double>& data, std::size_t count) const {
  fft_.backward(data, execution_);
  data.resize(count);
  scale_exponentially(data, 1 / static_cast<double>(size_), tilt_ / static_cast<double>(size_));
}

// term(chunk) turns the chunk's exponents, the log transform of the shifted total, into new terms.
template <class Term>
void LatticeTransform::for_each_chunk(std::vector<double>& spectrum, Term term) const {
  const auto n = static_cast<double>(size_);
  std::vector<Complex> steps(kChunk), z(kChunk), w(kChunk * spectra_.size()), exponent(kChunk);
  for (std::size_t j = 0; j < kChunk; ++j) steps[j] = {0, -2 * kPi * static_cast<double>(j) / n};
  expm1_in_place(steps);
  for (std::size_t first = 0; first <= size_ / 2; first += kChunk) {
    execution_.check();
    const std::size_t count = std::min(kChunk, size_ / 2 + 1 - first);
    const Complex base = expm1(Complex(-tilt_, -2 * kPi * static_cast<double>(first)) / n);
    for (std::size_t j = 0; j < count; ++j) z[j] = base + times(base + 1., steps[j]);
    for (std::size_t i = 0; i < spectra_.size(); ++i)
      for (std::size_t j = 0; j < count; ++j)
        w[i * count + j] = -times(z[j], term_of(spectra_[i], first + j));
    const Chunk chunk{
        first, {z.data(), count}, {w.data(), count * spectra_.size()}, {exponent.data(), count}};
    counts_.log_pgf(chunk.w, chunk.exponent);
    for (std::size_t j = 0; j < count && shift_; ++j) {
      const auto turns = static_cast<double>(std::uint64_t{shift_ % size_} * (first + j) % size_);
      exponent[j] += Complex(tilt_ * static_cast<double>(shift_), 2 * kPi * turns) / n;
    }
    term(chunk);
    for (std::size_t j = 0; j < count; ++j) set_term(spectrum, first + j, exponent[j]);
  }
}

std::vector<double> LatticeTransform::tail(std::size_t count) && {
  for_each_chunk(spectra_[0], [](const Chunk& chunk) {
    expm1_in_place(chunk.exponent);
    for (std::size_t j = 0; j < chunk.exponent.size(); ++j) {
      const Complex z = chunk.z_less_one[j];
      chunk.exponent[j] =
          times(chunk.exponent[j], std::conj(z)) * (1 / (square(z.real()) + square(z.imag())));
    }
  });
  backward(spectra_[0], count);
  return std::move(spectra_[0]);
}

std::vector<double> LatticeTransform::wrapped_tail(std::size_t count) && {
  if (tilt_ >= kStrongTilt) return std::move(*this).tail(count);
  for_each_chunk(spectra_[0], [](const Chunk& chunk) { expm1_in_place(chunk.exponent); });
  backward(spectra_[0], count);
  Sum tail;
  for (double& value : spectra_[0]) value = (tail += -value).value();
  return std::move(spectra_[0]);
}

std::vector<double> LatticeTransform::contribution(std::size_t cell, std::vector<double> tail,
                                                   std::size_t count) const {
  for (std::size_t k = tail.size(); k-- > 0;)
    tail[k] = k ? static_cast<double>(k) * (tail[k - 1] - tail[k]) : 0;
  forward(tail);
  std::vector<Complex> slope(kChunk);
  for_each_chunk(tail, [&](const Chunk& chunk) {
    counts_.log_pgf_slope(cell, chunk.w, {slope.data(), chunk.exponent.size()});
    for (std::size_t j = 0; j < chunk.exponent.size(); ++j) {
      Complex& term = chunk.exponent[j];
      term = term.real() > -700 ? -slope[j] * std::exp(term) * term_of(tail, chunk.first + j) : 0.;
    }
  });
  backward(tail, count);
  return tail;
}

}  // namespace oprisk
