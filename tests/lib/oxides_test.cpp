// Charged models of real oxides, against LAMMPS and published figures.
#include "lib/engine/statics/dielectric.hpp"
#include "lib/formats/potential_file.hpp"
#include "lib/properties/models/context.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/text.hpp"
#include "support/units.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Potential tabulated_es_plus() {
  const WarningCapture warnings;
  return load_potential(lammps_potential("AlO.eam.alloy"),
                        {.charges = lammps_potential("AlO.streitz")});
}

Structure rattled_corundum() { return rattled(load_structure("corundum"), 0.08, 0.01, 11); }

/// C11, C12, C13, C33, C14 and C44.
void check_elastic(const Voigt66<double>& c, const std::array<double, 6>& expected,
                   double tolerance) {
  const std::array ours{c[0][0], c[0][1], c[0][2], c[2][2], c[0][3], c[3][3]};
  for (std::size_t k = 0; k < 6; ++k) CHECK(ours[k] == Near{expected[k], tolerance});
}

struct Corundum {
  explicit Corundum(const Potential& potential, bool relaxed = true)
      : context(potential, {{"x", load_crystal("corundum")}}),
        material(context.material("x")),
        trial(context.trial(context.potential().values(), relaxed)),
        state(material.bulk.state(trial)),
        cell(cell_parameters(material.crystal.conventional_rows.cast<double>() * state.cell)) {
    context.require_success();
  }
  PropertyContext context;
  Material& material;
  Trial<double> trial;
  State<double> state;
  CellParameters cell;
};

}  // namespace

// The figures are LAMMPS's at these charges, and an independent lattice sum's.
TEST_CASE("ES+ gives corundum's energy, charges, stress, cell and elastic constants") {
  if (!have_lammps()) return;
  Corundum measured(tabulated_es_plus(), false);
  CHECK(measured.material.bulk.energy(measured.trial) / 2 == Near{-31.89736, 1e-5});
  CHECK(measured.state.charges[measured.material.crystal.sites[0].atom] == Near{2.84805, 1e-5});
  const Mat3 stress = measured.material.bulk.elasticity(measured.trial).stress<double>();
  CHECK(stress[0][0] == Near{4.247, 1e-3});
  CHECK(stress[2][2] == Near{-2.900, 1e-3});

  Corundum relaxed(tabulated_es_plus());
  CHECK(relaxed.material.bulk.energy(relaxed.trial) / 2 == Near{-31.95674, 1e-5});
  CHECK(relaxed.state.charges[relaxed.material.crystal.sites[0].atom] == Near{2.8921, 1e-4});
  CHECK(relaxed.cell.a == Near{4.7371, 1e-4});
  CHECK(relaxed.cell.c == Near{12.9818, 1e-4});
  const Elasticity& elasticity = relaxed.material.bulk.elasticity(relaxed.trial);
  check_elastic(elasticity.relaxed<double>(), {456.8, 168.2, 108.7, 475.1, 37.6, 109.3}, 0.1);
  check_elastic(elasticity.clamped(), {538.5, 175.9, 102.5, 512.0, 30.6, 132.9}, 0.1);
}

TEST_CASE("ES+ agrees with LAMMPS at equal charges, and its bundled forms with the tables") {
  if (!have_lammps()) return;
  Structure structure = rattled_corundum();
  const Evaluation ours = Calculator(tabulated_es_plus(), structure).evaluate();
  structure.charges = ours.charges;
  const Lammps lammps(
      {"Al", "O"}, fmt::format(R"(pair_style hybrid/overlay coul/streitz 13 ewald eam/alloy
pair_coeff * * coul/streitz {} Al O
pair_coeff * * eam/alloy {} Al O
kspace_style ewald 1e-12)",
                               lammps_potential("AlO.streitz"), lammps_potential("AlO.eam.alloy")));
  check_same(ours, lammps.evaluate(structure), {1e-6, 1e-5, 1e-4});

  // The two differ in how their tails end, from 8 Å on, so the cluster is smaller than that.
  Structure cluster{Mat3::identity(), {}};
  for (const AtomPair& pair : find_pairs(structure, 3.9)) {
    if (pair.first != 0) break;
    cluster.elements.push_back(structure.elements[pair.second]);
    cluster.positions.push_back(structure.positions[pair.second] +
                                pair.image.cast<double>() * structure.cell);
  }
  REQUIRE(cluster.size() > 20);
  check_same(Calculator(tabulated_es_plus(), cluster).evaluate(),
             Calculator(load_potential("streitz-mintmire-1994"), cluster).evaluate(),
             {2e-5, 1e-4, 0});
}

TEST_CASE("exported charges run in LAMMPS, which is told where it differs") {
  if (!have_lammps()) return;
  const Structure structure = rattled_corundum();
  const WarningCapture warnings;
  for (const char* sum : {R"("accuracy": 1e-10)", R"("summation": "wolf", "alpha": 0.3)"}) {
    const Potential fixed = parse_potential(fmt::format(R"({{"elements": ["Al", "O"], "terms": [
      {{"type": "pair", "Al-O": {{"form": "buckingham", "A": 1400, "rho": 0.26, "C": 0, "cutoff": 6,
        "taper": "voter"}}}},
      {{"type": "fixed_charges", "charges": {{"Al": 1.5}}, "neutral": "Al2O3", {}}}]}})",
                                                        sum));
    // LAMMPS's erfc is good to seven digits.
    check_same(Calculator(fixed, structure).evaluate(), Lammps(fixed).evaluate(structure),
               {2e-5, 1e-4, 1e-3});
  }

  const Potential variable = load_potential("streitz-mintmire-1994");
  const std::string ewald = "variable charge_sum index ewald\ninclude potential.in";
  const Lammps lammps(variable.elements(), ewald);
  export_potential(variable, "lammps", lammps.folder().path());
  const Evaluation ours = Calculator(variable, structure).evaluate();
  const Evaluation theirs = lammps.evaluate(structure);
  CHECK(ours.energy / 30 == Near{theirs.energy / 30, 1e-4});
  for (std::size_t i = 0; i < structure.size(); ++i) {
    CHECK(ours.charges[i] == Near{theirs.charges[i], 5e-3});
  }
  // Its own equilibration is approximate. Without it, and at our charges, all agrees.
  const Lammps held(variable.elements(), ewald + "\nunfix charges");
  export_potential(variable, "lammps", held.folder().path());
  Structure charged = structure;
  charged.charges = ours.charges;
  check_same(ours, held.evaluate(charged), {1e-5, 1e-4, 2e-3});
  CHECK(Lammps(variable).evaluate(structure).energy / 30 == Near{ours.energy / 30, 2e-3});
}

TEST_CASE("the shell model agrees with LAMMPS's CORESHELL package") {
  if (!have_lammps()) return;
  const Potential potential =
      load_potential(source_folder() / "tests/fixtures/v1/shell-model.json");
  const Structure structure = rattled(load_structure("B1:Mg,O:4.2"), 0.1, 0, 12);
  std::string script = R"(units metal
atom_style full
atom_modify map array
region box block 0 8.4 0 8.4 0 8.4
create_box 3 box bond/types 1 extra/bond/per/atom 1 extra/special/per/atom 2
mass * 1
pair_style buck/coul/long/cs 8
pair_modify table 0
pair_coeff * * 0 1 0
pair_coeff 1 3 1280 0.3 0
pair_coeff 3 3 22764 0.149 0
bond_style harmonic
bond_coeff 1 27.5 0
neighbor 1 bin
)";
  const Structure cube = wrapped(repeated(structure, {2, 2, 2}));
  const auto create = [&](int type, const Vec3& at) {
    script += fmt::format("create_atoms {} single {} {} {} remap yes\n", type, at.x, at.y, at.z);
  };
  for (std::size_t i = 0; i < cube.size(); ++i)
    create(cube.elements[i] == "Mg" ? 1 : 2, cube.positions[i]);
  for (std::size_t i = 0, last = cube.size(); i < cube.size(); ++i) {
    if (cube.elements[i] == "Mg") continue;
    create(3, cube.positions[i] + Vec3{0.01, 0, 0});
    script += fmt::format("create_bonds single/bond 1 {} {}\n", i + 1, ++last);
  }
  script += R"lammps(set type 1 charge 2
set type 2 charge 0.8
set type 3 charge -2.8
kspace_style ewald 1e-10
group cores type 1 2
fix hold cores setforce 0 0 0
min_modify line forcezero
minimize 0 1e-6 200 500
unfix hold
run 0
print "$(pe) $(fx[1]) $(fy[1]) $(fz[1]) $(fx[8]) $(fy[8]) $(fz[8])" file result
)lammps";
  const ScratchFolder folder;
  folder.write("in.test", script);
  const Run run = run_shell(
      "OMPI_MCA_btl=self OMPI_MCA_pml=ob1 OMPI_MCA_ess_singleton_isolated=1 lmp -in in.test",
      folder.path());
  REQUIRE_MESSAGE(run.exit_code == 0, run.output);
  const std::string result = read_text(folder.path() / "result");
  TextReader reader(result, "LAMMPS");
  const Evaluation ours = Calculator(potential, structure).evaluate();
  CHECK(ours.energy / 8 == Near{reader.number("the energy") / 64, 1e-4});
  // That package's erfc is a polynomial of six terms.
  for (const std::size_t atom : {0, 7}) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      CHECK(ours.forces[atom][axis] == Near{reader.number("a force"), 3e-4});
    }
  }
}

// GULP 6.1's first example and its printed results. Its e² is 8 parts in a million above ours.
TEST_CASE("a shell model of corundum gives GULP's cell, elastic and dielectric constants") {
  const Potential potential = parse_potential(R"({"elements": ["Al", "O"], "terms": [
    {"type": "pair", "Al-O": {"form": "buckingham", "A": 2409.505, "rho": 0.2649, "C": 0, "cutoff": 10},
     "O-O": {"form": "buckingham", "A": 25.41, "rho": 0.6937, "C": 32.32, "cutoff": 12}},
    {"type": "fixed_charges", "charges": {"Al": 3, "O": -2},
     "shells": {"Al": {"charge": 2.957, "spring": 403.98}, "O": {"charge": -2.513, "spring": 20.53}}}]})");
  Corundum relaxed(potential);
  CHECK(relaxed.cell.a == Near{4.820054, 1e-4});
  CHECK(relaxed.cell.c == Near{13.011658, 3e-4});
  CHECK(relaxed.material.bulk.energy(relaxed.trial) == Near{-315.173281, 4e-3});
  check_elastic(relaxed.material.bulk.elasticity(relaxed.trial).relaxed<double>(),
                {607.51, 322.94, 182.32, 606.35, 44.59, 95.63}, 0.1);
  const auto response =
      dielectric_response(relaxed.material.bulk.model(), potential.values(), relaxed.state);
  CHECK(response.static_constant[0][0] == Near{11.29306, 5e-3});
  CHECK(response.static_constant[2][2] == Near{16.36466, 5e-3});
  CHECK(response.high_frequency_constant[0][0] == Near{5.63011, 1e-3});
  CHECK(response.high_frequency_constant[2][2] == Near{6.08934, 1e-3});

  // Pairs of shells cross the abrupt cutoffs as these settle, each time from the last.
  Structure shaken = load_structure("corundum");
  Calculator calculator(potential, shaken);
  for (unsigned seed = 1; seed <= 3; ++seed) {
    shaken = rattled(shaken, 0.01, 0, seed);
    calculator.move_to(shaken.cell, shaken.positions);
    CHECK_NOTHROW(calculator.evaluate());
  }

  // A Born charge is the slope of the dipole as the shells follow the atom.
  Model model(potential, moved_to(relaxed.material.bulk.structure(), relaxed.state));
  const auto dipole = [&](double shift) {
    State<double> state = relaxed.state;
    state.positions[9].x += shift;
    REQUIRE(model.settle_charges(potential.values(), state).stable);
    Vec3 sum;
    for (std::size_t i = 0; i < 10; ++i) {
      const bool cation = model.structure().elements[i] == "Al";
      sum += (cation ? 3 : -2) * state.positions[i] +
             (cation ? 2.957 : -2.513) * state.shell_offsets[i];
    }
    return sum;
  };
  const Vec3 slope = (dipole(1e-4) - dipole(-1e-4)) / 2e-4;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    CHECK(response.born_charges[9][axis][0] == Near{slope[axis], 1e-5});
  }
}
