#include "common.hpp"
#include "oprisk/dependent_counts.hpp"

namespace oprisk::bindings {
namespace {

std::size_t row_count(const Doubles& points, std::size_t dimension) {
  if (points.ndim() != 2 || static_cast<std::size_t>(points.shape(1)) != dimension)
    throw std::invalid_argument("points need one column for each dimension");
  return static_cast<std::size_t>(points.shape(0));
}

// f(row, execution) for each row.
template <class Function>
Doubles by_row(const Doubles& points, std::size_t dimension, Function f) {
  std::vector<double> result(row_count(points, dimension));
  const auto in = view(points);
  unlocked([&](const Execution& execution) {
    for (std::size_t i = 0; i < result.size(); ++i) {
      execution.check();
      result[i] = f(in.subspan(i * dimension, dimension), execution);
    }
  });
  return to_array(std::move(result));
}

// f(the copula of a pair) for all pairs, with ones on the diagonal.
template <class Function>
auto pairwise(Function f) {
  return [f](const Copula& copula) {
    const std::size_t d = copula.dimension();
    std::vector<double> result(d * d, 1);
    for (std::size_t i = 0; i < d; ++i)
      for (std::size_t j = 0; j < i; ++j)
        result[i * d + j] = result[j * d + i] = f(*copula.pair(i, j));
    return to_array(std::move(result)).reshape({d, d});
  };
}

Doubles log_pdf(const Copula& copula, const Doubles& points) {
  std::vector<double> result(row_count(points, copula.dimension()));
  const auto in = view(points);
  unlocked([&](const Execution& execution) { copula.log_pdf(in, result, execution); });
  return to_array(std::move(result));
}

Doubles draw_uniforms(const Copula& copula, std::size_t size, std::uint64_t seed) {
  Doubles result({size, copula.dimension()});
  const auto out = writable(result);
  unlocked([&](const Execution& execution) { draw(copula, seed, out, execution); });
  return result;
}

auto draw_counts(const DependentCounts& counts, std::size_t size, std::uint64_t seed) {
  py::array_t<std::int64_t> result({size, counts.counts().size()});
  const std::span out(result.mutable_data(), static_cast<std::size_t>(result.size()));
  unlocked([&](const Execution& execution) { counts.draw(seed, out, execution); });
  return result;
}

}  // namespace

void register_copulas(py::module_& m) {
  py::class_<Copula, std::shared_ptr<Copula>>(m, "Copula")
      .def("cdf",
           [](const Copula& copula, const Doubles& points) {
             return by_row(points, copula.dimension(),
                           [&](auto u, const Execution&) { return copula.cdf(u); });
           })
      .def("log_pdf", log_pdf)
      .def("draw", draw_uniforms)
      .def("pair", &Copula::pair)
      .def("conditional_quantile",
           [](const Copula& copula, const Doubles& points) {
             return by_row(points, 2, [&](auto tails, const Execution&) {
               return copula.conditional_quantile(tails[0], tails[1]);
             });
           })
      .def("kendall_tau", pairwise([](const Copula& c) { return c.kendall_tau(); }))
      .def("lower_tail", pairwise([](const Copula& c) { return c.tail_dependence().lower; }))
      .def("upper_tail", pairwise([](const Copula& c) { return c.tail_dependence().upper; }));
  m.attr("most_dimensions") = Copula::kMostDimensions;
  m.def("frank_copula", frank_copula);
  m.def("clayton_copula", clayton_copula);
  m.def("gumbel_copula", gumbel_copula);
  m.def("student_copula", [](const Doubles& correlation, double df) {
    return unlocked([&](const Execution& execution) {
      return student_copula(view(correlation), df, execution);
    });
  });
  m.def("frank_theta", frank_theta);

  py::class_<DependentCounts>(m, "DependentCounts")
      .def(py::init<std::vector<FrequencyPtr>, CopulaPtr>())
      .def("cdf",
           [](const DependentCounts& counts, const Doubles& points) {
             return by_row(points, counts.counts().size(),
                           [&](auto n, const Execution&) { return counts.cdf(n); });
           })
      .def("pmf",
           [](const DependentCounts& counts, const Doubles& points) {
             return by_row(points, counts.counts().size(),
                           [&](auto n, const Execution& inner) { return counts.pmf(n, inner); });
           })
      .def("covariance",
           [](const DependentCounts& counts, std::size_t first, std::size_t second) {
             return unlocked(
                 [&](const Execution& e) { return counts.covariance(first, second, e); });
           })
      .def("draw", draw_counts);
}

}  // namespace oprisk::bindings
