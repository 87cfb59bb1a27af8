#include "numerics/series.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "simd/kernels.hpp"

namespace oprisk {
namespace {

// Derived: terms below this are dropped, since their products would be near the subnormal numbers,
// which are a hundred times slower.
constexpr double kNegligible = 1e-150;
constexpr int kRescaleBits = 400;
constexpr std::size_t kBlock = kConvolveBlock;

// A series with zeros on both sides, so that a kernel may read past its ends.
class Padded {
 public:
  Padded(std::span<const double> terms, std::size_t size) : data_(size + 3 * kBlock) {
    for (std::size_t j = 0; j < std::min(terms.size(), size); ++j)
      if (std::abs(terms[j]) >= kNegligible) {
        data_[kBlock + j] = terms[j];
        length_ = j + 1;
      }
  }
  std::size_t length() const { return length_; }
  double operator[](std::size_t j) const { return data_[kBlock + j]; }

  // out[i] = the sum over m in [first, last) of g[m] terms[k + i - m], for a block of i.
  void apply(const double* g, std::size_t first, std::size_t last, std::size_t k,
             double* out) const {
    if (k >= length_) first = std::max(first, k - length_ + 1);
    std::fill_n(out, kBlock, 0.);
    if (first < last)
      kernels().convolve_block(g + first, last - first, &data_[kBlock + k - first], out);
  }

 private:
  std::vector<double> data_;
  std::size_t length_ = 0;
};

}  // namespace

// A block of outputs takes all that earlier blocks contribute in one vectorised pass. The triangle
// inside the block is then finished output by output.
std::vector<double> recurse(std::size_t size, double log_start, std::span<const double> plain,
                            std::span<const double> weighted, std::span<const double> source,
                            const Execution& execution) {
  const Padded a(plain, size), b(weighted, size);
  std::vector<double> g(size), result(size);
  double log_scale = source.empty() ? log_start : 0;
  std::size_t live = 0;  // the terms before it have become negligible
  const auto unscaled = [&](double value) {
    if (log_scale > -700) return value * std::exp(log_scale);
    return std::copysign(std::exp(std::log(std::abs(value)) + log_scale), value);
  };
  int rescales = 0;
  for (std::size_t start = 0; start < size; start += kBlock) {
    if (start % (16 * kBlock) == 0) execution.check();
    double from_a[kBlock], from_b[kBlock];
    a.apply(g.data(), live, start, start, from_a);
    b.apply(g.data(), live, start, start, from_b);
    const std::size_t count = std::min(kBlock, size - start);
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t k = start + i;
      double value =
          k ? from_a[i] + from_b[i] / static_cast<double>(k) : std::exp(log_start - log_scale);
      if (k && k < source.size()) value += source[k];
      result[k] = unscaled(value);
      g[k] = value = std::abs(value) < kNegligible ? 0 : value;
      if (a.length())
        for (std::size_t j = i + 1; j < count; ++j) from_a[j] += value * a[j - i];
      for (std::size_t j = i + 1; j < count; ++j) from_b[j] += value * b[j - i];
      if (source.empty() && std::abs(value) > std::ldexp(1., kRescaleBits)) {
        const double factor = std::ldexp(1., -kRescaleBits);
        for (std::size_t m = live; m <= k; ++m)
          g[m] = std::abs(g[m]) * factor < kNegligible ? 0 : g[m] * factor;
        for (std::size_t j = 0; j < count; ++j) {
          from_a[j] *= factor;
          from_b[j] *= factor;
        }
        while (g[live] == 0) ++live;
        log_scale = std::fma(++rescales * double{kRescaleBits}, std::numbers::ln2, log_start);
      }
    }
  }
  return result;
}

std::vector<double> convolve(std::span<const double> a, std::span<const double> b, std::size_t size,
                             const Execution& execution) {
  const Padded terms(b, size);
  std::vector<double> g(a.begin(), a.begin() + std::min(a.size(), size)), result(size + kBlock);
  for (double& value : g) value = std::abs(value) < kNegligible ? 0 : value;
  while (!g.empty() && g.back() == 0) g.pop_back();
  const std::size_t first = std::ranges::find_if(g, [](double v) { return v != 0; }) - g.begin();
  for (std::size_t start = 0; start < size; start += kBlock) {
    if (start % (16 * kBlock) == 0) execution.check();
    terms.apply(g.data(), first, std::min(start + kBlock, g.size()), start, &result[start]);
  }
  result.resize(size);
  return result;
}

}  // namespace oprisk
