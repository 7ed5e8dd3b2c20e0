// A potential's verdict travels with it, and only as long as its parameters stay the same.
#include "lib/formats/provenance.hpp"

#include <ctime>
#include <nlohmann/json.hpp>

#include "lib/formats/lammps/export.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Potential judged(bool passed, const std::string& summary = "It has a hole.") {
  const Potential morse = parse_potential(R"({"name": "morse", "elements": ["Cu"], "terms": [
    {"type": "pair", "Cu-Cu": {"form": "morse", "depth": 0.3, "gamma": 1.3, "r0": 3, "cutoff": 5}}]})");
  return with_verdict(morse, {{"passed", passed},
                              {"uses", {{"crystals", true}, {"liquids", false}}},
                              {"summary", summary}});
}

std::string warnings_on_loading(const Json& document) {
  const ScratchFolder folder;
  const WarningCapture capture;
  load_potential(folder.write("potential.json", to_text(document)));
  return join(capture.messages());
}

std::string lammps_input(const Potential& potential) {
  return Registry<ExporterEntry>::get("lammps", "").write(potential).at("potential.in");
}

}  // namespace

TEST_CASE("a verdict is shown on loading unless it passed, and heads potential.in") {
  CHECK(warnings_on_loading(judged(false).to_json()) == "morse: Verdict: FAILED. It has a hole.");
  CHECK(warnings_on_loading(judged(true).to_json()) == "");
  CHECK(lammps_input(judged(false))
            .starts_with("# morse, exported by bornfit.\n# Verdict: FAILED. It has a hole.\n# Not "
                         "fit for: liquids.\n"));
  Json unfinished = judged(true).to_json();
  unfinished["warning"] = "this fit is unfinished";
  CHECK(contains(lammps_input(parse_potential(unfinished.dump())), "# WARNING: this fit is unf"));
}

TEST_CASE("a verdict does not outlive a change of parameters") {
  const Potential potential = judged(true);
  std::vector<double> values(potential.values().begin(), potential.values().end());
  CHECK(potential.with_values(values).to_json().contains("verdict"));
  values[0] *= 1.01;
  CHECK(!potential.with_values(values).to_json().contains("verdict"));
  CHECK(!contains(lammps_input(potential.with_values(values)), "Verdict"));

  const ScratchFolder folder;
  const auto keeps_verdict = [&](const std::string& text) {
    return load_potential(folder.write("edited.json", text)).to_json().contains("verdict");
  };
  Json document = potential.to_json();
  document["terms"][0]["Cu-Cu"]["cutoff"] = 5;
  CHECK(keeps_verdict(nlohmann::json(document).dump()));
  document["terms"][0]["Cu-Cu"]["cutoff"] = 5.5;
  CHECK(!keeps_verdict(document.dump()));
}

TEST_CASE("the verdict of a long table is soon checked") {
  Json document = judged(true).to_json();
  document["terms"][0]["Cu-Cu"] = {{"form", "table"},
                                   {"step", 1e-4},
                                   {"cutoff", 5},
                                   {"values", std::vector<double>(50'000, 0.5)}};
  const std::clock_t start = std::clock();
  const Potential long_table = with_verdict(parse_potential(document.dump()), {{"passed", true}});
  CHECK(without_stale_verdict(long_table.document()).has("verdict"));
  CHECK(std::clock() - start < 5 * CLOCKS_PER_SEC);
}

TEST_CASE("a summary stays a comment in LAMMPS") {
  if (!have_lammps()) return;
  const Structure copper = load_structure("fcc:Cu:3.6");
  const double energy = Lammps(judged(false)).evaluate(copper).energy;
  CHECK(Lammps(judged(true, "one\nquit \"\"\" $x &")).evaluate(copper).energy == energy);
}

TEST_CASE("a model that LAMMPS has no style for names the export that serves") {
  const auto other_format = [](const std::string& type) -> std::string {
    try {
      lammps_input(parse_potential(Registry<TermEntry>::get(type, "").example));
    } catch (const NoLammpsStyle& lacking) {
      return lacking.format;
    }
    return "";
  };
  CHECK(other_format("angular_eam") == "kim");
  CHECK(other_format("breathing") == "gulp");
  CHECK(other_format("eam") == "");
}
