#include "laws.hpp"
#include "oprisk/tail_fit.hpp"

namespace oprisk::bindings {
namespace {

std::vector<double> copied(const Doubles& array) {
  const auto values = view(array);
  return {values.begin(), values.end()};
}

// Rows of three numbers, as the records that they are.
template <class Record>
std::vector<Record> records(const Doubles& table) {
  std::vector<Record> rows;
  const auto values = view(table);
  for (std::size_t i = 0; i + 3 <= values.size(); i += 3)
    rows.push_back({values[i], values[i + 1], values[i + 2]});
  return rows;
}

py::object interval_table(const std::vector<Interval>& intervals) {
  std::vector<double> table;
  for (const auto& [value, lower, upper] : intervals)
    table.insert(table.end(), {value, lower, upper});
  return to_array(std::move(table)).attr("reshape")(-1, 3);
}

py::tuple curve_parameters(const TailCurve& curve) {
  return py::make_tuple(curve.support().lower, curve.rarities(), curve.indices());
}

void register_tail_inputs(py::module_& m) {
  py::class_<TailPrior>(m, "TailPrior")
      .def(py::init())
      .def(py::init([](double index, double power_probability, double power_index, double spread,
                       double pooling) {
        const TailPrior prior{index, power_probability, power_index, spread, pooling};
        prior.check();
        return prior;
      }))
      .def("values", [](const TailPrior& p) {
        return py::make_tuple(p.index, p.power_probability, p.power_index, p.spread, p.pooling);
      });
  using External = std::tuple<Doubles, Doubles, double>;
  py::class_<CellEvidence>(m, "CellEvidence")
      .def(py::init([](const Doubles& losses, const Doubles& thresholds, const Doubles& periods,
                       const std::vector<External>& external, const Doubles& statements) {
        CellEvidence cell{copied(losses), copied(thresholds)};
        cell.periods = records<Period>(periods);
        cell.statements = records<ReturnPeriod>(statements);
        for (const auto& [amounts, levels, weight] : external)
          cell.external.push_back({copied(amounts), copied(levels), weight});
        return cell;
      }));
  py::class_<CellVariant>(m, "CellVariant")
      .def(py::init<std::size_t, FrequencyPtr, double, double, double>());
}

}  // namespace

void register_tail(py::module_& m) {
  m.def("tail_curve", [](double start, const Doubles& rarities, const Doubles& indices) {
    return make<TailCurve>(start, view(rarities), view(indices));
  });
  register_tail_inputs(m);
  py::class_<TailDiagnostics>(m, "TailDiagnostics")
      .def_property_readonly("shares",
                             [](const TailDiagnostics& d) {
                               const auto& [own, outside, other_cells, prior] = d.shares;
                               return py::make_tuple(own, outside, other_cells, prior);
                             })
      .def_readonly("power_probability", &TailDiagnostics::power_probability)
      .def_readonly("p_value", &TailDiagnostics::p_value)
      .def_readonly("prior_conflict", &TailDiagnostics::prior_conflict)
      .def_readonly("parameters", &TailDiagnostics::parameters);
  py::class_<TailFit>(m, "TailFit")
      .def(py::init([](const std::vector<CellEvidence>& cells, const TailPrior& prior) {
        return unlocked(
            [&](const Execution& execution) { return TailFit(cells, prior, execution); });
      }))
      .def("converged", &TailFit::converged)
      .def("severity", [](const TailFit& fit,
                          std::size_t cell) { return curve_parameters(*fit.severity(cell)); })
      .def("thinning_severity",
           [](const TailFit& fit, std::size_t cell) {
             return curve_parameters(*fit.thinning_severity(cell));
           })
      .def("diagnostics", &TailFit::diagnostics)
      .def("index_band", [](const TailFit& fit,
                            std::size_t cell) { return interval_table(fit.index_band(cell)); })
      .def("capital", [](const TailFit& fit, double level, std::size_t count, std::uint64_t seed,
                         const std::vector<CellVariant>& variants, unsigned threads) {
        const auto work = [&](const Execution& execution) {
          return fit.capital(level, {count, seed}, variants, execution);
        };
        TailCapital capital = unlocked(work, threads);
        py::list draws;
        for (std::vector<double>& row : capital.draws) draws.append(to_array(std::move(row)));
        return py::make_tuple(interval_table(capital.cells), draws);
      });
}

}  // namespace oprisk::bindings
