# The command line's subcommands register themselves, so a new source in cli/ needs no entry here.
file(GLOB sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(bornfit_cli ${sources})
target_link_libraries(bornfit_cli PRIVATE bornfit bornfit_options CLI11::CLI11)
# It only passes calls on, so optimising it would slow the build for nothing.
target_compile_options(bornfit_cli PRIVATE -O0)
set_target_properties(bornfit_cli PROPERTIES OUTPUT_NAME bornfit
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      UNITY_BUILD ${BORNFIT_BATCHES} UNITY_BUILD_BATCH_SIZE 0)

add_subdirectory(kim)
add_subdirectory(mpi)
add_subdirectory(python)
