#include "engines/point_mass_years.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engines/common_unit.hpp"
#include "numerics/sum.hpp"
#include "oprisk/counts.hpp"

namespace oprisk {
namespace {

// Tuned for speed: the work of opening a branch and of keeping a year, in steps of the search.
constexpr double kBranchWork = 4, kYearWork = 20;
// Tuned for speed: each search goes at least this many times deeper than the one before.
constexpr double kDeepening = 8, kFirstRarest = 1e-5;
// Tuned for speed: the most counts that are summed over to take out the losses of zero.
constexpr double kMostThinnedCounts = 500;

// The n-th derivative of the pgf at the probability that an event costs nothing, for each n.
std::vector<double> pgf_derivatives(const Frequency& frequency, double zero) {
  std::vector<double> weights(PointMassYears::kMostLosses + 1);
  weights[0] = std::exp(frequency.log_pgf(1 - zero).real());
  const double most = frequency.support().upper;
  if (const auto panjer = frequency.panjer_class(); panjer && std::isfinite(panjer->a)) {
    for (std::size_t n = 1; n < weights.size() && static_cast<double>(n) <= most; ++n)
      weights[n] = weights[n - 1] * (panjer->a * static_cast<double>(n) + panjer->b) /
                   (1 - panjer->a * zero);
    return weights;
  }
  const double last = zero > 0 ? frequency.isf(1e-17) : PointMassYears::kMostLosses;
  for (double m = 1; m <= last && last <= kMostThinnedCounts; ++m) {
    double term = frequency.mass_at(m);
    for (std::size_t n = 1; n < weights.size() && static_cast<double>(n) <= m; ++n) {
      term *= m + 1 - static_cast<double>(n);
      weights[n] += term * std::pow(zero, m - static_cast<double>(n));
    }
  }
  return weights;
}

}  // namespace

// Depth first, with each year's losses in falling order. `room` is the log of a branch's ceiling
// over the rarest probability, and a branch ends where it cannot reach the range within its room.
class PointMassYears::Search {
 public:
  Search(const PointMassYears& years, const Range& range, double work, const Visitor* visitor)
      : years_(years),
        range_(range),
        work_(work),
        visitor_(visitor),
        counts_(years.streams_.size()) {
    for (std::size_t k = 1; k <= kMostLosses; ++k) logs_[k] = std::log(static_cast<double>(k));
    if (!years.round_.masses.empty()) keep_with_round(0, 0, 1);
    extend(0, 0, 0, 0, years.log_empty_ - std::log(range.rarest));
  }

  bool finished() const { return work_ >= 0; }
  /// No year that was left out is likelier than about this.
  double likeliest_left_out() const { return range_.rarest * std::exp(best_room_left_); }

 private:
  void extend(std::size_t depth, std::size_t first, std::size_t repeats, double total,
              double room) {
    const auto& all = years_.candidates_;
    const auto too_large = [&](const Candidate& c) { return total + c.loss.value > range_.high; };
    const double missing = years_.apart_ ? 0 : range_.low - total;
    work_ -= kBranchWork;
    for (auto next = std::partition_point(all.begin() + first, all.end(), too_large);
         next != all.end() && --work_ >= 0; ++next) {
      const double needed = std::max(missing / next->loss.value, 0.);
      if (needed > static_cast<double>(kMostLosses - depth)) return;
      const double cost = std::max(next->least_cost * (static_cast<int>(needed) + 1),
                                   next->least_unit_cost * missing);
      if (!fits(room - cost)) return;
      const auto index = static_cast<std::size_t>(next - all.begin());
      const std::size_t times = index == first ? repeats + 1 : 1;
      std::size_t& count = counts_[next->stream];
      const double left = room + years_.streams_[next->stream].log_ratios[count] +
                          next->log_probability - logs_[times];
      if (!fits(left)) continue;
      losses_[depth] = next->loss;
      ++count;
      not_round_ += !next->is_round;
      if (next->loss.value >= missing && not_round_ > 0)
        keep(depth + 1, total + next->loss.value, left);
      if (depth + 1 < kMostLosses && fits(left - next->least_cost))
        extend(depth + 1, index, times, total + next->loss.value, left);
      --count;
      not_round_ -= !next->is_round;
    }
  }

  bool fits(double room) {
    if (room < 0) best_room_left_ = std::max(best_room_left_, room);
    return room >= 0;
  }

  void keep(std::size_t losses, double total, double room) {
    if (!years_.apart_) work_ -= kYearWork;
    if (!years_.apart_ && !visitor_) return;
    double probability = range_.rarest * std::exp(room);
    for (const std::size_t s : years_.steered_) {
      const Stream& stream = years_.streams_[s];
      probability *= stream.weights[counts_[s]] / stream.ceilings[counts_[s]];
    }
    if (years_.apart_) return keep_with_round(losses, total, probability / years_.likeliest_round_);
    if (probability > 0) (*visitor_)({{losses_.data(), losses}, total, probability});
  }

  // These losses with each round year that takes them into the range. `odds` is their probability
  // over that of having none.
  void keep_with_round(std::size_t losses, double total, double odds) {
    const auto& [unit, masses] = years_.round_;
    const double first = std::max(std::ceil((range_.low - total) / unit), losses ? 0. : 1.);
    const double last =
        std::min((range_.high - total) / unit, static_cast<double>(masses.size() - 1));
    work_ -= kBranchWork;
    for (double k = first; k <= last && --work_ >= 0; ++k) {
      const double probability = odds * masses[static_cast<std::size_t>(k)];
      if (probability < range_.rarest) {
        best_room_left_ = 0;
        continue;
      }
      work_ -= losses ? kYearWork : 0;
      if (visitor_) (*visitor_)({{losses_.data(), losses}, total + k * unit, probability});
    }
  }

  const PointMassYears& years_;
  Range range_;
  double work_, best_room_left_ = -infinity;
  const Visitor* visitor_;
  std::size_t not_round_ = 0;        // of the losses so far
  std::vector<std::size_t> counts_;  // of the positive losses so far, by stream
  std::array<Loss, kMostLosses> losses_{};
  std::array<double, kMostLosses + 1> logs_{};
};

PointMassYears::PointMassYears(const Total& total, RoundYears round) : round_(std::move(round)) {
  const auto continuous = total.by_cell(std::mem_fn(&Severity::continuous_mass));
  probability_ =
      std::exp(total.counts().log_pgf_at(continuous)) - std::exp(total.log_zero_probability());
  const auto* events = dynamic_cast<const EventStreams*>(&total.counts());
  if (!events || !(probability_ > 0)) return;
  for (const EventStream& stream : events->streams()) add_stream(total, stream);
  if (!round_.masses.empty()) set_round_streams_apart();
  const auto larger = [](const Candidate& a, const Candidate& b) {
    return a.loss.value > b.loss.value;
  };
  if (!std::ranges::is_sorted(candidates_, larger)) std::ranges::stable_sort(candidates_, larger);
  for (std::size_t j = candidates_.size(); j-- > 1;) {
    Candidate &own = candidates_[j - 1], &smaller = candidates_[j];
    own.least_cost = std::min(own.least_cost, smaller.least_cost);
    own.least_unit_cost = std::min(own.least_unit_cost, smaller.least_unit_cost);
  }
}

bool PointMassYears::is_round(double value) const {
  return round_.unit > 0 && is_multiple(value, round_.unit);
}

// The candidates are still in the order of their streams.
void PointMassYears::set_round_streams_apart() {
  const auto differ = [&](const Candidate& a, const Candidate& b) {
    return a.stream == b.stream && a.is_round != b.is_round && !streams_[a.stream].is_poisson;
  };
  if (std::ranges::adjacent_find(candidates_, differ) != candidates_.end()) return;
  std::vector<bool> searched(streams_.size());
  for (const Candidate& candidate : candidates_)
    if (!candidate.is_round) searched[candidate.stream] = true;
  likeliest_round_ = std::ranges::max(round_.masses);
  double log_empty = std::log(likeliest_round_);
  for (std::size_t s = 0; s < streams_.size(); ++s)
    if (searched[s]) log_empty += std::log(streams_[s].ceilings[0] / streams_[s].weights[0]);
  if (!std::isfinite(log_empty)) return;  // every year has some other loss
  apart_ = true;
  log_empty_ = log_empty;
  std::erase_if(candidates_, [](const Candidate& candidate) { return candidate.is_round; });
  std::erase_if(steered_, [&](std::size_t s) { return !searched[s]; });
}

void PointMassYears::add_stream(const Total& total, const EventStream& stream) {
  const std::size_t first = candidates_.size();
  double zero = 0, likeliest = 0;
  for (const auto& [share, cells] : stream.kinds) {
    double all_zero = share;
    for (const std::size_t cell : cells) all_zero *= total.severities()[cell]->mass_at(0);
    zero += all_zero;
    const auto atoms = total.severities()[cells[0]]->atoms();
    for (std::size_t j = atoms.size(); cells.size() == 1 && j-- > 0 && atoms[j].value > 0;) {
      const double probability = share * atoms[j].probability;
      likeliest = std::max(likeliest, probability);
      candidates_.push_back({{atoms[j].value, cells[0]},
                             streams_.size(),
                             is_round(atoms[j].value),
                             std::log(probability),
                             0,
                             0});
    }
  }
  if (candidates_.size() == first) {
    log_empty_ += stream.count->log_pgf(1 - zero).real();
    return;
  }
  const std::vector<double> weights = pgf_derivatives(*stream.count, zero);
  Stream own{weights, weights, std::vector<double>(kMostLosses),
             dynamic_cast<const Poisson*>(stream.count.get()) != nullptr};
  for (std::size_t n = kMostLosses; n-- > 0;) {
    const double next = own.ceilings[n + 1];
    own.ceilings[n] = std::max(weights[n], next * likeliest / static_cast<double>(n + 1));
    own.log_ratios[n] =
        next > 0 && own.ceilings[n] > 0 ? std::log(next / own.ceilings[n]) : -infinity;
  }
  const double log_ratio = std::max({own.log_ratios[0], own.log_ratios[1], own.log_ratios[2]});
  for (Candidate& candidate : std::span(candidates_).subspan(first)) {
    candidate.least_cost = std::clamp(-log_ratio - candidate.log_probability, 0., 1e3);
    candidate.least_unit_cost = candidate.least_cost / candidate.loss.value;
  }
  log_empty_ += std::log(own.ceilings[0]);
  if (own.ceilings != weights) steered_.push_back(streams_.size());
  streams_.push_back(std::move(own));
}

std::optional<PointMassYears::Range> PointMassYears::affordable(Range wanted, double work,
                                                                const Execution& execution) const {
  if (candidates_.empty() && round_.masses.empty()) return {};
  std::optional<Range> found;
  for (double rarest = kFirstRarest;;) {
    execution.check();
    const Range range{wanted.low, wanted.high, std::max(rarest, wanted.rarest)};
    const Search search(*this, range, work, nullptr);
    if (!search.finished()) return found;
    if (range.rarest == wanted.rarest) return wanted;
    found = range;
    rarest = std::min(rarest / kDeepening, search.likeliest_left_out() / 2);
  }
}

void PointMassYears::visit(const Range& range, const Visitor& visitor) const {
  const Search search(*this, range, infinity, &visitor);
}

double PointMassYears::probability_left_out(double rarest, double work) const {
  Sum listed;
  const Visitor add = [&](const Year& year) { listed += year.probability; };
  const Search search(*this, {0, infinity, rarest}, work, &add);
  return search.finished() ? std::max(probability_ - listed.value(), 0.) : 1;
}

}  // namespace oprisk
