#include "common.hpp"
#include "oprisk/importance.hpp"

namespace oprisk::bindings {
namespace {

std::pair<double, double> value_and_error(const Estimate& figure) {
  return {figure.value, figure.error};
}

std::pair<Doubles, Doubles> values_and_errors(const std::vector<Estimate>& figures) {
  std::vector<double> values, errors;
  for (const Estimate& figure : figures) {
    values.push_back(figure.value);
    errors.push_back(figure.error);
  }
  return {to_array(std::move(values)), to_array(std::move(errors))};
}

py::dict by_measure(const TailFigures& figures) {
  return py::dict(
      "value_at_risk"_a = value_and_error(figures.value_at_risk),
      "expected_shortfall"_a = value_and_error(figures.expected_shortfall),
      "tail_conditional_expectation"_a = value_and_error(figures.tail_conditional_expectation));
}

py::dict by_measure(const TailShares& shares) {
  return py::dict("value_at_risk"_a = values_and_errors(shares.value_at_risk),
                  "expected_shortfall"_a = values_and_errors(shares.expected_shortfall));
}

template <auto method>
py::dict at_level(const OneFactorTotal& total, double level, double rtol, unsigned threads) {
  return by_measure(
      unlocked([&](const Execution& e) { return (total.*method)(level, rtol, e); }, threads));
}

template <auto method>
auto at_points(const OneFactorTotal& total, const Doubles& points, double rtol) {
  const auto in = view(points);
  return values_and_errors(
      unlocked([&](const Execution& e) { return (total.*method)(in, rtol, e); }));
}

// The three rows of a table: totals, capped totals and weights. They may be slices of longer rows.
ImportanceSampler::Years rows_of(py::array_t<double>& table) {
  if (table.ndim() != 2 || table.shape(0) != 3 || table.strides(1) != sizeof(double))
    throw std::invalid_argument("weighted years are a table of three contiguous rows");
  const auto row = [&](py::ssize_t k) {
    return std::span(table.mutable_data(k, 0), static_cast<std::size_t>(table.shape(1)));
  };
  return {row(0), row(1), row(2)};
}

// f(years, point) at each point.
template <class Function>
auto of_weighted_years(Function f) {
  return [f](const Doubles& values, const Doubles& weights, const Doubles& points) {
    const auto years = unlocked(
        [v = view(values), w = view(weights)](const Execution&) { return WeightedYears(v, w); });
    return elementwise(points, [&](double point) { return f(years, point); });
  };
}

void register_importance_sampler(py::module_& m) {
  using Sampler = ImportanceSampler;
  using Table = py::array_t<double>;
  m.attr("block_years") = Sampler::kBlockYears;
  py::class_<Sampler, std::shared_ptr<Sampler>>(m, "ImportanceSampler")
      .def(py::init([](std::vector<Margin> margins, CopulaPtr copula, double level,
                       std::uint64_t seed, std::vector<std::uint64_t> keys, unsigned threads) {
        return unlocked(
            [&](const Execution& e) { return Sampler(margins, copula, level, seed, keys, e); },
            threads);
      }))
      .def("default_blocks", &Sampler::default_blocks)
      .def("draw",
           [](const Sampler& sampler, std::uint64_t block) {
             Doubles tails({sampler.cells(), Sampler::kBlockYears}), weights(Sampler::kBlockYears);
             unlocked([&, t = writable(tails), w = writable(weights)](const Execution& e) {
               sampler.draw(block, t, w, e);
             });
             return std::pair(tails, weights);
           })
      .def("run",
           [](const Sampler& sampler, std::uint64_t first, std::size_t blocks, unsigned threads) {
             Table table({std::size_t{3}, blocks * Sampler::kBlockYears});
             const auto years = rows_of(table);
             unlocked([&](const Execution& e) { sampler.run(first, years, e); }, threads);
             return table;
           })
      .def("figures",
           [](const Sampler& sampler, Table table, double level) {
             const auto years = rows_of(table);
             return by_measure(
                 unlocked([&](const Execution&) { return sampler.figures(years, level); }));
           })
      .def("share_window",
           [](const Sampler&, Table table, double level) {
             const auto [low, high, above] = Sampler::share_window(rows_of(table), level);
             return std::array{low, high, above};
           })
      .def("share_sums",
           [](const Sampler& sampler, std::array<double, 3> window, std::uint64_t first,
              std::size_t blocks, unsigned threads) {
             Doubles sums(static_cast<py::ssize_t>(blocks * sampler.sums_per_block()));
             const auto add = [&, out = writable(sums)](const Execution& e) {
               sampler.share_sums(first, {window[0], window[1], window[2]}, out, e);
             };
             unlocked(add, threads);
             return sums;
           })
      .def("euler_shares", [](const Sampler& sampler, Table table, const Doubles& sums,
                              double level) {
        return by_measure(unlocked([&, years = rows_of(table), in = view(sums)](const Execution&) {
          return sampler.euler_shares(years, in, level);
        }));
      });
  m.def("weighted_quantiles", of_weighted_years(std::mem_fn(&WeightedYears::quantile)));
  m.def("weighted_survival", of_weighted_years([](const WeightedYears& years, double amount) {
          return years.survival(amount).value;
        }));
}

}  // namespace

void register_copula_totals(py::module_& m) {
  register_importance_sampler(m);
  m.def("has_one_factor", has_one_factor);
  py::class_<OneFactorTotal>(m, "OneFactorTotal")
      .def(py::init([](std::vector<Margin> margins, CopulaPtr copula) {
        return unlocked([&](const Execution& e) { return OneFactorTotal(margins, copula, e); });
      }))
      .def("figures", at_level<&OneFactorTotal::figures>)
      .def("euler_shares", at_level<&OneFactorTotal::euler_shares>)
      .def("quantiles", at_points<&OneFactorTotal::quantiles>)
      .def("survival", at_points<&OneFactorTotal::survival>);
}

}  // namespace oprisk::bindings
