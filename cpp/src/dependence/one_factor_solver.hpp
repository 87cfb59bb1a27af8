#pragma once

#include <algorithm>

#include "dependence/margin_shape.hpp"
#include "dependence/total_lattice.hpp"
#include "oprisk/copula_total.hpp"

namespace oprisk {

inline constexpr const char* kOneFactorMethod = "one_factor";

/// Derived: no smaller tail is resolved, as the round-off is near it.
inline constexpr double kLeastTail = 1e-9;

inline double nearer_tail(double tail) { return std::max(std::min(tail, 1 - tail), kLeastTail); }

/// A point of the total's distribution. One of the two is given, and the solver finds the other.
struct TailPoint {
  double tail, amount;
  bool by_tail;
  /// Of the one that was found.
  double error = infinity;
};

/// Computes a total on finer and finer lattices, until two passes agree.
class OneFactorSolver {
 public:
  /// The settings of one pass.
  struct Pass {
    /// 0 is a rough pass, that only finds the scale.
    int number;
    std::size_t size;
    /// The largest amount that is to be read.
    double top;
    /// The points to be accurate at, and how far each may be from where it is thought to be.
    std::vector<TailPoint> points = {};
    std::vector<double> doubts = {};
    bool with_shortfall = false;
    /// Of the rule over the factors.
    double tolerance = 0;
  };

  /// A pass, and what it found.
  struct Result {
    Pass pass;
    TotalLattice lattice;
  };

  struct Figures {
    TailFigures figures;
    /// The last two passes; none if the figures could not be found at all.
    std::vector<Result> results;
  };

  OneFactorSolver(std::vector<Margin> margins, CopulaPtr copula, const Execution& execution);

  /// Finds each point's other coordinate, sharing lattices between points that are close.
  void solve(std::span<TailPoint> points, double rtol, const Execution& execution) const;
  Figures figures(double tail, double rtol, const Execution& execution) const;

  TotalLattice run(const Pass& pass, const ConditionalSum::Weightings* weightings,
                   const Execution& execution) const;
  /// The cells' places in a pass.
  std::vector<CellLattice> lattices(const Pass& pass) const;
  /// Each cell's mean excess over its cap.
  std::vector<Estimate> excesses(const Pass& pass) const;

 private:
  using Judge = std::function<double(const Result& last, const Result& before)>;

  TotalLattice locate(TailPoint& point, const Execution& execution) const;
  /// Returns the last two passes. `judge` reads them, and gives their error over what is allowed.
  std::vector<Result> refine(std::span<TailPoint> points, bool with_shortfall, double rtol,
                             const Judge& judge, const Execution& execution) const;
  /// Sets the point's unknown coordinate and its error, and returns that over what is allowed.
  double read(TailPoint& point, const TotalLattice& last, const TotalLattice& before,
              double rtol) const;
  std::size_t first_size(double top, double rtol) const;
  /// That a pass can afford, if its rule has at least this many nodes.
  std::size_t largest_size(double nodes = 0) const;

  std::vector<Margin> margins_;
  CopulaPtr copula_;  // which the form refers to
  FactorForm form_;
  PointMasses masses_;
  std::vector<double> lowest_;
  double least_ = 0;              // their sum
  double bottom_ = 0, most_ = 0;  // the ends of the cells' supports, added up
  double convolutions_;           // about how many a pass takes
};

}  // namespace oprisk
