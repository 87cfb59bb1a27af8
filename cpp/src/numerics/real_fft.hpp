#pragma once

#include <memory>
#include <span>

#include "oprisk/execution.hpp"

namespace oprisk {

/// The discrete Fourier transform of n real numbers, in place. A spectrum is stored as
/// r0, r(n/2), r1, i1, r2, i2, ...
class RealFft {
 public:
  /// The size must be a `good_size`.
  explicit RealFft(std::size_t size);
  ~RealFft();
  void forward(std::span<double> data, const Execution& execution) const;
  /// The inverse, but for a factor of the size.
  void backward(std::span<double> data, const Execution& execution) const;

  /// The first multiple of 8 from this size on that has no prime factor above 5.
  static std::size_t good_size(std::size_t size);

 private:
  class Plan;
  std::unique_ptr<Plan> plan_;
};

}  // namespace oprisk
