#include "oprisk/layers.hpp"

#include "common.hpp"

namespace oprisk::bindings {
namespace {

// Tuned for speed: fewer layers than this take less time than starting a thread.
constexpr std::size_t kFewestForThreads = 8;

// By the figure's name, a row of values and a row of errors.
py::dict layer_figures(const std::vector<const Total*>& totals, const Doubles& deductibles,
                       const Doubles& max_payments, const LayerOptions& options, unsigned threads) {
  const auto count = static_cast<py::ssize_t>(totals.size());
  std::vector<Layer> layers;
  for (py::ssize_t i = 0; i < count; ++i)
    layers.push_back({totals[i], deductibles.at(i), max_payments.at(i)});
  const auto prices =
      unlocked([&](const Execution& execution) { return price_layers(layers, options, execution); },
               totals.size() < kFewestForThreads ? 1 : threads);
  py::dict figures;
  const auto add = [&](bool wanted, const char* name, Estimate LayerPrice::* figure) {
    if (!wanted) return;
    Doubles rows({py::ssize_t{2}, count});
    double* out = rows.mutable_data();
    for (py::ssize_t i = 0; i < count; ++i) {
      out[i] = (prices[i].*figure).value;
      out[count + i] = (prices[i].*figure).error;
    }
    figures[name] = rows;
  };
  add(options.mean, "mean", &LayerPrice::mean);
  add(options.std, "std", &LayerPrice::std);
  add(options.value_at_risk, "value_at_risk", &LayerPrice::value_at_risk);
  add(options.probabilities, "attachment_probability", &LayerPrice::attachment_probability);
  add(options.probabilities, "exhaustion_probability", &LayerPrice::exhaustion_probability);
  add(options.gradients, "deductible", &LayerPrice::mean_by_deductible);
  add(options.gradients, "max_payment", &LayerPrice::mean_by_max_payment);
  return figures;
}

}  // namespace

void register_layers(py::module_& m) {
  m.def(
      "price_layers",
      [](const std::vector<const Total*>& totals, const Doubles& deductibles,
         const Doubles& max_payments, double level, double rtol, unsigned threads, bool mean,
         bool deviation, bool value_at_risk, bool probabilities, bool gradients) {
        return layer_figures(
            totals, deductibles, max_payments,
            {level, rtol, mean, deviation, value_at_risk, probabilities, gradients}, threads);
      },
      "totals"_a, "deductibles"_a, "max_payments"_a, py::kw_only(), "level"_a = 0.99, "rtol"_a,
      "threads"_a, "mean"_a = false, "std"_a = false, "value_at_risk"_a = false,
      "probabilities"_a = false, "gradients"_a = false);
}

}  // namespace oprisk::bindings
