#include "numerics/real_fft.hpp"

#define POCKETFFT_NO_MULTITHREADING
#define POCKETFFT_NO_VECTORS
#include <pocketfft.hpp>

namespace oprisk {

struct RealFft::Plan : pocketfft::detail::rfftp<double> {
  using rfftp::rfftp;
};

RealFft::RealFft(std::size_t size) : plan_(std::make_unique<Plan>(size)) {}
RealFft::~RealFft() = default;
void RealFft::forward(std::span<double> data) const { plan_->exec(data.data(), 1., true); }
void RealFft::backward(std::span<double> data) const { plan_->exec(data.data(), 1., false); }

std::size_t RealFft::good_size(std::size_t size) {
  return 2 * pocketfft::detail::util::good_size_real((size + 1) / 2);
}

}  // namespace oprisk
