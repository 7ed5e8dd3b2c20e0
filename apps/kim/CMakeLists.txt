# The KIM portable model that `export --format kim` copies. It holds the core's own object code and
# not a link to libbornfit, so an export keeps working when bornfit is rebuilt or removed.
pkg_check_modules(kim IMPORTED_TARGET libkim-api>=2.2)
find_path(KIM_SCHEMA_DIR KIM_SharedLibrarySchema.hpp HINTS ${kim_PREFIX}
          PATH_SUFFIXES share/cmake/kim-api-items)
if(NOT kim_FOUND OR NOT KIM_SCHEMA_DIR)
  message(STATUS "The KIM API was not found: `export --format kim` will say how to add it")
  return()
endif()

add_library(bornfit_kim MODULE model.cpp)
target_include_directories(bornfit_kim SYSTEM PRIVATE ${kim_INCLUDEDIR} ${KIM_SCHEMA_DIR})
target_link_directories(bornfit_kim PRIVATE ${kim_LIBDIR})
target_link_libraries(bornfit_kim PRIVATE ${BORNFIT_CORE_LAYERS}
                      bornfit_options ${kim_LIBRARIES} ${CMAKE_DL_LIBS})
if(NOT APPLE)
  target_link_options(bornfit_kim PRIVATE
                      LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
endif()
bornfit_precompile(bornfit_kim library)
# lib/formats/kim/export.cpp looks for it here, relative to libbornfit.
set_target_properties(bornfit_kim PROPERTIES PREFIX "" OUTPUT_NAME bornfit-kim-model
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS bornfit_kim LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
if(TARGET bornfit_cli)
  add_dependencies(bornfit_cli bornfit_kim)
endif()
