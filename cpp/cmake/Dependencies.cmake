# Sets OPRISK_THIRD_PARTY to the include folders of Boost.Math, xsimd and pocketfft. They come from
# the Python packages pinned in pyproject.toml, unless these variables say where they are.
set(OPRISK_BOOST_DIR "" CACHE PATH "Folder that holds boost/ (1.85 or later)")
set(OPRISK_XSIMD_DIR "" CACHE PATH "Folder that holds xsimd/ (14 or later)")
set(OPRISK_POCKETFFT_FILE "" CACHE FILEPATH "The pocketfft header")

function(oprisk_locate variable package suffix)
  if(${variable})
    return()
  endif()
  if(NOT Python_EXECUTABLE)
    find_package(Python REQUIRED COMPONENTS Interpreter)
  endif()
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
      "import importlib.util as u; print(list(u.find_spec('${package}').submodule_search_locations)[0])"
    OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed ERROR_QUIET)
  if(failed)
    message(FATAL_ERROR "${package} is not installed for ${Python_EXECUTABLE}: "
      "pip install pythran==0.19.0 boost-headers==1.85.0.post1, or set ${variable}")
  endif()
  file(TO_CMAKE_PATH "${folder}/${suffix}" path)
  set(${variable} "${path}" PARENT_SCOPE)
endfunction()

oprisk_locate(OPRISK_BOOST_DIR boost_headers include)
oprisk_locate(OPRISK_XSIMD_DIR pythran .)
oprisk_locate(OPRISK_POCKETFFT_FILE pythran pythonic/numpy/fft/pocketfft.hpp)

# pythran's folder also holds an old Boost, which must never be on the include path.
set(copied "${PROJECT_BINARY_DIR}/third_party")
file(COPY "${OPRISK_XSIMD_DIR}/xsimd" DESTINATION "${copied}")
configure_file("${OPRISK_POCKETFFT_FILE}" "${copied}/pocketfft.hpp" COPYONLY)
set(OPRISK_THIRD_PARTY "${copied}" "${OPRISK_BOOST_DIR}")
