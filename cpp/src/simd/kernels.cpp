#include "simd/kernels.hpp"

#include <xsimd/xsimd.hpp>

#define OPRISK_QUOTE(name) #name
#define OPRISK_NAME(name) OPRISK_QUOTE(name)
#ifdef _MSC_VER
#define OPRISK_KERNEL
#else
#define OPRISK_KERNEL __attribute__((flatten))  // leaves no shared function for the linker to pick
#endif

namespace oprisk::OPRISK_ISA {
namespace {

using Batch = xsimd::batch<double>;
using Words = xsimd::batch<std::uint64_t>;
constexpr std::size_t kWidth = Batch::size;

Batch load(const double* from) { return Batch::load_unaligned(from); }

Batch lane_numbers() {
  constexpr double numbers[kLanes] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load(numbers);
}

// Eight accumulators hide the latency of a multiply-add. Taking the inputs a vector's width apart
// lets each load of `terms` serve all eight.
OPRISK_KERNEL void convolve_block(const double* g, std::size_t n, const double* terms,
                                  double* out) {
  constexpr std::size_t rows = 8, span = rows * kWidth, chunk = 16 * span;
  for (std::size_t base = 0; base < kConvolveBlock; base += span) {
    Batch sums[rows];
    for (Batch& sum : sums) sum = 0.;
    std::size_t m = 0;
    while (n - m >= span) {
      const std::size_t end = m + (n - m >= chunk ? chunk : (n - m) / span * span);
      for (std::size_t phase = m; phase < m + kWidth; ++phase) {
        Batch window[rows];
        for (std::size_t r = 1; r < rows; ++r) window[r] = load(terms + base - phase + r * kWidth);
        for (std::size_t j = phase; j < end; j += span) {
#pragma GCC unroll 8
          for (std::size_t step = 0; step < rows; ++step) {
            const std::size_t at = j + step * kWidth;
            const Batch factor(g[at]);
            window[(rows - step) % rows] = load(terms + base - at);
#pragma GCC unroll 8
            for (std::size_t r = 0; r < rows; ++r)
              sums[r] = xsimd::fma(factor, window[(rows + r - step) % rows], sums[r]);
          }
        }
      }
      m = end;
    }
    for (; m < n; ++m)
      for (std::size_t r = 0; r < rows; ++r)
        sums[r] = xsimd::fma(Batch(g[m]), load(terms + base - m + r * kWidth), sums[r]);
    for (std::size_t r = 0; r < rows; ++r) sums[r].store_unaligned(out + base + r * kWidth);
  }
}

// Successive terms differ by the factor exp(-i frequency y), so the inner loop only multiplies.
OPRISK_KERNEL void exponential_sums(const double* y, const double* weight, std::size_t n,
                                    double damping, double frequency, std::size_t terms,
                                    double* real, double* imag) {
  constexpr std::size_t group = 4, run = 128;
  for (std::size_t first = 0; first < terms; first += run) {
    const std::size_t count = terms - first < run ? terms - first : run;
    Batch sum_real[run], sum_imag[run];
    for (std::size_t k = 0; k < count; ++k) sum_real[k] = sum_imag[k] = 0.;
    for (std::size_t j = 0; j < n; j += group * kWidth) {
      Batch re[group], im[group], cosine[group], sine[group];
      for (std::size_t g = 0; g < group; ++g) {
        re[g] = im[g] = cosine[g] = sine[g] = 0.;
        if (j + g * kWidth >= n) continue;
        const Batch at = load(y + j + g * kWidth);
        const auto turn = xsimd::sincos(at * -frequency);
        sine[g] = turn.first, cosine[g] = turn.second;
        re[g] = load(weight + j + g * kWidth) * xsimd::exp(at * -damping);
        if (first) {
          const auto start = xsimd::sincos(at * (-frequency * static_cast<double>(first)));
          im[g] = re[g] * start.first, re[g] *= start.second;
        }
      }
      for (std::size_t k = 0; k < count; ++k) {
        sum_real[k] += (re[0] + re[1]) + (re[2] + re[3]);
        sum_imag[k] += (im[0] + im[1]) + (im[2] + im[3]);
#pragma GCC unroll 4
        for (std::size_t g = 0; g < group; ++g) {
          const Batch next = xsimd::fms(re[g], cosine[g], im[g] * sine[g]);
          im[g] = xsimd::fma(re[g], sine[g], im[g] * cosine[g]);
          re[g] = next;
        }
      }
    }
    for (std::size_t k = 0; k < count; ++k) {
      real[first + k] = xsimd::reduce_add(sum_real[k]);
      imag[first + k] = xsimd::reduce_add(sum_imag[k]);
    }
  }
}

OPRISK_KERNEL void polynomial(const double* powers, double start, double step, std::size_t n,
                              double* out) {
  for (std::size_t i = 0; i < n; i += kWidth) {
    const Batch t = xsimd::fma(lane_numbers() + static_cast<double>(i), Batch(step), Batch(start));
    const Batch squared = t * t;
    Batch even(powers[14]), odd(powers[15]);
    for (int j = 12; j >= 0; j -= 2) {
      even = xsimd::fma(even, squared, Batch(powers[j]));
      odd = xsimd::fma(odd, squared, Batch(powers[j + 1]));
    }
    const Batch value = xsimd::fma(odd, t, even);
    if (i + kWidth <= n) {
      value.store_unaligned(out + i);
    } else {
      double rest[kWidth];
      value.store_unaligned(rest);
      for (std::size_t j = i; j < n; ++j) out[j] = rest[j - i];
    }
  }
}

OPRISK_KERNEL void elementary(Elementary function, double* values, std::size_t n) {
  for (std::size_t i = 0; i < n; i += kWidth) {
    double rest[kWidth] = {};
    double* at = i + kWidth <= n ? values + i : rest;
    for (std::size_t j = i; at == rest && j < n; ++j) rest[j - i] = values[j];
    const Batch x = load(at);
    const Batch y = function == Elementary::exp     ? xsimd::exp(x)
                    : function == Elementary::log   ? xsimd::log(x)
                    : function == Elementary::log1p ? xsimd::log1p(x)
                                                    : xsimd::erfc(x);
    y.store_unaligned(at);
    for (std::size_t j = i; at == rest && j < n; ++j) values[j] = rest[j - i];
  }
}

OPRISK_KERNEL void complex_expm1(double* pairs, std::size_t n) {
  constexpr std::size_t run = 256;
  for (std::size_t first = 0; first < n; first += run, pairs += 2 * run) {
    const std::size_t count = n - first < run ? n - first : run;
    double re[run], im[run];
    for (std::size_t i = 0; i < count; ++i) re[i] = pairs[2 * i], im[i] = pairs[2 * i + 1];
    for (std::size_t i = count; i % kWidth; ++i) re[i] = im[i] = 0;
    for (std::size_t i = 0; i < count; i += kWidth) {
      const Batch x = xsimd::max(load(re + i), Batch(-50.));
      const auto vanishes = x < Batch(-40.);
      Batch real(-1.), imag(0.);
      if (!xsimd::all(vanishes)) {
        const Batch grown = xsimd::expm1(x);
        const auto half = xsimd::sincos(xsimd::select(vanishes, Batch(0.), load(im + i) * 0.5));
        const Batch twice = (grown + 1.) * 2. * half.first;
        real = grown - twice * half.first, imag = twice * half.second;
      }
      real.store_unaligned(re + i);
      imag.store_unaligned(im + i);
    }
    for (std::size_t i = 0; i < count; ++i) pairs[2 * i] = re[i], pairs[2 * i + 1] = im[i];
  }
}

OPRISK_KERNEL void complex_log1p(double* pairs, std::size_t n) {
  constexpr std::size_t run = 256;
  for (std::size_t first = 0; first < n; first += run, pairs += 2 * run) {
    const std::size_t count = n - first < run ? n - first : run;
    double re[run], im[run];
    for (std::size_t i = 0; i < count; ++i) {
      re[i] = pairs[2 * i];
      im[i] = pairs[2 * i + 1];
    }
    for (std::size_t i = count; i % kWidth; ++i) re[i] = im[i] = 0;
    for (std::size_t i = 0; i < count; i += kWidth) {
      const Batch x = load(re + i), y = load(im + i), across = x + 1.;
      const Batch norm = across * across + y * y;
      const auto small = norm < Batch(0.25);
      Batch modulus = xsimd::log1p(xsimd::select(small, Batch(0.), x * (x + 2.) + y * y));
      if (xsimd::any(small)) modulus = xsimd::select(small, xsimd::log(norm), modulus);
      (modulus * 0.5).store_unaligned(re + i);
      xsimd::atan2(y, xsimd::select(across == Batch(0.), Batch(1e-300), across))
          .store_unaligned(im + i);
    }
    for (std::size_t i = 0; i < count; ++i) {
      pairs[2 * i] = re[i];
      pairs[2 * i + 1] = im[i];
    }
  }
}

// With u = 1 - exp(-s y) and t = 1 - exp(-i frequency y), the next term's u is u + (1 - u) t.
OPRISK_KERNEL void complement_sums(const double* y, const double* weight, std::size_t n,
                                   double damping, double frequency, std::size_t terms,
                                   double* real, double* imag) {
  constexpr std::size_t group = 4, run = 128;
  for (std::size_t first = 0; first < terms; first += run) {
    const std::size_t count = terms - first < run ? terms - first : run;
    Batch sum_real[run], sum_imag[run];
    for (std::size_t k = 0; k < count; ++k) sum_real[k] = sum_imag[k] = 0.;
    for (std::size_t j = 0; j < n; j += group * kWidth) {
      Batch mass[group], re[group], im[group], turn_re[group], turn_im[group];
      for (std::size_t g = 0; g < group; ++g) {
        mass[g] = re[g] = im[g] = turn_re[g] = turn_im[g] = 0.;
        if (j + g * kWidth >= n) continue;
        const Batch at = load(y + j + g * kWidth), lost = -xsimd::expm1(at * -damping);
        const auto half = xsimd::sincos(at * (frequency / 2));
        mass[g] = load(weight + j + g * kWidth);
        turn_re[g] = half.first * half.first * 2.;
        turn_im[g] = half.first * half.second * 2.;
        re[g] = mass[g] * lost;
        if (first) {
          const auto start = xsimd::sincos(at * (frequency / 2 * static_cast<double>(first)));
          const Batch twice = (mass[g] - re[g]) * start.first * 2.;
          re[g] += twice * start.first;
          im[g] = twice * start.second;
        }
      }
      for (std::size_t k = 0; k < count; ++k) {
        sum_real[k] += (re[0] + re[1]) + (re[2] + re[3]);
        sum_imag[k] += (im[0] + im[1]) + (im[2] + im[3]);
#pragma GCC unroll 4
        for (std::size_t g = 0; g < group; ++g) {
          const Batch rest = mass[g] - re[g];
          re[g] += xsimd::fma(rest, turn_re[g], im[g] * turn_im[g]);
          im[g] += xsimd::fms(rest, turn_im[g], im[g] * turn_re[g]);
        }
      }
    }
    for (std::size_t k = 0; k < count; ++k) {
      real[first + k] = xsimd::reduce_add(sum_real[k]);
      imag[first + k] = xsimd::reduce_add(sum_imag[k]);
    }
  }
}

OPRISK_KERNEL double sum(const double* values, std::size_t n) {
  Batch sums[kLanes / kWidth];
  for (Batch& part : sums) part = 0.;
  std::size_t i = 0;
  for (; i + kLanes <= n; i += kLanes)
    for (std::size_t r = 0; r < kLanes / kWidth; ++r) sums[r] += load(values + i + r * kWidth);
  double s[kLanes];
  for (std::size_t r = 0; r < kLanes / kWidth; ++r) sums[r].store_unaligned(s + r * kWidth);
  double total = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
  for (; i < n; ++i) total += values[i];
  return total;
}

OPRISK_KERNEL void combine(const double* weight, std::size_t n, const double* rows, double* out) {
  constexpr std::size_t group = 8;
  for (std::size_t first = 0; first < kCombineBlock; first += group * kWidth) {
    Batch sums[group];
    for (Batch& part : sums) part = 0.;
    for (std::size_t j = 0; j < n; ++j) {
      const double* row = rows + j * kCombineBlock + first;
#pragma GCC unroll 8
      for (std::size_t g = 0; g < group; ++g)
        sums[g] = xsimd::fma(Batch(weight[j]), load(row + g * kWidth), sums[g]);
    }
    for (std::size_t g = 0; g < group; ++g) sums[g].store_unaligned(out + first + g * kWidth);
  }
}

#include "simd/batch_kernels.hpp"
#include "simd/fit_kernels.hpp"
#include "simd/random_kernels.hpp"

}  // namespace

extern const Kernels table;
const Kernels table = {OPRISK_NAME(OPRISK_ISA),
                       fit_kernels,
                       batch_kernels,
                       convolve_block,
                       exponential_sums,
                       polynomial,
                       elementary,
                       complex_expm1,
                       complex_log1p,
                       complement_sums,
                       combine,
                       random_words,
                       tail_words,
                       quantiles,
                       atoms,
                       sum,
                       segment_sums};

}  // namespace oprisk::OPRISK_ISA
