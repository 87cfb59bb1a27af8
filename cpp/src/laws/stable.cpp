#include "oprisk/stable.hpp"

#include <utility>

#include "laws/special.hpp"
#include "laws/stable_side.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// About its centre a stable distribution is continuous in alpha, so 1 + 1e-20 serves for 1 to every
// digit.
double excess(double alpha) { return alpha == 1 ? 1e-20 : alpha - 1; }

double checked_alpha(const std::string& name, double alpha) {
  require(alpha > 0 && alpha <= 2, name, ": alpha must be > 0 and <= 2, got ", alpha,
          "; it is the tail index, and 2 is the normal distribution");
  require(alpha >= 0.01, name, ": alpha must be at least 0.01, got ", alpha,
          "; below that, much of the distribution lies beyond the range of floating-point numbers");
  return alpha;
}

std::shared_ptr<const StableSide> make_side(double alpha, double beta) {
  return std::make_shared<StableSide>(alpha, excess(alpha), beta);
}

}  // namespace

// A point as log y on the side that holds it.
struct Stable::Place {
  const StableSide& side;
  bool on_right;
  double log_y;
};

Stable::Stable(double alpha, double beta, double scale, double loc)
    : Stable("Stable", alpha, beta, scale, loc) {}

Stable::Stable(const std::string& name, double alpha, double beta, double scale, double loc)
    : alpha_(checked_alpha(name, alpha)),
      beta_(beta),
      scale_(positive((name + ": scale").c_str(), scale)),
      loc_(finite((name + ": loc").c_str(), loc)) {
  require(std::abs(beta) <= 1, name, ": beta must be between -1 and 1, got ", beta,
          "; it is the skewness, and 1 puts all the heavy tail on the right");
  right_ = make_side(alpha, beta);
  left_ = beta == 0 || alpha == 2 ? right_ : make_side(alpha, -beta);
}

Support Stable::support() const {
  return {alpha_ < 1 && beta_ == 1 ? loc_ : -infinity, alpha_ < 1 && beta_ == -1 ? loc_ : infinity};
}

Stable::Place Stable::locate(double x) const {
  const double kappa = right_->integral().kappa();
  double distance = x - loc_;
  if (alpha_ == 1) {  // here loc marks the centre, and not the point between the sides
    const double centre = right_->integral().centre();
    const double z = distance / scale_ - 2 / kPi * beta_ * std::log(scale_);
    if (std::abs(centre) > 1 && std::abs(z) < std::abs(centre) / 2)
      return {centre > 0 ? *right_ : *left_, centre > 0,
              std::log1p(z / centre) - std::log1p(1 / square(centre)) / 2};
    distance += scale_ * (centre - 2 / kPi * beta_ * std::log(scale_));
  }
  const double y = std::abs(distance) / scale_ * kappa;
  const double log_y =
      std::isnormal(y) ? std::log(y) : std::log(std::abs(distance)) - std::log(scale_ / kappa);
  return {distance > 0 ? *right_ : *left_, distance > 0, log_y};
}

double Stable::log_pdf(double x) const {
  const auto& [side, on_right, log_y] = locate(x);
  const double share = side.integral().probability();
  if (share == 0) return -infinity;
  return side.log_pdf(log_y) + std::log(share * side.integral().kappa()) - std::log(scale_);
}

double Stable::log_sf(double x) const {
  const auto& [side, on_right, log_y] = locate(x);
  const double right = right_->integral().probability(), left = left_->integral().probability();
  const double odds = (on_right ? right : left) > 0 ? side.log_odds(log_y) : 0;
  const double cdf = on_right ? left + right / (1 + std::exp(odds)) : left / (1 + std::exp(-odds));
  if (cdf < 0.5) return std::log1p(-cdf);
  if (on_right) return std::log(right) - log1pexp(-odds);
  return log_add(std::log(right), std::log(left) - log1pexp(odds));
}

double Stable::finite_moment(double k) const {
  if (k == 1) return loc_;
  if (alpha_ < 2) return Severity::finite_moment(k);
  double previous = 1, current = loc_;  // the normal distribution's recurrence
  for (double n = 1; n < k && std::isfinite(current); ++n)
    previous = std::exchange(current, loc_ * current + n * finite_variance() * previous);
  return current;
}

double Stable::finite_variance() const { return 2 * square(scale_); }

FoldedStable::FoldedStable(double alpha, double scale)
    : alpha_(checked_alpha("FoldedStable", alpha)),
      scale_(positive("FoldedStable: scale", scale)),
      side_(make_side(alpha, 0)) {}

double FoldedStable::log_pdf(double x) const {
  return x < 0 ? -infinity : side_->log_pdf(log_ratio(x, scale_)) - std::log(scale_);
}

double FoldedStable::log_sf(double x) const {
  return x <= 0 ? 0 : -log1pexp(-side_->log_odds(log_ratio(x, scale_)));
}

double FoldedStable::finite_moment(double k) const {
  const double heavy = alpha_ < 2 ? log_gamma(1 - k / alpha_) - log_gamma(1 - k / 2) : 0;
  return std::exp(k * std::log(2 * scale_) + log_gamma((k + 1) / 2) + heavy) / std::sqrt(kPi);
}

LogStable::LogStable(double alpha, double beta, double scale, double loc)
    : log_("LogStable", alpha, beta, scale, loc) {}

Support LogStable::support() const {
  return {std::exp(log_.support().lower), std::exp(log_.support().upper)};
}

// With a power tail on the left of log X, the density is unbounded toward 0.
double LogStable::log_pdf(double x) const {
  return x <= 0 || x == infinity ? -infinity : log_.log_pdf(std::log(x)) - std::log(x);
}

double LogStable::log_sf(double x) const { return x <= 0 ? 0 : log_.log_sf(std::log(x)); }

double LogStable::inverse_log_sf(double log_q) const {
  return std::exp(log_.inverse_log_sf(log_q));
}

// log E exp(k (log X - loc)), from the Laplace transform of a totally skewed distribution.
double LogStable::log_moment_about_loc(double k) const {
  const double alpha = log_.alpha_, scale = log_.scale_;
  if (alpha == 1) return 2 / kPi * scale * k * std::log(k);
  return std::pow(k * scale, alpha) / std::sin(kPi / 2 * (alpha - 1));
}

double LogStable::finite_moment(double k) const {
  return std::exp(k * log_.loc_ + log_moment_about_loc(k));
}

double LogStable::finite_variance() const {
  return -finite_moment(2) * std::expm1(2 * log_moment_about_loc(1) - log_moment_about_loc(2));
}

}  // namespace oprisk
