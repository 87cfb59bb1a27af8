#include "oprisk/inference.hpp"

#include <pybind11/native_enum.h>

#include <list>

#include "common.hpp"

namespace oprisk::bindings {
namespace {

// Losses, their distinct thresholds, the number under each, and their weight.
using SampleArrays = std::vector<std::tuple<Doubles, Doubles, Doubles, double>>;

struct Samples {
  explicit Samples(const SampleArrays& arrays) {
    for (const auto& [losses, levels, counts, weight] : arrays) {
      auto& own = thresholds.emplace_back();
      for (py::ssize_t i = 0; i < levels.size(); ++i)
        own.push_back({levels.at(i), static_cast<std::size_t>(counts.at(i))});
      views.push_back({view(losses), own, weight});
    }
  }

  std::list<std::vector<Threshold>> thresholds;
  std::vector<WeightedSample> views;
};

std::vector<RecordedLoss> to_recorded(const Doubles& amounts, const Doubles& thresholds) {
  std::vector<RecordedLoss> losses;
  for (py::ssize_t i = 0; i < amounts.size(); ++i)
    losses.push_back({amounts.at(i), thresholds.at(i)});
  return losses;
}

void append(std::vector<double>& table, const Distances& d) {
  table.insert(table.end(), {d.ks, d.kuiper, d.ad, d.ad_up, d.ad_sup, d.ad_sup_up, d.cvm});
}

void append(std::vector<double>& table, const SeverityFit& fit) {
  table.insert(table.end(),
               {static_cast<double>(fit.outcome), fit.parameters[0], fit.parameters[1]});
}

}  // namespace

// Tables cross as flat arrays, row by row, in which an outcome is its number.
void register_inference(py::module_& m) {
  py::native_enum<Family>(m, "Family", "enum.Enum")  // by the names of the Python classes
      .value("Exponential", Family::exponential)
      .value("Pareto", Family::pareto)
      .value("LogNormal", Family::log_normal)
      .value("Weibull", Family::weibull)
      .value("LogLogistic", Family::log_logistic)
      .value("GeneralizedPareto", Family::generalized_pareto)
      .finalize();
  py::native_enum<Outcome>(m, "Outcome", "enum.IntEnum")
      .value("maximum", Outcome::maximum)
      .value("pareto_limit", Outcome::pareto_limit)
      .value("out_of_range", Outcome::out_of_range)
      .value("uniform_limit", Outcome::uniform_limit)
      .value("degenerate", Outcome::degenerate)
      .finalize();

  m.def("fit_severity", [](Family family, const SampleArrays& arrays) {
    const Samples samples(arrays);
    const SeverityFit fit =
        unlocked([&](const Execution&) { return fit_severity(family, samples.views); });
    return py::make_tuple(fit.outcome, fit.log_likelihood, fit.parameters, fit.standard_errors,
                          fit.correlation);
  });
  m.def("distances", [](const Doubles& residuals) {
    const auto values = view(residuals);
    std::vector<double> table;
    unlocked([&](const Execution&) { append(table, distances({values.begin(), values.end()})); });
    return to_array(std::move(table));
  });
  m.def("compare_samples",
        [](const Doubles& first, const Doubles& first_thresholds, const Doubles& second,
           const Doubles& second_thresholds, std::uint64_t seed) {
          const auto one = to_recorded(first, first_thresholds);
          const auto other = to_recorded(second, second_thresholds);
          const Comparison result = unlocked([&](const Execution& execution) {
            return compare_samples(one, other, seed, execution);
          });
          return std::pair(result.statistic, result.p_value);
        });
  m.def("bootstrap", [](Family family, const SampleArrays& arrays,
                        const SampleArrays& design_arrays, bool with_distances, std::uint64_t seed,
                        std::size_t first, std::size_t count, unsigned threads) {
    const Samples samples(arrays), design(design_arrays);
    const auto work = [&](const Execution& execution) {
      return bootstrap(family, samples.views, design.views, {seed, first, count}, with_distances,
                       execution);
    };
    std::vector<double> table;
    for (const Replicate& replicate : unlocked(work, threads))
      with_distances ? append(table, replicate.distances) : append(table, replicate.fit);
    return to_array(std::move(table));
  });
  m.def("null_distances", [](std::size_t size, std::uint64_t seed, std::size_t first,
                             std::size_t count, unsigned threads) {
    const auto work = [&](const Execution& execution) {
      return null_distances(size, {seed, first, count}, execution);
    };
    std::vector<double> table;
    for (const Distances& row : unlocked(work, threads)) append(table, row);
    return to_array(std::move(table));
  });
}

}  // namespace oprisk::bindings
