// `check`, `predict --out` and the report, through the command line.
#include <nlohmann/json.hpp>

#include "support/io/files.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

/// "check of subject: reason" for each finding with that result, a line each.
std::string findings(const JsonNode& verdict, const char* result) {
  std::string lines;
  for (const JsonNode& row : verdict.at("findings").items()) {
    if (row.at("result").string() != result) continue;
    lines += fmt::format("{} of {}: {}\n", row.at("check").string(), row.at("subject").string(),
                         row.at("reason").string());
  }
  return lines;
}

std::string faults_of(const std::string& arguments, const ScratchFolder& folder) {
  const Run run = run_bornfit("check --json " + arguments, folder.path());
  const JsonNode verdict = JsonNode::parse(run.output, "output");
  CHECK(run.exit_code == (verdict.at("passed").boolean() ? 0 : 1));
  return findings(verdict, "fail");
}

std::string nickel_pair(const std::string& function) {
  return fmt::format(R"({{"elements": ["Ni"], "terms": [{{"type": "pair", "Ni-Ni": {{{}}}}}]}})",
                     function);
}

constexpr const char* unguarded = R"({
  "name": "<script>alert(1)</script>",
  "potential": {"elements": ["Al"], "terms": [
    {"type": "pair", "Al-Al": {"form": "morse", "taper": "voter", "depth": {"min": 0.005, "max": 5},
      "gamma": {"min": 0.3, "max": 3}, "r0": {"min": 1.5, "max": 5}, "cutoff": {"min": 4, "max": 7}}},
    {"type": "eam", "embedding": {"Al": {"form": "rho_log_rho", "E0": 3.36, "A": {"min": 0.005, "max": 3}}},
     "density": {"Al": {"form": "exponential", "taper": "voter", "r0": 2.864,
       "A": {"min": 0.001, "max": 2}, "beta": {"min": 0.2, "max": 5}, "cutoff": {"min": 4, "max": 7}}}}]},
  "repair": false, "priors": false,
  "structures": {"<b>Al": "fcc:Al:4.05"},
  "targets": [
    {"structure": "<b>Al", "property": "phase_energy", "phase": "hcp", "target": 0.03, "held_out": true},
    {"structure": "<b>Al", "property": "a", "target": 4.05, "weight": 1e6, "label": "\"><img src=x>"},
    {"structure": "<b>Al", "property": "energy_per_atom", "target": -3.36, "weight": 1e5},
    {"structure": "<b>Al", "property": "C11", "target": 114.3},
    {"structure": "<b>Al", "property": "C12", "target": 61.9},
    {"structure": "<b>Al", "property": "C44", "target": 31.6}]})";

}  // namespace

TEST_CASE("Mishin's copper passes every check") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const Run run = run_bornfit("check --json --out out " + lammps_potential("Cu_mishin1.eam.alloy"),
                              folder.path());
  CHECK(run.exit_code == 0);
  const JsonNode verdict = JsonNode::read(folder.path() / "out/check.json");
  CHECK(findings(verdict, "fail") + findings(verdict, "warning") == "");
  for (const char* name :
       {"ground_state", "elastic", "phonons", "surfaces", "defects", "repulsion", "cutoffs"}) {
    CHECK(contains(findings(verdict, "pass"), name));
  }
  CHECK(contains(read_text(folder.path() / "out/report.html"), "The check passed."));

  const std::string faults =
      faults_of(lammps_potential("Cu_mishin1.eam.alloy") + " bcc:Cu", folder);
  CHECK(matches("ground_state*lies above fcc Cu*elastic*phonons*imaginary*", faults));
}

TEST_CASE("the parameters that Tomar and Zhou print hold neither the metals nor the charges") {
  const std::string faults = faults_of("tomar-zhou-2006-printed", ScratchFolder());
  INFO(faults);
  CHECK(contains(faults, "ground_state of fcc Al"));
  CHECK(contains(faults, "ground_state of bcc Fe"));
  CHECK(contains(faults, "charges of corundum: they have no minimum"));
  CHECK(contains(faults, "charges of hematite: they have no minimum"));
}

TEST_CASE("a compound far below the tie lines is a warning") {
  const ScratchFolder folder;
  folder.write("alloy.json", R"({"elements": ["Al", "Ni"], "terms": [{"type": "pair",
    "Al-Al": {"form": "morse", "depth": 0.1, "gamma": 1.5, "r0": 2.7, "cutoff": 5, "taper": "voter"},
    "Ni-Ni": {"form": "morse", "depth": 0.1, "gamma": 1.5, "r0": 2.7, "cutoff": 5, "taper": "voter"},
    "Al-Ni": {"form": "morse", "depth": 0.6, "gamma": 1.5, "r0": 2.6, "cutoff": 5, "taper": "voter"}}]})");
  const Run run = run_bornfit("check alloy.json L12:Ni,Al --json", folder.path());
  CHECK(contains(findings(JsonNode::parse(run.output, "output"), "warning"), "below any mixture"));
}

TEST_CASE("a missing core and a step at the cutoff are each found") {
  const ScratchFolder folder;
  folder.write(
      "soft.json",
      nickel_pair(
          R"("form": "morse", "depth": 0.05, "gamma": 0.9, "r0": 2.6, "cutoff": 5, "taper": "voter")"));
  CHECK(contains(faults_of("soft.json", folder), "repulsion of Ni-Ni"));
  folder.write(
      "cut.json",
      nickel_pair(R"("form": "morse", "depth": 0.4, "gamma": 1.5, "r0": 2.7, "cutoff": 5.3)"));
  const std::string faults = faults_of("cut.json", folder);
  CHECK(contains(faults, "cutoffs of Ni-Ni"));
  CHECK(faults.find("repulsion") == std::string::npos);
}

TEST_CASE("an unguarded fit with the wrong ground state fails, and its names stay text") {
  const ScratchFolder folder;
  folder.write("al.json", unguarded);
  bool found = false;
  for (int seed = 1; seed <= 12 && !found; ++seed) {
    const Run run = run_bornfit(fmt::format("fit al.json --threads 1 --out out --seed {}", seed),
                                folder.path());
    INFO(run.errors);
    const JsonNode result = JsonNode::read(folder.path() / "out/result.json");
    for (const JsonNode& target : result.at("targets").items()) {
      found = found || (result.at("problems").items().empty() && target.at("held_out").boolean() &&
                        target.at("value").number() < -0.002);
    }
    if (!found) continue;
    CHECK(run.exit_code == 1);
    CHECK(contains(findings(result.at("check"), "fail"), "lies above"));
  }
  REQUIRE(found);
  CHECK(contains(faults_of("out/potential.json", folder), "ground_state of fcc Al: it lies above"));

  const std::string page = read_text(folder.path() / "out/report.html");
  for (const char* markup : {"<script", "<b>", "<img", "src=\"", "href="})
    CHECK(page.find(markup) == std::string::npos);
  for (const char* part : {"&#60;script&#62;", "FAILED", "Pair functions", "Convergence by stage",
                           "held out", "Energy against volume", "Phonon dispersion"}) {
    CHECK(contains(page, part));
  }
}

TEST_CASE("predict saves structures that have the energies it reports, and curves") {
  const ScratchFolder folder;
  folder.write("metal.json", Registry<TermEntry>::find("eam")->example);
  const Run run = run_bornfit(
      "predict metal.json fcc:Al --surface 111 --vacancy --cells 3 --stacking-fault "
      "--path 1/2,1/2,0 --out out --json",
      folder.path());
  REQUIRE(run.exit_code == 0);
  const JsonNode found = JsonNode::parse(run.output, "output");
  const JsonNode saved = JsonNode::parse(
      run_bornfit("eval metal.json out/Al_vacancy.xyz --json", folder.path()).output, "output");
  CHECK(saved.at("energy").number() - 107 * found.at("energy_per_atom").number() ==
        Near{found.at("vacancies").items()[0].at("formation_energy").number(), 1e-6});
  CHECK(
      read_text(folder.path() / "out/stacking_fault.csv").starts_with("Shift (Burgers vectors),"));
  for (const char* name :
       {"surface_111.xyz", "crystal.xyz", "phonon_dispersion.csv", "report.html"}) {
    CHECK(is_file(folder.path() / "out" / name));
  }
  for (const char* bad : {"--surface 1x1", "--slip 111", "--slip 111:1,1,1", "--path 1,0",
                          "--dielectric", "--substitute Cu", "--surface 111 --pressure 1"}) {
    INFO(std::string(bad));
    CHECK(run_bornfit(std::string("predict metal.json fcc:Al ") + bad, folder.path()).exit_code ==
          2);
  }
}

TEST_CASE("the verdict says what a potential may be used for") {
  const ScratchFolder folder;
  const auto verdict = [&](const std::string& arguments) {
    return Json::parse(run_bornfit("check --json " + arguments, folder.path()).output);
  };
  // The sign of a bond's cubic term is that of its expansion, reversed.
  const auto spring = [&](double cubic) {
    folder.write(
        "p.json",
        fmt::format(
            R"json({{"elements": ["Cu"], "terms": [{{"type": "pair", "Cu-Cu": {{"form": "formula",
      "expression": "-0.6 + 1.2*(r-2.55)^2 + {}*(r-2.55)^3 + 40*max(0, 2.1-r)^3", "cutoff": 3.4, "taper": "quintic", "width": 0.4}}}}]}})json",
            cubic));
    return verdict("p.json fcc:Cu:3.6");
  };
  CHECK(contains(spring(-1.5).dump(), "it expands by"));
  CHECK(contains(spring(0.5).dump(), "it shrinks on heating"));

  const Json oxides = verdict("al-fe-o");
  CHECK(oxides["uses"]["crystals"] == true);
  CHECK(oxides["uses"]["other_compositions"] == false);
  if (!have_lammps()) return;
  const Json copper = verdict(lammps_potential("Cu_mishin1.eam.alloy"));
  for (const Json& allowed : copper["uses"]) CHECK(allowed == true);
  // This iron's one blemish is a negative quasi-harmonic expansion.
  const Json iron = verdict(lammps_potential("Fe_mm.eam.fs"));
  CHECK(iron["passed"] == true);
  CHECK(iron["uses"]["defects"] == true);
  CHECK(iron["uses"]["dynamics"] == false);
}
