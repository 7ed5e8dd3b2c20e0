# What all of the project's own code is compiled with. Includes are paths from the repository's root.
add_library(bornfit_options INTERFACE)
target_compile_features(bornfit_options INTERFACE cxx_std_20)
target_compile_definitions(bornfit_options INTERFACE BORNFIT_VERSION="${PROJECT_VERSION}")
target_include_directories(bornfit_options INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(bornfit_options INTERFACE fmt::fmt nlohmann_json::nlohmann_json Threads::Threads)
set(shadow_warnings -Wshadow)
if(BORNFIT_BATCHES)
  # In a batch, a variable may harmlessly hide a name from another file.
  set(shadow_warnings "$<$<CXX_COMPILER_ID:GNU>:-Wshadow=local;-Wno-subobject-linkage>")
endif()
target_compile_options(bornfit_options INTERFACE
  -Wall -Wextra "${shadow_warnings}" -Wno-missing-field-initializers -Wno-psabi
  -fno-math-errno $<$<PLATFORM_ID:Linux>:-fno-semantic-interposition>
  $<$<BOOL:${BORNFIT_WERROR}>:-Werror>
  # GCC's own garbage collector otherwise takes a fifth of the build.
  "$<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=700000>")

# Precompiles the standard headers for TARGET. Targets of one KIND have the same options, and share
# the result. A source with options of its own does without.
function(bornfit_precompile target kind)
  if(NOT BORNFIT_PRECOMPILE)
    return()
  endif()
  target_compile_options(${target} PRIVATE -Wno-error=invalid-pch)
  get_property(first GLOBAL PROPERTY bornfit_first_${kind})
  if(first)
    target_precompile_headers(${target} REUSE_FROM ${first})
  else()
    set_property(GLOBAL PROPERTY bornfit_first_${kind} ${target})
    target_precompile_headers(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cmake/precompiled.hpp ${ARGN})
  endif()
endfunction()

# Makes an object library of the sources in these folders, and adds it to BORNFIT_LAYERS. With
# BORNFIT_BATCHES they are compiled as one, which instantiates the templates of the standard library
# and of JSON once for all. So names in their unnamed namespaces must differ.
function(bornfit_layer first)
  cmake_parse_arguments(PARSE_ARGV 0 given QUICK "" "LINK;SOURCES")
  list(TRANSFORM given_UNPARSED_ARGUMENTS APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  string(REPLACE / _ target bornfit_${first})
  add_library(${target} OBJECT ${sources} ${given_SOURCES})
  target_link_libraries(${target} PRIVATE bornfit_options ${given_LINK})
  if(given_QUICK)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release,>:-O1>)
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${BORNFIT_BATCHES} UNITY_BUILD_BATCH_SIZE 0)
  bornfit_precompile(${target} library)
  set(BORNFIT_LAYERS ${BORNFIT_LAYERS} ${target} PARENT_SCOPE)
endfunction()
