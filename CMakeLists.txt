cmake_minimum_required(VERSION 3.20)
project(oprisk VERSION 0.1.0 LANGUAGES CXX)

option(OPRISK_PYTHON "Build the Python extension module" ${SKBUILD})
option(OPRISK_TESTS "Build the checks of the C++ library, for ctest" OFF)
set(OPRISK_SANITIZE "" CACHE STRING "Sanitizers to build with: address,undefined or thread")
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(CMAKE_UNITY_BUILD_RELOCATABLE ON)  # so that a compiler cache serves any copy of the source
if(MSVC)
  add_compile_options(/W3 /utf-8 /bigobj /permissive- /Zc:__cplusplus)
  add_compile_definitions(NOMINMAX _CRT_SECURE_NO_WARNINGS)
  # The kernels are optimised in every build type, which these run-time checks forbid.
  string(REPLACE "/RTC1" "" CMAKE_CXX_FLAGS_DEBUG "${CMAKE_CXX_FLAGS_DEBUG}")
else()
  add_compile_options(-Wall -Wextra -fno-math-errno)
endif()
if(OPRISK_SANITIZE)
  add_compile_options(-fsanitize=${OPRISK_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=${OPRISK_SANITIZE})
endif()

if(OPRISK_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
endif()
find_package(Threads REQUIRED)
include(cpp/cmake/Dependencies.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/simd/kernels\\.cpp$")
add_library(oprisk STATIC ${sources})
add_library(oprisk::core ALIAS oprisk)
set_target_properties(oprisk PROPERTIES EXPORT_NAME core)
target_compile_features(oprisk PUBLIC cxx_std_20)
target_include_directories(oprisk
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<INSTALL_INTERFACE:include>
  PRIVATE cpp/src)
target_include_directories(oprisk SYSTEM PRIVATE ${OPRISK_THIRD_PARTY})
target_link_libraries(oprisk PUBLIC Threads::Threads)
include(cpp/cmake/Kernels.cmake)

# With CMAKE_UNITY_BUILD, which pip sets, each folder is compiled as one unit. So two files of a
# folder must not give one name to things in their unnamed namespaces.
set_target_properties(oprisk PROPERTIES UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME folder)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()

if(OPRISK_PYTHON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${bindings})
  target_link_libraries(_core PRIVATE oprisk)
  target_compile_definitions(_core PRIVATE OPRISK_VERSION="${PROJECT_VERSION}")
  if(NOT MSVC)
    target_compile_options(_core PRIVATE -O1)  # glue code: this halves its compile time
  endif()
  install(TARGETS _core DESTINATION .)
endif()

if(OPRISK_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()

include(CMakePackageConfigHelpers)
write_basic_package_version_file(opriskConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(TARGETS oprisk EXPORT opriskTargets ARCHIVE DESTINATION lib)
install(DIRECTORY cpp/include/ DESTINATION include)
install(EXPORT opriskTargets NAMESPACE oprisk:: DESTINATION lib/cmake/oprisk)
install(FILES cpp/cmake/opriskConfig.cmake ${PROJECT_BINARY_DIR}/opriskConfigVersion.cmake
  DESTINATION lib/cmake/oprisk)
if(NOT SKBUILD)  # a wheel has them among its metadata
  install(FILES LICENSE THIRD_PARTY_NOTICES DESTINATION share/doc/oprisk)
endif()
