// Checks of the C++ library against closed forms and the values in tests/reference. They need no
// Python, so they also run under sanitizers and emulators.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "check.hpp"

namespace oprisk::checks {
namespace {
std::atomic<int> made{0}, failed{0};
}

void expect(const std::string& what, bool holds) {
  ++made;
  if (holds) return;
  ++failed;
  std::printf("FAILED: %s\n", what.c_str());
}

void expect_near(const std::string& what, double value, double truth, double rtol) {
  char figures[64];
  std::snprintf(figures, sizeof figures, ": %.15g, not %.15g", value, truth);
  expect(what + figures, std::abs(value - truth) <= rtol * std::abs(truth));
}

}  // namespace oprisk::checks

int main() {
  using namespace oprisk::checks;
  constexpr int kSkipped = 77;
  const auto sets = oprisk::available_instruction_sets();
  const char* wanted = std::getenv("OPRISK_SIMD");
  if (wanted && std::find(sets.begin(), sets.end(), wanted) == sets.end()) return kSkipped;

  // The threads come first, so that they race for whatever is built on first use.
  for (const auto group :
       {threads, laws, engines, simulation, dependence, portfolios, insurance, layers, fits, tails})
    group();
  std::printf("%d of %d checks failed (%s, %s)\n", failed.load(), made.load(),
              oprisk::compiler().c_str(), oprisk::instruction_set().c_str());
  return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
