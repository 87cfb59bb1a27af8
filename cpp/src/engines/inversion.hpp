#pragma once

#include "engines/fourier_series.hpp"
#include "engines/side.hpp"
#include "engines/summary.hpp"

namespace oprisk {

/// A total's transform at the points of one Fourier series, and what can be read from it in the
/// window that starts at the summary's shift. It is most accurate in the middle of the window.
///
/// With w(s) = 1 - E exp(-s X) = s times the transform of the severity's sf, the total's tail has
/// the transform (1 - pgf(1 - w)) / s. Capping the losses at the window's length changes nothing
/// inside the window, so no tail is ever integrated and an infinite mean does no harm.
class Inversion {
 public:
  /// `side` says which tail is to keep its relative accuracy.
  Inversion(Summary& summary, double window, std::size_t terms, double damping, Side side);

  double start() const { return summary_.shift(); }
  double window() const { return series_.period(); }

  struct Tail {
    double value, density, error;
  };
  /// P(S > x), or else P(S <= x).
  Tail tail(double x) const { return sum_tail(x, rounding_); }
  /// The same, quicker, without the series' error.
  Tail rough_tail(double x) const { return sum_tail(x, {}); }
  Bounded density(double x) const;
  Bounded stop_loss(double x) const;
  Bounded limited_mean(double x) const;
  /// For each cell, E[S_i; S > x] or else E[S_i | S = x] times the density.
  enum class Part { beyond, at };
  std::vector<Bounded> contributions(double x, Part part) const;

 private:
  enum class Weighting { plain, size_biased };
  std::vector<Complex> transform(std::size_t cell, Weighting weighting,
                                 double* limited_mean = nullptr) const;
  double add_point_masses(std::size_t cell, Weighting weighting,
                          std::span<Complex> transform) const;
  Tail sum_tail(double x, std::span<const double> rounding) const;
  Bounded capped_stop_loss(double x) const;
  double cap(std::size_t cell) const;

  Summary& summary_;
  FourierSeries series_;
  Side side_;
  std::vector<Complex> w_;         // by cell, then by point
  std::vector<Complex> exponent_;  // the log transform of the total less the shift
  std::vector<Complex> terms_;
  std::vector<double> rounding_;
  // The years with a single loss hold the sharpest kinks, so they are left out of the series and
  // added exactly.
  std::vector<double> single_;
  std::vector<double> capped_means_;
  double noise_ = 0;
};

}  // namespace oprisk
