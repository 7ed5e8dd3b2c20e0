// Properties of every parser, on seeded changes to good files.
#include "tests/fuzz/parsers.hpp"
#include "tests/harness/support.hpp"

namespace bornfit::testing {
namespace {

std::string as_windows_saves_it(std::string_view text) {
  std::string bytes = "\xEF\xBB\xBF";
  for (const char c : text) bytes += c == '\n' ? "\r\n" : std::string(1, c);
  return bytes;
}

TEST_CASE("a damaged file is read or refused as bad input, and nothing else happens") {
  for (const Parser& parser : parsers(source_folder())) {
    CAPTURE(parser.name);
    std::vector<std::string> good;
    for (const std::string& seed : parser.seeds(source_folder())) {
      const std::string text = parser.binary ? read_bytes(seed) : read_text(seed);
      if (parser.accepts(text)) good.push_back(text);
    }
    CHECK_MESSAGE(!good.empty(), "every parser needs a file that it reads in tests/fuzz/seeds");
    if (good.empty()) continue;
    if (!parser.binary) CHECK(parser.accepts(as_windows_saves_it(good.front())));
    std::mt19937 random(1);
    for (std::size_t trial = 0; trial < 150; ++trial) {
      const std::string text = damaged(good[trial % good.size()], random);
      CAPTURE(text);
      CHECK_NOTHROW(parser.accepts(text));
    }
  }
}

}  // namespace
}  // namespace bornfit::testing
