// The posterior of all cells' log tail indices: a mixture of Gaussians.
//
// A cell on its own has one of a few shapes of tail, each a Gaussian prior. In a bank, the cells
// may instead lie about a common curve that has a shape of its own; even then, each cell may be an
// exception that stays on its own.
#pragma once

#include <vector>

#include "oprisk/execution.hpp"
#include "tail/likelihood.hpp"

namespace oprisk::tail {

struct Shape {
  double weight;
  Vector mean;
  Matrix covariance;
  bool power = false;  // whether its index levels off
};

/// How closely a bank's cells follow its common curve.
struct Likeness {
  double weight;
  double exceptions;          // the chance that a cell does not follow it at all
  Matrix covariance;          // of one that does
  std::vector<Shape> shapes;  // of the common curve
};

/// The likenesses' weights leave the chance that the cells have nothing in common.
struct Hierarchy {
  std::vector<Shape> shapes;
  std::vector<Likeness> likenesses;
};

/// One Gaussian of a mixture.
struct Component {
  double weight = 0;
  Vector mean{};
  Matrix patterns{};
};

/// A cell given the common curve c: its mean is offset + the sum of c[k] response[k].
struct Follower {
  Vector offset;
  Matrix response, patterns;
  Quadratic message;  // what the cell's evidence says of c

  Vector moved_by(const Vector& common) const;
};

struct CellPosterior {
  /// The posterior means of the index and of its logarithm.
  Vector indices, centre;
  Quadratic likelihood;
  std::vector<Component> alone;  // by shape
  double log_evidence_alone = 0;
  std::vector<Follower> following;  // by likeness
};

/// The hypothesis that the bank has a common curve of one shape, with one likeness.
struct CommonCurve : Component {
  std::size_t shape = 0, likeness = 0;
  Quadratic prior;
  std::vector<double> follows;  // by cell, the chance that it is no exception
};

struct Posterior {
  std::vector<CellPosterior> cells;
  std::vector<CommonCurve> common;
  bool converged = false;

  /// The chance that the cell is on its own.
  double chance_alone(std::size_t cell) const;
};

Posterior solve(const Hierarchy& prior, std::span<const Likelihood> cells,
                const Execution& execution);

}  // namespace oprisk::tail
