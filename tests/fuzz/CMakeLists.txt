# .ci/fuzz compiles this with Clang and links it. The target gives it, and clang-tidy, the flags.
add_library(bornfit_fuzzer OBJECT EXCLUDE_FROM_ALL fuzzer.cpp)
target_link_libraries(bornfit_fuzzer PRIVATE bornfit bornfit_options)
