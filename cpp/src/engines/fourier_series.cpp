#include "engines/fourier_series.hpp"

#include "laws/special.hpp"

namespace oprisk {
namespace {

// Weights that fall from 1 to 0, so that a jump or kink disturbs the sum only nearby. Few terms get
// Euler's binomial weights. Many get a wider normal slope, whose reach shrinks as 1 / terms.
std::vector<double> filter(std::size_t terms, std::size_t size) {
  std::vector<double> weights(size);
  const double count = static_cast<double>(terms);
  if (terms > 100) {
    for (std::size_t k = 0; k < terms; ++k)
      weights[k] = normal_sf(20 * (static_cast<double>(k) / count - 0.6));
    return weights;
  }
  const int order = static_cast<int>(terms / 2);
  double term = std::ldexp(1., -order), tail = 0;
  for (int j = 0; j < static_cast<int>(terms); ++j) {
    weights[terms - 1 - j] = j < order ? tail += term : 1;
    term *= static_cast<double>(order - j) / (j + 1);
  }
  return weights;
}

}  // namespace

FourierSeries::FourierSeries(double period, double damping, std::size_t terms)
    : period_(period),
      damping_(damping),
      filter_(filter(terms, terms)),
      band_(filter(terms * 3 / 4, terms)) {
  for (std::size_t k = 0; k < terms; ++k) band_[k] = filter_[k] - band_[k];
  filter_[0] /= 2;
}

Complex FourierSeries::point(std::size_t k) const {
  return {damping_, 2 * kPi * static_cast<double>(k)};
}

// The error is read from what the last quarter of the terms adds. Its complex modulus is the
// envelope of an oscillation, so it cannot vanish by luck; ten times it covers even a jump at y.
FourierSeries::Sum FourierSeries::sum(std::span<const Complex> transform, double y,
                                      std::span<const double> rounding) const {
  // Turning from the middle of the period keeps the angle small, and so its rounding.
  const double angle = 2 * kPi * (y / period_ - 0.5), cosine = -std::cos(angle),
               sine = -std::sin(angle);
  double re = 1, im = 0, value = 0, turning = 0, noise = 0;
  Complex band = 0;
  for (std::size_t k = 0; k < terms(); ++k) {
    const Complex term(transform[k].real() * re - transform[k].imag() * im,
                       transform[k].real() * im + transform[k].imag() * re);
    value += filter_[k] * term.real();
    turning += filter_[k] * static_cast<double>(k) * term.imag();
    if (!rounding.empty()) band += band_[k] * term, noise += square(filter_[k] * rounding[k]);
    const double next = re * cosine - im * sine;
    im = re * sine + im * cosine, re = next;
  }
  const double scale = 2 * std::exp(damping_ * y / period_);
  return {scale * value, scale * (damping_ * value - 2 * kPi * turning) / period_,
          scale * (10 * std::abs(band) + 3 * std::sqrt(noise))};
}

}  // namespace oprisk
