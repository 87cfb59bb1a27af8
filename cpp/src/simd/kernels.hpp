// The vector kernels. kernels.cpp is compiled once for each instruction set, so this header must
// define no function, and the kernels take only pointers and sizes.
#pragma once

#include <cstddef>
#include <cstdint>

namespace oprisk {

/// Arrays that a kernel reads or writes whole are padded to a multiple of this, the widest vector.
inline constexpr std::size_t kLanes = 8;
inline constexpr std::size_t kConvolveBlock = 64;
inline constexpr std::size_t kCombineBlock = 64;

/// Eight PCG64DXSM generators side by side, each 128-bit number as two halves.
struct LaneStates {
  std::uint64_t high[kLanes], low[kLanes], increment_high[kLanes], increment_low[kLanes];
};

/// A quantile table has a cubic for each of 2^kCellBits cells in each of kOctaves halvings of the
/// tail probability, on each side of the median.
inline constexpr int kCellBits = 6;
inline constexpr int kOctaves = 18;
inline constexpr std::size_t kMostLookUps = 64 * kLanes;

/// logexpm1 inverts log1pexp. normal_log_sf has absolute accuracy, up to 30 standard deviations.
enum class Transform { exp, expm1, log, log1p, log1pexp, logexpm1, normal_log_sf };

/// The sums are over n values y, weighted unless `weight` is null, with z = intercept + slope y.
struct FitKernels {
  /// Replaces each value by factor f(intercept + slope value).
  void (*transform)(Transform f, double slope, double intercept, double factor, double* values,
                    std::size_t n);
  /// The sums of exp(z) times 1, y and y^2.
  void (*weibull_sums)(const double* y, const double* weight, std::size_t n, double slope,
                       double intercept, double* out);
  /// For the logistic distribution at z: the sums of -log cdf; of sf times 1 and y; of pdf times 1,
  /// y, y^2.
  void (*logistic_sums)(const double* y, const double* weight, std::size_t n, double slope,
                        double intercept, double* out);
  /// The sums of log1p(theta y), of y / (1 + theta y) and of its square.
  void (*pareto_sums)(const double* y, const double* weight, std::size_t n, double theta,
                      double* out);
  /// From sorted values of -log sf: the empirical cdf's largest excess and shortfall, the largest
  /// gap^2 / (cdf sf) and gap / sf, both Anderson-Darling sums, and the Cramer-von Mises sum.
  void (*distance_terms)(const double* residuals, std::size_t n, double* out);
};

/// A row of a banded matrix: its first column, and an even number of weights.
struct BandRow {
  std::uint32_t first, count;
};

/// These work on kLanes sequences side by side, so each term is a row of kLanes numbers. A
/// transform is of n >= 16 real terms, a power of 2, modulo z^n + 1. It has n / 2 real parts and
/// then n / 2 imaginary parts.
struct BatchKernels {
  /// Term k of `out` is the sum over j of the next weights[j] times term band[k].first + j.
  void (*banded_product)(const BandRow* band, std::size_t n, const double* weights,
                         const double* rows, double* out);
  void (*forward)(const double* roots, std::size_t n, double* data);
  /// The inverse, but for a factor of n / 2.
  void (*backward)(const double* roots, std::size_t n, double* data);
  void (*multiply)(const double* factor, std::size_t n, double* product);
  /// Two rows: the real parts of the sums of above / below times `first`, and times `second`.
  void (*quotient_sums)(const double* above, const double* below, const double* first,
                        const double* second, std::size_t n, double* out);
};

enum class Elementary { exp, log, log1p, erfc };

struct Kernels {
  const char* name;
  FitKernels fit;
  BatchKernels batch;
  /// out[i] = the sum over m < n of g[m] terms[i - m], for i < kConvolveBlock.
  void (*convolve_block)(const double* g, std::size_t n, const double* terms, double* out);
  /// The real and imaginary parts of the sum over j of weight[j] exp(-(damping + i k frequency)
  /// y[j]), for k < terms. n is a multiple of kLanes.
  void (*exponential_sums)(const double* y, const double* weight, std::size_t n, double damping,
                           double frequency, std::size_t terms, double* real, double* imag);
  /// out[i] = the polynomial of degree 15 at start + i step.
  void (*polynomial)(const double* powers, double start, double step, std::size_t n, double* out);
  /// Applies the function to n values in place.
  void (*elementary)(Elementary function, double* values, std::size_t n);
  /// z = exp(z) - 1 for n complex numbers stored as pairs.
  void (*complex_expm1)(double* pairs, std::size_t n);
  /// z = log(1 + z), likewise, for |z| below 1e150.
  void (*complex_log1p)(double* pairs, std::size_t n);
  /// As `exponential_sums`, but of weight[j] (1 - exp(...)), in a form that does not cancel.
  void (*complement_sums)(const double* y, const double* weight, std::size_t n, double damping,
                          double frequency, std::size_t terms, double* real, double* imag);
  /// out[i] = the sum over j < n of weight[j] rows[j kCombineBlock + i], for i < kCombineBlock.
  void (*combine)(const double* weight, std::size_t n, const double* rows, double* out);
  /// Draws n words, a multiple of kLanes; word i comes from lane i % kLanes.
  void (*random_words)(LaneStates* lanes, std::size_t n, std::uint64_t* out);
  /// The words that stand for n tails, of which a negative one is below; padded to kLanes.
  void (*tail_words)(const double* tails, std::size_t n, std::uint64_t* words);
  /// Looks n words up in a quantile table; n is a multiple of kLanes, up to kMostLookUps. Returns a
  /// bit for each kLanes values, set if they hold a NaN.
  std::uint64_t (*quantiles)(const double* table, const std::uint64_t* words, std::size_t n,
                             double* out);
  /// The same in a table of point masses, which has a row for each of 2^slot_bits equal slots of
  /// probability: a level, the value up to it, and the value above. A NaN leaves `out` as it is.
  std::uint64_t (*atoms)(const double* table, int slot_bits, const std::uint64_t* words,
                         std::size_t n, double* out);
  /// The sum of n values, in an order that does not depend on the vector width.
  double (*sum)(const double* values, std::size_t n);
  /// Replaces each of n counts by the sum of that many of the next values. It may read kLanes
  /// values past the last.
  void (*segment_sums)(const double* values, double* counts, std::size_t n);
};

/// The kernels of the best instruction set that this processor has, or the one OPRISK_SIMD names.
const Kernels& kernels();

}  // namespace oprisk
