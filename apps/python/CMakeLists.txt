# The Python package. In the build tree it is build/python/bornfit.
set(BORNFIT_PYTHON AUTO CACHE STRING "Build the Python module: ON, OFF, or AUTO if it can be built")
set(BORNFIT_PYTHON_DIR lib/python3/dist-packages CACHE STRING
    "Where the Python package is installed, below the prefix")
if(NOT BORNFIT_PYTHON OR (BORNFIT_PYTHON STREQUAL AUTO AND NOT PROJECT_IS_TOP_LEVEL))
  return()
endif()

set(need REQUIRED)
if(BORNFIT_PYTHON STREQUAL AUTO)
  set(need QUIET)
endif()
# The system's Python is the one that Debian's NumPy and ASE are installed for.
if(NOT DEFINED Python_EXECUTABLE AND NOT DEFINED ENV{VIRTUAL_ENV} AND EXISTS /usr/bin/python3)
  set(Python_EXECUTABLE /usr/bin/python3)
endif()
find_package(Python 3.9 ${need} COMPONENTS Interpreter Development.Module)
find_path(PYBIND11_INCLUDE_DIR pybind11/pybind11.h)
if(NOT PYBIND11_INCLUDE_DIR AND need STREQUAL REQUIRED)
  message(FATAL_ERROR "The Python module needs pybind11's headers: install pybind11-dev")
elseif(NOT Python_FOUND OR NOT PYBIND11_INCLUDE_DIR)
  return()
endif()

set(package ${PROJECT_BINARY_DIR}/python/bornfit)
file(GLOB modules CONFIGURE_DEPENDS bornfit/*.py bornfit/*.pyi bornfit/py.typed)
file(MAKE_DIRECTORY ${package})
foreach(module IN LISTS modules)
  cmake_path(GET module FILENAME name)
  file(CREATE_LINK ${module} ${package}/${name} SYMBOLIC)
endforeach()

Python_add_library(bornfit_python MODULE WITH_SOABI binding.cpp)
target_include_directories(bornfit_python SYSTEM PRIVATE ${PYBIND11_INCLUDE_DIR})
target_link_libraries(bornfit_python PRIVATE bornfit bornfit_options)
# It only passes calls on, so optimising it would slow the build for nothing.
target_compile_options(bornfit_python PRIVATE -O1 -fvisibility=hidden)
cmake_path(ABSOLUTE_PATH BORNFIT_PYTHON_DIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE
           OUTPUT_VARIABLE installed)
file(RELATIVE_PATH to_library ${installed}/bornfit ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(bornfit_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
                      INSTALL_RPATH "${BORNFIT_ORIGIN}/${to_library}")

install(TARGETS bornfit_python DESTINATION ${BORNFIT_PYTHON_DIR}/bornfit)
install(FILES ${modules} DESTINATION ${BORNFIT_PYTHON_DIR}/bornfit)
set_target_properties(bornfit_python PROPERTIES INTERPRETER ${Python_EXECUTABLE})
