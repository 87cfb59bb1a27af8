# A project of its own, which uses an installed oprisk. See docs/embedding.md.
cmake_minimum_required(VERSION 3.20)
project(example LANGUAGES CXX)

find_package(oprisk CONFIG REQUIRED)
add_executable(example example.cpp)
target_link_libraries(example PRIVATE oprisk::core)
add_executable(capital capital.cpp)
target_link_libraries(capital PRIVATE oprisk::core)
