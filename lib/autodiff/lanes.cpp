#include "lib/autodiff/lanes.hpp"

#include <cstdlib>
#include <string_view>

#include "support/error.hpp"

namespace bornfit {

int vector_width() {
  const char* given = std::getenv("BORNFIT_VECTOR_WIDTH");
  if (const std::string_view wanted = given != nullptr ? given : ""; !wanted.empty()) {
    if (wanted == "4") return simd::lanes;
    if (wanted == "8") return simd::wide_lanes;
    throw InputError(
        "the environment variable BORNFIT_VECTOR_WIDTH is '{}'; set it to 4 or 8, or unset it",
        wanted);
  }
#ifdef BORNFIT_HAS_CLONES
  if (__builtin_cpu_supports("x86-64-v4") != 0) return simd::wide_lanes;
#endif
  return simd::lanes;
}

}  // namespace bornfit
