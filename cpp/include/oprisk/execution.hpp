#pragma once

#include <cstddef>
#include <functional>

namespace oprisk {

/// How a long computation runs. No result depends on it.
struct Execution {
  /// The most threads to use; 0 means every core, or the environment's OPRISK_THREADS if it is set.
  unsigned threads = 0;
  /// Called often, on the calling thread only. It cancels the computation by throwing.
  std::function<void()> poll = {};

  void check() const {
    if (poll) poll();
  }
  unsigned thread_count() const;
};

/// Runs task(i, inner) for each i < count, where `inner` is single-threaded and throws from
/// `check()` once the whole is cancelled. The threads live only for the call, so forking is safe.
/// The first exception is rethrown.
void parallel_for(std::size_t count, const Execution& execution,
                  const std::function<void(std::size_t, const Execution&)>& task);

}  // namespace oprisk
