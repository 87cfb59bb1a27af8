#include <pybind11/complex.h>

#include "laws.hpp"
#include "oprisk/composites.hpp"
#include "oprisk/counts.hpp"
#include "oprisk/families.hpp"
#include "oprisk/random.hpp"
#include "oprisk/stable.hpp"

namespace oprisk::bindings {
namespace {

template <class Base>
Doubles draws(const std::shared_ptr<const Base>& law, py::ssize_t size, std::uint64_t seed) {
  Doubles result(size);
  const auto out = writable(result);
  unlocked([&](const Execution& execution) { draw(law, seed, out, execution); });
  return result;
}

/// The family's constructor, as a function of all the numbers that it takes.
template <class Family, class... Numbers>
py::cpp_function constructor(detail::Named<Family> family) {
  if constexpr (std::is_constructible_v<Family, Numbers...> &&
                !std::is_constructible_v<Family, Numbers..., double>)
    return py::cpp_function(make<Family, Numbers...>);
  else
    return constructor<Family, Numbers..., double>(family);
}

void register_interfaces(py::module_& m) {
  py::class_<Law, std::shared_ptr<Law>>(m, "Law")
      .def("support",
           [](const Law& law) { return std::pair(law.support().lower, law.support().upper); })
      .def("cdf", mapped<Law>(&Law::cdf))
      .def("sf", mapped<Law>(&Law::sf))
      .def("ppf", mapped<Law>(&Law::ppf))
      .def("isf", mapped<Law>(&Law::isf))
      .def("stop_loss", mapped<Law>(&Law::stop_loss))
      .def("mass_at", mapped<Law>(&Law::mass_at))
      .def("moment", mapped<Law>(&Law::moment))
      .def("tail_index", &Law::tail_index)
      .def("mean", &Law::mean)
      .def("variance", &Law::variance);

  py::class_<Severity, Law, std::shared_ptr<Severity>>(m, "Severity")
      .def("log_pdf", mapped<Severity>(&Severity::log_pdf))
      .def("log_sf", mapped<Severity>(&Severity::log_sf))
      .def("lev", mapped<Severity>(&Severity::lev))
      .def("mean_excess", mapped<Severity>(&Severity::mean_excess))
      .def("laplace", mapped<Severity>(&Severity::laplace))
      .def("continuous_mass", &Severity::continuous_mass)
      .def("atoms",
           [](const Severity& law) {
             std::vector<double> values, probabilities;
             for (const Atom& atom : law.atoms()) {
               values.push_back(atom.value);
               probabilities.push_back(atom.probability);
             }
             return std::pair(to_array(std::move(values)), to_array(std::move(probabilities)));
           })
      .def("draw", draws<Severity>);

  py::class_<Frequency, Law, std::shared_ptr<Frequency>>(m, "Frequency")
      .def("factorial_moment", &Frequency::factorial_moment)
      .def("log_pmf", mapped<Frequency>(&Frequency::log_pmf))
      .def("log_pgf",
           [](const Frequency& law, const Array<Complex>& points) {
             return elementwise(points, [&](Complex w) { return law.log_pgf(w); });
           })
      .def("draw", draws<Frequency>);
}

}  // namespace

void register_laws(py::module_& m) {
  register_interfaces(m);
  m.def("tail_probability", tail_probability);

  py::dict families;
  std::apply([&](auto... family) { ((families[family.name] = constructor(family)), ...); },
             detail::families);
  m.attr("families") = families;
  m.def("stable", make<Stable, double, double, double, double>);
  m.def("folded_stable", make<FoldedStable, double, double>);
  m.def("log_stable", make<LogStable, double, double, double, double>);
  m.def("discrete", [](const Doubles& values, const Doubles& probabilities) {
    return make<Discrete>(view(values), view(probabilities));
  });
  m.def("truncate", oprisk::truncate);
  m.def("affine", affine);
  m.def("mixture", mixture);
  m.def("splice", oprisk::splice);
  m.def("recovered", recovered);
  m.def("net_of_insurance", net_of_insurance);

  m.def("poisson", make<Poisson, double>);
  m.def("negative_binomial", make<NegativeBinomial, double, double>);
  m.def("binomial", make<Binomial, double, double>);
  m.def("zero_modified", make<ZeroModified, FrequencyPtr, double>);
  m.def("discrete_count", discrete_count);
  m.def("mixed_poisson", mixed_poisson);
  m.def("shot_noise_cox", shot_noise_cox);

  m.def("random_words", [](const std::array<std::uint64_t, 32>& lanes, std::size_t count) {
    std::vector<std::uint64_t> words(count);
    Stream(lanes).fill(words);
    return words;
  });
}

}  // namespace oprisk::bindings
