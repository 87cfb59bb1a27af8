#pragma once

#include "engines/fourier_series.hpp"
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
  /// `upper` says which tail is to keep its relative accuracy.
  Inversion(Summary& summary, double window, std::size_t terms, double damping, bool upper);

  double start() const { return summary_.shift(); }
  double window() const { return series_.period(); }

  struct Tail {
    double value, density, error;
  };
  /// P(S > x), or else P(S <= x).
  Tail tail(double x, bool with_error = true) const;
  Bounded density(double x) const;
  Bounded stop_loss(double x) const;
  Bounded limited_mean(double x) const;
  /// For each cell E[S_i; S > x] if `beyond`, else E[S_i | S = x] times the density.
  std::vector<Bounded> contributions(double x, bool beyond) const;

 private:
  std::vector<Complex> transform(std::size_t cell, bool size_biased,
                                 double* limited_mean = nullptr) const;
  Bounded capped_stop_loss(double x) const;
  double cap(std::size_t cell) const;

  Summary& summary_;
  FourierSeries series_;
  bool upper_;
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
