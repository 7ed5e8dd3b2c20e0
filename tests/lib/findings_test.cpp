// Findings as values: compared without their sentences, and stored exactly.
#include <nlohmann/json.hpp>

#include "lib/analysis/check.hpp"
#include "lib/analysis/check_finding.hpp"
#include "structures/io/load.hpp"
#include "tests/harness/support.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

/// A Morse potential does not hold bcc.
std::vector<Finding> findings_of_bcc(double depth) {
  const Potential potential(JsonNode::parse(
      fmt::format(R"({{"elements": ["Ni"], "terms": [{{"type": "pair", "Ni-Ni": {{"form": "morse",
        "depth": {}, "gamma": 1.9, "r0": 2.6, "cutoff": 5, "taper": "voter"}}}}]}})",
                  depth),
      "morse.json"));
  return check_potential(potential, {{"bcc", load_crystal("bcc:Ni")}}).findings;
}

}  // namespace

TEST_CASE("a stored finding comes back exactly, with its remedies") {
  std::size_t crystals = 0;
  for (const Finding& finding : findings_of_bcc(0.4)) {
    const Finding back = read_finding(JsonNode::parse(to_text(to_json(finding)), "checkpoint"));
    CHECK(same_fault(back, finding));
    CHECK(reason_of(back) == reason_of(finding));
    CHECK(back.level == finding.level);
    CHECK(to_json(back) == to_json(finding));
    REQUIRE(back.remedies.size() == finding.remedies.size());
    for (std::size_t k = 0; k < back.remedies.size(); ++k) {
      const Remedy& remedy = finding.remedies[k];
      CHECK(back.remedies[k].margin == remedy.margin);
      CHECK(back.remedies[k].keys == remedy.keys);
      CHECK(back.remedies[k].max == remedy.max);
      if (!remedy.crystal) continue;
      ++crystals;
      CHECK(back.remedies[k].crystal->crystal.primitive.cell ==
            remedy.crystal->crystal.primitive.cell);
    }
  }
  CHECK(crystals > 0);
  CHECK(
      contains(input_error([] { read_finding(JsonNode::parse("[1]", "old.json")); }), "old.json"));
}

TEST_CASE("a fault is the same until its figures change") {
  const Finding first = findings_of_bcc(0.4).front();
  REQUIRE(first.level == Finding::Level::fail);
  CHECK(same_fault(first, findings_of_bcc(0.4 + 1e-9).front()));
  CHECK(!same_fault(first, findings_of_bcc(0.42).front()));
}

TEST_CASE("every kind of finding has a sentence, and a list names each entry with its figures") {
  for (int kind = 0; kind <= static_cast<int>(Finding::Kind::not_covered); ++kind) {
    const std::string reason =
        reason_of({static_cast<Finding::Kind>(kind), {}, {1, 2, 3, 4}, {"x"}});
    CHECK(!reason.empty());
    CHECK(reason.find_first_of("{}[]") == std::string::npos);
  }
  Finding finding{Finding::Kind::strained_frames};
  finding.list("C11", {482, 465});
  finding.list("C44", {NAN, 103});
  const Finding back = read_finding(JsonNode::parse(to_text(to_json(finding)), "checkpoint"));
  CHECK(reason_of(back) ==
        "C11 is 482 GPa against 465, C44 is nan GPa against 103 in the strained frames");
}
