# build/bornfit_benchmark times bornfit beside LAMMPS, which it calls as a library.
pkg_check_modules(lammps QUIET IMPORTED_TARGET liblammps)
if(NOT lammps_FOUND)
  message(STATUS "liblammps-dev is missing, so the benchmarks are not built")
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(bornfit_benchmark ${sources})
target_link_libraries(bornfit_benchmark PRIVATE bornfit bornfit_options PkgConfig::lammps)
set_target_properties(bornfit_benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
