#pragma once

#include <vector>

#include "dependence/factor_form.hpp"
#include "dependence/variates.hpp"
#include "laws/special.hpp"

namespace oprisk {

/// A theta this near independence, or beyond the inverse, is its limit to within rounding.
inline constexpr double kNegligibleTheta = 1e-30;

/// C(u) = psi(phi(u_1) + ... + phi(u_d)), where psi is the Laplace transform of a positive frailty
/// and phi its inverse. The sum t is held as its logarithm: under strong dependence it overflows.
class Archimedean : public Copula, public CopulaForms {
 public:
  double cdf(std::span<const double> u) const override;
  void log_pdf(std::span<const double> points, std::span<double> out,
               const Execution& execution) const override;
  /// psi(E_k / V) for exponential E_k and a frailty V (Marshall and Olkin 1988).
  void draw(Stream& stream, std::span<double> tails) const override;
  /// Given the frailty V, P(U <= u) = exp(-V phi(u)).
  std::optional<FactorForm> factor_form() const final;
  std::optional<NormalForm> normal_form() const final;

 protected:
  Archimedean(double theta, std::size_t dimension) : Copula(dimension), theta_(theta) {}

  double log_phi(double u) const { return log_phi_of_tail(signed_tail(u, 1 - u)); }
  /// log |phi'(u)|.
  virtual double log_phi_slope(double u) const = 0;
  /// psi(t) as a signed tail.
  virtual double psi(double log_t) const = 0;
  /// The logarithms of the coefficients that `log_psi_derivative` needs.
  virtual std::vector<double> derivative_terms() const = 0;
  /// The log of the absolute value of the derivative of psi whose order is the dimension.
  virtual double log_psi_derivative(double log_t, std::span<const double> terms) const = 0;
  virtual double draw_log_frailty(Stream& stream) const = 0;
  /// The same draw, given the signed tail of the one uniform that matters most to it.
  virtual double log_frailty(double tail, Stream& stream) const = 0;
  /// The distribution of log V; see `FactorForm::shift`.
  virtual FactorAxis log_frailty_axis(double reach, int pass) const = 0;
  /// The steepest slope of -log phi against the logit of u.
  virtual double steepness() const { return std::max(theta_, 1.); }
  /// log phi at a signed tail.
  virtual double log_phi_of_tail(double tail) const = 0;

  /// log of the sum over k of exp(terms[k]) x^k.
  static double log_polynomial(std::span<const double> terms, double log_x);

  double theta_;

 private:
  double log_sum(std::span<const double> u) const;
};

/// log(exp(x) - 1) for x >= 0.
inline double log_expm1(double x) { return x + log1mexp(-x); }

/// log(1 - exp(-t)) from log t.
inline double log1mexp_of_log(double log_t) {
  return log_t < -37 ? log_t : log1mexp(-std::exp(log_t));
}

/// log(-log(1 - p)) from log p: the inverse of the above.
inline double log_minus_log1m(double log_p) {
  return log_p < -37 ? log_p : std::log(-log1mexp(log_p));
}

}  // namespace oprisk
