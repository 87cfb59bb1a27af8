// The data are read as complex pairs, in a matrix whose columns pocketfft transforms two at a time
// (Bailey 1990). Each of its calls then stays in the cache, and a long transform can be cancelled.
#include "numerics/real_fft.hpp"

#include <algorithm>
#include <vector>
#include <xsimd/xsimd.hpp>

#define POCKETFFT_NO_MULTITHREADING
#define POCKETFFT_NO_VECTORS
#include <pocketfft.hpp>

namespace oprisk {
namespace {

enum class Direction { forward, backward };

namespace pocket = pocketfft::detail;
using Two = xsimd::make_sized_batch_t<double, 2>;
using TwoTerms = pocket::cmplx<Two>;

constexpr std::size_t kStrip = 16;  // columns at a time, so that whole cache lines are used

TwoTerms paired(const double* first, const double* second) {
  const Two a = Two::load_unaligned(first), b = Two::load_unaligned(second);
  return {xsimd::zip_lo(a, b), xsimd::zip_hi(a, b)};
}

void unpair(const TwoTerms& terms, double* first, double* second) {
  xsimd::zip_lo(terms.r, terms.i).store_unaligned(first);
  xsimd::zip_hi(terms.r, terms.i).store_unaligned(second);
}

// Transforms each column, and hands on term k of columns c and c + 1 as store(k, c, terms).
template <class Store>
void transform_columns(const pocket::cfftp<double>& plan, const double* matrix, std::size_t rows,
                       std::size_t columns, Direction direction, const Execution& execution,
                       Store store) {
  const std::size_t apart = rows + 2;  // a power of two would crowd one set of the cache
  std::vector<TwoTerms> strip(apart * kStrip / 2);
  for (std::size_t first = 0; first < columns; first += kStrip) {
    execution.check();
    const std::size_t pairs = std::min(kStrip, columns - first) / 2;
    for (std::size_t r = 0; r < rows; ++r) {
      const double* from = matrix + 2 * (r * columns + first);
      for (std::size_t p = 0; p < pairs; ++p)
        strip[p * apart + r] = paired(from + 4 * p, from + 4 * p + 2);
    }
    for (std::size_t p = 0; p < pairs; ++p)
      plan.exec(&strip[p * apart], 1., direction == Direction::forward);
    for (std::size_t block = 0; block < rows; block += 4)
      for (std::size_t p = 0; p < pairs; ++p)
        for (std::size_t k = block; k < std::min(block + 4, rows); ++k)
          store(k, first + 2 * p, strip[p * apart + k]);
  }
}

// The most rows that leave the matrix even on both sides, and no taller than wide.
std::size_t rows_for(std::size_t count) {
  auto rows = static_cast<std::size_t>(std::sqrt(static_cast<double>(count))) / 2 * 2;
  while (count % (2 * rows)) rows -= 2;
  return rows;
}

}  // namespace

class RealFft::Plan {
 public:
  explicit Plan(std::size_t size)
      : half_(size / 2),
        rows_(rows_for(half_)),
        columns_(half_ / rows_),
        down_(rows_),
        across_(columns_),
        turn_(size) {}

  void transform_pairs(double* data, Direction direction, const Execution& execution) const {
    const std::unique_ptr<double[]> spare(new double[2 * half_]);
    double* turned = spare.get();
    const double sign = direction == Direction::forward ? -1 : 1;
    transform_columns(down_, data, rows_, columns_, direction, execution,
                      [&](std::size_t k, std::size_t c, const TwoTerms& terms) {
                        const auto a = turn_[2 * k * c], b = turn_[2 * k * (c + 1)];
                        double* to = turned + 2 * (c * rows_ + k);
                        unpair(terms * TwoTerms(Two(a.r, b.r), Two(a.i, b.i) * sign), to,
                               to + 2 * rows_);
                      });
    transform_columns(across_, turned, columns_, rows_, direction, execution,
                      [&](std::size_t k, std::size_t c, const TwoTerms& terms) {
                        double* to = data + 2 * (k * rows_ + c);
                        unpair(terms, to, to + 2);
                      });
  }

  // Between Z, the spectrum of the pairs, and X, that of the data. With m pairs, the even points
  // have E = (Z(k) + conj Z(m - k)) / 2 and the odd ones O = (Z(k) - conj Z(m - k)) / 2i; then
  // X(k) = E + exp(-i pi k / m) O, and X(m - k) is the conjugate of their difference.
  void untangle(double* x, Direction direction, const Execution& execution) const {
    const bool forward = direction == Direction::forward;
    const double sign = forward ? -1 : 1, factor = forward ? 0.5 : 1, first = x[0];
    x[0] = first + x[1];
    x[1] = first - x[1];
    for (std::size_t k = 1; 2 * k <= half_; ++k) {
      if (k % (1 << 20) == 0) execution.check();
      double *a = x + 2 * k, *b = x + 2 * (half_ - k);
      const auto turn = turn_[k];
      const pocket::cmplx<double> even(a[0] + b[0], a[1] - b[1]), gap(a[0] - b[0], a[1] + b[1]);
      const auto odd = gap * pocket::cmplx<double>(-turn.i, sign * turn.r);
      a[0] = factor * (even.r + odd.r);
      a[1] = factor * (even.i + odd.i);
      b[0] = factor * (even.r - odd.r);
      b[1] = factor * (odd.i - even.i);
    }
  }

 private:
  std::size_t half_, rows_, columns_;
  pocket::cfftp<double> down_, across_;
  pocket::sincos_2pibyn<double> turn_;  // exp(2 pi i k / size)
};

RealFft::RealFft(std::size_t size) : plan_(std::make_unique<Plan>(size)) {}
RealFft::~RealFft() = default;

void RealFft::forward(std::span<double> data, const Execution& execution) const {
  plan_->transform_pairs(data.data(), Direction::forward, execution);
  plan_->untangle(data.data(), Direction::forward, execution);
}

void RealFft::backward(std::span<double> data, const Execution& execution) const {
  plan_->untangle(data.data(), Direction::backward, execution);
  plan_->transform_pairs(data.data(), Direction::backward, execution);
}

std::size_t RealFft::good_size(std::size_t size) {
  return 8 * pocket::util::good_size_real((size + 7) / 8);
}

}  // namespace oprisk
