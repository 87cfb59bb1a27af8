#include "laws.hpp"
#include "oprisk/lattice.hpp"
#include "oprisk/risk.hpp"

namespace oprisk::bindings {
namespace {

using Figure = std::tuple<double, double, const char*>;
using Kinds = std::vector<std::pair<double, std::vector<std::size_t>>>;

Figure as_tuple(const Estimate& figure) { return {figure.value, figure.error, figure.method}; }

std::vector<Figure> as_tuples(const std::vector<Estimate>& figures) {
  std::vector<Figure> tuples;
  for (const Estimate& figure : figures) tuples.push_back(as_tuple(figure));
  return tuples;
}

auto as_arrays(const std::vector<Estimate>& figures) {
  std::vector<double> values, errors;
  for (const Estimate& figure : figures)
    values.push_back(figure.value), errors.push_back(figure.error);
  return std::pair(to_array(std::move(values)), to_array(std::move(errors)));
}

template <class Engine>
auto lattice_of(Engine engine) {
  Lattice lattice = unlocked(engine);
  return std::tuple(lattice.step, to_array(std::move(lattice.probabilities)), lattice.tail_mass,
                    lattice.mean);
}

template <auto recursion>
auto by_recursion(const Total& total, std::optional<double> step, std::optional<std::size_t> size,
                  Discretization rule) {
  return lattice_of(
      [&](const Execution& execution) { return recursion(total, {step, size, rule}, execution); });
}

void register_enumerations(py::module_& m) {
  py::native_enum<Measure>(m, "Measure", "enum.Enum")
      .value("value_at_risk", Measure::value_at_risk)
      .value("expected_shortfall", Measure::expected_shortfall)
      .value("tail_conditional_expectation", Measure::tail_conditional_expectation)
      .value("unexpected_loss", Measure::unexpected_loss)
      .finalize();
  py::native_enum<Function>(m, "Function", "enum.Enum")
      .value("cdf", Function::cdf)
      .value("sf", Function::sf)
      .value("pdf", Function::pdf)
      .value("mass", Function::mass)
      .value("stop_loss", Function::stop_loss)
      .value("lev", Function::lev)
      .finalize();
  py::native_enum<Discretization>(m, "Discretization", "enum.Enum")
      .value("mean", Discretization::mean)
      .value("round", Discretization::round)
      .value("down", Discretization::down)
      .value("up", Discretization::up)
      .finalize();
}

}  // namespace

void register_engines(py::module_& m) {
  register_enumerations(m);
  py::class_<JointCounts, std::shared_ptr<JointCounts>>(m, "JointCounts");
  m.def("event_streams", [](std::size_t cells,
                            const std::vector<std::pair<FrequencyPtr, Kinds>>& described) {
    std::vector<EventStream> streams;
    for (const auto& [count, kinds] : described) {
      streams.push_back({count, {}});
      for (const auto& [probability, hit] : kinds)
        streams.back().kinds.push_back({probability, hit});
    }
    return std::shared_ptr<JointCounts>(std::make_shared<EventStreams>(cells, std::move(streams)));
  });
  m.def("compound", [](FrequencyPtr frequency, SeverityPtr severity) -> Total {
    return Compound(std::move(frequency), std::move(severity));
  });

  py::class_<Total>(m, "Total")
      .def(py::init<std::vector<SeverityPtr>, std::shared_ptr<const JointCounts>>())
      .def("support",
           [](const Total& total) {
             return std::pair(total.support().lower, total.support().upper);
           })
      .def("tail_index", &Total::tail_index)
      .def("mean", &Total::mean)
      .def("variance", &Total::variance)
      .def("log_zero_probability", &Total::log_zero_probability)
      .def("laplace", mapped<Total>(&Total::laplace))
      .def("risk",
           [](const Total& total, Measure measure, double level, double rtol) {
             return as_tuple(unlocked([&](const Execution& execution) {
               return risk(total, measure, level, rtol, execution);
             }));
           })
      .def("quantiles",
           [](const Total& total, const Doubles& tails, bool upper, double rtol) {
             const auto in = view(tails);
             std::vector<Estimate> figures(in.size());
             unlocked(
                 [&](const Execution& execution) {
                   parallel_for(in.size(), execution, [&](std::size_t i, const Execution& inner) {
                     figures[i] = quantile(total, in[i], upper, rtol, inner);
                   });
                 },
                 in.size() < 16);
             return as_arrays(figures);
           })
      .def("evaluate",
           [](const Total& total, Function function, const Doubles& x, double rtol) {
             return as_arrays(unlocked([&, in = view(x)](const Execution& execution) {
               return evaluate(total, function, in, rtol, execution);
             }));
           })
      .def("euler_shares",
           [](const Total& total, Measure measure, double level, double rtol) {
             return as_tuples(unlocked([&](const Execution& execution) {
               return euler_shares(total, measure, level, rtol, execution);
             }));
           })
      .def("fft",
           [](const Total& total, std::optional<double> step, std::optional<std::size_t> size,
              Discretization rule, std::optional<double> padding, std::optional<double> tilt) {
             return lattice_of([&](const Execution& execution) {
               return fft(total, {step, size, rule}, padding, tilt, execution);
             });
           })
      .def("panjer", by_recursion<panjer>)
      .def("creditrisk_plus", by_recursion<creditrisk_plus>);

  m.def("risks", [](const std::vector<const Total*>& totals, Measure measure,
                    const std::vector<double>& levels, double rtol, unsigned threads) {
    std::vector<Estimate> figures(totals.size());
    unlocked(
        [&](const Execution& execution) {
          parallel_for(totals.size(), execution, [&](std::size_t i, const Execution& inner) {
            figures[i] = risk(*totals[i], measure, levels.at(i), rtol, inner);
          });
        },
        totals.size() < 8 ? 1 : threads);
    return as_tuples(figures);
  });
}

}  // namespace oprisk::bindings
