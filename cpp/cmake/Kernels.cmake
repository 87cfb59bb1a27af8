# Compiles simd/kernels.cpp once for each instruction set. The units are optimised in every build
# type and never instrumented: the linker keeps one copy of any function left out of line, and a
# copy that holds AVX instructions would crash the baseline path.
function(oprisk_kernels isa)
  add_library(oprisk_${isa} OBJECT cpp/src/simd/kernels.cpp)
  set_target_properties(oprisk_${isa} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(oprisk_${isa} PRIVATE cpp/src)
  target_include_directories(oprisk_${isa} SYSTEM PRIVATE ${OPRISK_THIRD_PARTY})
  target_compile_definitions(oprisk_${isa} PRIVATE OPRISK_ISA=${isa} NDEBUG)
  target_compile_options(oprisk_${isa} PRIVATE ${ARGN})
  if(MSVC)
    target_compile_options(oprisk_${isa} PRIVATE /O2 /Ob3 /wd4068)  # 4068: GCC's unroll pragma
  else()
    target_compile_options(oprisk_${isa} PRIVATE -O3 -fno-sanitize=all)
  endif()
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)  # false alarms inside GCC 12's own AVX-512 headers
    target_compile_options(oprisk_${isa} PRIVATE -Wno-uninitialized -Wno-maybe-uninitialized)
  endif()
  target_sources(oprisk PRIVATE $<TARGET_OBJECTS:oprisk_${isa}>)
  set_property(TARGET oprisk APPEND PROPERTY OPRISK_INSTRUCTION_SETS ${isa})
endfunction()

oprisk_kernels(baseline)

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error not x86-64
  #endif
  int main() {}" OPRISK_X86)
# GCC on Windows does not align the stack for AVX registers, so MinGW keeps to the baseline.
if(OPRISK_X86 AND NOT MINGW)
  target_compile_definitions(oprisk PRIVATE OPRISK_WITH_AVX)
  if(MSVC)
    oprisk_kernels(avx2 /arch:AVX2)
    oprisk_kernels(avx512 /arch:AVX512)
  else()
    oprisk_kernels(avx2 -mavx2 -mfma)
    oprisk_kernels(avx512 -mavx512f -mavx512cd -mavx512dq -mfma)
  endif()
endif()
