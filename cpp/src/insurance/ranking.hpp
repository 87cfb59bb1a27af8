#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace oprisk {

/// The places of non-negative values from the largest down; equal ones keep their order.
std::vector<std::uint32_t> largest_first(std::span<const double> values);

}  // namespace oprisk
