#pragma once

#include "dependence/conditional_band.hpp"
#include "dependence/factor_form.hpp"

namespace oprisk {

/// Rows of kLanes numbers, each row within one cache line.
class LaneRows {
 public:
  explicit LaneRows(std::size_t rows) : room_((rows + 1) * kLanes) {}
  double* data() {
    return room_.data() + (0 - reinterpret_cast<std::uintptr_t>(room_.data()) / 8) % kLanes;
  }

 private:
  std::vector<double> room_;
};

/// The sum of the cells on a lattice, given the common factors: a convolution of independent
/// losses, done for kLanes values of the factors at once.
class ConditionalSum {
 public:
  /// The sum's lattice starts this many points below the sum of the cells' origins, since cubic
  /// interpolation spills a little there.
  static constexpr std::size_t kGuard = 8;

  /// Two weightings of the sum's lattice points, under which to take the mean of each cell.
  using Weightings = std::array<std::vector<double>, 2>;

  struct Workspace {
    explicit Workspace(const ConditionalSum& sum);
    LaneRows bins, cell, product, moments, first, second;
  };

  /// The lattices differ only in their origins.
  ConditionalSum(const std::vector<std::shared_ptr<const QuantileTable>>& margins,
                 const FactorForm& form, const LogitBins& bins,
                 const std::vector<CellLattice>& lattices, const Weightings* weightings,
                 const Execution& execution);

  /// The result holds the probability above each lattice point, and then the mean place of the sum
  /// with every cell capped. With weightings, three numbers for each cell follow, in steps: its
  /// capped mean, and the means of its loss times each weighting.
  std::size_t result_size() const { return size_ + 1 + (weighted_ ? 3 * bands_.size() : 0); }

  /// Adds up the results at up to kLanes shifts, each times its weight.
  std::vector<double> evaluate(std::span<const FactorAxis::Point> shifts, double scale,
                               Workspace& work, const Execution& execution) const;

 private:
  using Lanes = std::array<double, kLanes>;

  /// The probabilities of the bins for this cell, unless the one before left the same.
  void fill_bins(std::size_t place, const Lanes& shifts, double scale, double* bins) const;
  void add_cell_means(const Lanes& shifts, const Lanes& weights, double scale, Workspace& work,
                      std::span<double> out, const Execution& execution) const;

  const FactorForm& form_;
  LogitBins bins_;
  std::size_t size_;
  bool weighted_;
  std::vector<std::size_t> order_;  // of the cells, by loading
  std::vector<double> scores_, roots_, damping_;
  std::vector<std::shared_ptr<const ConditionalBand>> bands_;
  std::vector<double> start_;  // the transform of a point mass at kGuard
  Weightings weightings_;      // as conjugate transforms
};

}  // namespace oprisk
