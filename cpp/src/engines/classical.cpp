// The FFT and the two recursions.
#include <algorithm>
#include <bit>

#include "engines/discretize.hpp"
#include "engines/lattice_transform.hpp"
#include "engines/summary.hpp"
#include "laws/special.hpp"
#include "numerics/series.hpp"
#include "numerics/sum.hpp"
#include "oprisk/counts.hpp"
#include "oprisk/risk.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

using Series = std::vector<double>;

constexpr std::size_t kTransformSize = 1 << 18, kRecursionSize = 1 << 16;
// Derived: with a tilt T over 1 + p lattices, wrap-around is exp(-T) and the rounding at the last
// point is r exp(T / (1 + p)). They are equal at T = -log(r) (1 + p) / (2 + p), and the FFT's
// rounding r is about 8 epsilon = exp(-34). Past 30 (1 + p) the last point has under two digits.
constexpr double kLogRounding = 34, kMostTilt = 30;

// The lattice reaches the 99.9999% quantile, unless the tail is so heavy that this would leave the
// 99.9% quantile in its first sixteenth.
Grid complete(const Total& total, Grid grid, std::size_t usual_size, std::size_t largest,
              const Execution& execution) {
  if (grid.step) positive("step", *grid.step);
  require(grid.size.value_or(1) >= 1, "size must be at least 1, got 0");
  double size = static_cast<double>(grid.size.value_or(usual_size));
  if (!grid.step || !grid.size) {
    const double some = -std::expm1(total.log_zero_probability());
    // Where nearly all years are empty, a share of the others stands in for the tail.
    const auto far = [&](double tail, double share) {
      return quantile(total, std::min(tail, share * some), true, 1e-3, execution).value;
    };
    const double reach = some > 0 ? std::min(1.1 * far(1e-6, 1e-3), 16 * far(1e-3, 0.1)) : 1;
    const double span = common_span(total, reach / size);
    if (!grid.step && span > 0 && total.is_discrete()) grid.step = span;
    if (grid.step && !grid.size) size = std::ceil(reach / *grid.step) + 64;
    if (!grid.step) grid.step = span > 0 ? span / std::floor(span * size / reach) : reach / size;
  }
  require(size * static_cast<double>(total.cells()) <= 4. * kLargestTransform &&
              size <= static_cast<double>(largest),
          "a lattice of ", size, " points is past this engine's limit of ",
          std::min(largest, 4 * kLargestTransform / total.cells()),
          "; use a larger step and a smaller size, or no grid at all");
  require(*grid.step * size < 1e300, "step times size must be below 1e300, got ",
          *grid.step * size);
  grid.size = static_cast<std::size_t>(size);
  return grid;
}

// The first touch of a large block of memory is slow, so it comes in parts that can be cancelled.
Series zeros(std::size_t size, const Execution& execution) {
  Series series;
  series.reserve(size);
  while (series.size() < size) {
    series.resize(std::min(size, series.size() + (1 << 20)));
    execution.check();
  }
  return series;
}

// Each cell's tail on the lattice, in a vector of `room` points, and the lattice distribution's
// mean.
std::vector<Series> cell_tails(const Total& total, const Grid& grid, std::size_t room, double& mean,
                               const Execution& execution) {
  std::vector<Series> tails;
  mean = 0;
  for (std::size_t i = 0; i < total.cells(); ++i) {
    const std::span tail(tails.emplace_back(zeros(room, execution)).data(), *grid.size);
    if (total.counts().mean(i) == 0) continue;
    discretize(*total.severities()[i], *grid.step, grid.discretization, tail);
    mean += total.counts().mean(i) *
            lattice_mean(*total.severities()[i], *grid.step, grid.discretization, tail);
  }
  return tails;
}

void tail_to_masses(Series& tail) {
  for (std::size_t k = tail.size(); k-- > 0;) tail[k] = (k ? tail[k - 1] : 1) - tail[k];
}

// The loss of one event of a stream: its masses, and its probability of being positive.
struct Event {
  Series masses;
  double positive = 0;
};

Event event_of(const EventStream& stream, const std::vector<Series>& tails,
               const Execution& execution) {
  Event event{Series(tails[0].size())};
  for (const auto& [probability, cells] : stream.kinds) {
    Series sum;
    double positive = 0;
    for (const std::size_t cell : cells) {
      Series masses = tails[cell];
      positive += (1 - positive) * masses[0];
      tail_to_masses(masses);
      sum = sum.empty() ? masses : convolve(sum, masses, masses.size(), execution);
    }
    for (std::size_t k = 0; k < sum.size(); ++k) event.masses[k] += probability * sum[k];
    event.positive += probability * positive;
  }
  return event;
}

Series scaled(Series series, double factor, bool times_index) {
  for (std::size_t k = 0; k < series.size(); ++k)
    series[k] *= factor * (times_index ? static_cast<double>(k) : 1);
  return series;
}

// For a binomial count a is negative, so the recursion's rounding errors grow without bound. The
// same power of a polynomial comes by squaring, from terms that all have one sign.
Series binomial_power(const Binomial& count, const Event& event, const Execution& execution) {
  const std::size_t size = event.masses.size();
  Series trial = scaled(event.masses, count.probability(), false), result(size);
  trial[0] = 1 - count.probability() * event.positive;
  result[0] = 1;
  const auto trials = static_cast<std::uint64_t>(count.trials());
  for (int bit = std::bit_width(trials); bit-- > 0;) {
    result = convolve(result, result, size, execution);
    if (trials >> bit & 1) result = convolve(result, trial, size, execution);
  }
  return result;
}

Series panjer_series(const Frequency& count, const Event& event, const Execution& execution) {
  const double log_start = count.log_pgf(event.positive).real();
  if (const auto* modified = dynamic_cast<const ZeroModified*>(&count)) {
    Series series =
        scaled(panjer_series(*modified->base(), event, execution), modified->factor(), false);
    series[0] = std::exp(log_start);
    return series;
  }
  if (const auto* binomial = dynamic_cast<const Binomial*>(&count))
    return binomial_power(*binomial, event, execution);
  const auto panjer = count.panjer_class();
  require(panjer.has_value(),
          "Panjer's recursion needs a Poisson, negative binomial or binomial frequency, ",
          "zero-modified or not; use fft() for this one");
  const double divisor = 1 - panjer->a + panjer->a * event.positive;
  return recurse(event.masses.size(), log_start, scaled(event.masses, panjer->a / divisor, false),
                 scaled(event.masses, panjer->b / divisor, true), {}, execution);
}

// k times the k-th coefficient of a stream's log pgf. For a gamma factor that is
// -size log(1 - Q(z)), whose derivative D satisfies D = size Q' + Q D.
Series log_series(const Frequency& count, const Event& event, const Execution& execution) {
  if (dynamic_cast<const Poisson*>(&count)) return scaled(event.masses, count.mean(), true);
  const auto* gamma = dynamic_cast<const NegativeBinomial*>(&count);
  require(gamma,
          "the CreditRisk+ recursion needs Poisson or negative binomial frequencies; use fft() for "
          "this "
          "one");
  const double odds = gamma->mean() / (gamma->size() + gamma->mean() * event.positive);
  return recurse(event.masses.size(), -infinity, scaled(event.masses, odds, false), {},
                 scaled(event.masses, odds * gamma->size(), true), execution);
}

template <class Combine>
Lattice by_recursion(const Total& total, Grid grid, const Execution& execution, Combine combine) {
  const auto* events = dynamic_cast<const EventStreams*>(&total.counts());
  require(events,
          "a recursion needs independent streams of events; use fft() for these frequencies");
  grid = complete(total, grid, kRecursionSize, kLargestRecursion, execution);
  Lattice lattice{*grid.step, {}, 0, 0};
  lattice.probabilities =
      combine(events->streams(), cell_tails(total, grid, *grid.size, lattice.mean, execution));
  Sum rest;
  rest += 1;
  for (double& p : lattice.probabilities) {
    p = std::max(p, 0.);
    rest += -p;
  }
  lattice.tail_mass = std::max(rest.value(), 0.);
  return lattice;
}

}  // namespace

Lattice fft(const Total& total, Grid grid, std::optional<double> zeros, std::optional<double> tilt,
            const Execution& execution) {
  const bool cheap = grid.size.value_or(kTransformSize) < kTransformSize / 8;
  const double padding = zeros.value_or(cheap || total.is_discrete() ? 1 : 0);
  require(padding >= 0 && padding <= 64, "padding must be from 0 to 64 times the size, got ",
          padding);
  const double damping = tilt.value_or(kLogRounding * (1 + padding) / (2 + padding));
  require(damping >= 0 && damping <= kMostTilt * (1 + padding), "tilt must be from 0 to ",
          kMostTilt * (1 + padding), ", got ", damping,
          "; it is the whole damping over the padded lattice, and about 20 suits");
  grid = complete(total, grid, kTransformSize,
                  static_cast<std::size_t>(kLargestTransform / (1 + padding)), execution);
  const std::size_t room =
      RealFft::good_size(static_cast<std::size_t>(static_cast<double>(*grid.size) * (1 + padding)));
  Lattice lattice{*grid.step, {}, 0, 0};
  std::vector<Series> tails = cell_tails(total, grid, room, lattice.mean, execution);
  LatticeTransform transform(total.counts(), std::move(tails), 0, damping, execution);
  Series tail = std::move(transform).wrapped_tail(*grid.size);
  double ceiling = 1;  // rounding must not make a probability negative
  for (double& value : tail) ceiling = value = std::clamp(value, 0., ceiling);
  lattice.tail_mass = ceiling;
  tail_to_masses(tail);
  lattice.probabilities = std::move(tail);
  return lattice;
}

Lattice panjer(const Total& total, Grid grid, const Execution& execution) {
  return by_recursion(total, grid, execution, [&](const auto& streams, const auto& tails) {
    Series sum;
    for (const EventStream& stream : streams) {
      Series part = panjer_series(*stream.count, event_of(stream, tails, execution), execution);
      sum = sum.empty() ? std::move(part) : convolve(sum, part, part.size(), execution);
    }
    return sum;
  });
}

Lattice creditrisk_plus(const Total& total, Grid grid, const Execution& execution) {
  return by_recursion(total, grid, execution, [&](const auto& streams, const auto& tails) {
    Series derivative(tails[0].size());
    double log_start = 0;
    for (const EventStream& stream : streams) {
      const Event event = event_of(stream, tails, execution);
      const Series part = log_series(*stream.count, event, execution);
      for (std::size_t k = 0; k < part.size(); ++k) derivative[k] += part[k];
      log_start += stream.count->log_pgf(event.positive).real();
    }
    return recurse(derivative.size(), log_start, {}, derivative, {}, execution);
  });
}

}  // namespace oprisk
