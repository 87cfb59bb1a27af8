#pragma once

#include <string>
#include <vector>

namespace oprisk {

/// The instruction set in use: the best one available, or the one that OPRISK_SIMD names.
std::string instruction_set();
/// The instruction sets that both this build and this processor have, from the plainest up.
std::vector<std::string> available_instruction_sets();
std::string compiler();

}  // namespace oprisk
