#pragma once

#include <vector>

#include "numerics/legendre.hpp"
#include "oprisk/severity.hpp"

namespace oprisk {

/// The continuous part of a severity's sf at the Gauss-Legendre nodes of an interval.
struct Panel {
  double start, end;
  NodeValues values;

  double width() const { return end - start; }
  double node(int i) const { return start + width() * (1 + gauss_legendre().nodes[i]) / 2; }
};

/// P(X > x and X is on no point mass), sampled on panels over which it is a polynomial. The engines
/// read a severity through this alone, so each costs them a few hundred calls of its sf.
class SurvivalCurve {
 public:
  /// A polynomial may be integrated long before it is close enough to be read at a point.
  enum class Use { integrate, interpolate };

  /// A panel is good enough if its error covers an area below `share` times `scale`. The scale
  /// follows a much shorter cover down, since that area would not be negligible beside it.
  SurvivalCurve(const Severity& severity, std::span<const Hump> humps, Use use, double share,
                double scale);

  /// The panels from 0 to `end` or a little beyond, none wider than `widest`. They stop early where
  /// the curve has reached zero.
  std::span<const Panel> cover(double end, double widest = infinity);

  /// The curve at these points.
  void sample(std::span<const double> x, std::span<double> out) const;
  /// P(X > x and X is on a point mass).
  double point_masses_above(double x) const;

  /// The error in probability that is left where the distribution's own noise stopped the
  /// refinement.
  double noise() const { return noise_; }

 private:
  struct Candidate {
    double start, end, parent_roughness;
  };
  void refine(std::vector<Candidate> candidates);
  bool is_kink(double x) const;
  double negligible_area() const { return share_ * scale_; }

  const Severity& severity_;
  std::span<const Hump> humps_;
  Use use_;
  double share_, scale_, noise_ = 0;
  std::vector<double> kinks_, point_mass_tails_;
  std::vector<Panel> panels_;
};

}  // namespace oprisk
