find_package(doctest REQUIRED)

file(GLOB harness_sources CONFIGURE_DEPENDS harness/*.cpp)
add_library(bornfit_harness OBJECT ${harness_sources})
bornfit_precompile(bornfit_harness library)
target_link_libraries(bornfit_harness PUBLIC bornfit bornfit_options doctest::doctest)
target_compile_definitions(bornfit_harness PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
set_source_files_properties(harness/main.cpp PROPERTIES COMPILE_DEFINITIONS
  "BORNFIT_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";BORNFIT_BUILD_DIR=\"${PROJECT_BINARY_DIR}\"")

# One program for each FOLDER/NAME_test.cpp, called FOLDER_NAME_test. If it passes but lacks
# LAMMPS for some of its cases, it exits with 77 and shows as skipped.
file(GLOB_RECURSE suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
foreach(suite IN LISTS suites)
  string(REGEX REPLACE "\\.cpp$" "" name ${suite})
  string(REPLACE "/" "_" name ${name})
  add_executable(${name} ${suite})
  target_link_libraries(${name} PRIVATE bornfit_harness)
  # The tests spend their time in the library, so optimising them only slows the build.
  target_compile_options(${name} PRIVATE -O0)
  bornfit_precompile(${name} test <doctest/doctest.h>)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77)
endforeach()

file(GLOB own_builds CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(own_build IN LISTS own_builds)
  cmake_path(GET own_build PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
