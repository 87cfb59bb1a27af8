#include "laws/stable_integral.hpp"

#include <algorithm>
#include <boost/math/quadrature/gauss_kronrod.hpp>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "laws/special.hpp"

namespace oprisk {
namespace {

constexpr double kNegligible = -40;  // the log of a ratio that doubles cannot see
constexpr double kReach = 650;       // of the angle's logit, short of underflow
constexpr double kSteep = 3000;      // a slope of log g at which exp(-g) counts as a step
// On the gap between the Gauss and Kronrod sums; the Kronrod sum is some 1e4 times closer.
constexpr double kPanelTolerance = 1e-8;
constexpr double kRemainderTolerance = 1e-13;

// |tan(pi alpha / 2)|, from the distance to the nearest zero or pole.
double tangent(double alpha, double excess) {
  if (std::abs(excess) < 0.5) return 1 / std::tan(kPi / 2 * std::abs(excess));
  return std::tan(kPi / 2 * std::min(alpha, 2 - alpha));
}

// The sine of an angle known together with its supplement; the smaller of them has the digits.
double sine(double angle, double supplement) { return std::sin(std::min(angle, supplement)); }

}  // namespace

// The angle is placed by u = log(low / high), its distances to where g is least and greatest.
struct StableIntegral::Point {
  double low, high;
  double log_rise;  // log(g - floor)
  double slope;     // d log g / du

  double width() const { return low * high / (low + high); }  // d angle / du
};

// Integrals over the angle, with r = g - floor.
struct StableIntegral::Sums {
  double kept = 0;  // exp(-r)
  double lost = 0;  // 1 - exp(-r)
  double peak = 0;  // r exp(-r)
};

StableIntegral::StableIntegral(double alpha, double excess, double beta)
    : alpha_(alpha), excess_(excess) {
  const double t = tangent(alpha, excess);
  centre_ = excess > 0 ? -beta * t : beta * t;
  kappa_ = 1 / std::hypot(1.0, centre_);
  // atan t + atan(beta t) and its supplement, without cancellation at beta = -1.
  const double sum = std::atan2((1 + beta) * t, 1 - beta * t * t);
  const double supplement = std::atan2((1 + beta) * t, beta * t * t - 1);
  span_ = (excess > 0 ? supplement : sum) / alpha;
  far_gap_ = excess > 0 ? sum : supplement;
  near_gap_ =
      (excess > 0 ? excess * kPi + sum : std::atan2((1 - beta) * t, 1 + beta * t * t)) / alpha;
  light_ = (excess > 0 ? far_gap_ : near_gap_) == 0;

  // The first terms of Bergström's series at infinity and at 0.
  const double log_kappa = std::log(kappa_);
  log_tail_ =
      log_gamma(alpha) + std::log(sine(far_gap_, alpha * span_) / span_) + excess * log_kappa;
  log_start_ = log_gamma(1 + 1 / alpha) + std::log(sine(span_, near_gap_) / span_) -
               excess / alpha * log_kappa;
  flat_below_ =
      kNegligible + log_gamma(1 / alpha) - log_gamma(2 / alpha) + excess / alpha * log_kappa;

  constexpr std::array log_sinc{1 / 6.0,     1 / 180.0,    1 / 2835.0,
                                1 / 37800.0, 1 / 467775.0, 691 / 3831077250.0};
  for (std::size_t n = 0; n < log_sinc.size(); ++n) {
    const double power = 2.0 * static_cast<double>(n) + 3;
    const double gap = std::expm1(power * std::log1p(excess)) - std::pow(excess, power);
    rise_series_[n] = log_sinc[n] * gap / excess;
  }
}

double StableIntegral::probability() const { return span_ / kPi; }

double StableIntegral::log_floor(double log_y) const {
  return alpha_ / excess_ * (log_y - std::log1p(excess_)) + std::log(std::abs(excess_) / kappa_);
}

double StableIntegral::floor(double log_y) const { return light_ ? std::exp(log_floor(log_y)) : 0; }

// g = (y c / a)^(alpha / excess) b / (kappa c), where a, b and c are the sines of the angles
// alpha psi, eta and phi of a triangle, and phi + psi = span.
StableIntegral::Point StableIntegral::at(double u, double log_y) const {
  const double odds = std::exp(u);
  const double high = span_ / (1 + odds), low = high * odds;
  if (light_ && low < 0.1) {  // g - floor would cancel
    double series = 0;
    for (auto term = rise_series_.rbegin(); term != rise_series_.rend(); ++term)
      series = (series + *term) * low * low;
    return {low, high, log_floor(log_y) + std::log(std::expm1(series)), 2 * series};
  }
  const double phi = excess_ > 0 ? low : high, psi = excess_ > 0 ? high : low;
  const double eta = excess_ > 0 ? far_gap_ + excess_ * phi : near_gap_ - excess_ * psi;
  const double a = sine(alpha_ * psi, far_gap_ + alpha_ * phi);
  const double b = sine(eta, alpha_ * psi + phi);
  const double c = sine(phi, near_gap_ + psi);
  const double versine = eta < 1 ? b * b / (1 + std::sqrt(1 - b * b)) : 1 - std::cos(eta);
  // The log of a / c is divided by the excess, so near 1 it must come from the difference.
  const double ratio = a / c;
  const bool close = eta < 0.1 && std::abs(ratio - 1) < 0.5;
  const double gap = close ? b * std::cos(phi) / c - versine : ratio - 1;
  const double log_ratio = close ? std::log1p(gap) : std::log(ratio);
  const double log_g = alpha_ / excess_ * (log_y - log_ratio) + std::log(b / c / kappa_);

  Point point{low, high, log_g, 0};
  const double lean = gap - excess_;
  point.slope =
      (lean / ratio * lean + 2 * alpha_ * versine) / b * point.width() / std::abs(excess_);
  if (light_) {
    const double log_lift = alpha_ / excess_ * (std::log1p(excess_) - log_ratio) +
                            std::log(b / c / std::abs(excess_));  // log(g / floor)
    point.log_rise += std::log(-std::expm1(-log_lift));
  }
  return point;
}

// The u at which g - floor has the given log, or the end of the range that is nearest to it.
double StableIntegral::solve(double log_rise, double log_y) const {
  const auto miss = [&](double u) {
    return std::clamp(at(u, log_y).log_rise - log_rise, -1e99, 1e99);
  };
  double from = 0, miss_from = miss(from);
  double to = miss_from > 0 ? -1 : 1, miss_to = miss(to);
  while ((miss_from > 0) == (miss_to > 0)) {
    if (std::abs(to) == kReach) return to;
    from = to, miss_from = miss_to;
    to = std::clamp(2 * to, -kReach, kReach), miss_to = miss(to);
  }
  if (from > to) std::swap(from, to), std::swap(miss_from, miss_to);
  const auto done = [](double left, double right) {
    return right - left < 1e-15 * (4 + std::abs(left));
  };
  std::uintmax_t steps = 200;
  return boost::math::tools::toms748_solve(miss, from, to, miss_from, miss_to, done, steps).first;
}

// Where exp(-g) is nearly a step, rounding in log g would spoil a quadrature over the angle. But
// the integral is also the mean angle at which g equals an exponential variable W, and that angle
// is then nearly linear in log W: the two-point Gauss rule for log W errs by slope^-4.
StableIntegral::Sums StableIntegral::across_step(double log_y) const {
  constexpr double skewness = -1.1395470994046486;  // of log W
  const double deviation = kPi / std::sqrt(6.0), radius = std::hypot(1.0, skewness / 2);
  Sums sums;
  for (const double node : {skewness / 2 - radius, skewness / 2 + radius}) {
    const Point point = at(solve(deviation * node - std::numbers::egamma, log_y), log_y);
    const double weight = 1 / (1 + node * node);
    sums.kept += weight * point.low;
    sums.lost += weight * point.high;
    sums.peak += weight * point.width() / point.slope;
  }
  return sums;
}

// Gauss-Kronrod panels march both ways from `start`, where g - floor is 1, until monotony bounds
// what is left. Each way integrates the small one of exp(-r) and 1 - exp(-r).
StableIntegral::Sums StableIntegral::integrate(double start, double log_y) const {
  using Kronrod = boost::math::quadrature::gauss_kronrod<double, 21>;
  using Gauss = boost::math::quadrature::gauss<double, 10>;
  const Point middle = at(start, log_y);
  const double first_step = 3 / std::max(1.0, middle.slope * (1 + floor(log_y)));
  Sums sums{middle.low, middle.high, 0};
  for (const double way : {1.0, -1.0}) {
    double u = start, step = way > 0 ? first_step : 2 * first_step;
    while (way * u < kReach) {
      step = std::min(step, kReach + 1 - way * u);
      double moved = 0, peak = 0, rough_moved = 0, rough_peak = 0, remainder = 0;
      for (int node = -10; node <= 10; ++node) {
        const auto k = static_cast<std::size_t>(std::abs(node));
        const double place = 1 + std::copysign(Kronrod::abscissa()[k], node);
        const Point point = at(u + way * step / 2 * place, log_y);
        const double rise = std::exp(std::min(point.log_rise, 7.0));
        const double small = way > 0 ? std::exp(-rise) : -std::expm1(-rise);
        const double bump = rise * (way > 0 ? small : 1 - small);
        const double weight = point.width() * step / 2;
        moved += Kronrod::weights()[k] * weight * small;
        peak += Kronrod::weights()[k] * weight * bump;
        if (k % 2) {
          rough_moved += Gauss::weights()[k / 2] * weight * small;
          rough_peak += Gauss::weights()[k / 2] * weight * bump;
        }
        remainder = (way > 0 ? point.high : point.low) * std::max(small, bump);
      }
      const double scale = sums.peak + peak;
      const double error = std::abs(moved - rough_moved) + std::abs(peak - rough_peak);
      if (error > kPanelTolerance * scale && step > 1e-4 * first_step) {
        step /= 2;
        continue;
      }
      sums.kept += way * moved, sums.lost -= way * moved, sums.peak += peak;
      if (!(remainder > kRemainderTolerance * scale)) break;
      u += way * step;
      if (error < 0.03 * kPanelTolerance * scale) step *= 2;
    }
  }
  return sums;
}

StableIntegral::Result StableIntegral::operator()(double log_y) const {
  const double sign = excess_ > 0 ? 1 : -1;
  const double log_factor = std::log(alpha_ / std::abs(excess_) / span_) - log_y;
  if (light_ && log_floor(log_y) + std::log(alpha_) > -kNegligible) {  // Laplace's method
    const double log_kept = (std::log(kPi / 2 / alpha_) - log_floor(log_y)) / 2;
    return {log_factor + log_floor(log_y) + log_kept, log_kept - std::log(span_)};
  }
  if (far_gap_ > 0 && excess_ * std::log(kappa_) - alpha_ * log_y < kNegligible) {
    const double log_sf = log_tail_ - alpha_ * log_y;
    return {log_sf + std::log(alpha_) - log_y, sign * log_sf};
  }
  if (near_gap_ > 0 && log_y < flat_below_) return {log_start_, -sign * (log_start_ + log_y)};

  const double start = solve(0, log_y);
  const Sums sums = at(start, log_y).slope > kSteep ? across_step(log_y) : integrate(start, log_y);
  const double base = floor(log_y);
  const double lost = sums.lost - sums.kept * std::expm1(-base);
  return {log_factor + std::log(sums.peak + base * sums.kept), std::log(sums.kept / lost)};
}

}  // namespace oprisk
