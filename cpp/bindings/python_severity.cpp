// A severity whose functions are written in Python. Each call takes the GIL, from any thread.
#include <atomic>
#include <cmath>

#include "laws.hpp"

namespace oprisk::bindings {
namespace {

class PythonSeverity final : public Severity {
 public:
  PythonSeverity(py::object functions, Support support, std::vector<double> kinks,
                 double tail_index, double left_tail_index)
      : functions_(std::move(functions)),
        has_isf_(!functions_.attr("quantile").is_none()),
        support_(support),
        kinks_(std::move(kinks)),
        tail_index_(tail_index),
        left_tail_index_(left_tail_index) {}

  ~PythonSeverity() override {
    const py::gil_scoped_acquire locked;
    functions_ = py::object();
  }

  Support support() const override { return support_; }
  double tail_index() const override { return tail_index_; }
  double left_tail_index() const override { return left_tail_index_; }
  std::vector<double> kinks() const override { return kinks_; }
  bool declares_kinks() const override { return false; }
  double log_pdf(double x) const override { return call("log_pdf", x); }
  double log_sf(double x) const override { return call("log_sf", x); }

  double inverse_log_sf(double log_q) const override {
    const double x = has_isf_ ? call("quantile", log_q) : std::nan("");  // NaN declines
    return std::isnan(x) ? Severity::inverse_log_sf(log_q) : x;
  }

  void sf_many(std::span<const double> x, std::span<double> out) const override {
    call("log_sf", x, out);
    for (double& value : out) value = std::exp(value);
  }

 private:
  // The mean takes a thousand calls, and one shortfall asks for it several times.
  double finite_moment(double k) const override {
    if (k != 1) return Severity::finite_moment(k);
    if (std::isnan(mean_.load())) mean_ = Severity::finite_moment(1);
    return mean_;
  }

  void call(const char* name, std::span<const double> x, std::span<double> out) const {
    const py::gil_scoped_acquire locked;
    const Doubles result =
        functions_.attr(name)(Doubles(static_cast<py::ssize_t>(x.size()), x.data()));
    std::copy_n(result.data(), std::min(view(result).size(), out.size()), out.begin());
  }

  double call(const char* name, double x) const {
    double result = 0;
    call(name, {&x, 1}, {&result, 1});
    return result;
  }

  py::object functions_;
  bool has_isf_;
  Support support_;
  std::vector<double> kinks_;
  double tail_index_, left_tail_index_;
  mutable std::atomic<double> mean_ = std::nan("");
};

}  // namespace

void register_python_severity(py::module_& m) {
  m.def("python_severity",
        [](py::object functions, double lower, double upper, std::vector<double> kinks,
           double tail_index, double left_tail_index) {
          return make<PythonSeverity>(functions, Support{lower, upper}, kinks, tail_index,
                                      left_tail_index);
        });
}

}  // namespace oprisk::bindings
