// Pair and embedding terms against LAMMPS.
#include "tests/harness/lammps.hpp"
#include "lib/analysis/results.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/io/load.hpp"
#include "tests/harness/relaxed_crystal.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Lammps with_table(const std::string& style, const std::string& file,
                  const std::vector<std::string>& elements) {
  return {elements, fmt::format("pair_style {}\npair_coeff * * {} {}", style,
                                lammps_potential(file), join(elements, " "))};
}

}  // namespace

// The figures are LAMMPS's, from its own relaxation and finite strains.
TEST_CASE("Mishin's Cu and Mendelev's Fe have their known a, E and C") {
  if (!have_lammps()) return;
  const BulkPrediction copper = predict_bulk(
      load_potential(lammps_potential("Cu_mishin1.eam.alloy")), load_crystal("fcc:Cu"));
  CHECK(copper.cell.a == Near{3.61493, 1e-5});
  CHECK(copper.energy_per_atom == Near{-3.54022, 1e-5});
  CHECK(copper.elastic[0][0] == Near{169.88, 0.02});
  CHECK(copper.elastic[0][1] == Near{122.58, 0.02});
  CHECK(copper.elastic[3][3] == Near{76.21, 0.02});
  CHECK(copper.stable);

  const Potential mendelev = load_potential(lammps_potential("Fe_mm.eam.fs"));
  const BulkPrediction iron = predict_bulk(mendelev, load_crystal("bcc:Fe"));
  CHECK(iron.cell.a == Near{2.85532, 1e-5});
  CHECK(iron.energy_per_atom == Near{-4.12244, 1e-5});
  // Here C11 by finite strain depends on the strain's size. Its limit is the analytic value.
  check_relaxed_crystal(mendelev, with_table("eam/fs", "Fe_mm.eam.fs", {"Fe"}),
                        load_crystal("bcc:Fe:2.86"), 1e-6);
}

TEST_CASE("an hcp metal, whose ions relax under shear, agrees with LAMMPS") {
  if (!have_lammps()) return;
  const Potential potential = load_potential(lammps_potential("Zr_mm.eam.fs"));
  const Crystal crystal = load_crystal("hcp:Zr:3.23,5.16");
  check_relaxed_crystal(potential, with_table("eam/fs", "Zr_mm.eam.fs", {"Zr"}), crystal, 1e-5);
  const BulkPrediction bulk = predict_bulk(potential, crystal);
  CHECK(bulk.elastic_clamped[5][5] > bulk.elastic[5][5] + 0.1);
}

TEST_CASE("a disordered alloy agrees with LAMMPS, rattled and relaxed") {
  if (!have_lammps()) return;
  const Potential potential = load_potential(lammps_potential("AlFe_mm.eam.fs"));
  const Lammps lammps = with_table("eam/fs", "AlFe_mm.eam.fs", {"Al", "Fe"});
  const Structure alloy =
      alloyed(repeated(load_structure("bcc:Fe:2.95"), {2, 2, 3}), {"Al", "Fe", "Fe", "Fe"}, 7);
  const Structure hot = rattled(alloy, 0.2, 0.03, 8);
  check_same(Calculator(potential, hot).evaluate(), lammps.evaluate(hot), {1e-8, 1e-5, 1e-4});
  check_relaxed_crystal(potential, lammps, make_crystal(rattled(alloy, 0.02, 0, 9)), 1e-5);
}

TEST_CASE("an export of several overlaid terms gives LAMMPS the same energy, forces and stress") {
  if (!have_lammps()) return;
  std::string text = Registry<TermEntry>::find("eam")->example;
  text.insert(text.rfind(']'), R"(, {"type": "eam", "name": "second",
    "embedding": {"Fe": {"form": "rho_log_rho", "A": 0.3}},
    "density": {"Fe-Al": {"form": "exponential", "A": 5, "beta": 1.5, "cutoff": 4.5, "taper": "quintic", "width": 1}}})");
  const Potential potential = parse_potential(text);
  const Structure alloy =
      alloyed(repeated(load_structure("fcc:Al:3.9"), {2, 2, 2}), {"Al", "Fe"}, 1);
  for (const double scale : {1.0, 0.75}) {
    const Structure structure = deformed(rattled(alloy, 0.2, 0.03, 2), scale * Mat3::identity());
    check_same(Calculator(potential, structure).evaluate(), Lammps(potential).evaluate(structure),
               {1e-7, 2e-3, 2e-3});
  }
}
