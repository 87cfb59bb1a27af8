#pragma once

#include <span>
#include <vector>

#include "oprisk/severity.hpp"

namespace oprisk {

/// A severity defined by its local tail index, d log x / dz, where z = -log sf(x) is the rarity of
/// the amount x. The losses begin at `start`. The index is linear in z between the given rarities,
/// of which the first is 0, and constant beyond the last. So the far tail is a Pareto tail, and the
/// mean is infinite if the last index is 1 or more.
class TailCurve final : public Severity {
 public:
  TailCurve(double start, std::span<const double> rarities, std::span<const double> indices);

  const std::vector<double>& rarities() const { return rarities_; }
  const std::vector<double>& indices() const { return indices_; }
  /// The local tail index at an amount; below the start, that at the start.
  double local_index(double x) const;

  Support support() const override { return {start_, infinity}; }
  double log_pdf(double x) const override;
  double log_sf(double x) const override;
  void sf_many(std::span<const double> x, std::span<double> out) const override;
  double inverse_log_sf(double log_q) const override;
  /// The reciprocal of the last local index.
  double tail_index() const override { return 1 / indices_.back(); }
  std::vector<double> kinks() const override;

 private:
  double finite_moment(double k) const override;
  double finite_mean_excess(double u) const override;
  double height(double x) const;
  double amount(double height) const;
  std::size_t segment(double height) const;
  double rarity(std::size_t segment, double height) const;
  double relative_moment(double k, double from) const;

  double start_;
  std::vector<double> rarities_, indices_;
  std::vector<double> slopes_;   // of the index, after each knot
  std::vector<double> heights_;  // log(x / start) at each knot
};

}  // namespace oprisk
