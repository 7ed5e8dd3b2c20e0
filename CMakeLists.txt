cmake_minimum_required(VERSION 3.25)
project(bornfit VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Fit interatomic potentials to crystal properties and DFT data")

option(BORNFIT_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(BORNFIT_WERROR "Treat compiler warnings as errors" OFF)
# These two speed up a clean build. A compiler cache does better without them.
string(COMPARE EQUAL "${CMAKE_CXX_COMPILER_LAUNCHER}" "" no_launcher)
option(BORNFIT_PRECOMPILE "Precompile the standard headers" ${no_launcher})
option(BORNFIT_BATCHES "Compile each folder as one source" ${no_launcher})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  # Inside a project that names no build type: unoptimised, a fit would take many times as long.
  string(APPEND CMAKE_CXX_FLAGS " ${CMAKE_CXX_FLAGS_RELEASE}")
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# In a search path for libraries: the folder of the file that searches.
set(BORNFIT_ORIGIN "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/layers.cmake)
include(cmake/datasets.cmake)

# The library's folders, in order: each may include only those above it, as tests/layout checks.
# QUICK marks one that takes little of any run's time, and so is optimised less, to build sooner.
bornfit_folder(support LINK Eigen3::Eigen)
bornfit_folder(support/io SOURCES ${BORNFIT_DATASETS_SOURCE})
bornfit_folder(structures/crystal LINK PkgConfig::spglib bornfit_gemmi)
bornfit_folder(structures/builders)
bornfit_folder(structures/io LINK bornfit_gemmi)
bornfit_folder(structures/io/dft)
bornfit_folder(lib/autodiff)
bornfit_folder(lib/forms)
bornfit_folder(lib/engine/assembly)
bornfit_folder(lib/engine/interface)
bornfit_folder(lib/engine/kernels)
bornfit_folder(lib/engine/coulomb LINK PkgConfig::fftw)
bornfit_folder(lib/engine/statics)
bornfit_folder(lib/engine/snapshots)
bornfit_folder(lib/terms APART)
bornfit_folder(lib/terms/meam)
bornfit_folder(lib/properties/models)
bornfit_folder(lib/properties)
bornfit_folder(lib/analysis QUICK)
bornfit_folder(lib/formats QUICK)
bornfit_folder(lib/formats/lammps QUICK)
bornfit_folder(lib/formats/gulp QUICK)
bornfit_folder(lib/formats/kim QUICK)
# The KIM model is made of the folders so far.
set(BORNFIT_CORE_FOLDERS ${BORNFIT_FOLDERS})
bornfit_folder(fitters/optimisers LINK PkgConfig::nlopt Ceres::ceres)
bornfit_folder(fitters/objective)
bornfit_folder(fitters/data)
bornfit_folder(fitters/recipe QUICK)
bornfit_folder(fitters/search QUICK)
bornfit_folder(fitters/uncertainty QUICK LINK Ceres::ceres)
bornfit_folder(workflows/report QUICK)
bornfit_folder(workflows/simulate/dynamics)
bornfit_folder(workflows/simulate QUICK)
bornfit_folder(workflows/assess QUICK)
bornfit_folder(workflows/fit QUICK)
bornfit_folder(workflows/reproduce QUICK)
bornfit_folder(include/bornfit)
bornfit_folder(api QUICK)
set_source_files_properties(structures/io/cif_syntax.cpp PROPERTIES COMPILE_OPTIONS "-std=c++17;-O1"
                            SKIP_PRECOMPILE_HEADERS ON)

# Shared, because forms, terms and properties register themselves when it loads, and a static link
# would drop them as unused.
add_library(bornfit SHARED)
add_library(bornfit::bornfit ALIAS bornfit)
target_compile_features(bornfit PUBLIC cxx_std_20)
target_include_directories(bornfit PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(bornfit PUBLIC fmt::fmt nlohmann_json::nlohmann_json Threads::Threads
                      PRIVATE "$<BUILD_INTERFACE:${BORNFIT_FOLDERS}>")

add_subdirectory(apps)
include(cmake/install.cmake)
if(BORNFIT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
