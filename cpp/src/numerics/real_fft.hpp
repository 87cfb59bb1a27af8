#pragma once

#include <memory>
#include <span>

namespace oprisk {

/// The discrete Fourier transform of real data, in place. A spectrum is stored as
/// r0, r1, i1, r2, i2, ..., ending in the real term r(n/2) when the size is even.
class RealFft {
 public:
  explicit RealFft(std::size_t size);
  ~RealFft();
  void forward(std::span<double> data) const;
  /// The inverse, but for a factor of the size.
  void backward(std::span<double> data) const;

  /// The first even size from this one on that has no prime factor above 5.
  static std::size_t good_size(std::size_t size);

 private:
  struct Plan;
  std::unique_ptr<Plan> plan_;
};

}  // namespace oprisk
