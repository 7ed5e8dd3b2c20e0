#include "fitters/recipe/targets_csv.hpp"

#include "fitters/objective/target_ranges.hpp"
#include "fitters/recipe/measured.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/support.hpp"

namespace bornfit::testing {
namespace {

std::vector<Target> read_csv(const std::string& text, Target::Kind kind = Target::Kind::fitted) {
  std::vector<Target> targets;
  for (const JsonNode& row : read_targets_csv(text, "t.csv")) {
    targets.push_back(read_target(row, kind));
  }
  return targets;
}

TEST_CASE("a table gives the same targets however a spreadsheet saved it") {
  for (const char* text : {
           "structure,property,target,weight\nAl,a,4.05,1000\nAl,C11,114.3,",
           "Aluminium, at 0 K\n\n\"Structure\",\"Property\",\"Value\",\"Weight\",\n"
           "\"Al\",\"a\",\"4.05\",\"1E+03\",\n,,,,\n# later\nAl , c11 , 114.3\n\n",
           "sep=;\nstructure;property;target;weight;note\nAl;a;4,05;1000;\"a;\n\"\"b\"\"\"\nAl;C11;"
           "114,3;;\n",
           "property\tweight\tstructure\ttarget\na\t1000\tAl\t4.05\nC11\t\tAl\t114.3\n",
       }) {
    INFO(text);
    const std::vector<Target> targets = read_csv(text);
    REQUIRE(targets.size() == 2);
    CHECK(targets[0].structure == "Al");
    CHECK(targets[0].value == 4.05);
    CHECK(targets[0].weight == 1000);
    CHECK(targets[1].property == "C11");
    CHECK(targets[1].value == 114.3);
    CHECK(targets[1].weight == 1);
  }
}

TEST_CASE("a temperature is in kelvin, unless its cell or its heading says °C") {
  const std::vector<Target> targets = read_csv(
      "structure,property,target,Temperature (°C)\nAl,a,4.05,20\nAl,C11,107,300 K\nAl,C44,28,\n");
  CHECK(targets[0].node.at("temperature").number() == Near{293.15, 1e-9});
  CHECK(targets[1].node.at("temperature").number() == 300);
  CHECK(!targets[2].node.has("temperature"));
  CHECK(contains(input_error([] { read_csv("property,target,temperature\na,4.05,68 F\n"); }),
                 "t.csv:2: \"F\" is no unit of temperature"));
}

TEST_CASE("units are converted, in tolerances and weights too") {
  const std::vector<Target> targets = read_csv(
      "structure,property,target (Mbar),unit,tolerance,weight,miller\n"
      "Al,a,0.405,nm,0.001,,\n"
      "Al,C11,1.143,,,4,\n"
      "Al,energy_per_atom,-3360 meV/atom,,10,,\n"
      "Al,unrelaxed surface energy,1.1,J/m^2,,,111.0\n"
      "Al,volume_per_atom,16.6,Angstrom3,,,\n");
  CHECK(targets[0].value == Near{4.05, 1e-12});
  CHECK(targets[0].weight == Near{1e4, 1e-6});
  CHECK(targets[1].value == Near{114.3, 1e-12});
  CHECK(targets[1].weight == Near{4e-4, 1e-15});
  CHECK(targets[2].value == Near{-3.36, 1e-12});
  CHECK(targets[2].weight == Near{1e4, 1e-6});
  CHECK(targets[3].value == Near{1100, 1e-9});
  CHECK(targets[3].node.at("miller").string() == "111");
  CHECK(targets[4].value == 16.6);
  CHECK(read_csv("structure,property,target\nx,heat_of_formation,-660 meV/atom")[0].value ==
        Near{-0.66, 1e-12});
  CHECK(read_csv("structure,property,min,unit\nAl,C44,100,kbar", Target::Kind::guard)[0].min == 10);
}

TEST_CASE("what could be misread is refused, with its line") {
  const std::string header = "structure,property,target,unit\n";
  CHECK_REFUSED(read_csv(header + "Al,a,4.05,GPa"), "t.csv:2*\"GPa\" is no unit of a*nm");
  CHECK_REFUSED(read_csv(header + "Al,C11,\"1,143\",kbar"), "t.csv:2*1,143*decimal point");
  CHECK_REFUSED(read_csv(header + "Al,a,4.05,\nAl,C11,\"114,3\","), "t.csv:3*decimal point");
  CHECK_REFUSED(read_csv(header + "Al,a,4,05,nm"), "t.csv:2*no heading");
  CHECK_REFUSED(read_csv(header + "Al,bulk_modulos,79,"), "t.csv:2*bulk_modulus");
  CHECK_REFUSED(read_csv(header + "Al,a,\"4.05,"), "t.csv:2*never closed");
  CHECK_REFUSED(read_csv("structure,property,wieght\n"), "t.csv:1*wieght*weight");
  CHECK_REFUSED(read_csv(header + "Al,a,4.05,\n\nAl,C11,,"), "t.csv:4: the target is missing");
  CHECK_REFUSED(read_csv(header + "Al,a,n/a,"), "t.csv:2*n/a*not a plain number");
  CHECK_REFUSED(read_csv("Al,a,4.05\n"), "t.csv*no header");
}

TEST_CASE("an uncertainty is read however a paper writes it") {
  struct Case {
    const char* cells;
    double value, tolerance;
  };
  for (const auto& [cells, value, tolerance] :
       std::vector<Case>{{"C11,168.3 ± 2,,", 168.3, 2},
                         {"C11,168.3±2GPa,,", 168.3, 2},
                         {"C11,1.683 +/- 0.02 Mbar,,", 168.3, 2},
                         {"C11,200 +- 2%,,", 200, 4},
                         {"a,3.6149(2),,", 3.6149, 2e-4},
                         {"a,0.36149(12) nm,,", 3.6149, 12e-4},
                         {"C11,168.3 (2.1),,", 168.3, 2.1},
                         {"C11,168(3),,", 168, 3},
                         {"C11,1.683e2(5),,", 168.3, 0.5},
                         {"energy_per_atom,-3.49(1),,", -3.49, 0.01},
                         {"energy_per_atom,-3.5,2%,", -3.5, 0.07},
                         {"C11,200,±3,", 200, 3},
                         {"C11,200,,5", 200, 5},
                         {"C11,200,,5 %", 200, 10},
                         {"C11,200 ± 1,3,5", 200, 3},
                         {"melting_point,1085 ± 2 °C,,", 1358.15, 2}}) {
    const std::string row = cells;
    INFO(row);
    const Target target =
        read_csv(fmt::format("structure,property,target,tolerance,Error\nCu,{}\n", cells))[0];
    CHECK(target.value == Near{value, 1e-9});
    CHECK(target.tolerance == Near{tolerance, 1e-9});
  }
  CHECK(read_csv("structure;property;target\nCu;a;3,6149(2)")[0].tolerance == Near{2e-4, 1e-12});
  CHECK(read_csv("structure,property,target,error (%)\nCu,C11,200 GPa,2")[0].tolerance == 4);
}

TEST_CASE("properties go by their everyday names") {
  const std::vector<Target> targets = read_csv(
      "structure,property,target\nCu,lattice constant,3.615\nCu,Cohesive energy,3.49\n"
      "Cu,Cohesive Energy (kJ/mol),-336.7\nCu,Young’s modulus,130\nCu,C',23.5\nMgO,cohesive "
      "energy,10.3 eV/f.u.");
  CHECK(targets[0].property == "a");
  CHECK(targets[1].property == "energy_per_atom");
  CHECK(targets[1].value == -3.49);
  CHECK(targets[2].value == Near{-3.49, 1e-3});
  CHECK(targets[3].property == "youngs_modulus");
  CHECK(targets[4].property == "tetragonal_shear");
  CHECK(targets[5].property == "energy_per_formula_unit");
  CHECK(targets[5].value == -10.3);
}

TEST_CASE("directions are text, though they look like numbers") {
  const std::vector<Target> targets = read_csv(
      "structure,property,target,dumbbell,miller,direction\nFe,interstitial_energy,4,110,,\n"
      "Fe,stacking_fault_energy,900,,110,\nFe,ideal_strength,12,,,001");
  CHECK(targets[0].node.at("dumbbell").string() == "110");
  CHECK(targets[1].node.at("miller").string() == "110");
  CHECK(targets[2].node.at("direction").string() == "001");
}

/// `row` is a property and its target.
void check_target(const std::string& structure, const std::string& row) {
  refuse_absurd_targets(read_csv("structure,property,target,unusual\nx," + row),
                        {{"x", load_crystal(structure)}});
}

TEST_CASE("a target in the wrong unit is refused, with the likely one") {
  for (const auto& [row, advice] : std::vector<std::pair<const char*, const char*>>{
           {"surface_energy,1.79", "in J/m², write 1790"},
           {"surface_energy,0.112", "in eV/Å², write 1794"},
           {"surface_energy,112", "in meV/Å², write 1794"},
           {"stacking_fault_energy,0.045", "in J/m², write 45"},
           {"grain_boundary_energy,0.9", "in J/m², write 900"},
           {"C11,1.683", "in Mbar, write 168.3"},
           {"C44,757", "in kbar, write 75.7"},
           {"bulk_modulus,1.4e11", "in Pa, write 140"},
           {"a,0.3615", "in nm, write 3.615"},
           {"a,6.831", "in bohr, write 3.61"},
           {"a,2.556", "conventional cell"},
           {"volume_per_atom,79.7", "in bohr³"},
           {"energy_per_atom,3.49", "sign*write -3.49"},
           {"energy_per_atom,336.7", "in kJ/mol, write -3.4"},
           {"energy_per_atom,-0.2565", "in Ry, write -3.4"},
           {"energy_per_atom,-13.96", "per atom"},
           {"vacancy_energy,123", "in kJ/mol"},
           {"phase_energy,8", "in meV, write 0.008"},
           {"phonon_frequency,240", "in cm-1"},
           {"heat_capacity,24.4", "in J/mol/K"},
           {"alpha,1.571", "in rad"},
           {"liquid_density,8000", "in kg/m³, write 8"},
           {"melting_point,1085", "in °C; write 1358"}}) {
    const std::string cells = row;
    CHECK_REFUSED(check_target("fcc:Cu", cells), fmt::format("t.csv:2: *{}", advice));
    CHECK_NOTHROW(check_target("fcc:Cu", cells + ",yes"));
  }
  CHECK_REFUSED(check_target("B1:Mg,O:7.96", "a,7.96"), "in bohr, write 4.21");
  CHECK_REFUSED(check_target("B1:Mg,O", "C11,2970"), "in kbar, write 297");
  CHECK_REFUSED(check_target("B2:Ni,Al", "heat_of_formation,-63"), "in kJ/mol");
  CHECK_REFUSED(check_target("B2:Ni,Al", "cohesive energy,9"), "eV/atom or eV/f.u.");
}

TEST_CASE("a table of several metals is not taken for one of them") {
  const ScratchFolder folder;
  const auto errors = [&](const std::string& rows) {
    folder.write("t.csv", "structure,property,target\n" + rows);
    return run_bornfit("fit metal --structure fcc:Cu --targets t.csv", folder.path()).errors;
  };
  CHECK(contains(errors("copper,C11,168\nnickel,C11,248\n"),
                 "is for \"nickel\", which seems not to be fcc:Cu"));
  CHECK(contains(errors("Ni,C11,248\n"), "is for \"Ni\""));
}

TEST_CASE("a fit does not start with an absurd target") {
  const ScratchFolder folder;
  const auto errors = [&](const std::string& row) {
    folder.write("t.csv", "property,target,miller\nenergy_per_atom,-3.49\n" + row);
    const Run run = run_bornfit("fit metal --structure fcc:Cu --targets t.csv", folder.path());
    CHECK(run.exit_code == 2);
    return run.errors;
  };
  CHECK(matches("*t.csv:3: *in J/m², write 1790*", errors("surface_energy,1.79,111")));
  CHECK(matches("*t.csv:3: *in bohr, write 3.61*", errors("a,6.83")));
}

TEST_CASE("the softest and the stiffest real crystals are not absurd") {
  for (const std::string& structure : measured_metals()) {
    const Crystal crystal = load_crystal(structure);
    std::vector<Target> targets;
    for (const JsonNode& row : measured_metal(crystal, "x").value_or(MeasuredMetal{}).targets)
      targets.push_back(read_target(row, Target::Kind::fitted));
    CHECK_NOTHROW(refuse_absurd_targets(targets, {{"x", crystal}}));
  }
  CHECK_NOTHROW(check_target("fcc:Ar", "C11,4.4\nx,energy_per_atom,-0.08\nx,melting_point,84"));
  CHECK_NOTHROW(check_target("graphite:C", "C11,1060\nx,C33,36\nx,C44,4\nx,surface_energy,150"));
  CHECK_NOTHROW(
      check_target("diamond:C", "C44,578\nx,phonon_frequency,40\nx,interstitial_energy,23"));
  CHECK_NOTHROW(check_target(
      "corundum", "energy_per_atom,-32\nx,vacancy_energy,55\nx,cohesive energy,6.4 eV/atom"));
  CHECK_NOTHROW(check_target("B1:Cs,F", "a,6.01\nx,bulk_modulus,24"));
}

}  // namespace
}  // namespace bornfit::testing
