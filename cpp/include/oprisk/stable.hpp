// The alpha-stable distributions, in the S1 form of Samorodnitsky and Taqqu (1994).
#pragma once

#include <memory>
#include <string>

#include "oprisk/severity.hpp"

namespace oprisk {

class StableSide;

/// log E exp(i t X) = i loc t - |scale t|^alpha (1 - i beta sign(t) tan(pi alpha / 2)), where
/// -(2 / pi) log |t| replaces the tangent at alpha = 1. It needs 0.01 <= alpha <= 2, |beta| <= 1.
class Stable final : public Severity {
 public:
  Stable(double alpha, double beta, double scale = 1, double loc = 0);
  Support support() const override;
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double tail_index() const override { return alpha_ < 2 && beta_ > -1 ? alpha_ : infinity; }
  double left_tail_index() const override { return alpha_ < 2 && beta_ < 1 ? alpha_ : infinity; }

 private:
  friend class LogStable;
  struct Place;

  Stable(const std::string& name, double alpha, double beta, double scale, double loc);
  Place locate(double x) const;
  double finite_moment(double k) const override;
  double finite_variance() const override;

  double alpha_, beta_, scale_, loc_;
  std::shared_ptr<const StableSide> right_, left_;
};

/// |X|, for X stable with beta = 0 and loc = 0.
class FoldedStable final : public Severity {
 public:
  FoldedStable(double alpha, double scale);
  Support support() const override { return {0, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double tail_index() const override { return alpha_ < 2 ? alpha_ : infinity; }

 private:
  double finite_moment(double k) const override;
  double alpha_, scale_;
  std::shared_ptr<const StableSide> side_;
};

/// exp(X), for X stable. No moment is finite unless beta = -1 or alpha = 2, when all are.
class LogStable final : public Severity {
 public:
  LogStable(double alpha, double beta, double scale = 1, double loc = 0);
  Support support() const override;
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  double inverse_log_sf(double log_q) const override;
  double tail_index() const override { return log_.tail_index() < infinity ? 0 : infinity; }

 private:
  double finite_moment(double k) const override;
  double finite_variance() const override;
  double log_moment_about_loc(double k) const;
  Stable log_;
};

}  // namespace oprisk
