// The two solvers of the automatic engine. Each refines itself until a figure is good enough, and
// otherwise returns the best that it reached.
//
// Each constant in this folder that decides an error estimate, the damping or a stopping rule is
// marked "Derived", with its derivation, or "Tuned". A tuned constant was chosen by trial and has
// no proof. It is held by the tests that compare `error` with the true error, on the values of
// tests/reference/accuracy.json and on random cells with closed forms. "Tuned for speed" marks one
// that decides the work done and has no part in the formula for the error.
#pragma once

#include <optional>

#include "engines/lattice_pair.hpp"
#include "engines/side.hpp"
#include "engines/summary.hpp"
#include "oprisk/risk.hpp"

namespace oprisk {

// Tuned: the absolute error tolerated in a probability too small for a relative one.
inline constexpr double kProbabilityFloor = 1e-11;

/// The quantile that leaves `tail` on the given side of it, and the figure wanted there.
struct QuantileTask {
  Measure measure;
  double tail;
  Side side;
  double rtol;
  /// Taken off the figure before its relative error is judged.
  double offset = 0;

  double upper_tail() const { return side == Side::upper ? tail : 1 - tail; }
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

inline bool is_tail_probability(Function f) { return f == Function::cdf || f == Function::sf; }
inline bool is_partial_mean(Function f) { return f == Function::stop_loss || f == Function::lev; }

inline const Estimate& better(const Estimate& a, const Estimate& b) {
  return b.error < a.error ? b : a;
}

inline double largest_error(const std::vector<Estimate>& figures) {
  double error = 0;
  for (const Estimate& figure : figures) error = figure.error > error ? figure.error : error;
  return error;
}

/// Derived: years that hold only point masses move the tail by at most their probability. Inversion
/// does not see them, so it is used only while that is under this share of the error allowed.
inline constexpr double kUnseenShare = 0.01;

inline bool needs_lattice(const Summary& summary, double x, double allowed_in_tail) {
  return summary.point_mass_probability(x) > kUnseenShare * allowed_in_tail;
}

/// A long series costs as much as a large lattice, so each solver gets a quick try before either
/// gets a full one.
enum class Effort { quick, full };

// A figure that was not reached at all has an infinite error.
Estimate by_inversion(Summary& summary, const QuantileTask& task, Effort effort,
                      const Execution& execution);
Estimate by_inversion(Summary& summary, const PointTask& task, Effort effort,
                      const Execution& execution);
std::vector<Estimate> shares_by_inversion(Summary& summary, const QuantileTask& task,
                                          double quantile, Effort effort,
                                          const Execution& execution);

class LatticeSolver {
 public:
  LatticeSolver(Summary& summary, const Execution& execution)
      : summary_(summary), execution_(execution) {}
  /// A second try at the same task goes on from where the first stopped.
  Estimate solve(const QuantileTask& task, Effort effort = Effort::full);
  /// The lattices are kept for the next point, so ask for the largest first. `lowest` is the lowest
  /// point for which they should be made ready too.
  Estimate solve(const PointTask& task, double lowest, Effort effort);
  /// It refines until the errors are within `allowed`, or stop falling.
  std::vector<Estimate> shares(const QuantileTask& task, double allowed);

 private:
  enum class Gaps { detect, ignore };
  struct Next {
    double x, points;
  };
  [[nodiscard]] bool build(double x, double points, double most_points, Rule rule = Rule::cubic);
  Estimate refine(const QuantileTask& task, Gaps gaps, Effort effort);
  double list_point_masses(const QuantileTask& task, double x);
  double flat_margin(double x, double tail) const;
  Estimate across_gap(const QuantileTask& task, double margin);
  Bounded read_quantile(double tail) const;
  Bounded reached_probability(Bounded quantile, double tail) const;
  Estimate read(const QuantileTask& task) const;
  Estimate read(const PointTask& task) const;

  Summary& summary_;
  const Execution& execution_;
  std::optional<LatticePair> pair_;
  std::optional<Next> next_;       // where a quick try stopped
  double listed_from_ = infinity;  // for points, the lowest at which point masses have been listed
};

}  // namespace oprisk
