#include "oprisk/parts.hpp"

#include "common.hpp"

namespace oprisk::bindings {

void register_parts(py::module_& m) {
  using Group = std::pair<std::shared_ptr<const Simulator>, std::vector<std::size_t>>;
  m.def("independent_counts", independent_counts);
  m.def("layered_margin", [](Margin gross, const std::vector<std::pair<double, double>>& ends) {
    std::vector<Support> ranges;
    for (const auto& [start, end] : ends) ranges.push_back({start, end});
    return unlocked([&](const Execution& all) { return layered_margin(gross, ranges, all); });
  });
  m.def("summed_simulator", [](const std::vector<Group>& given) {
    std::vector<SimulatedParts> groups;
    for (const auto& [simulator, cells] : given) groups.push_back({simulator, cells});
    return summed_simulator(std::move(groups));
  });
}

}  // namespace oprisk::bindings
