#pragma once

#include "common.hpp"
#include "oprisk/frequency.hpp"
#include "oprisk/severity.hpp"

namespace oprisk::bindings {

/// Builds a family behind its interface. Python knows only the interfaces, which keeps the
/// bindings small.
template <class Family, class... Arguments>
auto make(Arguments... arguments) {
  using Pointer =
      std::conditional_t<std::is_base_of_v<Severity, Family>, SeverityPtr, FrequencyPtr>;
  return Pointer(std::make_shared<Family>(arguments...));
}

}  // namespace oprisk::bindings
