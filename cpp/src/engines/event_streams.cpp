#include <algorithm>

#include "laws/probabilities.hpp"
#include "laws/special.hpp"
#include "oprisk/counts.hpp"
#include "oprisk/total.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace {

double weight_of(const EventKind& kind, std::span<const double> weights) {
  double sum = 0;
  for (const std::size_t cell : kind.cells) sum += weights[cell];
  return sum;
}

// One less the transform of an event's loss, at the k-th of n points.
Complex event_complement(const EventStream& stream, std::span<const Complex> w, std::size_t n,
                         std::size_t k) {
  Complex sum = 0;
  for (const auto& [probability, cells] : stream.kinds) {
    Complex joint = w[cells[0] * n + k];
    for (std::size_t j = 1; j < cells.size(); ++j) joint += (1. - joint) * w[cells[j] * n + k];
    sum += probability * joint;
  }
  return sum;
}

// A pgf of the form (1 + slope w)^exponent.
struct Power {
  double slope, exponent;
};

std::optional<Power> as_power(const Frequency& frequency) {
  if (const auto* binomial = dynamic_cast<const Binomial*>(&frequency);
      binomial && binomial->trials() > 0)
    return Power{-binomial->probability(), binomial->trials()};
  if (const auto* negative = dynamic_cast<const NegativeBinomial*>(&frequency))
    return Power{negative->mean() / negative->size(), -negative->size()};
  return {};
}

}  // namespace

EventStreams::EventStreams(std::size_t cells, std::vector<EventStream> streams)
    : streams_(std::move(streams)), means_(cells), spacings_(cells, 1) {
  require(!streams_.empty(), "a total needs at least one stream of events");
  for (auto& [count, kinds] : streams_) {
    std::vector<double> probabilities;
    for (const EventKind& kind : kinds) probabilities.push_back(kind.probability);
    const double total = checked_total("the probabilities of a stream's events", probabilities);
    std::erase_if(kinds, [](const EventKind& kind) { return kind.probability == 0; });
    const double mean = count->mean();
    require(mean < infinity,
            "the frequency has an infinite mean; truncate its mixing distribution");
    for (auto& [probability, hit] : kinds) {
      probability /= total;
      require(!hit.empty(), "an event must hit at least one cell");
      for (const std::size_t cell : hit) {
        require(cell < cells, "an event hits cell ", cell, ", but there are only ", cells);
        means_[cell] += probability * mean;
        spacings_[cell] = std::max(spacings_[cell], count->spacing());
      }
    }
  }
}

double EventStreams::variance(std::span<const double> weights) const {
  double sum = 0;
  for (const auto& [count, kinds] : streams_) {
    double mean = 0, spread = 0;
    for (const EventKind& kind : kinds) mean += kind.probability * weight_of(kind, weights);
    for (const EventKind& kind : kinds)
      spread += kind.probability * square(weight_of(kind, weights) - mean);
    if (mean > 0) sum += count->mean() * spread + count->variance() * square(mean);
  }
  return sum;
}

Support EventStreams::range(std::span<const double> weights) const {
  Support sum{0, 0};
  for (const auto& [count, kinds] : streams_) {
    double least = infinity, most = 0;
    for (const EventKind& kind : kinds) {
      least = std::min(least, weight_of(kind, weights));
      most = std::max(most, weight_of(kind, weights));
    }
    const auto [lower, upper] = count->support();
    if (lower > 0) sum.lower += lower * least;
    if (upper > 0 && most > 0) sum.upper += upper * most;
  }
  return sum;
}

void EventStreams::log_pgf(std::span<const Complex> w, std::span<Complex> out) const {
  std::ranges::fill(out, 0.);
  const std::size_t n = out.size();
  for (const EventStream& stream : streams_) {
    const Frequency& count = *stream.count;
    if (stream.kinds.size() == 1 && stream.kinds[0].cells.size() == 1) {
      const Complex* own = &w[stream.kinds[0].cells[0] * n];
      if (const auto* poisson = dynamic_cast<const Poisson*>(&count)) {  // linear in w
        const double slope = poisson->log_pgf_slope(0).real();
        for (std::size_t k = 0; k < n; ++k) out[k] += slope * own[k];
      } else if (const auto power = as_power(count); power && n >= kLanes) {
        std::vector<Complex> logs(n);
        for (std::size_t k = 0; k < n; ++k) logs[k] = power->slope * own[k];
        kernels().complex_log1p(reinterpret_cast<double*>(logs.data()), n);
        for (std::size_t k = 0; k < n; ++k) out[k] += power->exponent * logs[k];
      } else {
        for (std::size_t k = 0; k < n; ++k) out[k] += count.log_pgf(own[k]);
      }
    } else {
      for (std::size_t k = 0; k < n; ++k)
        out[k] += count.log_pgf(event_complement(stream, w, n, k));
    }
  }
}

void EventStreams::log_pgf_slope(std::size_t cell, std::span<const Complex> w,
                                 std::span<Complex> out) const {
  std::ranges::fill(out, 0.);
  const std::size_t n = out.size();
  for (const EventStream& stream : streams_) {
    for (const auto& [probability, cells] : stream.kinds) {
      for (std::size_t j = 0; j < cells.size(); ++j) {
        for (std::size_t k = 0; k < n && cells[j] == cell; ++k) {
          Complex term =
              probability * stream.count->log_pgf_slope(event_complement(stream, w, n, k));
          for (std::size_t other = 0; other < cells.size(); ++other)
            if (other != j) term *= 1. - w[cells[other] * n + k];
          out[k] += term;
        }
      }
    }
  }
}

std::vector<double> EventStreams::single_loss_probabilities() const {
  if (cells() == 1 && streams_.size() == 1 && streams_[0].count->support().lower == 1)
    return {streams_[0].count->mass_at(1)};  // its pgf is zero at 0, so it has no slope there
  return JointCounts::single_loss_probabilities();
}

double EventStreams::tail_index() const {
  double index = infinity;
  for (const EventStream& stream : streams_) index = std::min(index, stream.count->tail_index());
  return index;
}

}  // namespace oprisk
