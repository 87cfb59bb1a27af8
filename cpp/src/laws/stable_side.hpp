// One side of a stable distribution, tabulated as it is used.
#pragma once

#include "laws/stable_integral.hpp"
#include "lazy.hpp"

namespace oprisk {

/// The distribution of Y in `StableIntegral`, read from Chebyshev series of its log density and log
/// odds.
///
/// A series is fitted to the integral when its panel is first needed, so a new distribution costs
/// nothing and a likelihood pays only for the range of its data. The panels are fixed in advance:
/// no value depends on the order of the calls, or on the threads that make them.
class StableSide {
 public:
  StableSide(double alpha, double excess, double beta);
  ~StableSide();

  const StableIntegral& integral() const { return integral_; }

  double log_pdf(double log_y) const;
  /// log(P(Y > y) / P(Y <= y)), which holds the digits of both tails.
  double log_odds(double log_y) const;

 private:
  struct Panel;
  using Part = double StableIntegral::Result::*;

  double read(Part part, double log_y) const;
  Panel fit(double centre, double radius) const;

  StableIntegral integral_;
  double stretch_;  // the panels divide asinh(stretch log y), in which the bulk has a width near 1
  Lazy<Panel> root_;
};

}  // namespace oprisk
