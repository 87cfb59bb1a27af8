#pragma once

#include <memory>
#include <span>

#include "oprisk/random.hpp"

namespace oprisk {

/// Copulas hand a uniform u over as a signed tail, so that both ends keep their digits: -u below
/// the median and 1 - u above it.
inline double from_signed_tail(double tail) { return tail < 0 ? -tail : 1 - tail; }

struct TailDependence {
  double lower;
  double upper;
};

class Copula;
using CopulaPtr = std::shared_ptr<const Copula>;

/// A joint distribution of uniforms. Copulas are immutable and safe to share between threads.
class Copula {
 public:
  static constexpr std::size_t kMostDimensions = 10'000;
  virtual ~Copula() = default;

  std::size_t dimension() const { return dimension_; }
  /// P(U <= u) for u in [0, 1]^dimension.
  virtual double cdf(std::span<const double> u) const = 0;
  /// About how many draws cost as much as one `cdf`; infinite where the cdf is only approximate.
  virtual double cdf_cost() const { return 8; }
  /// The log density at points inside (0, 1)^dimension, stored one after another. Throws if there
  /// is no density.
  virtual void log_pdf(std::span<const double> points, std::span<double> out,
                       const Execution& execution = {}) const = 0;
  /// Fills `tails` with draws as signed tails: all the first coordinates, then all the second...
  virtual void draw(Stream& stream, std::span<double> tails) const = 0;
  /// The copula of two different coordinates.
  virtual CopulaPtr pair(std::size_t first, std::size_t second) const = 0;

  // These describe the first two coordinates; see `pair` for the others.
  virtual double kendall_tau() const = 0;
  virtual TailDependence tail_dependence() const = 0;
  /// The `chance` quantile of the second given the first, all three as signed tails.
  virtual double conditional_quantile(double given, double chance) const = 0;

 protected:
  explicit Copula(std::size_t dimension);

 private:
  std::size_t dimension_;
};

CopulaPtr independence_copula(std::size_t dimension);
CopulaPtr comonotonic_copula(std::size_t dimension);

/// Archimedean families. Each takes its limits: theta = infinity is comonotonic, and 0 (for Gumbel
/// 1) is independent. Frank's theta may be negative in two dimensions.
CopulaPtr frank_copula(double theta, std::size_t dimension = 2);
CopulaPtr clayton_copula(double theta, std::size_t dimension = 2);
CopulaPtr gumbel_copula(double theta, std::size_t dimension = 2);

/// Elliptical families, from a positive semi-definite matrix stored by rows. Their cdf is exact to
/// rounding in up to three coordinates below 1; in more it is a lattice rule, good to about 1e-4.
CopulaPtr gaussian_copula(std::span<const double> correlation, const Execution& execution = {});
CopulaPtr student_copula(std::span<const double> correlation, double df,
                         const Execution& execution = {});

/// The theta that gives this Kendall's tau.
double frank_theta(double tau);

/// Independent draws of uniforms, stored point after point.
void draw(const Copula& copula, std::uint64_t seed, std::span<double> out,
          const Execution& execution = {});

}  // namespace oprisk
