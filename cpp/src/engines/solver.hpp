// The two solvers of the automatic engine. Each refines itself until a figure is good enough, and
// otherwise returns the best that it reached.
#pragma once

#include <functional>
#include <memory>

#include "engines/summary.hpp"
#include "oprisk/risk.hpp"

namespace oprisk {

/// The quantile that leaves `tail` above it (or else below it), and the figure wanted there.
struct QuantileTask {
  Measure measure;
  double tail;
  bool upper;
  double rtol;
  /// Taken off the figure before its relative error is judged.
  double offset = 0;

  double upper_tail() const { return upper ? tail : 1 - tail; }
  bool met_by(const Estimate& figure) const {
    return figure.error <= rtol * std::abs(figure.value - offset);
  }
  bool wants_tail_mean() const {
    return measure == Measure::expected_shortfall ||
           measure == Measure::tail_conditional_expectation;
  }
};

/// A function of the distribution at a point, to a relative error of `rtol` or an absolute one of
/// `floor`.
struct PointTask {
  Function function;
  double x, rtol, floor;

  bool met_by(const Estimate& figure) const {
    return figure.error <= rtol * std::abs(figure.value) + floor;
  }
};

inline const Estimate& better(const Estimate& a, const Estimate& b) {
  return b.error < a.error ? b : a;
}

inline double largest_error(const std::vector<Estimate>& figures) {
  double error = 0;
  for (const Estimate& figure : figures) error = figure.error > error ? figure.error : error;
  return error;
}

// A figure that was not reached at all has an infinite error.
Estimate by_inversion(Summary& summary, const QuantileTask& task, const Execution& execution);
Estimate by_inversion(Summary& summary, const PointTask& task, const Execution& execution);
std::vector<Estimate> shares_by_inversion(Summary& summary, const QuantileTask& task,
                                          double quantile, const Execution& execution);

class LatticeSolver {
 public:
  LatticeSolver(Summary& summary, const Execution& execution);
  ~LatticeSolver();
  Estimate solve(const QuantileTask& task);
  /// The lattices are kept for the next point, so ask for the largest first.
  Estimate solve(const PointTask& task);
  std::vector<Estimate> shares(const QuantileTask& task);

 private:
  struct Pair;
  bool build(double x, double points, double most_points);
  Estimate refine(const QuantileTask& task, bool may_be_flat);
  double flat_margin(double x, double tail) const;
  Estimate across_gap(const QuantileTask& task, double margin);
  Estimate read(const QuantileTask& task) const;
  Estimate read(const PointTask& task) const;
  double comb_error(double x, double tail) const;

  Summary& summary_;
  const Execution& execution_;
  std::unique_ptr<Pair> pair_;
  std::vector<Comb> point_mass_combs_;
};

}  // namespace oprisk
