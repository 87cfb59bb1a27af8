// What every binding uses: arrays in and out, and running without the GIL.
#pragma once

#include <pybind11/native_enum.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <memory>
#include <span>
#include <vector>

#include "oprisk/execution.hpp"

namespace oprisk::bindings {

namespace py = pybind11;
using namespace py::literals;

using Clock = std::chrono::steady_clock;
template <class Number>
using Array = py::array_t<Number, py::array::c_style | py::array::forcecast>;
using Doubles = Array<double>;

inline std::span<const double> view(const Doubles& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

inline std::span<double> writable(Doubles& array) {
  return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

/// An array that takes the vector over, without a copy.
inline Doubles to_array(std::vector<double> values) {
  auto* kept = new std::vector<double>(std::move(values));
  const py::capsule owner(kept, [](void* p) { delete static_cast<std::vector<double>*>(p); });
  return Doubles(static_cast<py::ssize_t>(kept->size()), kept->data(), owner);
}

/// Only the main thread sees Ctrl-C. It stops the work of others through a flag that they watch.
struct Cancellation {
  std::atomic<bool> raised{false};
  static inline thread_local std::shared_ptr<Cancellation> watched;
};

/// Returns work(execution), run with the GIL released. The execution looks for Ctrl-C every 50 ms.
template <class Work>
auto unlocked(Work work, unsigned threads = 0) {
  constexpr auto pause = std::chrono::milliseconds(50);
  auto due = Clock::now() + pause;
  const Execution execution{threads, [&due, pause, flag = Cancellation::watched.get()] {
                              if (flag && flag->raised) throw std::runtime_error("cancelled");
                              if (Clock::now() < due) return;
                              const py::gil_scoped_acquire locked;
                              if (PyErr_CheckSignals()) throw py::error_already_set();
                              due = Clock::now() + pause;
                            }};
  const py::gil_scoped_release released;
  return work(execution);
}

/// f at every element, in an array of the same shape.
template <class Number, class Function>
Array<Number> elementwise(const Array<Number>& x, Function f) {
  Array<Number> result(std::vector<py::ssize_t>(x.shape(), x.shape() + x.ndim()));
  const std::span in(x.data(), static_cast<std::size_t>(x.size()));
  Number* const out = result.mutable_data();
  unlocked([&](const Execution& execution) {
    // An element takes from nanoseconds to milliseconds, so the runs between two looks for Ctrl-C
    // grow only while they are quick.
    Clock::time_point last;
    for (std::size_t i = 0, run = 1;;) {
      for (const std::size_t end = std::min(i + run, in.size()); i < end; ++i) out[i] = f(in[i]);
      if (i == in.size()) return;
      execution.check();
      const auto now = Clock::now();
      run = now - last < std::chrono::milliseconds(1) ? std::min<std::size_t>(2 * run, 128) : 1;
      last = now;
    }
  });
  return result;
}

/// A method of one number, as a method of an array.
template <class Class, class Method>
auto mapped(Method method) {
  return [method](const Class& self, const Doubles& x) {
    return elementwise(x, [&](double value) { return std::invoke(method, self, value); });
  };
}

}  // namespace oprisk::bindings
