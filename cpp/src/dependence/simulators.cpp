#include <numeric>

#include "dependence/variates.hpp"
#include "oprisk/composites.hpp"
#include "oprisk/counts.hpp"
#include "oprisk/portfolio.hpp"
#include "require.hpp"

namespace oprisk {
namespace {

std::size_t as_size(double count) {
  return static_cast<std::size_t>(static_cast<std::int64_t>(count));
}

// Calls use(cell, tails, out) on each cell's signed tails, run by run. Whole runs are drawn, so
// that a year's draw does not depend on how many years follow it.
template <class Use>
void draw_years(const Copula& copula, Stream stream, std::size_t years, double* out,
                std::size_t stride, const Execution& execution, Use use) {
  const std::size_t run = points_per_run(copula.dimension());
  std::vector<double> tails(run * copula.dimension());
  for (std::size_t first = 0; first < years; first += run) {
    execution.check();
    copula.draw(stream, tails);
    const std::size_t count = std::min(run, years - first);
    for (std::size_t i = 0; i < copula.dimension(); ++i)
      use(i, std::span(&tails[i * run], run), std::span(out + i * stride + first, count));
  }
}

class LossCopula final : public Simulator {
 public:
  LossCopula(std::vector<Margin> margins, CopulaPtr copula)
      : margins_(std::move(margins)), copula_(std::move(copula)) {
    require(copula_->dimension() == cells(), "the copula has dimension ", copula_->dimension(),
            ", but there are ", cells(), " cells");
  }
  std::size_t cells() const override { return margins_.size(); }
  double cost() const override { return 8. * static_cast<double>(cells()); }
  void run(std::uint64_t seed, std::uint64_t block, std::size_t years, double* out,
           std::size_t stride, const Execution& execution) const override {
    draw_years(
        *copula_, Stream(seed, 0, block), years, out, stride, execution,
        [&](std::size_t i, auto tails, auto losses) { margins_[i]->evaluate(tails, losses); });
  }

 private:
  std::vector<Margin> margins_;
  CopulaPtr copula_;
};

// Cells whose counts are drawn together. Cell i's losses come from the channel 2 i + 1.
class CountsThenLosses : public Simulator {
 public:
  std::size_t cells() const final { return losses_.size(); }
  double cost() const final { return cost_; }

 protected:
  template <class Mean>
  CountsThenLosses(const std::vector<SeverityPtr>& severities, std::size_t cells, Mean mean,
                   const Execution& execution) {
    require(severities.size() == cells, "there are ", severities.size(), " severities for ", cells,
            " cells");
    for (std::size_t i = 0; i < cells; ++i) {
      require(mean(i) <= 1e12, "a cell expects ", mean(i),
              " losses a year, too many to simulate; the limit is 1e12");
      losses_.emplace_back(severities[i], execution);
      cost_ += 8 + mean(i);
    }
  }
  void counts_to_losses(std::uint64_t seed, std::uint64_t block, std::size_t years, double* out,
                        std::size_t stride, const Execution& execution) const {
    for (std::size_t i = 0; i < cells(); ++i) {
      Stream stream(seed, 2 * i + 1, block);
      sum_losses(losses_[i], stream, {out + i * stride, years}, execution);
    }
  }

  std::vector<QuantileTable> losses_;

 private:
  double cost_ = 0;
};

class CountCopula final : public CountsThenLosses {
 public:
  CountCopula(const DependentCounts& counts, const std::vector<SeverityPtr>& severities,
              const Execution& execution)
      : CountsThenLosses(
            severities, counts.counts().size(),
            [&](std::size_t i) { return counts.counts()[i]->mean(); }, execution),
        copula_(counts.copula()) {
    for (const FrequencyPtr& law : counts.counts()) counts_.emplace_back(law, execution);
  }
  void run(std::uint64_t seed, std::uint64_t block, std::size_t years, double* out,
           std::size_t stride, const Execution& execution) const override {
    draw_years(*copula_, Stream(seed, 0, block), years, out, stride, execution,
               [&](std::size_t i, auto tails, auto counts) {
                 for (std::size_t y = 0; y < counts.size(); ++y)
                   counts[y] = count_at(counts_[i], tails[y]);
               });
    counts_to_losses(seed, block, years, out, stride, execution);
  }

 private:
  CopulaPtr copula_;
  std::vector<CountTable> counts_;
};

// Stream j draws its counts from the channel 4 j, and its kinds or linked losses from 4 j + 2.
class SharedEvents final : public CountsThenLosses {
 public:
  SharedEvents(const EventStreams& events, const std::vector<SeverityPtr>& severities,
               const std::vector<CopulaPtr>& copulas, const Execution& execution)
      : CountsThenLosses(
            severities, events.cells(), [&](std::size_t i) { return events.mean(i); }, execution) {
    require(copulas.size() == events.streams().size(), "each stream needs a copula, or a null one");
    for (const auto& [count, kinds] : events.streams()) {
      const CopulaPtr& copula = copulas[sources_.size()];
      require(!copula || (kinds.size() == 1 && kinds[0].cells.size() == copula->dimension()),
              "a copula of an event's losses needs one dimension for each cell that it hits");
      std::vector<double> numbers(kinds.size()), chances;
      std::iota(numbers.begin(), numbers.end(), 0);
      for (const EventKind& kind : kinds) chances.push_back(kind.probability);
      const CountTable kind(discrete_count(std::make_shared<Discrete>(numbers, chances)));
      sources_.push_back({CountTable(count, execution), kind, kinds, copula});
    }
  }

  void run(std::uint64_t seed, std::uint64_t block, std::size_t years, double* out,
           std::size_t stride, const Execution& execution) const override {
    for (std::size_t i = 0; i < cells(); ++i) std::fill_n(out + i * stride, years, 0.);
    std::vector<double> events(years);
    for (const bool linked : {false, true}) {
      for (std::size_t j = 0; j < sources_.size(); ++j) {
        if ((sources_[j].copula != nullptr) != linked) continue;
        Stream counts(seed, 4 * j, block), details(seed, 4 * j + 2, block);
        sources_[j].count.draw(counts, events);
        if (linked)
          add_linked_losses(sources_[j], events, details, out, stride, execution);
        else
          add_counts(sources_[j], events, details, out, stride, execution);
      }
      if (!linked) counts_to_losses(seed, block, years, out, stride, execution);
    }
  }

 private:
  struct Source {
    CountTable count, kind;
    std::vector<EventKind> kinds;
    CopulaPtr copula;
  };

  // Draws `run` events at a time by refill(), and hands them out to the years by use(year, from,
  // to).
  template <class Refill, class Use>
  static void deal(std::span<const double> events, std::size_t run, const Execution& execution,
                   Refill refill, Use use) {
    std::size_t used = run;
    for (std::size_t year = 0; year < events.size(); ++year) {
      for (std::size_t left = as_size(events[year]); left > 0;) {
        if (used == run) execution.check(), refill(), used = 0;
        const std::size_t taken = std::min(left, run - used);
        use(year, used, used + taken);
        used += taken, left -= taken;
      }
    }
  }

  static void add_counts(const Source& source, std::span<const double> events, Stream& stream,
                         double* out, std::size_t stride, const Execution& execution) {
    const std::size_t years = events.size(), kinds = source.kinds.size();
    std::vector<double> tally(kinds * years), drawn(1024);
    if (kinds == 1) {
      std::ranges::copy(events, tally.begin());
    } else {
      deal(
          events, drawn.size(), execution, [&] { source.kind.draw(stream, drawn); },
          [&](std::size_t year, std::size_t from, std::size_t to) {
            for (; from < to; ++from) ++tally[year * kinds + as_size(drawn[from])];
          });
    }
    for (std::size_t k = 0; k < kinds; ++k)
      for (const std::size_t cell : source.kinds[k].cells)
        for (std::size_t y = 0; y < years; ++y) out[cell * stride + y] += tally[y * kinds + k];
  }

  void add_linked_losses(const Source& source, std::span<const double> events, Stream& stream,
                         double* out, std::size_t stride, const Execution& execution) const {
    const std::vector<std::size_t>& hit = source.kinds[0].cells;
    const std::size_t run = points_per_run(hit.size());
    std::vector<double> tails(run * hit.size()), losses(tails.size());
    const auto refill = [&] {
      source.copula->draw(stream, tails);
      for (std::size_t k = 0; k < hit.size(); ++k)
        losses_[hit[k]].evaluate({&tails[k * run], run}, {&losses[k * run], run});
    };
    deal(events, run, execution, refill, [&](std::size_t year, std::size_t from, std::size_t to) {
      for (std::size_t k = 0; k < hit.size(); ++k)
        for (std::size_t i = from; i < to; ++i) out[hit[k] * stride + year] += losses[k * run + i];
    });
  }

  std::vector<Source> sources_;
};

}  // namespace

std::shared_ptr<const Simulator> loss_copula_simulator(std::vector<Margin> margins,
                                                       CopulaPtr copula) {
  return std::make_shared<LossCopula>(std::move(margins), std::move(copula));
}

std::shared_ptr<const Simulator> count_copula_simulator(const DependentCounts& counts,
                                                        const std::vector<SeverityPtr>& severities,
                                                        const Execution& execution) {
  return std::make_shared<CountCopula>(counts, severities, execution);
}

std::shared_ptr<const Simulator> event_stream_simulator(const EventStreams& events,
                                                        const std::vector<SeverityPtr>& severities,
                                                        const std::vector<CopulaPtr>& copulas,
                                                        const Execution& execution) {
  return std::make_shared<SharedEvents>(events, severities, copulas, execution);
}

}  // namespace oprisk
