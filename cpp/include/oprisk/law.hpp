#pragma once

#include <complex>
#include <limits>

namespace oprisk {

using Complex = std::complex<double>;
inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// The closed range outside which a distribution has no probability.
struct Support {
  double lower;
  double upper;
};

/// A probability distribution on the real line. Distributions are immutable and safe to share
/// between threads; their constructors throw std::invalid_argument. A moment that does not exist is
/// `infinity`.
class Law {
 public:
  virtual ~Law() = default;

  virtual Support support() const = 0;
  virtual double cdf(double x) const = 0;
  /// P(X > x), computed as a tail and never as 1 - cdf.
  virtual double sf(double x) const = 0;
  /// The smallest x with cdf(x) >= p.
  virtual double ppf(double p) const = 0;
  /// The smallest x with sf(x) <= q.
  virtual double isf(double q) const = 0;

  /// Moments of this order and above are infinite because of the right tail.
  virtual double tail_index() const { return infinity; }
  virtual double mean() const = 0;
  virtual double variance() const = 0;
  /// E X^k for k >= 0.
  virtual double moment(double k) const = 0;
  /// E max(X - u, 0).
  virtual double stop_loss(double u) const = 0;
  /// P(X = x).
  virtual double mass_at(double x) const = 0;
};

/// 1 - level, with the level read as the decimal that was typed: 0.999 gives exactly 0.001.
/// Throws unless 0 < level < 1.
double tail_probability(double level);

}  // namespace oprisk
