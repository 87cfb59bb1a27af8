// One likelihood for a cell's tail curve: its own losses, external losses and stated return
// periods.
#pragma once

#include <span>
#include <vector>

#include "tail/gaussian.hpp"

namespace oprisk::tail {

/// A tail curve on the knots. A height is the logarithm of an amount over the curve's start.
class KnotCurve {
 public:
  explicit KnotCurve(const Vector& indices);
  const Vector& indices() const { return indices_; }
  const Vector& heights() const { return heights_; }
  double rarity(double height) const;
  double height(double rarity) const;
  /// The derivatives of the rarity of a fixed amount in the log index at each knot.
  Vector rarity_gradient(double rarity) const;

 private:
  Vector indices_, heights_;
};

/// The integral from 0 to `rarity` of each knot's weight in the linear interpolation.
Vector knot_areas(double rarity);

/// A loss and the threshold that it had to reach, as heights.
struct Observation {
  double height, entry;
  auto operator<=>(const Observation&) const = default;
};

/// Sorts the losses, and spreads each group of equal ones evenly over the amounts that would round
/// to it, as far as its neighbours show them.
void spread_ties(std::vector<Observation>& losses);

/// A range of heights, as in a life table: the losses that end in it, and the total height that
/// all losses cover in it. Their ratio estimates the local tail index.
struct Band {
  double lower, upper, losses, exposure;
  /// Where its ranks put it: the mean and variance of the rarity over which its losses are exposed.
  double rarity, rarity_variance;
};

/// Groups the result of `spread_ties` into bands that are narrow beside the knots' spacing.
std::vector<Band> life_table(std::span<const Observation> losses, double weight = 1);

/// `weight` waiting times for a loss above `height`, in each of which `losses` losses of any size
/// are expected on average.
struct Waiting {
  double height, losses, weight;
};

enum class Sources { own, all };

struct Likelihood {
  std::vector<Band> own, external;
  std::vector<Waiting> statements;
  /// Whether the own bands are placed by their ranks (Renyi 1953), rather than by where the curve
  /// puts their amounts. The latter has a slight bias in wide bands, which many cells would add up.
  bool by_rank = false;

  /// A rough log index from the own losses alone, and `otherwise` where there are none.
  Vector first_guess(const Vector& otherwise) const;
  /// The log likelihood to second order (Gauss-Newton) in the log index. Its slopes are those at
  /// `curve`, and it is centred on `centre`.
  Quadratic expand(const KnotCurve& curve, const Vector& centre,
                   Sources sources = Sources::all) const;
};

}  // namespace oprisk::tail
