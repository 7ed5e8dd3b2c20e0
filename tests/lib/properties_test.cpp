// Surfaces, faults, defects and phonons against LAMMPS, finite displacements and closed forms.
#include <nlohmann/json.hpp>
#include <numbers>

#include "lib/analysis/predict.hpp"
#include "lib/formats/potential_file.hpp"
#include "lib/properties/models/phonons.hpp"
#include "lib/properties/property.hpp"
#include "structures/builders/planar_defects.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/derivatives.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"
#include "workflows/report/report.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

JsonNode document_of(const Prediction& found) {
  return JsonNode::wrap(to_json(found), "prediction");
}

constexpr double two_pi = 2 * std::numbers::pi;

Potential copper() { return load_potential(lammps_potential("Cu_mishin1.eam.alloy")); }
Potential iron() { return load_potential(lammps_potential("Fe_mm.eam.fs")); }
Potential example() { return parse_potential(Registry<TermEntry>::find("eam")->example); }
Potential magnesia() {
  return load_potential((source_folder() / "tests/fixtures/v1/shell-model.json").string());
}

/// Targets on one crystal, by name and keys.
class Bench {
 public:
  Bench(const Potential& potential, const std::string& structure)
      : context_(potential, {{"x", load_crystal(structure)}}) {}

  double operator()(const std::string& name, const std::string& keys = "") {
    const auto property =
        Registry<PropertyEntry>::get(name, "test")
            .make(JsonNode::parse("{" + keys + "}", "test.json"), context_.material("x"), context_);
    const double value = property->evaluate(context_.trial(context_.potential().values()));
    context_.require_success();
    return value;
  }

 private:
  PropertyContext context_;
};

double number(const JsonNode& list, std::size_t index, const char* key) {
  return list.items().at(index).at(key).number();
}

/// LAMMPS builds a slab with its own `lattice`, slides the upper half along x in steps, and relaxes
/// along z. `shape` is the lattice command's, and `box` the extent of the atoms in its spacings.
std::vector<double> lammps_fault_curve(const std::string& shape, const std::string& box,
                                       const std::string& pair, double step, int steps) {
  const ScratchFolder folder;
  folder.write("in.fault", fmt::format(R"lammps(units metal
boundary p p s
atom_modify map array
lattice {}
region all block {}
create_box 1 all
create_atoms 1 box
{}
variable middle equal (bound(all,zmin)+bound(all,zmax))/2
region upper block INF INF INF INF ${{middle}} INF units box
group upper region upper
fix normal all setforce 0 0 NULL
variable k loop 0 {}
label next
minimize 0 1e-7 3000 10000
print "$(pe/(lx*ly)*16021.76634)" append curve screen no
displace_atoms upper move {} 0 0 units box
next k
jump SELF next
)lammps",
                                       shape, box, pair, steps, step));
  const Run run = run_shell(
      "OMPI_MCA_btl=self OMPI_MCA_pml=ob1 OMPI_MCA_ess_singleton_isolated=1 "
      "lmp -in in.fault -log none",
      folder.path());
  INFO(run.output);
  REQUIRE(run.exit_code == 0);
  const std::string text = read_text(folder.path() / "curve");
  TextReader reader(text, "curve");
  std::vector<double> curve;
  const double perfect = reader.number("an energy");
  for (curve.push_back(0); !reader.at_end();) curve.push_back(reader.number("an energy") - perfect);
  return curve;
}

/// THz, from the forces on a frozen wave that repeats in the supercell and is a normal mode.
double frozen_frequency(const Potential& potential, const Structure& cell, const Vec3& q,
                        const Vec3& direction) {
  constexpr double amplitude = 1e-3;
  Structure waved = cell;
  for (Vec3& at : waved.positions) at += (amplitude * std::cos(dot(q, at))) * direction;
  Calculator calculator(potential, waved);
  const std::vector<Vec3>& forces = calculator.evaluate().forces;
  double work = 0;
  double inertia = 0;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    const Vec3 moved = waved.positions[i] - cell.positions[i];
    work -= dot(forces[i], moved);
    inertia += atomic_mass(cell.elements[i]) * dot(moved, moved);
  }
  // 1 eV/(Å² u) is 9.64853e27 per square second.
  return std::sqrt(9.64853e27 * work / inertia) / two_pi * 1e-12;
}

}  // namespace

// From LAMMPS: vacancies in 4×4×4 fixed cells, and relaxed slabs of 24 layers.
TEST_CASE("vacancies and surfaces of two EAM metals are those of LAMMPS") {
  if (!have_lammps()) return;
  struct Row {
    Potential potential;
    const char* structure;
    double vacancy;
    std::array<double, 3> surfaces;
  };
  const std::vector<std::string> planes{"111", "110", "100"};
  for (const Row& row : {Row{copper(), "fcc:Cu", 1.2735, {1239.5, 1475.5, 1345.3}},
                         Row{iron(), "bcc:Fe", 1.7148, {1997.9, 1650.6, 1785.3}}}) {
    INFO(std::string(row.structure));
    const Crystal crystal = load_crystal(row.structure);
    const JsonNode fixed = document_of(predict(
        row.potential, crystal, {.surfaces = planes, .vacancy = true, .cells = 4, .layers = 24}));
    const JsonNode converged =
        document_of(predict(row.potential, crystal, {.surfaces = planes, .vacancy = true}));
    Bench target(row.potential, row.structure);
    CHECK(number(fixed.at("vacancies"), 0, "formation_energy") == Near{row.vacancy, 2e-4});
    CHECK(target("vacancy_energy", R"("cells": 4)") == Near{row.vacancy, 2e-4});
    const double large = target("vacancy_energy", R"("cells": 8)");
    CHECK(number(converged.at("vacancies"), 0, "formation_energy") == Near{large, 2e-3});
    CHECK(target("vacancy_energy") == Near{large, 3e-3});
    CHECK(number(converged.at("vacancies"), 0, "formation_volume") ==
          Near{target("vacancy_volume", R"("cells": 6)"), 0.02});
    for (std::size_t k = 0; k < 3; ++k) {
      const std::string miller = fmt::format(R"("miller": "{}")", planes[k]);
      CHECK(number(fixed.at("surfaces"), k, "relaxed") == Near{row.surfaces[k], 0.1});
      CHECK(number(converged.at("surfaces"), k, "relaxed") == Near{row.surfaces[k], 1});
      CHECK(target("surface_energy", miller) == Near{row.surfaces[k], 1});
      CHECK(number(converged.at("surfaces"), k, "unrelaxed") ==
            Near{target("unrelaxed_surface_energy", miller), 1e-3});
    }
  }
}

TEST_CASE("stacking-fault curves are those of a slab in LAMMPS") {
  if (!have_lammps()) return;
  for (const bool fcc : {true, false}) {
    const Potential potential = fcc ? copper() : iron();
    const char* structure = fcc ? "fcc:Cu" : "bcc:Fe";
    const JsonNode found =
        document_of(predict(potential, load_crystal(structure), {.stacking_fault = true}));
    const JsonNode fault = found.at("stacking_fault");
    const double a = found.at("cell").at("a").number();
    const std::vector<double> theirs =
        fcc ? lammps_fault_curve(
                  fmt::format(
                      "fcc {} orient x 1 1 -2 orient y -1 1 0 orient z 1 1 1 spacing {} {} {}", a,
                      std::sqrt(1.5), std::sqrt(0.5), std::sqrt(3)),
                  "0.01 2.01 0.01 4.01 0.01 8.01",
                  "pair_style eam/alloy\npair_coeff * * " +
                      lammps_potential("Cu_mishin1.eam.alloy") + " Cu",
                  a / std::sqrt(6) / 10, 10)
            : lammps_fault_curve(
                  fmt::format(
                      "bcc {} orient x 1 -1 1 orient y -1 1 2 orient z -1 -1 0 spacing {} {} {}", a,
                      std::sqrt(0.75), std::sqrt(6), std::sqrt(2)),
                  "0.01 3.01 0.01 1.01 0.01 12.01",
                  "pair_style eam/fs\npair_coeff * * " + lammps_potential("Fe_mm.eam.fs") + " Fe",
                  a * std::sqrt(0.75) / 10, 10);
    const std::vector<double> ours = fault.at("curve").at("relaxed").numbers();
    REQUIRE(ours.size() == 21);
    REQUIRE(theirs.size() == 11);
    for (std::size_t k = 0; k < theirs.size(); ++k) CHECK(ours[2 * k] == Near{theirs[k], 0.05});

    const double peak = *std::max_element(ours.begin(), ours.end());
    CHECK(fault.at("unstable").number() == Near{peak + 1.5, 1.5 + 1e-6});
    Bench target(potential, structure);
    CHECK(target("unstable_stacking_fault_energy") == Near{fault.at("unstable").number(), 0.1});
    CHECK(target("stacking_fault_energy", R"("shift": 0.3)") == Near{theirs[3], 0.1});
    if (fcc) CHECK(target("stacking_fault_energy") == Near{theirs.back(), 0.05});
  }
}

TEST_CASE("interstitials are those of LAMMPS, and saddles fall to the dumbbell") {
  if (!have_lammps()) return;
  const Potential potential = copper();
  const Prediction found =
      predict(potential, load_crystal("fcc:Cu"), {.interstitials = true, .cells = 3});
  const double bulk = document_of(found).at("energy_per_atom").number();
  const double a = document_of(found).at("cell").at("a").number();
  const Lammps lammps({"Cu"}, "pair_style eam/alloy\npair_coeff * * " +
                                  lammps_potential("Cu_mishin1.eam.alloy") + " Cu");
  const auto energy_with = [&](const Vec3& added, const Vec3& moved) {
    Structure cell = repeated(load_structure(fmt::format("fcc:Cu:{}", a)), {3, 3, 3});
    cell.positions[0] += a * moved;
    cell.positions.push_back(a * added);
    cell.elements.emplace_back("Cu");
    return lammps.relax(cell, false).energy - 109 * bulk;
  };
  const double dumbbell = energy_with({0.3, 0, 0}, {-0.3, 0, 0});
  Bench target(potential, "fcc:Cu");
  CHECK(target("interstitial_energy", R"("dumbbell": "100", "cells": 3)") == Near{dumbbell, 1e-4});
  CHECK(target("interstitial_energy", R"("position": "octahedral", "cells": 3)") ==
        Near{energy_with({0.5, 0.5, 0.5}, {}), 1e-4});
  const JsonNode tetrahedral = document_of(found).at("interstitials").items().front();
  CHECK(tetrahedral.at("symmetric_energy").number() > dumbbell + 0.2);
  CHECK(tetrahedral.at("formation_energy").number() == Near{dumbbell, 1e-3});
}

TEST_CASE("the Stillinger-Weber vacancy leaves its unrelaxed state") {
  if (!have_lammps()) return;
  Bench target(load_potential(lammps_potential("Si.sw")), "diamond:Si");
  CHECK(target("vacancy_energy", R"("cells": 3, "nudge": false)") == Near{4.3366, 1e-4});
  CHECK(target("vacancy_energy", R"("cells": 3)") < 3);
}

TEST_CASE("holes are where the textbooks put them") {
  const auto nearest = [](const char* structure, const char* kind) {
    const Crystal crystal = load_crystal(structure);
    const Structure cell = make_defect_cell(crystal, 2 * crystal.conventional_rows,
                                            *make_interstitial(crystal, "H", kind))
                               .structure;
    const std::vector<Vec3> bonds = first_neighbours(cell, static_cast<int>(cell.size()) - 1);
    return std::pair{std::ssize(bonds),
                     std::lround(1000 * norm(bonds[0]) / norm(crystal.conventional_cell()[0]))};
  };
  CHECK(nearest("fcc:Al", "octahedral") == std::pair{6L, 500L});
  CHECK(nearest("fcc:Al", "tetrahedral") == std::pair{4L, 433L});
  CHECK(nearest("bcc:Fe", "octahedral") == std::pair{2L, 500L});
  CHECK(nearest("bcc:Fe", "tetrahedral") == std::pair{4L, 559L});
  CHECK(nearest("hcp:Mg", "octahedral") == std::pair{6L, 707L});
  CHECK(nearest("hcp:Mg", "tetrahedral") == std::pair{4L, 612L});
  CHECK(nearest("diamond:Si", "tetrahedral") == std::pair{4L, 433L});
  CHECK(parse_direction("11-20", "") == IntVec3{3, 3, 0});
}

TEST_CASE("phonons are those of finite displacements, off the supercell's own wave vectors too") {
  const Potential potential = example();
  const Crystal crystal = predict(potential, load_crystal("fcc:Al")).crystal;
  const Phonons phonons(potential, crystal.primitive,
                        phonon_supercell(potential, crystal.primitive, 1000));
  const double unit = two_pi / norm(crystal.conventional_cell()[0]);
  const Structure cell = repeated(crystal.conventional(), {7, 7, 1});
  Bench target(potential, "fcc:Al");
  const double root = std::sqrt(0.5);
  for (const double x : {2.0 / 7, 5.0 / 7}) {
    const Vec3 q = unit * Vec3{x, x, 0};
    std::vector<double> frozen;
    for (const Vec3& direction : {Vec3{root, -root, 0}, {0, 0, 1}, {root, root, 0}}) {
      frozen.push_back(frozen_frequency(potential, cell, q, direction));
    }
    std::sort(frozen.begin(), frozen.end());
    for (std::size_t k = 0; k < 3; ++k) {
      CHECK(phonons.frequencies(q)[k] == Near{frozen[k], 1e-4});
      CHECK(target("phonon_frequency", fmt::format(R"("q": [{0}, {0}, 0], "branch": {1})", x,
                                                   k + 1)) == Near{frozen[k], 1e-4});
    }
  }
}

TEST_CASE("an ionic crystal's phonons hold the long-range field") {
  const Potential potential = magnesia();
  const Prediction found = predict(potential, load_crystal("B1:Mg,O"), {.dielectric = true});
  const Crystal& crystal = found.crystal;
  const Phonons phonons(potential, crystal.primitive,
                        phonon_supercell(potential, crystal.primitive, 130));
  const auto constant = [&](const char* key) {
    return document_of(found).at("dielectric").at(key).items()[0].numbers()[0];
  };
  // Lyddane, Sachs and Teller, Phys. Rev. 59, 673 (1941).
  const std::vector<double> centre = phonons.frequencies({1e-6, 2e-6, 0});
  CHECK(power<2>(centre[5] / centre[3]) ==
        Near{constant("static") / constant("high_frequency"), 1e-4});
  CHECK(centre[2] == Near{0, 1e-2});
}

// Rigid ions leave nothing of long range once their dipoles are summed. Shells leave higher poles.
TEST_CASE("between the supercell's wave vectors, ionic phonons are those of a longer cell") {
  const Potential rigid = parse_potential(R"({"elements": ["Mg", "O"], "terms": [
    {"type": "pair", "Mg-O": {"form": "buckingham", "A": 1280, "rho": 0.3, "C": 0, "cutoff": 4}},
    {"type": "fixed_charges", "cutoff": 8, "charges": {"Mg": 2, "O": -2}}]})");
  for (const bool shells : {false, true}) {
    const Potential potential = shells ? magnesia() : rigid;
    const Crystal crystal = predict(potential, load_crystal("B1:Mg,O")).crystal;
    const Phonons phonons(potential, crystal.primitive, 4 * IntMat3::identity());
    const double unit = two_pi / norm(crystal.conventional_cell()[0]);
    const std::vector<double> between = phonons.frequencies({0.2 * unit, 0, 0});
    Bench target(potential, "B1:Mg,O");
    for (std::size_t k = 0; k < 6; ++k) {
      const double exact =
          target("phonon_frequency", fmt::format(R"("q": [0.2, 0, 0], "branch": {})", k + 1));
      CHECK(between[k] == Near{exact, shells ? 0.1 : 1e-3});
    }
  }
}

TEST_CASE("oxides are cut without a dipole") {
  const JsonNode basal =
      document_of(predict(load_potential("streitz-mintmire-1994"), load_crystal("corundum"),
                          {.surfaces = {"0001"}, .rough = true}))
          .at("surfaces")
          .items()
          .front();
  CHECK(basal.at("termination").string() == "Al-O3-Al");
  CHECK(basal.at("terminations").items().size() == 2);
  CHECK(basal.at("relaxed").number() > 1000);
  CHECK(basal.at("relaxed").number() < basal.at("unrelaxed").number());
  CHECK(basal.at("layer_relaxations").numbers()[0] < -20);

  // A dipole would make the energy grow with the thickness.
  Bench target(magnesia(), "B1:Mg,O");
  CHECK(target("unrelaxed_surface_energy", R"("miller": "111", "layers": 20)") ==
        Near{target("unrelaxed_surface_energy", R"("miller": "111", "layers": 28)"), 1});
}

TEST_CASE("moduli, the equation of state and the expansion obey their closed forms") {
  const Potential potential = example();
  const JsonNode found =
      document_of(predict(potential, load_crystal("fcc:Al"), {.thermal_expansion = true}));
  Bench target(potential, "fcc:Al");
  const double bulk = target("bulk_modulus");
  const double soft = target("tetragonal_shear");
  const double c44 = target("C44");
  const double shear = ((2 * soft + 3 * c44) / 5 + 5 / (2 / soft + 3 / c44)) / 2;
  CHECK(target("shear_modulus") == Near{shear, 1e-9});
  CHECK(target("youngs_modulus") == Near{2 * shear * (1 + target("poisson_ratio")), 1e-9});
  CHECK(target("youngs_modulus") == Near{3 * bulk * (1 - 2 * target("poisson_ratio")), 1e-9});

  // Morse bonds to twelve neighbours: V = r₀³/√2, B = 4 D γ² r₀² / 3V and B′ = γ r₀ + 1.
  const Potential morse = parse_potential(R"({"elements": ["Ni"], "terms": [{"type": "pair",
    "Ni-Ni": {"form": "morse", "depth": 0.7, "gamma": 1.4, "r0": 2.5, "cutoff": 3}}]})");
  const JsonNode state =
      document_of(predict(morse, load_crystal("fcc:Ni"), {.equation_of_state = true}))
          .at("equation_of_state");
  const double atomic = power<3>(2.5) / std::sqrt(2);
  CHECK(state.at("volume").number() == Near{atomic, 1e-3});
  CHECK(state.at("bulk_modulus").number() ==
        Near{4 * 0.7 * 3.5 * 3.5 / (3 * atomic) * 160.21766, 0.2});
  CHECK(state.at("bulk_modulus_derivative").number() == Near{4.5, 0.05});

  // Grüneisen: 3 α B = −Σ c dlnν/dV, which for classical modes is −k d(Σ ln ν)/dV.
  const JsonNode thermal = found.at("thermal_expansion");
  const auto at_600 = [&](const char* key) { return thermal.at(key).numbers().at(24); };
  const auto log_sum = [&](double volume) {
    const Structure cell = load_crystal(fmt::format("fcc:Al:{}", std::cbrt(4 * volume))).primitive;
    double sum = 0;
    for (const PhononMode& mode :
         sample_modes(Phonons(potential, cell, 6 * IntMat3::identity()), cell, 12)) {
      sum += mode.weight * std::log(mode.frequency);
    }
    return sum;
  };
  const double slope =
      (log_sum(at_600("volume_per_atom") + 0.2) - log_sum(at_600("volume_per_atom") - 0.2)) / 0.4;
  const double expected =
      -8.617333e-5 * slope * at_600("heat_capacity") / 3 * 160.21766 / (3 * at_600("bulk_modulus"));
  CHECK(at_600("linear_expansion") == Near{expected, 0.05 * expected});
  CHECK(at_600("heat_capacity") == Near{2.95, 0.05});
}

TEST_CASE("heats of formation and substitutions count the elements' energies") {
  const Potential potential = example();
  const double aluminium = Bench(potential, "fcc:Al")("energy_per_atom");
  Bench alloy(potential, "B2:Al,Fe:2.9");
  CHECK(alloy("heat_of_formation", R"("references": {"Al": -3, "Fe": -5})") ==
        Near{alloy("energy_per_atom") + 4, 1e-12});
  // One atom in one cubic cell of fcc is L1₂.
  const double a = Bench(potential, "fcc:Al")("a");
  Calculator ordered(potential, load_structure(fmt::format("L12:Al,Fe:{}", a)));
  CHECK(Bench(potential, "fcc:Al")("substitution_energy",
                                   R"("element": "Fe", "cells": 1, "references": {"Fe": -4})") ==
        Near{ordered.evaluate().energy - 3 * aluminium + 4, 1e-9});
}

TEST_CASE("a rival phase counts in its lower ordering") {
  Bench alloy(example(), "B2:Al,Fe:2.9");
  const double one = Bench(example(), "B81:Al,Fe")("energy_per_atom");
  const double other = Bench(example(), "B81:Fe,Al")("energy_per_atom");
  REQUIRE(std::abs(one - other) > 1e-4);
  for (const char* crystal : {"B2:Al,Fe:2.9", "B2:Fe,Al:2.9"}) {
    CHECK(Bench(example(), crystal)("phase_energy", R"("phase": "B81")") ==
          Near{std::min(one, other) - alloy("energy_per_atom"), 1e-9});
  }
}

TEST_CASE("a saddle is reported, or followed down to the conventional cell of what it becomes") {
  if (!have_lammps()) return;
  const WarningCapture warnings;
  const JsonNode held = document_of(predict(copper(), load_crystal("bcc:Cu")));
  CHECK(!held.at("stable").boolean());
  CHECK(held.at("space_group").number() == 229);
  CHECK(warnings.messages().size() == 1);
  const JsonNode fallen = document_of(predict(copper(), load_crystal("sc:Cu"), {.downhill = true}));
  CHECK(fallen.at("stable").boolean());
  CHECK(fallen.at("space_group").number() == 225);
  CHECK(fallen.at("cell").at("c").number() == Near{3.61493, 1e-5});
}

TEST_CASE("gradients hold for partial slips, shells and pressure") {
  check_property_gradients(example(), {{"x", load_crystal("hcp:Al"), 3}}, R"([
    {"structure": "x", "property": "unstable_stacking_fault_energy", "layers": 4},
    {"structure": "x", "property": "stacking_fault_energy", "layers": 4},
    {"structure": "x", "property": "vacancy_energy", "cells": 2, "relax_cell": true}])");
  check_property_gradients(magnesia(), {{"x", load_crystal("B1:Mg,O")}}, R"([
    {"structure": "x", "property": "phonon_frequency", "q": [0, 0, 0]},
    {"structure": "x", "property": "phonon_frequency", "q": [0, 0, 0], "branch": 6, "direction": [1, 1, 0]},
    {"structure": "x", "property": "phonon_frequency", "q": [0.5, 0, 0], "branch": 6},
    {"structure": "x", "property": "surface_energy", "miller": "100", "layers": 3}])");
}

TEST_CASE("bad keys are refused with the mend") {
  Bench alloy(example(), "B2:Al,Fe:2.9");
  CHECK_REFUSED(alloy("vacancy_energy"), "several sites");
  CHECK_REFUSED(alloy("vacancy_energy", R"("site": "Cu")"), "site*has no Cu");
  CHECK_REFUSED(alloy("substitution_energy", R"("site": 1, "element": "Cu")"), "only Al, Fe");
  CHECK_REFUSED(alloy("interstitial_energy", R"("element": "Al", "position": [0, 0, 0])"), "Al at");
  CHECK_REFUSED(alloy("phase_energy", R"("phase": "L12")"), "heat_of_formation");
  CHECK_REFUSED(alloy("phonon_frequency", R"("q": [0.0123, 0, 0])"), "simple fractions");
  CHECK_REFUSED(alloy("stacking_fault_energy", R"("miller": "110", "burgers": [1, 0, 0])"),
                "not lie in");
  CHECK_REFUSED(alloy("surface_energy", R"("miller": "100", "termination": "Al")"),
                "no such termination");
}
