file(GLOB checks CONFIGURE_DEPENDS *.cpp)
add_executable(checks ${checks})
target_link_libraries(checks PRIVATE oprisk::core)

# One run for each instruction set. Status 77 says that the processor lacks it.
get_property(instruction_sets TARGET oprisk PROPERTY OPRISK_INSTRUCTION_SETS)
foreach(isa IN LISTS instruction_sets)
  add_test(NAME checks_${isa} COMMAND checks)
  set_tests_properties(checks_${isa} PROPERTIES ENVIRONMENT OPRISK_SIMD=${isa} SKIP_RETURN_CODE 77)
endforeach()

# The linker keeps one copy of a weak function, so one that holds AVX instructions could end up on
# the baseline path.
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  list(REMOVE_ITEM instruction_sets baseline)
  foreach(isa IN LISTS instruction_sets)
    add_test(NAME no_weak_function_${isa} COMMAND ${CMAKE_NM} -C $<TARGET_OBJECTS:oprisk_${isa}>)
    set_tests_properties(no_weak_function_${isa} PROPERTIES FAIL_REGULAR_EXPRESSION " W ")
  endforeach()
endif()
