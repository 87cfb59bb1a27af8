#include <cstdlib>
#include <xsimd/xsimd.hpp>

#include "lazy.hpp"
#include "oprisk/build_info.hpp"
#include "require.hpp"
#include "simd/kernels.hpp"

namespace oprisk {
namespace baseline {
extern const Kernels table;
}
namespace avx2 {
extern const Kernels table;
}
namespace avx512 {
extern const Kernels table;
}

namespace {

std::vector<const Kernels*> available() {
  std::vector<const Kernels*> found{&baseline::table};
#ifdef OPRISK_WITH_AVX
  const auto processor = xsimd::available_architectures();
  if (processor.has(xsimd::fma3<xsimd::avx2>{})) found.push_back(&avx2::table);
  if (processor.has(xsimd::avx512dq{})) found.push_back(&avx512::table);
#endif
  return found;
}

const Kernels& choose() {
  const char* wanted = std::getenv("OPRISK_SIMD");
  if (!wanted || !*wanted) return *available().back();
  std::string names;
  for (const Kernels* set : available()) {
    if (std::string(wanted) == set->name) return *set;
    names += std::string(names.empty() ? "" : ", ") + set->name;
  }
  refuse("OPRISK_SIMD is '", wanted, "', but this machine has only: ", names);
}

constinit Lazy<Kernels> chosen;

}  // namespace

const Kernels& kernels() { return chosen.get(choose); }

std::string instruction_set() { return kernels().name; }

std::vector<std::string> available_instruction_sets() {
  std::vector<std::string> names;
  for (const Kernels* set : available()) names.emplace_back(set->name);
  return names;
}

std::string compiler() {
#if defined(__clang__)
  return message("Clang ", __clang_major__, '.', __clang_minor__);
#elif defined(_MSC_VER)
  return message("MSVC ", _MSC_VER);
#else
  return message("GCC ", __GNUC__, '.', __GNUC_MINOR__);
#endif
}

}  // namespace oprisk
