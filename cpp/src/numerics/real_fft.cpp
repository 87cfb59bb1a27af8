#include "numerics/real_fft.hpp"

#include <algorithm>
#include <complex>
#include <numbers>

#define POCKETFFT_NO_MULTITHREADING
#define POCKETFFT_NO_VECTORS
#include <pocketfft.hpp>

namespace oprisk {
namespace {

constexpr std::size_t kLargestPiece = 1 << 20, kRun = 1024;

std::size_t piece_of(std::size_t size) {
  while (size > kLargestPiece && size % 4 == 0) size /= 2;
  return size;
}

// action(k, cos, sin), of the angle 2 pi k / size, for 0 < k < size / 4.
template <class Action>
void for_each_angle(std::size_t size, const Execution& execution, Action action) {
  const auto turn = [size](std::size_t k) {
    return std::polar(1.,
                      2 * std::numbers::pi * static_cast<double>(k) / static_cast<double>(size));
  };
  std::complex<double> steps[kRun];
  for (std::size_t j = 0; j < kRun; ++j) steps[j] = turn(j);
  for (std::size_t first = 1; first < size / 4; first += kRun) {
    execution.check();
    const std::complex<double> base = turn(first);
    for (std::size_t j = 0; j < std::min(kRun, size / 4 - first); ++j)
      action(first + j, base.real() * steps[j].real() - base.imag() * steps[j].imag(),
             base.imag() * steps[j].real() + base.real() * steps[j].imag());
  }
}

}  // namespace

struct RealFft::Plan : pocketfft::detail::rfftp<double> {
  using rfftp::rfftp;
};

RealFft::RealFft(std::size_t size)
    : piece_(piece_of(size)), plan_(std::make_unique<Plan>(piece_)) {}
RealFft::~RealFft() = default;

std::unique_ptr<double[]> RealFft::spare_for(std::size_t size) const {
  return std::unique_ptr<double[]>(size > piece_ ? new double[size] : nullptr);
}

void RealFft::forward(std::span<double> data, const Execution& execution) const {
  forward(data, spare_for(data.size()).get(), execution);
}

void RealFft::backward(std::span<double> data, const Execution& execution) const {
  backward(data, spare_for(data.size()).get(), execution);
}

// With E and O the spectra of the m even and the m odd points, and w = exp(-i pi / m),
// X(k) = E(k) + w^k O(k) and X(m - k) is the conjugate of E(k) - w^k O(k).
void RealFft::forward(std::span<double> data, double* spare, const Execution& execution) const {
  execution.check();
  if (data.size() == piece_) return plan_->exec(data.data(), 1., true);
  const std::size_t m = data.size() / 2;
  double *x = data.data(), *even = spare, *odd = spare + m;
  for (std::size_t j = 0; j < m; ++j) {
    if (j % kLargestPiece == 0) execution.check();
    even[j] = x[2 * j], odd[j] = x[2 * j + 1];
  }
  forward({even, m}, x, execution);
  forward({odd, m}, x, execution);
  x[0] = even[0] + odd[0], x[2 * m - 1] = even[0] - odd[0];
  x[m - 1] = even[m - 1], x[m] = -odd[m - 1];
  for_each_angle(2 * m, execution, [=](std::size_t k, double cos, double sin) {
    const std::size_t at = 2 * k, mirror = 2 * (m - k);
    const double real = cos * odd[at - 1] + sin * odd[at], imag = cos * odd[at] - sin * odd[at - 1];
    x[at - 1] = even[at - 1] + real, x[at] = even[at] + imag;
    x[mirror - 1] = even[at - 1] - real, x[mirror] = imag - even[at];
  });
}

void RealFft::backward(std::span<double> data, double* spare, const Execution& execution) const {
  execution.check();
  if (data.size() == piece_) return plan_->exec(data.data(), 1., false);
  const std::size_t m = data.size() / 2;
  double *x = data.data(), *even = spare, *odd = spare + m;
  even[0] = x[0] + x[2 * m - 1], odd[0] = x[0] - x[2 * m - 1];
  even[m - 1] = 2 * x[m - 1], odd[m - 1] = -2 * x[m];
  for_each_angle(2 * m, execution, [=](std::size_t k, double cos, double sin) {
    const std::size_t at = 2 * k, mirror = 2 * (m - k);
    const double real = x[at - 1] - x[mirror - 1], imag = x[at] + x[mirror];
    even[at - 1] = x[at - 1] + x[mirror - 1], even[at] = x[at] - x[mirror];
    odd[at - 1] = cos * real - sin * imag, odd[at] = cos * imag + sin * real;
  });
  backward({even, m}, x, execution);
  backward({odd, m}, x, execution);
  for (std::size_t j = 0; j < m; ++j) x[2 * j] = even[j], x[2 * j + 1] = odd[j];
}

std::size_t RealFft::good_size(std::size_t size) {
  std::size_t unit = 2;
  while (size > unit / 2 * kLargestPiece) unit *= 2;
  return unit * pocketfft::detail::util::good_size_real((size + unit - 1) / unit);
}

}  // namespace oprisk
