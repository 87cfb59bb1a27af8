#include "engines/fourier_series.hpp"

#include "laws/special.hpp"

namespace oprisk {
namespace {

// Tuned: the truncation error is this many times what the last quarter of the terms adds. That
// covers even a jump at the point that is read.
constexpr double kTruncationFactor = 10;
// Derived: the terms' roundings are independent, so this is three deviations of their sum.
constexpr double kRoundingDeviations = 3;
// Tuned for speed: up to this many terms get Euler's weights.
constexpr std::size_t kMostEulerTerms = 100;
// Derived: the normal slope is centred at 0.6 of the terms, 12 deviations from the first and 8 from
// the last, so that it is 1 and 0 at the ends to within rounding.
constexpr double kSlopeCentre = 0.6, kSlopeDeviations = 20;

// Weights that fall from 1 to 0, so that a jump or kink disturbs the sum only nearby. Few terms get
// Euler's binomial weights. Many get a wider normal slope, whose reach shrinks as 1 / terms.
std::vector<double> filter(std::size_t terms, std::size_t size) {
  std::vector<double> weights(size);
  const double count = static_cast<double>(terms);
  if (terms > kMostEulerTerms) {
    for (std::size_t k = 0; k < terms; ++k)
      weights[k] = normal_sf(kSlopeDeviations * (static_cast<double>(k) / count - kSlopeCentre));
    return weights;
  }
  const int order = static_cast<int>(terms / 2);
  double term = std::ldexp(1., -order), tail = 0;
  for (int j = 0; j < static_cast<int>(terms); ++j) {
    tail += term;
    weights[terms - 1 - j] = j < order ? tail : 1;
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
// envelope of an oscillation, so it cannot vanish by luck.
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
    if (!rounding.empty()) {
      band += band_[k] * term;
      noise += square(filter_[k] * rounding[k]);
    }
    const double next = re * cosine - im * sine;
    im = re * sine + im * cosine;
    re = next;
  }
  const double scale = 2 * std::exp(damping_ * y / period_);
  return {scale * value, scale * (damping_ * value - 2 * kPi * turning) / period_,
          scale * (kTruncationFactor * std::abs(band) + kRoundingDeviations * std::sqrt(noise))};
}

}  // namespace oprisk
