#pragma once

#include <atomic>
#include <memory>

namespace oprisk {

/// A value that is made on first use, without a lock: a lock that another thread held at a fork
/// would never open in the child. Threads that come together each make it, and the first one's
/// stays. Use this for tables, and not a static in a function, which takes a lock too.
template <class Value>
class Lazy {
 public:
  constexpr Lazy() = default;
  ~Lazy() { delete value_.load(); }

  template <class Make>
  const Value& get(Make make) const {
    const Value* found = value_.load(std::memory_order_acquire);
    if (found) return *found;
    std::unique_ptr<const Value> made(new Value(make()));
    return value_.compare_exchange_strong(found, made.get()) ? *made.release() : *found;
  }

 private:
  mutable std::atomic<const Value*> value_{nullptr};
};

}  // namespace oprisk
