#include "oprisk/insurance.hpp"

#include "common.hpp"

namespace oprisk::bindings {
namespace {

using Programme = std::vector<Policy>;
using PartTuple = std::tuple<FrequencyPtr, SeverityPtr, std::vector<std::size_t>, std::uint64_t>;
// A batch crosses to Python as arrays, so that a worker can send it.
using BatchTuple = std::tuple<Doubles, Doubles, Doubles, Doubles>;

std::pair<double, double> as_pair(Sampled figure) { return {figure.value, figure.error}; }

std::vector<double> as_vector(const Doubles& array) {
  return {array.data(), array.data() + array.size()};
}

ClaimYears claim_years(const std::vector<PartTuple>& tuples, const Programme& programme,
                       double tail, const Total* gross, std::shared_ptr<Simulator> counts) {
  std::vector<InsuredPart> parts;
  for (const auto& [frequency, severity, policies, key] : tuples)
    parts.push_back({frequency, severity, policies, key});
  return unlocked(
      [&](const Execution& one) { return ClaimYears(parts, programme, tail, gross, counts, one); },
      1);
}

NetSimulator joined_simulator(const std::vector<std::variant<const ClaimYears*, Margin>>& given,
                              CopulaPtr copula, Programme programme, std::uint64_t seed,
                              double level, std::vector<std::uint64_t> keys) {
  std::vector<NetSimulator::Cell> cells;
  for (const auto& cell : given) {
    const auto* margin = std::get_if<Margin>(&cell);
    cells.push_back(margin ? NetSimulator::Cell(*margin) : *std::get<const ClaimYears*>(cell));
  }
  return unlocked(
      [&](const Execution& one) {
        return NetSimulator(cells, copula, programme, seed, level, keys, one);
      },
      1);
}

NetSample net_sample(const std::vector<BatchTuple>& tuples, const Total* total, double tail) {
  std::vector<NetYears> batches;
  for (const auto& [gross, net, weights, recoveries] : tuples)
    batches.push_back(
        {as_vector(gross), as_vector(net), as_vector(weights), as_vector(recoveries)});
  return unlocked(
      [&](const Execution& one) { return NetSample(std::move(batches), total, tail, one); }, 1);
}

}  // namespace

void register_insurance(py::module_& m) {
  py::class_<Policy>(m, "Policy")
      .def(py::init<double, double, double, double, double, double, std::uint64_t>())
      .def("recovery", &Policy::recovery);
  m.attr("most_uncertain_policies") = Tower::kMostUncertain;
  py::class_<Tower>(m, "Tower")
      .def(py::init<Programme>())
      .def("mean_claims", [](const Tower& tower, const Severity& loss,
                             double most) { return tower.mean_claims(loss, most); })
      .def("retained", &Tower::retained)
      .def("claimed", &Tower::claimed);
  py::class_<ClaimYears>(m, "ClaimYears").def(py::init(&claim_years));
  m.attr("net_block_years") = NetSimulator::kBlockYears;
  py::class_<NetSimulator>(m, "NetSimulator")
      .def(py::init<ClaimYears, Programme, std::uint64_t>())
      .def_static("joined", joined_simulator)
      .def("draw", [](const NetSimulator& simulator, std::uint64_t batch, std::size_t blocks) {
        NetYears out =
            unlocked([&](const Execution& one) { return simulator.draw(batch, blocks, one); }, 1);
        return BatchTuple(to_array(std::move(out.gross)), to_array(std::move(out.net)),
                          to_array(std::move(out.weights)), to_array(std::move(out.recoveries)));
      });
  py::class_<NetSample>(m, "NetSample")
      .def(py::init(&net_sample))
      .def("net_quantiles", mapped<NetSample>(&NetSample::net_quantile))
      .def("gross_value_at_risk",
           [](const NetSample& sample, double level) {
             return as_pair(sample.gross_value_at_risk(level));
           })
      .def("net_value_at_risk",
           [](const NetSample& sample, double level, double gross, double error) {
             return as_pair(sample.net_value_at_risk(level, Sampled{gross, error}));
           })
      .def("own_net_value_at_risk",
           [](const NetSample& sample, double level) {
             return as_pair(sample.net_value_at_risk(level));
           })
      .def("recoveries", [](const NetSample& sample) {
        std::vector<std::pair<double, double>> means;
        for (const Sampled mean : sample.recoveries()) means.push_back(as_pair(mean));
        return means;
      });
}

}  // namespace oprisk::bindings
