#include <algorithm>
#include <bit>
#include <cstdint>
#include <random>

#include "support/io/files.hpp"
#include "support/io/json.hpp"
#include "tests/harness/inputs.hpp"

namespace bornfit::testing {
namespace {

using namespace std::string_literals;

JsonNode json(std::string_view text) { return JsonNode::parse(text, "a.json"); }

TEST_CASE("every encoding gives the same text") {
  const std::string clean = "a -1 Å\nb\n";
  for (const std::string& bytes : {clean,
                                   "\xEF\xBB\xBF"
                                   "a −1 Å\r\nb"s,
                                   "a\u00A0–1 Å\rb\r"s,
                                   "a \x96"
                                   "1 \xC5\nb\n\x1A"s,
                                   "\xFF\xFE"
                                   "a\0 \0\x12\x22"
                                   "1\0 \0\xC5\0\r\0\n\0b\0"s,
                                   "\0a\0 \0-\0"
                                   "1\0 \0\xC5\0\n\0b"s}) {
    CHECK(decode_text(bytes, "f") == clean);
  }
  CHECK(decode_text("\xFF\xFE\x35\xD8\x00\xDC"s, "f") == "\U0001D400\n");
  const std::string long_start(20'000, '\n');
  CHECK(decode_text(long_start + "168 \xB1 2\n", "f") == long_start + "168 ± 2\n");
  CHECK(decode_text(long_start + "168 ± 2\n", "f") == long_start + "168 ± 2\n");
  CHECK(decode_text("the length of the cell of the crystal is in Å\n", "f").ends_with(" in Å\n"));
  CHECK(decode_text("\xFF\xFE\0\0"
                    "a\0\0\0"s,
                    "f") == "a\n");
  CHECK_REFUSED(decode_text("PK\x03\x04\x14\0\0\0\x08\0"s, "f"), "not a text file*zip");
  CHECK_REFUSED(decode_text("\x1F\x8B\x08\0\0\0\0\0\0\x03"s, "f"), "f: this is not a text file");
  CHECK_REFUSED(decode_text("abcdefg\0h"s, "f"), "not a text file");
  CHECK_REFUSED(decode_text("\xFF\xFE"
                            "a",
                            "f"),
                "ends within a character");
}

TEST_CASE("a file is replaced whole, behind its link, with nothing left over") {
  const ScratchFolder folder;
  const auto file = folder.path() / "new/a.txt";
  write_text(file, "one");
  std::filesystem::create_symlink(file, folder.path() / "link");
  write_text(folder.path() / "link", "two");
  CHECK(read_text(file) == "two\n");
  CHECK(std::distance(std::filesystem::directory_iterator(file.parent_path()), {}) == 1);
  CHECK_REFUSED(write_text(file / "b", ""), "cannot be written");
  CHECK_REFUSED(write_text(file.parent_path(), ""), "cannot be written");
  CHECK_REFUSED(read_text(folder.path()), "a folder");
  CHECK_REFUSED(read_text(folder.path() / "none"), "none: cannot be read: No such file");
}

TEST_CASE("a number is read whole or not at all") {
  CHECK(parse_number("1.0D-03") == 1e-3);
  CHECK(parse_number("-1.0-100") == -1e-100);
  CHECK(parse_number("+.5E+1") == 5);
  CHECK(parse_number("1e-400") == 0);
  for (const char* token : {"", "+", "1e", "1.0D", "1e400", "nan", "inf", "1,5", "0x10", "1.0-2.0",
                            "1-100", "1.0-2", "+-1", "1d1d1"}) {
    CAPTURE(std::string(token));
    CHECK(!parse_number(token));
  }
  CHECK(parse_integer("+12") == 12);
  CHECK(!parse_integer("99999999999999999999"));

  std::mt19937_64 random(5);
  for (int trial = 0; trial < 2000; ++trial) {
    const auto value = std::bit_cast<double>(static_cast<std::uint64_t>(random()));
    if (!std::isnormal(value)) continue;
    std::string text = fmt::format("{:+.17E}", value);
    CHECK(parse_number(text) == value);
    std::replace(text.begin(), text.end(), 'E', 'D');
    CHECK(parse_number(text) == value);
  }
}

TEST_CASE("patterns") {
  CHECK(matches("*.A*-Al.*", "pair.Al-Al.D"));
  CHECK(matches("*", ""));
  CHECK(!matches("ab*ba", "aba"));
  CHECK(!matches("a", "ab"));
}

TEST_CASE("a reader knows its line") {
  TextReader reader("\n title\n3 # three\n\n# none\n4,5 1e3#x\n", "f", '#');
  CHECK(!reader.at_end());
  CHECK(reader.line("one").empty());
  CHECK(reader.line("two") == " title");
  CHECK_REFUSED(reader.integer("the count", 1, 2), "f:3: the count is 3, but must be from 1 to 2");
  CHECK_REFUSED(
      reader.number("a mass"),
      "f:6: expected a mass, but \"4,5\" is not a number; write numbers with a decimal point");
  CHECK(reader.integer("the size", 0, 1000) == 1000);
  CHECK(reader.at_end());
  CHECK_REFUSED(reader.word("the cutoff"), "f:6: the file ends before the cutoff");
}

TEST_CASE("JSON errors name the place") {
  const JsonNode root = json("{\"terms\": [{\"a/b\": 1.5, \"from\": \"x\"}] // note\n}");
  const JsonNode term = root.at("terms").items()[0];
  CHECK(term.at("a/b").pointer() == "/terms/0/a~1b");
  CHECK_REFUSED(term.allow_keys({"a/b", "form"}),
                "a.json: terms[0]: unknown key \"from\"; did you mean \"form\"?");
  CHECK_REFUSED(term.at("from").number(),
                "a.json: terms[0].from: expected a number, but found \"x\"");
  CHECK_REFUSED(term.at("a/b").integer(0, 9), "expected a whole number");
  CHECK(JsonNode::parse(R"({"metal": 1})", "metal").at("metal").place() == "metal");
  CHECK_REFUSED(root.at("name"), "a.json: the key \"name\" is missing");
  CHECK_REFUSED(json("[1, null]").numbers(), "a.json: [1]: expected a number");
  CHECK_REFUSED(json(R"({"t": [0, {"a": 1, "a": 2}]})"), "a.json: t[1].a: this key is given twice");
  CHECK_REFUSED(json("{\n\"a\": 1,\n}"), "a.json:3:1: not valid JSON*remove the comma");
  CHECK_REFUSED(json("[1e999]"), "not valid JSON");
  CHECK_REFUSED(json(std::string(100'000, '[')), "limit of 64 levels");
  CHECK_REFUSED(json(R"({"format_version": 2})").format_version(1), "format_version 2 is newer");
  CHECK_REFUSED(JsonNode::read_or_bundled("hematit", "crystals"), "did you mean \"hematite\"");
}

TEST_CASE("written JSON keeps numbers on one line, and every bundled file reads back") {
  CHECK(to_text(json(R"({"a": [[1, 2.5]], "b": {}})").json()) ==
        "{\n  \"a\": [\n    [1, 2.5]\n  ],\n  \"b\": {}\n}\n");
  for (const auto& [name, text] : bundled_files()) {
    if (!name.ends_with(".json")) continue;
    const std::string once = to_text(JsonNode::parse(text, std::string(name)).json());
    CHECK(to_text(json(once).json()) == once);
  }
}

}  // namespace
}  // namespace bornfit::testing
