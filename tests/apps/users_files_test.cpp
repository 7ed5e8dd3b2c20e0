// Ways in which users' files get misread, each with its right value.
#include <nlohmann/json.hpp>

#include "lib/analysis/predict.hpp"
#include "lib/engine/statics/calculator.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/io/dft/configuration.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/units.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

std::string frame(const std::string& keys) {
  return fmt::format(
      "2\nLattice=\"4 0 0 0 5 0 0 0 8\" Properties=species:S:1:pos:R:3:forces:R:3 {}\nAl 0 0 0 1 2 "
      "3\nAl 2 0 0 -1 -2 -3\n",
      keys);
}

Configuration first(const std::string& keys, const DataOptions& options = {}) {
  return parse_data(frame(keys), "f", options).configurations[0];
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

Structure structure_in(const std::string& name, const std::string& text,
                       const std::string& suffix = "") {
  const ScratchFolder folder;
  return load_structure(folder.write(name, text) + suffix);
}

std::string cif(const std::string& heading, const std::string& sites) {
  return fmt::format(
      "data_x\n{}\n_cell_length_a 8\n_cell_length_b 8\n_cell_length_c "
      "8\nloop_\n_atom_site_label\n_atom_site_fract_x\n_atom_site_fract_y\n_atom_site_fract_z\n{}",
      heading, sites);
}

constexpr const char* morse = R"({"elements": ["Cu"], "terms": [{"type": "pair", "Cu-Cu":
  {"form": "morse", "depth": 0.34, "gamma": 1.36, "r0": 2.87, "cutoff": 5.9, "taper": "voter"}}]})";

constexpr const char* magnesia = R"({"elements": ["Mg", "O"], "terms": [
  {"type": "pair", "Mg-O": {"form": "buckingham", "A": 1280, "rho": 0.3, "C": 0, "cutoff": 8}},
  {"type": "fixed_charges", "charges": {"Mg": 2, "O": -2}, "shells": {"O": {"charge": -2.8, "spring": 60}}}]})";

/// The result of a fit in which one parameter can move by next to nothing.
Json targets_of(const std::string& potential, const std::string& parameter, double value,
                const std::string& structure, const std::string& targets,
                const ScratchFolder& folder, std::string& printed) {
  folder.write(
      "recipe.json",
      fmt::format(
          R"({{"potential": {0}, "parameters": {{"{1}": {{"min": {2}, "max": {3}, "start": {2}}}}},
    "structures": {{"x": "{4}"}}, "targets": [{5}], "stages": [{{"steps": ["levenberg_marquardt"]}}]}})",
          potential, parameter, value, value + 1e-9, structure,
          replaced(targets, "{", R"({"structure": "x", )")));
  const Run run = run_bornfit("fit recipe.json --out out", folder.path());
  printed = run.output + run.errors;
  return JsonNode::read(folder.path() / "out/result.json").json()["targets"];
}

}  // namespace

TEST_CASE("the keys of extended XYZ are chosen once for a file, and reference data win") {
  const WarningCapture warnings;
  CHECK((*first(R"(energy=1 stress="9 9 9 9 9 9" dft_virial="160 0 0 0 0 0")").stress)[0] ==
        Near{-units::gigapascal, 1e-9});
  CHECK(*first("energy=1 free_energy=2").energy == 2);
  CHECK(first(R"(energy=1 stresses="1 1 1 0 0 0")").stress);
  const DataFile file =
      parse_data(frame("REF_energy=-3 energy=1 my_stress=1") + frame("energy=1"), "f");
  CHECK(!file.configurations[1].energy);
  CHECK(contains(file.conventions, "REF_energy (eV); forces (eV/Å); NOT used: energy, my_stress"));
  CHECK(!parse_data(replaced(frame("energy=1"), "4 0 0 0 5 0 0 0 8", "0 0 0 0 0 0 0 0 0"), "f")
             .configurations[0]
             .structure.periodic[0]);
}

TEST_CASE("a datum of weight zero is absent, and declared units are converted") {
  const std::string all = R"(energy=2 stress="1 1 1 4 5 6" )";
  CHECK(!first(all + "config_energy_weight=0").energy);
  CHECK(first(all + "config_forces_weight=0.0").forces.empty());
  CHECK(!first(all + "config_stress_weight=0").stress);
  CHECK(!first(R"(energy=2 virial="1 1 1 0 0 0" config_virials_weight=0)").stress);
  CHECK(first(all + "config_forces_weight=3").part_weights[1] == 3);

  const Configuration converted =
      first(all + "energy-unit=hartree force-unit=kcal/mol/angstrom stress-unit=GPa");
  CHECK(*converted.energy == Near{54.42277, 1e-5});
  CHECK(converted.forces[0].x == Near{0.0433641, 1e-7});
  CHECK((*converted.stress)[5] == Near{6, 1e-9});
  CHECK((*first(all, {.stress_unit = DataOptions::Unit::bar}).stress)[5] == Near{-4e-4, 1e-12});
  CHECK_REFUSED(first(all + "energy-unit=furlong"), "f:2*energy-unit*furlong");
}

TEST_CASE("an OUTCAR's atoms are checked against NIONS, and learned steps are no data") {
  const auto outcar = [](int ions, const char* mark) {
    std::string text;
    for (int k = 0; k < 24; ++k)
      text += fmt::format(" POTCAR: PAW_PBE {} 1\n", k % 2 == 0 ? "Fe" : "Al");
    text += fmt::format(
        " NIONS = {}\n ions per type = 1 1 1 1 1 1 1 1 1 1\n\n direct lattice vectors\n30 0 0\n0 4 "
        "0\n0 0 4\n POSITION TOTAL-FORCE {}\n ---\n",
        ions, mark);
    for (int k = 0; k < ions; ++k) text += fmt::format("{} 0 0 0 0 0\n", 2 * k);
    return text +
           fmt::format(" ---\n {} FREE ENERGIE OF THE ION-ELECTRON SYSTEM\n TOTEN = -3 eV\n", mark);
  };
  CHECK(formula(parse_data(outcar(12, ""), "O").configurations[0].structure) == "FeAl");
  CHECK(parse_data(outcar(12, ""), "O").configurations[0].structure.size() == 12);
  CHECK_REFUSED(parse_data(outcar(14, ""), "O"), "add up to 10*NIONS is 14");
  CHECK_REFUSED(parse_data(outcar(12, "(ML)"), "O"), "every step is machine-learned");
  const WarningCapture warnings;
  const std::string failed = " EDIFF was not reached (unconverged)\n" + outcar(12, "");
  CHECK_REFUSED(parse_data(failed, "O"), "frame 1 is left out*did not converge");
}

TEST_CASE("site labels, numbered atoms and rounded masses name the right elements, or ask") {
  const WarningCapture warnings;
  const std::string group = "_space_group_IT_number 1\n";
  CHECK(formula(structure_in("a.cif", cif(group + "_chemical_formula_sum 'Fe2 C O'",
                                          "FeT 0 0 0\nFEM .5 0 0\nCA 0 .5 0\nWat 0 0 .5\n"))) ==
        "Fe2CO");
  CHECK(structure_in("a.cif", cif(group + "_chemical_formula_sum Cu2\n_cell_formula_units_Z 2",
                                  "Cu0 0 0 0\nCu1 .5 .5 .5\n"))
            .size() == 2);
  const std::string numbered = "2\n\n1 0 0 0\n2 2.5 0 0\n";
  CHECK(formula(structure_in("a.xyz", numbered, ":Fe,Al")) == "FeAl");
  CHECK(warnings.messages().empty());
  CHECK_REFUSED(structure_in("a.xyz", numbered), "a.xyz:Fe,Al");

  const std::string data =
      "t\n\n1 atoms\n1 atom types\n0 4 xlo xhi\n0 4 ylo yhi\n0 4 zlo zhi\n\nMasses\n\n1 "
      "MASS\n\nAtoms # atomic\n\n1 1 0 0 0\n";
  for (const char* mass : {"40", "40.0", "59", "1"})
    CHECK_REFUSED(structure_in("a.data", replaced(data, "MASS", mass)), "a.data:Al,O");
  CHECK(formula(structure_in("a.data", replaced(data, "MASS", "40.08"))) == "Ca");
  CHECK(formula(structure_in("a.data", replaced(data, "MASS", "16"))) == "O");

  std::string symbols, counts, positions;
  for (int k = 0; k < 22; ++k) {
    symbols += fmt::format("{}{}", k % 2 == 0 ? "Fe" : "Al", k == 19 ? '\n' : ' ');
    counts += k == 19 ? "1\n" : "1 ";
    positions += fmt::format("{} 0 0\n", 2 * k);
  }
  CHECK(structure_in("CONTCAR", fmt::format("t\n1\n44 0 0\n0 4 0\n0 0 4\n{}\n{}\nCartesian\n{}",
                                            symbols, counts, positions))
            .elements.back() == "Al");
}

TEST_CASE("targets refer to the conventional cell, however a noisy primitive one is turned") {
  const ScratchFolder folder;
  const Prediction cube = predict(parse_potential(morse), load_crystal("fcc:Cu"));
  folder.write("POSCAR",
               "Cu\n1\n2.557 0 0.001\n1.277 2.215 0\n1.279 0.737 2.086\nCu\n1\nDirect\n0 0 0\n");
  std::string printed;
  const Json rows = targets_of(morse, "pair.Cu-Cu.depth", 0.34, "POSCAR",
                               R"({"property": "a", "target": 2.56, "unusual": true},
         {"property": "C11", "target": 1, "unusual": true},
         {"property": "C44", "target": 1, "unusual": true})",
                               folder, printed);
  CHECK(rows[0]["value"].get<double>() == Near{cube.cell.a, 1e-6});
  CHECK(rows[1]["value"].get<double>() == Near{cube.elastic[0][0], 1e-3});
  CHECK(rows[2]["value"].get<double>() == Near{cube.elastic[3][3], 1e-3});
  CHECK(contains(printed, "Fm-3m (225)"));
  CHECK(contains(printed, "the target is a = 2.56 Å, but the conventional cell"));

  folder.write("p.json", morse);
  const Json turned =
      Json::parse(run_bornfit("predict p.json POSCAR --json", folder.path()).output);
  CHECK(turned["elastic"][0][0].get<double>() > cube.elastic[0][0] + 10);
  for (std::size_t k = 0; k < 36; ++k)
    CHECK(turned["elastic_conventional"][k / 6][k % 6].get<double>() ==
          Near{cube.elastic[k / 6][k % 6], 1e-3});
  CHECK(contains(run_bornfit("predict p.json POSCAR", folder.path()).output,
                 "axes of the structure as given"));
}

TEST_CASE("a direction gives the longitudinal mode of Lyddane, Sachs and Teller") {
  const ScratchFolder folder;
  std::string printed;
  const Json rows =
      targets_of(magnesia, "pair.Mg-O.rho", 0.3, "B1:Mg,O:4.2",
                 R"({"property": "phonon_frequency", "q": [0, 0, 0], "branch": 6, "target": 1},
    {"property": "phonon_frequency", "q": [0, 0, 0], "branch": 6, "direction": [1, 2, 0], "target": 1},
    {"property": "dielectric_constant", "target": 1}, {"property": "high_frequency_dielectric_constant", "target": 1})",
                 folder, printed);
  const auto value = [&](int row) { return rows[row]["value"].get<double>(); };
  CHECK(power<2>(value(1) / value(0)) == Near{value(2) / value(3), 1e-5});
  CHECK(contains(printed, "targets[0]: at q = 0 every branch is transverse"));
  CHECK(!matches("*targets[1]: at q*", printed));
}

TEST_CASE("a polar surface fails alone, and charges beyond a closed shell are pointed out") {
  const WarningCapture warnings;
  const Potential zincite = parse_potential(
      R"({"elements": ["O", "Zn"], "terms": [{"type": "fixed_charges", "charges": {"Zn": 2, "O": -2}},
    {"type": "pair", "O-Zn": {"form": "buckingham", "A": 499.6, "rho": 0.3595, "C": 0, "cutoff": 8}}]})");
  const Prediction found =
      predict(zincite, load_crystal("B4:Zn,O"), {.surfaces = {"0001", "10-10"}});
  CHECK(*found.surfaces.at(0).lowest.relaxed == Near{1023.7, 0.1});
  CHECK(contains(found.failures.at(0).reason, "polar"));

  const WarningCapture of_charges;
  const Potential oxide = load_potential("streitz-mintmire-1994");
  Calculator(oxide, load_structure("corundum")).evaluate();
  CHECK(of_charges.messages().empty());
  Calculator(oxide, load_structure("corundum:Al,O:4.284,11.691")).evaluate();
  CHECK(contains(of_charges.messages().at(0), R"("bounds")"));
  const ScratchFolder folder;
  CHECK_REFUSED(load_potential(folder.write("a.streitz", "# UNITS: real\nAl 0 238 0 1 0.7\n")),
                "a.streitz:1*units real");
}

TEST_CASE("several funcfl files make the alloy that LAMMPS makes") {
  if (!have_lammps()) return;
  const std::string copper = lammps_potential("Cu_u3.eam"), nickel = lammps_potential("Ni_u3.eam");
  const Structure alloy = rattled(load_structure("L12:Cu,Ni:3.6"), 0.1, 0.02, 1);
  const Lammps lammps(
      {"Cu", "Ni"},
      fmt::format("pair_style eam\npair_coeff 1 1 {}\npair_coeff 2 2 {}", copper, nickel));
  check_same(Calculator(load_potential(copper + "," + nickel), alloy).evaluate(),
             lammps.evaluate(alloy), {1e-8, 1e-6, 1e-4});
}

TEST_CASE(
    "an interstitial that breaks its symmetry converges to what LAMMPS finds in a large cell") {
  if (!have_lammps()) return;
  const Potential magnesium = load_potential(lammps_potential("Mg_mm.eam.fs"));
  const Prediction found =
      predict(magnesium, load_crystal("hcp:Mg"), {.interstitials = true, .threads = 2});
  const DefectResult lowest =
      std::ranges::min(found.interstitials, {}, &DefectResult::formation_energy);
  // In 5488 sites. In 1024 it is still 1.955 eV.
  CHECK(lowest.formation_energy == Near{1.936, 0.01});
  CHECK(*lowest.size_error < 0.02);
}

TEST_CASE("threads, four indices, data files for charges, and a mistyped subcommand") {
  const ScratchFolder folder;
  folder.write("p.json", morse);
  const auto run = [&](const std::string& arguments) {
    return run_bornfit(arguments, folder.path());
  };
  for (const std::string job : {"predict p.json fcc:Cu --all --cells 3", "check p.json"}) {
    const std::string alone = run(job + " --json --threads 1").output;
    CHECK(alone.size() > 500);
    CHECK(alone == run(job + " --json --threads 3").output);
  }
  CHECK(contains(run("predict p.json hcp:Cu --slip 0001:2/3,-1/3,-1/3,0").output,
                 "(0 0 1) 1/2[2 0 0]"));
  CHECK(contains(run("predict p.json hcp:Cu --slip 0001:1,1,1,0").errors, "add up to 0"));
  CHECK(contains(run("simulate anneel").errors, R"(did you mean "anneal")"));
  if (!have_lammps()) return;
  REQUIRE(run("convert corundum a.data --supercell 2 --potential al-fe-o").exit_code == 0);
  REQUIRE(run("export al-fe-o --format lammps --out .").exit_code == 0);
  folder.write("in",
               "units metal\natom_style charge\nread_data a.data\ninclude potential.in\nrun 0\n");
  CHECK(run_shell("lmp -in in", folder.path()).exit_code == 0);
}
