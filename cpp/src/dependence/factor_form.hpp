// The two ways of writing a copula that the engines of a copula total use.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "dependence/correlation.hpp"
#include "oprisk/copula.hpp"

namespace oprisk {

/// The distribution of one common variable: some point masses, and a density along an interval.
struct FactorAxis {
  struct Point {
    double value, weight;
  };
  std::vector<Point> points;
  double from = 0, to = 0;
  /// The variable's value and the density, at a place in the interval.
  std::function<Point(double)> at = {};
};

/// A variable that always has this value.
inline FactorAxis constant_axis(double value) { return {.points = {{value, 1}}}; }

/// A variable that is a function of a standard normal, which is followed out to `reach`.
FactorAxis normal_axis(double reach, std::function<double(double)> value);

/// A copula whose coordinates are independent given a shift and a scale, with
/// P(U_i <= u) = link((score(u) scale - loading_i shift) / spread_i).
struct FactorForm {
  /// The normal cdf, or exp(-exp(-t)).
  enum class Link { normal, extreme_value };
  struct Coordinate {
    double loading, spread;
    /// The formula holds for 1 - U_i instead.
    bool reflected;
  };

  Link link;
  std::vector<Coordinate> coordinates;
  /// Of a signed tail.
  std::function<double(double)> score;
  /// Over about how much of the logit of u a conditional cdf rises, where it is steepest.
  double width;
  /// `reach` is in standard deviations of a normal; `pass` rises as more accuracy is wanted.
  std::function<FactorAxis(double reach, int pass)> shift;
  std::function<FactorAxis(double reach)> scale = [](double) { return constant_axis(1); };
};

/// A copula whose coordinates each rise with a normal variable of their own, given a mixing
/// variable.
struct NormalForm {
  /// Of the normals; null if they are independent.
  const Correlation* correlation = nullptr;
  /// Replaces signed tails by mixing variables. The upper ones make large coordinates likelier.
  /// Empty if there is no mixing.
  std::function<void(std::span<double>, Stream&)> mix = {};
  /// Replaces one coordinate's normals by its signed tails.
  std::function<void(std::span<double> normals, std::span<const double> mixing)> to_tails = {};
};

/// What a copula derives from to offer those forms. They refer to the copula, which must outlive
/// them.
class CopulaForms {
 public:
  virtual std::optional<FactorForm> factor_form() const = 0;
  virtual std::optional<NormalForm> normal_form() const = 0;

 protected:
  ~CopulaForms() = default;
};

std::optional<FactorForm> factor_form(const Copula& copula);
std::optional<NormalForm> normal_form(const Copula& copula);

/// Loadings a_i with R_ij = a_i a_j off the diagonal, if there are any.
std::optional<std::vector<double>> one_factor_loadings(const Correlation& correlation);

/// The form of a Gaussian (df = infinity) or Student copula with these loadings.
FactorForm elliptical_factor_form(std::span<const double> loadings, double df);

/// The logarithm of a gamma variable's quantile at a signed tail, for a scale of 1.
double log_gamma_quantile(double shape, double tail);

/// Replaces standard normals by their signed tails.
void normal_tails(std::span<double> normals);

}  // namespace oprisk
