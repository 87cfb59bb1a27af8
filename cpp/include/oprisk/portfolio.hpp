// Cells that depend on each other: their transform where there is one, and their simulation.
#pragma once

#include "oprisk/dependent_counts.hpp"
#include "oprisk/simulation.hpp"
#include "oprisk/total.hpp"

namespace oprisk {

/// The quantile function of a cell's yearly loss.
using Margin = std::shared_ptr<const QuantileTable>;

/// Tabulates the automatic engine's distribution of one cell. Tail probabilities are right to about
/// 1e-4 of themselves down to 1e-8; beyond that the table follows the largest single loss. Seeded
/// samples are drawn through this table, so its method must not change.
Margin tabulate_margin(const Total& cell, const Execution& execution = {});

/// The same, but read off lattices where losses have point masses or a bound, which is far quicker.
/// Beside a jump or a kink, the amounts rather than the probabilities are right to about 1e-4.
Margin quick_margin(const Total& cell, const Execution& execution = {});

/// The counts as a joint generating function, or null if their joint pmf is too large to tabulate.
std::shared_ptr<const JointCounts> tabulate_counts(const DependentCounts& counts,
                                                   const Execution& execution = {});

/// Yearly losses with these margins, joined by a copula.
std::shared_ptr<const Simulator> loss_copula_simulator(std::vector<Margin> margins,
                                                       CopulaPtr copula);

/// Dependent counts of independent losses.
std::shared_ptr<const Simulator> count_copula_simulator(const DependentCounts& counts,
                                                        const std::vector<SeverityPtr>& severities,
                                                        const Execution& execution = {});

/// Streams of events that cells share. Where `copulas[i]` is not null, stream i must have one kind
/// of event, and the copula joins the losses that such an event brings.
std::shared_ptr<const Simulator> event_stream_simulator(const EventStreams& events,
                                                        const std::vector<SeverityPtr>& severities,
                                                        const std::vector<CopulaPtr>& copulas,
                                                        const Execution& execution = {});

}  // namespace oprisk
