// The default export of variable charges is fit for dynamics, or is refused.
#include <nlohmann/json.hpp>

#include "lib/analysis/results.hpp"
#include "lib/formats/lammps/wolf_sum.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/io/lammps_data.hpp"
#include "support/io/files.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Json magnesia() {
  Json document = Json::parse(Registry<TermEntry>::get("streitz_mintmire", "").example);
  document["terms"][1]["Mg"].erase("bounds");
  document["terms"][1]["O"].update({{"chi", 9}, {"J", 20}});
  return document;
}

Run run_lammps(const Potential& potential, Structure structure, const std::string& commands) {
  const ScratchFolder folder;
  export_potential(potential, "lammps", folder.path());
  structure.charges.resize(structure.size());
  folder.write("atoms.data", to_lammps_data(structure, potential.elements()));
  folder.write("in.test",
               "units metal\natom_style charge\nread_data atoms.data\n"
               "variable lone_atoms index no\ninclude potential.in\n" +
                   commands);
  return run_shell("lmp -in in.test -log none", folder.path());
}

double printed(const Run& run) {
  const std::size_t start = run.output.find("\nRESULT ");
  REQUIRE_MESSAGE(start != std::string::npos, run.output);
  return std::stod(run.output.substr(start + 8));
}

}  // namespace

TEST_CASE("the chosen sum keeps the moduli of the oxides within 2%") {
  for (const auto& [name, crystal] : {std::pair{"streitz-mintmire-1994", "corundum"},
                                      {"al-fe-o", "corundum"},
                                      {"al-fe-o", "hematite"}}) {
    const std::string which = fmt::format("{} {}", name, crystal);
    INFO(which);
    const Potential potential = load_potential(name);
    const BulkPrediction exact = predict_bulk(potential, load_crystal(crystal)),
                         moved = predict_bulk(with_sum_for_lammps(potential), exact.crystal);
    CHECK(moved.bulk_modulus / exact.bulk_modulus == Near{1, 0.02});
    for (std::size_t k = 0; k < 6; ++k)
      CHECK(moved.elastic[k][k] / exact.elastic[k][k] == Near{1, 0.02});
  }
}

// Under Ewald's sum this gains 0.01 eV per atom.
TEST_CASE("LAMMPS conserves energy") {
  if (!have_lammps()) return;
  const double drift =
      printed(run_lammps(load_potential("streitz-mintmire-1994"), load_structure("corundum"), R"x(
velocity all create 2000 1 mom yes
fix 1 all nve
timestep 0.0005
run 0
variable start equal $(etotal)
run 200
print "RESULT $((etotal-v_start)/atoms)"
)x"));
  CHECK(drift == Near{0, 2e-4});
}

TEST_CASE("what LAMMPS cannot hold is refused") {
  const ScratchFolder folder;
  const auto exported = [&](const Json& document) {
    export_potential(parse_potential(document.dump()), "lammps", folder.path());
  };
  Json document = magnesia();
  document["terms"][1]["Mg"]["bounds"] = {0, 2};
  CHECK_REFUSED(exported(document), "terms[1].Mg.bounds: LAMMPS cannot bound a charge");
  document = magnesia();
  document["terms"][1]["Mg"]["xi"] = 0.3;
  CHECK_REFUSED(exported(document), "orbitals reach further");
  // The fix does not shift this sum, and one that is damped more gives other moduli.
  document = magnesia();
  document["terms"][1].erase("accuracy");
  document["terms"][1].update({{"summation", "wolf"}, {"cutoff", 10}, {"alpha", 0.15}});
  CHECK_REFUSED(exported(document), "move by 2% or more; refit with");
  CHECK_REFUSED(with_wolf_sum(load_potential("streitz-mintmire-1994"), 7), "reach past 7 Å");
  CHECK(std::filesystem::is_empty(folder.path()));
}

TEST_CASE("a pure element stays neutral in LAMMPS if it does in bornfit") {
  if (!have_lammps()) return;
  Json variable = magnesia(), fixed = magnesia();
  variable["terms"][1]["skip_pure_elements"] = true;
  fixed["terms"][1] = {
      {"type", "fixed_charges"}, {"charges", {{"Mg", 2}, {"O", -2}}}, {"skip_pure_elements", true}};
  const Structure metal = rattled(load_structure("fcc:Mg:4.2"), 0.4, 0, 1);
  for (const Json& document : {variable, fixed}) {
    const Potential potential = parse_potential(document.dump());
    const Evaluation theirs = Lammps(potential).evaluate(metal);
    CHECK(theirs.charges == std::vector<double>(4));
    CHECK(theirs.energy == Near{0, 1e-10});
    const Structure oxide = rattled(load_structure("B1:Mg,O:4.3"), 0.1, 0, 1);
    CHECK(Lammps(potential).evaluate(oxide).energy / 8 ==
          Near{Calculator(potential, oxide).evaluate().energy / 8, 5e-3});
  }
  const Run oxidised =
      run_lammps(parse_potential(variable.dump()), metal, "set atom 1 type 2\nrun 200\n");
  CHECK(oxidised.exit_code != 0);
  CHECK(contains(oxidised.output, "halt"));
}
