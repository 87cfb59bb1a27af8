#pragma once

#include "numerics/real_fft.hpp"
#include "oprisk/lattice.hpp"

namespace oprisk {

/// The lattice twin of `Inversion`: from each cell's tail on a lattice to the total's, by FFT.
/// Working with tails and not masses hands the counts w = (1 - z) T(z) with all its digits.
class LatticeTransform {
 public:
  /// Each cell's tail has the transform's size, which must be a `RealFft::good_size`. The results
  /// start at the point `shift`. The tilt is the damping from end to end, as a logarithm.
  LatticeTransform(const JointCounts& counts, std::vector<std::vector<double>> tails,
                   std::size_t shift, double tilt, const Execution& execution);

  /// P(S > k), for the first `count` points. It uses the transform up.
  std::vector<double> tail(std::size_t count) &&;
  /// The same, as 1 less the sum of the masses: what wraps round then falls on small totals, as in
  /// the textbook FFT, and does not raise every tail. That matters only with little tilt.
  std::vector<double> wrapped_tail(std::size_t count) &&;
  /// E[S_i; S = k] in steps, given the cell's tail once more.
  std::vector<double> contribution(std::size_t cell, std::vector<double> tail,
                                   std::size_t count) const;

 private:
  struct Chunk;
  template <class Term>
  void for_each_chunk(std::vector<double>& spectrum, Term term) const;
  void forward(std::vector<double>& data) const;
  void backward(std::vector<double>& data, std::size_t count) const;

  const JointCounts& counts_;
  std::vector<std::vector<double>> spectra_;
  std::size_t size_, shift_;
  double tilt_;
  const Execution& execution_;
  RealFft fft_;
};

}  // namespace oprisk
