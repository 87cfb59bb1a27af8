#pragma once

#include <cmath>
#include <sstream>
#include <stdexcept>

namespace oprisk {

/// The parts as one message, with numbers to 12 digits.
template <class... Parts>
std::string message(const Parts&... parts) {
  std::ostringstream text;
  text.precision(12);
  (text << ... << parts);
  return text.str();
}

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  throw std::invalid_argument(message(parts...));
}

/// Throws std::invalid_argument unless the condition holds. Write it so that NaN fails.
template <class... Parts>
void require(bool condition, const Parts&... parts) {
  if (!condition) [[unlikely]]
    refuse(parts...);
}

// Each returns its value, for use in a member initialiser. `name` is like "LogNormal: sigma".
inline double finite(const char* name, double value) {
  require(std::isfinite(value), name, " must be a finite number, got ", value);
  return value;
}

inline double positive(const char* name, double value) {
  require(std::isfinite(value) && value > 0, name, " must be finite and > 0, got ", value);
  return value;
}

inline double non_negative(const char* name, double value) {
  require(std::isfinite(value) && value >= 0, name, " must be finite and >= 0, got ", value);
  return value;
}

inline double unit_interval(const char* name, double value) {
  require(value >= 0 && value <= 1, name, " must be between 0 and 1, got ", value);
  return value;
}

}  // namespace oprisk
