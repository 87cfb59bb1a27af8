#pragma once

#include <functional>
#include <optional>

#include "oprisk/execution.hpp"
#include "oprisk/total.hpp"

namespace oprisk {

/// masses[k] is the probability of a total of k units in which every loss is a multiple of the
/// unit.
struct RoundYears {
  double unit = 0;
  std::vector<double> masses = {};
};

/// The years in which every loss falls on a point mass of its severity. Each is a point mass of the
/// total, which a lattice smears. The likely ones have few losses, and so can be listed.
///
/// A search may leave out any year, since what it leaves out stays on the lattice. It leaves out
/// all of them unless the cells' frequencies are independent streams of events, and those with an
/// event that hits several cells.
class PointMassYears {
 public:
  static constexpr std::size_t kMostLosses = 24;

  /// With `round` years, a year may leave its round losses out of its list, though not of its
  /// total.
  explicit PointMassYears(const Total& total, RoundYears round = {});

  struct Loss {
    double value;
    std::size_t cell;
  };
  struct Year {
    std::span<const Loss> losses;  // the positive ones
    double total, probability;
  };
  using Visitor = std::function<void(const Year&)>;

  /// The years with a total in [low, high] and a probability of at least `rarest`.
  struct Range {
    double low, high, rarest;
  };

  /// The range with the lowest `rarest`, down to the one asked for, that can be listed with this
  /// much work. A unit of work is about a step of the search.
  [[nodiscard]] std::optional<Range> affordable(Range wanted, double work,
                                                const Execution& execution) const;
  void visit(const Range& range, const Visitor& visitor) const;
  /// The probability of all the years rarer than this, or 1 if they cannot be told with this work.
  [[nodiscard]] double probability_left_out(double rarest, double work) const;

 private:
  struct Stream {
    // A year with n positive losses has the probability weights[n] times the product of
    // p^k / k! over the point masses. The search steers by `ceilings`, which also allow for the
    // losses still to come, and are never zero before a weight that is not.
    std::vector<double> weights, ceilings, log_ratios;
    bool is_poisson;
  };
  struct Candidate {
    Loss loss;
    std::size_t stream;
    bool is_round;
    double log_probability;
    // One more loss divides a year's probability by about exp(cost). These are the least cost, and
    // the least for each unit of amount, of this candidate and all the smaller ones.
    double least_cost, least_unit_cost;
  };
  class Search;

  void add_stream(const Total& total, const EventStream& stream);
  bool is_round(double value) const;
  void set_round_streams_apart();

  RoundYears round_;
  // If each stream is Poisson, or has only round point masses or none, any round year can go with
  // any other. The search is then over the others alone, and `likeliest_round_` is part of each
  // ceiling.
  bool apart_ = false;
  double likeliest_round_ = 0;
  std::vector<Stream> streams_;
  std::vector<std::size_t> steered_;   // the streams whose ceilings differ from their weights
  std::vector<Candidate> candidates_;  // largest first
  double log_empty_ = 0;               // the log of the ceiling on a year with no positive loss
  double probability_ = 0;             // of all these years, but for those with a total of zero
};

}  // namespace oprisk
