// The few tools that the checks share. A failed check is printed, and the run goes on.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>

#include "oprisk/oprisk.hpp"

namespace oprisk::checks {

/// Both are safe to call from any thread.
void expect(const std::string& what, bool holds);
void expect_near(const std::string& what, double value, double truth, double rtol);

template <class Error = std::invalid_argument, class Action>
void expect_throw(const std::string& what, Action action) {
  try {
    action();
  } catch (const Error&) {
    return expect(what, true);
  }
  expect(what, false);
}

template <class Law, class... Parameters>
std::shared_ptr<const Law> make(Parameters... parameters) {
  return std::make_shared<Law>(parameters...);
}

void laws();
void engines();
void simulation();
void dependence();
void portfolios();
void insurance();
void fits();
void tails();
void layers();
void threads();

}  // namespace oprisk::checks
