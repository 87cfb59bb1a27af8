#include "oprisk/simulation.hpp"

#include "laws.hpp"

namespace oprisk::bindings {

void register_simulation(py::module_& m) {
  using Output = py::array_t<double>;
  py::class_<Simulator, std::shared_ptr<Simulator>>(m, "Simulator")
      .def("cells", &Simulator::cells)
      .def("cost", &Simulator::cost)
      .def("block_years", &Simulator::block_years)
      // `totals` and each row of `cells` are contiguous, and may be slices of larger arrays.
      .def("run", [](const Simulator& simulator, std::uint64_t seed, std::uint64_t first_block,
                     Output totals, std::optional<Output> cells, unsigned threads) {
        const std::span out(totals.mutable_data(), static_cast<std::size_t>(totals.size()));
        double* parts = cells ? cells->mutable_data() : nullptr;
        const std::size_t stride = cells ? cells->strides(0) / sizeof(double) : 0;
        unlocked(
            [&](const Execution& execution) {
              simulate(simulator, seed, first_block, out, parts, stride, execution);
            },
            threads);
      });
  m.def("independent_cells", [](const std::vector<FrequencyPtr>& frequencies,
                                const std::vector<SeverityPtr>& severities) {
    return unlocked([&](const Execution& execution) {
      return std::shared_ptr<Simulator>(
          std::make_shared<IndependentCells>(frequencies, severities, execution));
    });
  });
}

}  // namespace oprisk::bindings
