// The classical engines, which give a total's probabilities on 0, step, 2 step, ...
#pragma once

#include <optional>

#include "oprisk/execution.hpp"
#include "oprisk/total.hpp"

namespace oprisk {

/// How a loss is put on the lattice. `mean` splits it between its two neighbours so that its mean
/// is kept; `down` and `up` move every loss that way, and so bracket the truth.
enum class Discretization { mean, round, down, up };

/// What is left empty is chosen to reach well beyond the 99.9% quantile.
struct Grid {
  std::optional<double> step = {};
  std::optional<std::size_t> size = {};
  Discretization discretization = Discretization::mean;
};

inline constexpr std::size_t kLargestTransform = std::size_t{1} << 26;  // points, padding included
inline constexpr std::size_t kLargestRecursion = std::size_t{1} << 21;

struct Lattice {
  double step;
  std::vector<double> probabilities;
  /// The probability beyond the last point.
  double tail_mass;
  /// Of the whole lattice distribution, the part beyond the last point included.
  double mean;
};

/// Appends `padding` times the size in zeros, and damps the padded sequence by exp(-tilt) from end
/// to end (Grübel and Hermesmeier 1999). The default tilt balances wrap-around against rounding.
/// By default a small or exact lattice is doubled; a large one is left to the tilt, whose 1e-10 is
/// far below what discretising costs.
Lattice fft(const Total& total, Grid grid = {}, std::optional<double> padding = {},
            std::optional<double> tilt = {}, const Execution& execution = {});

/// Panjer's (1981) recursion, for Poisson, negative binomial, binomial and zero-modified counts.
Lattice panjer(const Total& total, Grid grid = {}, const Execution& execution = {});

/// The CreditRisk+ recursion (Haaf, Reiß and Schoenmakers 2003), for Poisson and negative binomial
/// streams: the series of the pgf's logarithm, and then of its exponential.
Lattice creditrisk_plus(const Total& total, Grid grid = {}, const Execution& execution = {});

}  // namespace oprisk
