#include "common.hpp"
#include "oprisk/bounds.hpp"

namespace oprisk::bindings {
namespace {

using Severities = std::vector<SeverityPtr>;

std::vector<Margin> margins(const std::vector<std::variant<SeverityPtr, const Total*>>& cells,
                            bool quick) {
  const auto of_total = quick ? quick_margin : tabulate_margin;
  std::vector<Margin> tables(cells.size());
  const auto tabulate = [&](std::size_t i, const Execution& inner) {
    const auto* law = std::get_if<SeverityPtr>(&cells[i]);
    tables[i] = law ? std::make_shared<QuantileTable>(*law, inner)
                    : of_total(*std::get<const Total*>(cells[i]), inner);
  };
  unlocked([&](const Execution& all) { parallel_for(cells.size(), all, tabulate); });
  return tables;
}

}  // namespace

void register_portfolio(py::module_& m) {
  py::native_enum<BoundMethod>(m, "BoundMethod", "enum.Enum")
      .value("rearrangement", BoundMethod::rearrangement)
      .value("dual", BoundMethod::dual)
      .value("standard", BoundMethod::standard)
      .finalize();
  py::class_<QuantileTable, std::shared_ptr<QuantileTable>>(m, "Margin")
      .def("at", [](const QuantileTable& margin, const Doubles& tails) {
        return elementwise(tails, [&](double tail) { return margin(std::abs(tail), tail > 0); });
      });
  m.def("margins", margins);
  m.def("tabulate_counts", [](const DependentCounts& counts) {
    return unlocked([&](const Execution& execution) { return tabulate_counts(counts, execution); });
  });
  m.def("independence_copula", independence_copula);
  m.def("comonotonic_copula", comonotonic_copula);
  m.def("loss_copula_simulator", loss_copula_simulator);
  m.def("count_copula_simulator", [](const DependentCounts& counts, const Severities& severities) {
    return unlocked([&](const Execution& execution) {
      return count_copula_simulator(counts, severities, execution);
    });
  });
  m.def("event_stream_simulator", [](const JointCounts& events, const Severities& severities,
                                     const std::vector<CopulaPtr>& copulas) {
    return unlocked([&](const Execution& execution) {
      return event_stream_simulator(dynamic_cast<const EventStreams&>(events), severities, copulas,
                                    execution);
    });
  });
  m.def("value_at_risk_bounds",
        [](const std::vector<Margin>& margins, double level, BoundMethod method) {
          std::array<std::pair<double, double>, 2> sides;
          const auto solve = [&](std::size_t upper, const Execution& inner) {
            const Bound bound = value_at_risk_bound(margins, level, upper, method, inner);
            sides[upper] = {bound.value, bound.gap};
          };
          unlocked([&](const Execution& execution) { parallel_for(2, execution, solve); });
          return sides;
        });
}

}  // namespace oprisk::bindings
