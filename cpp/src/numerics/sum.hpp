#pragma once

#include <cmath>

namespace oprisk {

/// A running sum that carries its own rounding error (Neumaier 1974).
class Sum {
 public:
  Sum& operator+=(double term) {
    const double next = total_ + term;
    if (std::isfinite(next))
      carry_ += std::abs(total_) >= std::abs(term) ? total_ - next + term : term - next + total_;
    total_ = next;
    return *this;
  }
  double value() const { return total_ + carry_; }

 private:
  double total_ = 0, carry_ = 0;
};

}  // namespace oprisk
