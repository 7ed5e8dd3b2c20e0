#include "support/io/compression.hpp"

#include "support/io/files.hpp"
#include "tests/harness/inputs.hpp"

namespace bornfit::testing {
namespace {

std::string from_hex(std::string_view digits) {
  std::string bytes;
  for (std::size_t k = 0; k < digits.size(); k += 2)
    bytes += static_cast<char>(std::stoi(std::string(digits.substr(k, 2)), nullptr, 16));
  return bytes;
}

/// "a = 4.05\n", as gzip, xz, bzip2 and zstd pack it.
std::vector<std::string> packed_lines() {
  return {from_hex("1f8b08000000000002034b54b05530d13330e50200c82abce809000000"),
          from_hex("fd377a585a000004e6d6b4460200210116000000742fe5a301000861203d20342e30350a0000000"
                   "02c38c8835d69c420000121096c18c5d51fb6f37d010000000004595a"),
          from_hex("425a68393141592653591755e7d10000045900001040014602200020002200f284302385069f177"
                   "2453850901755e7d1"),
          from_hex("28b52ffd045849000061203d20342e30350a6f09631e")};
}

TEST_CASE("every compression gives the same text, whatever the file's name") {
  const ScratchFolder folder;
  for (const std::string& packed : packed_lines()) {
    CHECK(read_text(folder.write("one", packed)) == "a = 4.05\n");
    CHECK(read_bytes(folder.write("joined", packed + packed)) == "a = 4.05\na = 4.05\n");
  }
  CHECK(read_bytes(folder.write("empty", "")).empty());
  CHECK(read_bytes(folder.write("empty.gz", from_hex("1f8b080000000000020303000000000000000000")))
            .empty());
  CHECK(without_compression_ending("run/a.xyz.ZST") == "run/a.xyz");
  CHECK(without_compression_ending("run/a.xyz") == "run/a.xyz");
}

TEST_CASE("a compressed file that is damaged or cut short is never misread") {
  for (const std::string& packed : packed_lines()) {
    CHECK_REFUSED(unpack(packed.substr(0, packed.size() - 3), "f"), "f: *damaged or cut short");
    // The middle of each holds its data.
    std::string damaged = packed;
    damaged[packed.size() / 2] ^= 1;
    CHECK_REFUSED(unpack(damaged, "f"), "f: *damaged or cut short");
  }
}

TEST_CASE("a file that would unpack to 5 GiB is refused early") {
  // 16 MiB of line feeds, by bzip2. Joined files unpack to their joined contents.
  const std::string piece = from_hex(
      "425a6839314159265359ca4bea9f008080c0008010000820003080291a0100d20100e2ee48a70a1219497d53e0");
  std::string packed;
  for (int k = 0; k < 320; ++k) packed += piece;
  const ScratchFolder folder;
  CHECK_REFUSED(read_text(folder.write("a.xyz.bz2", packed)),
                "a.xyz.bz2: unpacks to more than 256 MiB*100 times the packed size, and 4 GiB");
}

}  // namespace
}  // namespace bornfit::testing
