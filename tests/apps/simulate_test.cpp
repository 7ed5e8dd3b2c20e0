#include <nlohmann/json.hpp>

#include "support/io/files.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

std::string copper() { return lammps_potential("Cu_mishin1.eam.alloy"); }

JsonNode simulate(const std::string& arguments, const ScratchFolder& folder) {
  return JsonNode::wrap(run_json("simulate " + arguments, folder), "the result");
}

/// Two elements that differ only in the depth of the bond between them.
std::string twins(const std::string& cross_depth) {
  const std::string bond =
      R"({"form": "morse", "gamma": 1.5, "r0": 2.6, "cutoff": 4, "taper": "shift_force", "depth": )";
  return fmt::format(R"({{"elements": ["Co", "Ni"], "terms": [{{"type": "pair", "Co-Co": {0}0.5}},
                         "Ni-Ni": {0}0.5}}, "Co-Ni": {0}{1}}}}}]}})",
                     bond, cross_depth);
}

}  // namespace

TEST_CASE("thermal expansion leads back to the static lattice, and its inputs run by themselves") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const std::string arguments =
      "expansion " + copper() + " fcc:Cu --from 100 --to 200 --atoms 108 --equilibrate 2 --time 4";
  const JsonNode result = simulate(arguments, folder);
  const double expansion = result.at("linear_expansion").number();
  const double volume = result.at("temperatures").items()[0].at("volume_per_atom").number();
  // The static lattice constant is LAMMPS's.
  CHECK(expansion == Near{(std::cbrt(4 * volume) / 3.61493 - 1) / 100, 1e-6});
  CHECK(result.at("linear_expansion_error").number() < 0.2 * expansion);
  CHECK(contains(read_text(folder.path() / "simulate-expansion/report.html"), "<svg"));

  CHECK(run_shell("rm 100K.series && lmp -in 100K.in", folder.path() / "simulate-expansion")
            .exit_code == 0);
  CHECK(simulate(arguments + " --analyse", folder).at("linear_expansion").number() == expansion);
}

TEST_CASE("an anneal finds the shells of fcc, and tells when they are lost") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const std::string arguments = "anneal " + copper() + " fcc:Cu --atoms 108 --equilibrate 0.5";
  const JsonNode cold = simulate(arguments + " --time 1 --temperature 100 --ensemble nvt", folder);
  CHECK(cold.at("crystalline").boolean());
  const JsonNode pair = cold.at("pairs").at("Cu-Cu");
  CHECK(pair.at("coordination").number() == Near{12, 1e-9});
  CHECK(pair.at("first_peak").number() == Near{3.61493 / std::sqrt(2), 0.02});
  CHECK(cold.at("distances").at("Cu-Cu").items()[1].at("mean").number() == Near{3.61493, 0.005});
  CHECK(cold.at("angles").at("Cu-Cu-Cu").items()[1].at("mean").number() == Near{90, 0.1});

  const JsonNode hot = simulate(arguments + " --time 2 --temperature 3000", folder);
  CHECK_FALSE(hot.at("crystalline").boolean());
  CHECK(hot.at("pairs").at("Cu-Cu").at("g").numbers().back() == Near{1, 0.2});
}

TEST_CASE("a cold single crystal pulls with the modulus of its elastic constants") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  REQUIRE(run_bornfit("convert fcc:Cu:3.615 block.xyz --supercell 3", folder.path()).exit_code ==
          0);
  const JsonNode result = simulate(
      "tension " + copper() + " block.xyz --temperature 5 --strain 0.02 --rate 2e9 --equilibrate 2",
      folder);
  const double c11 = 169.88;
  const double c12 = 122.58;
  const double modulus = (c11 - c12) * (c11 + 2 * c12) / (c11 + c12);
  // Copper stiffens along a cube axis.
  CHECK(result.at("young_modulus").number() == Near{1.05 * modulus, 0.06 * modulus});
  CHECK_FALSE(result.has("flow_stress"));
  CHECK(result.at("centrosymmetry").at("defect_fraction").numbers().back() == 0);
}

TEST_CASE("twin elements mix ideally, and a fit finds the bond that gives a wanted enthalpy") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  folder.write("twins.json", twins("0.5"));
  // At 1100 K the fitted mixture can freeze.
  const std::string size = " --temperature 1250 --atoms 64 --points 3 --equilibrate 2 --time 20";
  const auto middle = [&](const std::string& file) {
    return simulate("mixing " + file + size, folder).at("compositions").items()[1];
  };
  const JsonNode ideal = middle("twins.json");
  CHECK(ideal.at("enthalpy").number() == Near{0, 2 * ideal.at("enthalpy_error").number()});

  folder.write("recipe.json", R"({"potential": )" +
                                  twins(R"({"start": 0.5, "min": 0.4, "max": 0.8})") +
                                  R"(,
    "mixing": {"elements": ["Co", "Ni"], "targets": [{"fraction": 0.5, "enthalpy": -12}],
               "sampling": {"temperature": 1250, "atoms": 64, "points": 3, "equilibrate": 2, "time": 20}},
    "stages": [{"name": "all", "steps": [{"method": "levenberg_marquardt", "iterations": 4}]}]})");
  const Run fit = run_bornfit("fit recipe.json --out fitted", folder.path());
  INFO(fit.output << fit.errors);
  REQUIRE(contains(fit.output, "Settled after"));
  const JsonNode fitted = middle("fitted/potential.json");
  CHECK(fitted.at("enthalpy").number() == Near{-12, 3 * fitted.at("enthalpy_error").number()});
  CHECK(fitted.at("enthalpy_error").number() < 3);

  folder.write("bound.json", R"({"potential": )" +
                                 twins(R"({"start": 0.5, "min": 0.49, "max": 0.51})") +
                                 R"(,
    "mixing": {"elements": ["Co", "Ni"], "targets": [{"fraction": 0.5, "enthalpy": -40}],
               "sampling": {"temperature": 1250, "atoms": 64, "points": 3, "equilibrate": 2, "time": 20, "rounds": 1}},
    "stages": [{"name": "all", "steps": [{"method": "levenberg_marquardt", "iterations": 4}]}]})");
  const Run unsettled = run_bornfit("fit bound.json --out unsettled", folder.path());
  INFO(unsettled.output << unsettled.errors);
  CHECK(unsettled.exit_code == 1);
  CHECK(contains(unsettled.output, "PROBLEM: the enthalpy of mixing has not settled"));
}

TEST_CASE("aluminium takes up oxygen and gives it charge") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const JsonNode result = simulate(
      fmt::format("oxidation {} --charges {} fcc:Al --diameter 9 --box 22 --gas O --time 0.6",
                  lammps_potential("AlO.eam.alloy"), lammps_potential("AlO.streitz")),
      folder);
  const std::vector<double> uptake = result.at("history").at("uptake").numbers();
  CHECK(uptake.front() == 0);
  CHECK(uptake.back() > 3);
  CHECK(result.at("charge_Al").number() > 0);
  CHECK(result.at("charge_O").number() < 0);
  CHECK(result.at("bond_length").number() == Near{1.9, 0.3});
}

TEST_CASE("a paper's size is written out and costed, and a given option still wins") {
  if (!have_lammps()) return;
  const ScratchFolder folder;
  const JsonNode result =
      simulate("expansion " + copper() + " fcc:Cu --paper-size --time 20 --estimate", folder);
  CHECK(result.at("atoms").number() == 32000);
  CHECK(result.at("time").number() == Near{120, 1e-9});
  CHECK(result.at("estimated_cpu_seconds").number() > 0);
  CHECK(contains(read_text(folder.path() / "simulate-expansion/373K.data"), "32000 atoms"));
}

TEST_CASE("without LAMMPS, or with a bad request, simulate says what to do") {
  const ScratchFolder folder;
  folder.write("twins.json", twins("0.5"));
  const Run missing =
      run_shell(fmt::format("PATH=/none BORNFIT_LAMMPS= '{}' simulate anneal twins.json fcc:Ni",
                            (build_folder() / "bornfit").string()),
                folder.path());
  CHECK(missing.exit_code == 1);
  CHECK(contains(missing.errors, "apt install lammps"));
  CHECK(is_file(folder.path() / "simulate-anneal/anneal.in"));

  for (const auto& [arguments, message] :
       {std::pair{"expansion twins.json fcc:Ni --from 400 --to 300", "must be above --from"},
        {"anneal twins.json fcc:Cu", "Cu"},
        {"anneal twins.json fcc:Ni --ensemble nph", "use nvt or npt"},
        {"anneal twins.json fcc:Ni --lammps ./none", "no such program"},
        {"anneal twins.json fcc:Ni --analyse", "has not finished"},
        {"mixing twins.json Ni", "needs two elements"}}) {
    const Run run = run_bornfit(std::string("simulate ") + arguments, folder.path());
    INFO(run.errors);
    CHECK(run.exit_code == 2);
    CHECK(contains(run.errors, message));
  }
}
