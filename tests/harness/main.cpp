#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include "tests/harness/support.hpp"

namespace bornfit::testing {
namespace {
bool skipped = false;
}  // namespace

std::filesystem::path source_folder() { return BORNFIT_SOURCE_DIR; }
std::filesystem::path build_folder() { return BORNFIT_BUILD_DIR; }

void skip(const std::string& lacking) {
  skipped = true;
  MESSAGE(("SKIPPED: this test needs " + lacking));
}

}  // namespace bornfit::testing

int main(int argc, char** argv) {
  const int code = doctest::Context(argc, argv).run();
  return code == 0 && bornfit::testing::skipped ? 77 : code;
}
