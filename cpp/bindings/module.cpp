#include "common.hpp"
#include "oprisk/build_info.hpp"

namespace oprisk::bindings {

void register_copulas(py::module_& m);
void register_copula_totals(py::module_& m);
void register_inference(py::module_& m);
void register_insurance(py::module_& m);
void register_layers(py::module_& m);
void register_laws(py::module_& m);
void register_parts(py::module_& m);
void register_portfolio(py::module_& m);
void register_engines(py::module_& m);
void register_simulation(py::module_& m);
void register_python_severity(py::module_& m);
void register_tail(py::module_& m);

}  // namespace oprisk::bindings

PYBIND11_MODULE(_core, m) {
  using namespace oprisk::bindings;
  m.attr("version") = OPRISK_VERSION;
  m.def("instruction_set", oprisk::instruction_set);
  m.def("available_instruction_sets", oprisk::available_instruction_sets);
  m.def("compiler", oprisk::compiler);
  m.def("thread_count", [] { return oprisk::Execution{}.thread_count(); });
  py::class_<Cancellation, std::shared_ptr<Cancellation>>(m, "Cancellation")
      .def(py::init())
      .def("watch", [](std::shared_ptr<Cancellation> self) { Cancellation::watched = self; })
      .def("cancel", [](Cancellation& self) { self.raised = true; });
  register_inference(m);
  register_laws(m);
  register_engines(m);
  register_simulation(m);
  register_portfolio(m);
  register_python_severity(m);
  register_copulas(m);
  register_tail(m);
  register_insurance(m);
  register_parts(m);
  register_copula_totals(m);
  register_layers(m);
}
