#include "oprisk/execution.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "require.hpp"

namespace oprisk {
namespace {

constexpr unsigned kMostThreads = 1024;

struct Cancelled {};

unsigned usable_cores() {
#ifdef __linux__
  cpu_set_t set;
  if (sched_getaffinity(0, sizeof set, &set) == 0) return static_cast<unsigned>(CPU_COUNT(&set));
#endif
  return std::max(std::thread::hardware_concurrency(), 1u);
}

}  // namespace

unsigned Execution::thread_count() const {
  if (threads) return std::min(threads, kMostThreads);
  const char* cap = std::getenv("OPRISK_THREADS");
  if (!cap || !*cap) return usable_cores();
  char* end = nullptr;
  const long count = std::strtol(cap, &end, 10);
  require(!*end && count >= 1, "OPRISK_THREADS must be a whole number >= 1, got '", cap, "'");
  return static_cast<unsigned>(std::min<long>(count, kMostThreads));
}

void parallel_for(std::size_t count, const Execution& execution,
                  const std::function<void(std::size_t, const Execution&)>& task) {
  std::atomic<std::size_t> next{0};
  std::atomic<bool> stop{false};
  std::exception_ptr failure;
  std::mutex mutex;
  std::condition_variable finished;
  std::size_t done = 0;

  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (const Cancelled&) {
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
      stop = true;
    }
  };
  const auto work = [&](bool caller) {
    const Execution inner{1, [&, caller] {
                            if (stop) throw Cancelled{};
                            if (caller) execution.check();
                          }};
    guarded([&] {
      for (std::size_t i = next++; i < count; i = next++) {
        inner.check();
        task(i, inner);
      }
    });
  };

  std::vector<std::thread> helpers;
  const std::size_t wanted = count < 2 ? 1 : std::min<std::size_t>(execution.thread_count(), count);
  helpers.reserve(wanted - 1);
  try {
    while (helpers.size() + 1 < wanted) {
      helpers.emplace_back([&] {
        work(false);
        const std::lock_guard lock(mutex);
        ++done;
        finished.notify_one();
      });
    }
  } catch (const std::system_error&) {
    // The system has no more threads to give; those that started do all the work.
  }
  work(true);
  const auto all_done = [&] {
    std::unique_lock lock(mutex);
    return finished.wait_for(lock, std::chrono::milliseconds(20),
                             [&] { return done == helpers.size(); });
  };
  while (!all_done()) guarded([&] { execution.check(); });
  for (auto& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace oprisk
