#pragma once

#include <cmath>

namespace oprisk {

/// A running sum that carries its own rounding error (Knuth's two-sum, which has no branch).
class Sum {
 public:
  Sum& operator+=(double term) {
    const double next = total_ + term;
    const double taken = next - total_;
    carry_ += (total_ - (next - taken)) + (term - taken);
    total_ = next;
    return *this;
  }
  double value() const { return std::isfinite(total_) ? total_ + carry_ : total_; }

 private:
  double total_ = 0, carry_ = 0;
};

}  // namespace oprisk
