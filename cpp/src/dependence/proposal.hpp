#pragma once

#include "dependence/factor_form.hpp"

namespace oprisk {

/// The distribution that importance sampling draws from: a mixture of shifted normals. The copula's
/// normals Y have the correlation R, and M is the normal score of its mixing variable. A component
/// adds push R e_cell + drift R c to Y, and `mixing` to M.
struct Proposal {
  /// Derived: this share of the years is drawn from the model itself, so no weight exceeds 16.
  static constexpr double kUnshiftedShare = 1. / 16;

  struct Component {
    std::size_t cell;
    double share, push, drift, mixing;
  };

  /// One block of years. `normals` is stored by cell; `along` is c'Y.
  struct Block {
    std::span<double> normals, weights;
    std::vector<double> along = {}, mixing_scores = {};
  };

  Proposal(const Copula& copula, std::uint64_t seed, std::vector<std::uint64_t> keys);

  /// Sets c, scaled so that c'Y has the variance 1; or to 0 if it has none.
  void set_direction(std::vector<double> direction);
  /// Draws the normals and weights.
  void draw(std::uint64_t number, Block& block, const Execution& execution) const;
  /// Replaces the block's normals by the copula's signed tails.
  void to_tails(std::uint64_t number, Block& block) const;

  const Copula& copula;
  /// Without a normal form the copula's own draws are taken, with weights of 1.
  std::optional<NormalForm> form;
  std::uint64_t seed;
  std::vector<std::uint64_t> keys;
  /// Their shares add up to 1. With none, the model itself is drawn.
  std::vector<Component> components;
  /// c, and R c.
  std::vector<double> direction, response;

 private:
  double correlation(std::size_t i, std::size_t j) const {
    return form->correlation ? (*form->correlation)(i, j) : i == j;
  }
  void draw_normals(std::uint64_t number, std::span<double> normals,
                    const Execution& execution) const;
  void project(Block& block) const;
  void shift(std::uint64_t number, Block& block) const;
  void weigh(Block& block) const;
};

}  // namespace oprisk
