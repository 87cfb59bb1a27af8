#pragma once

#include <memory>
#include <span>

#include "oprisk/execution.hpp"

namespace oprisk {

/// The discrete Fourier transform of real data, in place. A spectrum is stored as
/// r0, r1, i1, r2, i2, ..., ending in the real term r(n/2) when the size is even.
/// pocketfft cannot be cancelled, so a long transform is halved until each call to it is short.
class RealFft {
 public:
  explicit RealFft(std::size_t size);
  ~RealFft();
  void forward(std::span<double> data, const Execution& execution) const;
  /// The inverse, but for a factor of the size.
  void backward(std::span<double> data, const Execution& execution) const;

  /// The first size from this one on that has no prime factor above 5, and halves as often as
  /// needed.
  static std::size_t good_size(std::size_t size);

 private:
  struct Plan;
  void forward(std::span<double> data, double* spare, const Execution& execution) const;
  void backward(std::span<double> data, double* spare, const Execution& execution) const;
  std::unique_ptr<double[]> spare_for(std::size_t size) const;

  std::size_t piece_;
  std::unique_ptr<Plan> plan_;
};

}  // namespace oprisk
