// The libFuzzer target for the parser that BORNFIT_PARSER names. Without that variable, it lists
// each parser with its seed files. BORNFIT_SOURCE is the source folder.
#include <cstdint>
#include <cstdlib>

#include "tests/fuzz/parsers.hpp"

namespace {

using bornfit::testing::Parser;

std::string source_folder() {
  const char* folder = std::getenv("BORNFIT_SOURCE");
  return folder != nullptr ? folder : ".";
}

Parser chosen_parser(const char* name) {
  for (const Parser& parser : bornfit::testing::parsers(source_folder())) {
    if (parser.name == name) return parser;
  }
  throw bornfit::InputError("there is no parser named {}", name);
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer sets these names.
extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  if (std::getenv("BORNFIT_PARSER") != nullptr) return 0;
  for (const Parser& parser : bornfit::testing::parsers(source_folder())) {
    const auto seeds = parser.seeds(source_folder());
    fmt::print("{}\t{}\n", parser.name, bornfit::join(seeds, "\t"));
  }
  std::exit(0);
}

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t room);

/// Changes to single bytes seldom make an extreme number, so a share of the changes are our own.
extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t room, unsigned seed) {
  if (seed % 3 != 0 || size == 0) return LLVMFuzzerMutate(data, size, room);
  std::mt19937 random(seed);
  const std::string text = bornfit::testing::damaged({data, data + size}, random);
  return text.copy(reinterpret_cast<char*>(data), room);
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const Parser parser = chosen_parser(std::getenv("BORNFIT_PARSER"));
  parser.accepts({reinterpret_cast<const char*>(data), size});
  return 0;
}
// NOLINTEND(readability-identifier-naming)
