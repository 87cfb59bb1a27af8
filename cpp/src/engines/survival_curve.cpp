#include "engines/survival_curve.hpp"

#include <algorithm>

#include "numerics/sum.hpp"

namespace oprisk {
namespace {

// Tuned for speed: where refinement gives up. What is then left is reported by `noise`.
constexpr int kMostRounds = 80;
constexpr std::size_t kMostPanels = 20000;
constexpr double kNarrowestPanel = 1e-13;
// Tuned: a polynomial that is read at a point may stray by this much of the panel's height, about a
// thousand roundings.
constexpr double kInterpolationTolerance = 2e-13;
// Derived: the rule integrates twice the degree that it interpolates, which squares a smooth error.
// So one that is only integrated may stray by 2e-7 of the panel's fall, whose square is 4e-14.
constexpr double kIntegrationTolerance = 2e-7;
// Tuned: roughness under this much of the height, or under 1e-15, is the severity's own noise if
// halving the panel does not divide it by 1.5.
constexpr double kRelativeNoise = 1e-11, kAbsoluteNoise = 1e-15, kLeastImprovement = 1.5;
// Tuned: the rounding that is left when the point masses are subtracted from an sf.
constexpr double kSubtractionNoise = 2e-14;

}  // namespace

SurvivalCurve::SurvivalCurve(const Severity& severity, std::span<const Hump> humps, Use use,
                             double share, double scale)
    : severity_(severity),
      humps_(humps),
      use_(use),
      share_(share),
      scale_(scale),
      kinks_(severity.kinks()) {
  kinks_.push_back(severity.support().lower);
  const auto atoms = severity.atoms();
  if (!atoms.empty()) point_mass_tails_.resize(atoms.size() + 1);
  Sum tail;
  for (std::size_t i = atoms.size(); i-- > 0;)
    point_mass_tails_[i] = (tail += atoms[i].probability).value();
}

bool SurvivalCurve::is_kink(double x) const { return std::ranges::find(kinks_, x) != kinks_.end(); }

double SurvivalCurve::point_masses_above(double x) const {
  if (point_mass_tails_.empty()) return 0;
  const auto atoms = severity_.atoms();
  if (x >= atoms.back().value) return 0;
  return point_mass_tails_[std::ranges::upper_bound(atoms, x, {}, &Atom::value) - atoms.begin()];
}

void SurvivalCurve::sample(std::span<const double> x, std::span<double> out) const {
  severity_.sf_many(x, out);
  for (std::size_t i = 0; i < x.size() && !point_mass_tails_.empty(); ++i)
    out[i] -= point_masses_above(x[i]);
}

std::span<const Panel> SurvivalCurve::cover(double end, double widest) {
  if (severity_.continuous_mass() == 0) return {};
  const auto [lower, upper] = severity_.support();
  end = std::min(end, upper);
  if (end < scale_ / 16) {
    scale_ = end;
    noise_ = 0;
    panels_.clear();
  }
  std::vector<Candidate> candidates;
  const auto propose = [&](double from, double to) {
    const double parts = std::max(std::ceil((to - from) / widest), 1.), width = (to - from) / parts;
    for (double i = 0; i < parts; ++i)
      candidates.push_back(
          {from + i * width, i + 1 < parts ? from + (i + 1) * width : to, infinity});
  };

  const double reach = panels_.empty() ? 0 : panels_.back().end;
  if (!panels_.empty() && reach > end) {
    while (panels_.back().start >= end && panels_.size() > 1) panels_.pop_back();
    if (panels_.back().width() > widest) {
      propose(panels_.back().start, end);
      panels_.pop_back();
    }
  }
  std::erase_if(panels_, [&](const Panel& panel) {
    const bool too_wide = panel.width() > widest * 1.0001;
    if (too_wide) propose(panel.start, panel.end);
    return too_wide;
  });

  if (reach < end) {
    // Panels grow fourfold away from the start of the support and from each narrow hump.
    std::vector<double> cuts = kinks_;
    double first = end - lower;
    for (const auto& [location, width] : humps_) {
      first = std::min(first, (location - lower) / 4);
      for (double d = width; d > 0 && d < (location - lower) / 4; d *= 4)
        cuts.insert(cuts.end(), {location - d, location + d});
    }
    for (double d = std::max(first, negligible_area()); d > 0 && lower + 1.2 * d < end; d *= 4)
      cuts.push_back(lower + d);
    std::erase_if(cuts, [&](double cut) { return !(cut > reach && cut < end); });
    cuts.insert(cuts.end(), {reach, end});
    std::ranges::sort(cuts);
    for (std::size_t i = 1; i < cuts.size(); ++i)
      if (cuts[i] > cuts[i - 1]) propose(cuts[i - 1], cuts[i]);
  }
  refine(std::move(candidates));
  return panels_;
}

// Each round samples all its panels in one call, which matters for a distribution written in
// Python.
void SurvivalCurve::refine(std::vector<Candidate> candidates) {
  if (candidates.empty()) return;
  const GaussLegendre& rule = gauss_legendre();
  const bool cautious = !severity_.declares_kinks(), loose = use_ == Use::integrate && !cautious;
  const std::size_t stride = kNodes + (cautious ? 2 : 0);  // a cautious look includes both ends
  const double point_mass_noise = point_mass_tails_.empty() ? 0 : kSubtractionNoise;
  std::vector<double> x, y;
  std::vector<Candidate> next;
  panels_.reserve(panels_.size() + 2 * candidates.size());
  for (int round = 1; !candidates.empty(); ++round) {
    x.resize(candidates.size() * stride);
    y.resize(x.size());
    for (std::size_t c = 0; c < candidates.size(); ++c) {
      const double start = candidates[c].start, end = candidates[c].end, half = (end - start) / 2;
      for (int i = 0; i < kNodes; ++i) x[c * stride + i] = start + half * (1 + rule.nodes[i]);
      if (cautious) {
        x[c * stride + kNodes] = start;
        x[c * stride + kNodes + 1] = end;
      }
    }
    sample(x, y);
    const bool exhausted = round == kMostRounds || candidates.size() > kMostPanels;
    for (std::size_t c = 0; c < candidates.size(); ++c) {
      const auto [start, end, parent_roughness] = candidates[c];
      const double *values = &y[c * stride], width = end - start, height = values[0];
      double rough = rule.roughness(values);
      if (cautious) {
        const NodeValues powers = rule.powers(values);
        rough += (std::abs(horner(powers, -1) - values[kNodes]) +
                  std::abs(horner(powers, 1) - values[kNodes + 1])) /
                 16;
      }
      const double allowed = loose ? std::max(kIntegrationTolerance * (height - values[kNodes - 1]),
                                              kRelativeNoise * height)
                                   : kInterpolationTolerance * height;
      const bool good = rough <= allowed || rough * width <= negligible_area() ||
                        (start < (point_mass_noise ? severity_.atoms().back().value : 0) &&
                         rough <= point_mass_noise);
      const bool noisy = rough > parent_roughness / kLeastImprovement &&
                         (rough < kRelativeNoise * height || rough < kAbsoluteNoise);
      if (good || noisy || exhausted || width <= kNarrowestPanel * end) {
        if (!good) noise_ = std::max(noise_, rough * width / end);
        panels_.push_back({start, end, {}});
        std::copy_n(values, kNodes, panels_.back().values.begin());
      } else if (is_kink(start)) {
        const double a = start + width / 16, b = start + width / 4;
        next.insert(next.end(), {{start, a, rough}, {a, b, infinity}, {b, end, infinity}});
      } else {
        next.insert(next.end(),
                    {{start, start + width / 2, rough}, {start + width / 2, end, rough}});
      }
    }
    candidates.swap(next);
    next.clear();
  }
  std::ranges::sort(panels_, {}, &Panel::start);
}

}  // namespace oprisk
