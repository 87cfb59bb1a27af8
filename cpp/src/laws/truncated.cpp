#include <algorithm>

#include "laws/special.hpp"
#include "oprisk/composites.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

// Everything is a difference of the base's log sf, so a cut may lie where its sf underflows.
class Truncated final : public Severity {
 public:
  // `log_start` is the base's log probability of all that is kept or lies above it.
  Truncated(SeverityPtr base, Support range, double log_start, bool keeps_lower)
      : base_(std::move(base)),
        range_(range),
        log_start_(log_start),
        log_end_(base_->log_sf(range.upper)),
        log_share_(log1mexp(log_end_ - log_start_)) {
    for (const auto& [value, probability] : base_->atoms()) {
      if (value > range.upper || value < range.lower || (value == range.lower && !keeps_lower))
        continue;
      atoms_.push_back({value, std::exp(std::log(probability) - log_start_ - log_share_)});
      continuous_ -= atoms_.back().probability;
    }
    if (continuous_ < 1e-13) continuous_ = 0;
    smooth_ = base_->atoms().empty() && base_->kinks().empty();
  }

  Support support() const override { return range_; }
  double tail_index() const override { return capped() ? infinity : base_->tail_index(); }
  double left_tail_index() const override {
    return range_.lower > -infinity ? infinity : base_->left_tail_index();
  }
  std::span<const Atom> atoms() const override { return atoms_; }
  double continuous_mass() const override { return continuous_; }
  bool declares_kinks() const override { return base_->declares_kinks(); }

  double log_pdf(double x) const override {
    if (x < range_.lower || x > range_.upper) return -infinity;
    return base_->log_pdf(x) - log_start_ - log_share_;
  }

  double log_sf(double x) const override {
    if (x < range_.lower || x >= range_.upper) return x < range_.lower ? 0 : -infinity;
    const double here = base_->log_sf(x), fall = fall_to(x, here);
    if (log_end_ == -infinity) return fall;
    const double cdf = std::exp(log1mexp(fall) - log_share_);
    if (cdf < 0.5) return std::log1p(-cdf);
    return fall + log1mexp(std::min(log_end_ - here, 0.)) - log_share_;
  }

  void sf_many(std::span<const double> x, std::span<double> out) const override {
    // Subtracting the tail beyond a cap loses digits if it is nearly the whole.
    constexpr double kLeastLogShare = -3;
    if (log_share_ < kLeastLogShare || log_start_ < -200) return Severity::sf_many(x, out);
    base_->sf_many(x, out);
    const double beyond = std::exp(log_end_), factor = std::exp(-log_start_ - log_share_);
    for (std::size_t i = 0; i < x.size(); ++i)
      out[i] = x[i] < range_.lower   ? 1
               : x[i] < range_.upper ? std::clamp((out[i] - beyond) * factor, 0., 1.)
                                     : 0;
  }

  double inverse_log_sf(double log_q) const override {
    const double taken = -std::expm1(log_q) * std::exp(log_share_);
    const double target = taken < 0.5 ? log_start_ + std::log1p(-taken)
                                      : log_add(log_end_, log_start_ + log_share_ + log_q);
    if (target >= 0) return range_.lower;
    return std::clamp(base_->inverse_log_sf(target), range_.lower, range_.upper);
  }

  std::vector<double> kinks() const override {
    std::vector<double> points = base_->kinks();
    std::erase_if(points, [&](double x) { return !inside(x); });
    return points;
  }

  std::vector<Hump> humps() const override {
    if (smooth_) return Severity::humps();
    std::vector<Hump> found = base_->humps();
    std::erase_if(found, [&](const Hump& hump) { return !inside(hump.location); });
    if (continuous_ > 0.5) found.push_back(Severity::humps()[0]);
    return found;
  }

 private:
  // The base's log sf at x less that at the cut. Just above the cut the two would cancel, so there
  // it is the integral of the hazard, by Gauss's two-point rule.
  double fall_to(double x, double log_sf) const {
    const double fall = std::min(log_sf - log_start_, 0.), width = x - range_.lower;
    if (fall <= 1e-5 * std::max(log_start_, -1.) || !smooth_ || !declares_kinks() ||
        !(width < 1e-3 * std::abs(x)))
      return fall;
    const auto hazard = [&](double share) {
      const double y = range_.lower + share * width;
      return std::exp(base_->log_pdf(y) - base_->log_sf(y));
    };
    return -width / 2 * (hazard(0.21132486540518713) + hazard(0.78867513459481287));
  }

  bool capped() const { return range_.upper < base_->support().upper; }
  bool inside(double x) const { return x > range_.lower && x < range_.upper; }

  double finite_moment(double k) const override {
    if (k != 1 || capped() || range_.lower < 0) return Severity::finite_moment(k);
    return range_.lower + sf(range_.lower) * base_->mean_excess(range_.lower);
  }

  double finite_mean_excess(double u) const override {
    return capped() ? Severity::finite_mean_excess(u) : base_->mean_excess(u);
  }

  SeverityPtr base_;
  Support range_;
  double log_start_, log_end_, log_share_;
  std::vector<Atom> atoms_;
  double continuous_ = 1;
  bool smooth_;
};

SeverityPtr condition(SeverityPtr law, double lower, double upper, bool keeps_lower) {
  require(lower <= upper, "truncate: lower must not exceed upper, got lower=", lower,
          " and upper=", upper);
  const Support whole = law->support();
  const double on_edge = keeps_lower ? law->mass_at(lower) : 0;
  const double log_start = law->log_sf(on_edge > 0 ? std::nextafter(lower, -infinity) : lower);
  require(law->log_sf(upper) < log_start, "truncate: the distribution has no probability between ",
          lower, " and ", upper, "; it lives between ", whole.lower, " and ", whole.upper);
  if (log_start == 0 && lower <= whole.lower && upper >= whole.upper) return law;
  const Support range{std::max(lower, whole.lower), std::min(upper, whole.upper)};
  const auto cut = std::make_shared<Truncated>(std::move(law), range, log_start,
                                               keeps_lower || lower < whole.lower);
  if (cut->continuous_mass() > 0) return cut;
  std::vector<double> values, probabilities;
  for (const auto& [value, probability] : cut->atoms()) {
    values.push_back(value);
    probabilities.push_back(probability);
  }
  return std::make_shared<Discrete>(values, probabilities);
}

}  // namespace

SeverityPtr truncate(SeverityPtr law, double lower, double upper) {
  return condition(std::move(law), lower, upper, true);
}

SeverityPtr truncate_above(SeverityPtr law, double lower, double upper) {
  return condition(std::move(law), lower, upper, false);
}

}  // namespace oprisk
