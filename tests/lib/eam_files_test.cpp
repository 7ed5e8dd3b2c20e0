// LAMMPS's EAM tables: every one that lammps-data has, and the ways in which such files mislead.
#include "lib/formats/potential_file.hpp"
#include "structures/crystal/crystal.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/io/lammps_data.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "tests/harness/inputs.hpp"
#include "tests/harness/lammps.hpp"

namespace bornfit::testing {
namespace {

/// 32 atoms of the potential's elements, at random on a shaken fcc lattice of a fitting size.
Structure disordered(const Potential& potential) {
  double radius = 0;
  for (const std::string& element : potential.elements()) radius += atomic_radius(element);
  radius = std::max(1.25, radius / static_cast<double>(potential.elements().size()));
  const Structure fcc = load_structure(fmt::format("fcc:Cu:{}", 2.83 * radius));
  return alloyed(rattled(repeated(fcc, {2, 2, 2}), 0.15, 0, 1), potential.elements(), 2);
}

std::string lammps_job(const std::string& file, const Potential& potential, std::size_t number) {
  const bool funcfl = file.ends_with(".eam");
  const std::string style = funcfl ? "eam" : "eam/" + file.substr(file.rfind('.') + 1);
  return fmt::format(R"job(clear
units metal
read_data {0}.data
pair_style {1}
pair_coeff * * {2} {3}
thermo_style custom pe pxx pyy pzz pyz pxz pxy
run 0
print "$(pe) $(pxx) $(pyy) $(pzz) $(pyz) $(pxz) $(pxy)" file {0}.totals
write_dump all custom {0}.forces fx fy fz modify sort id header no format float %.17g
)job",
                     number, style, file, funcfl ? "" : join(potential.elements(), " "));
}

Evaluation lammps_result(const std::filesystem::path& folder, std::size_t number) {
  const std::string text = read_text(folder / fmt::format("{}.totals", number)) +
                           read_text(folder / fmt::format("{}.forces", number));
  TextReader reader(text, "LAMMPS's output");
  Evaluation result{reader.number("the energy")};
  for (double& stress : result.stress) stress = -1e-4 * reader.number("a pressure");
  while (!reader.at_end()) {
    result.forces.push_back({reader.number("fx"), reader.number("fy"), reader.number("fz")});
  }
  return result;
}

TEST_CASE("every EAM file of lammps-data agrees with LAMMPS") {
  if (!have_lammps()) return;
  const WarningCapture quiet;
  const ScratchFolder folder;
  std::vector<std::pair<std::string, Evaluation>> ours;
  std::string script;
  for (const auto& entry : std::filesystem::directory_iterator(lammps_potential(""))) {
    const std::string file = entry.path().string();
    if (!file.ends_with(".eam") && !file.ends_with(".eam.alloy") && !file.ends_with(".eam.fs"))
      continue;
    const Potential potential = load_potential(file);
    const Structure structure = disordered(potential);
    folder.write(fmt::format("{}.data", ours.size()),
                 to_lammps_data(structure, potential.elements()));
    script += lammps_job(file, potential, ours.size());
    ours.emplace_back(file, Calculator(potential, structure).evaluate());
  }
  CHECK(ours.size() >= 29);
  folder.write("in.all", script);
  const Run run = run_shell("lmp -in in.all -log none", folder.path());
  REQUIRE_MESSAGE(run.exit_code == 0, run.output);
  for (std::size_t k = 0; k < ours.size(); ++k) {
    INFO(ours[k].first);
    // LAMMPS leaves out the last point of a funcfl table. In two files the cutoff lies there.
    const bool to_last_point = ours[k].first.ends_with("_smf7.eam");
    check_same(ours[k].second, lammps_result(folder.path(), k),
               to_last_point ? Tolerances{1e-5, 3e-4, 1e-3} : Tolerances{1e-9, 1e-7, 1e-4});
  }
}

TEST_CASE("the variants of EAM that bornfit lacks are refused by name") {
  if (!have_lammps()) return;

  CHECK_REFUSED(load_potential(lammps_potential("FeCr.cdeam")), "FeCr.cdeam*eam/cd");
}

/// F = −2ρ up to ρ = 5, Z = 1 and ρ(r) = 4 − r, on grids of six points. The cutoff is 4 Å.
const std::string funcfl =
    "comment\n29 63.55 3.6 fcc\n6 1.0 6 1.0 4.0\n"
    "0 -2 -4 -6 -8 -10\n1 1 1 1 1 1\n4 3 2 1 0 -1\n";

double dimer_energy(const std::string& name, const std::string& text, double distance) {
  const ScratchFolder folder;
  Structure dimer{.periodic = {false, false, false},
                  .elements = {"Cu", "Cu"},
                  .positions = {{0, 0, 0}, {distance, 0, 0}}};
  return Calculator(load_potential(folder.write(name, text)), dimer).evaluate().energy;
}

std::string with(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

TEST_CASE("funcfl holds F, Z and rho; setfl holds r phi") {
  const WarningCapture warnings;
  CHECK(dimer_energy("a.eam", funcfl, 2.5) == Near{27.2 * 0.529 / 2.5 - 4 * 1.5, 1e-12});
  const std::string setfl =
      "\n\n\n1 Cu\n6 1.0 6 1.0 4.0\n29 63.55 3.6 fcc\n"
      "0 -2 -4 -6 -8 -10\n4 3 2 1 0 -1\n5 5 5 5 5 5\n";
  CHECK(dimer_energy("a.eam.alloy", setfl, 2.5) == Near{5 / 2.5 - 4 * 1.5, 1e-12});
  for (const char* name : {"a.eam", "a.set", "table"}) {
    CHECK(dimer_energy(name, setfl, 2.5) == dimer_energy("a.eam.alloy", setfl, 2.5));
  }
  CHECK(dimer_energy("a.eam.alloy", funcfl, 2.5) == dimer_energy("a.eam", funcfl, 2.5));
  CHECK(dimer_energy("a.eam.alloy", with(setfl, "1 Cu", "1 Cu1"), 2.5) == Near{-4, 1e-12});
  CHECK(dimer_energy("a.eam.alloy", with(setfl, "-10\n", "-10 0 0.0\n"), 2.5) == Near{-4, 1e-12});
  // Past the table's end, r φ stays 5 and ρ stays 1.
  const std::string longer = with(with(setfl, "1.0 4.0", "1.0 7.0"), "4 3 2 1 0 -1", "6 5 4 3 2 1");
  CHECK(dimer_energy("a.eam.alloy", longer, 6.25) == Near{5 / 6.25 - 4, 1e-12});
  CHECK(contains(join(warnings.messages()), "before the cutoff"));
}

TEST_CASE("the header's cutoff holds, and a jump there is mentioned") {
  const WarningCapture warnings;
  CHECK(dimer_energy("a.eam", funcfl, 4.01) == 0);
  CHECK(dimer_energy("a.eam", funcfl, 3.99) > 3);
  CHECK(contains(join(warnings.messages()), "phi(r) jumps by 3.6 at the cutoff"));
}

TEST_CASE("a density beyond the table is extrapolated linearly, with a warning") {
  const WarningCapture warnings;
  const std::string dense = with(funcfl, "4 3 2 1 0 -1", "40 30 20 10 0 -10");
  CHECK(dimer_energy("a.eam", dense, 2.5) == Near{27.2 * 0.529 / 2.5 - 4 * 15, 1e-10});
  CHECK(contains(join(warnings.messages()), "extrapolated linearly"));
}

TEST_CASE("Fortran's numbers are read at any width, and a token is used whole or refused") {
  const WarningCapture warnings;
  const double clean = dimer_energy("a.eam", funcfl, 2.5);
  const std::string fortran =
      with(funcfl, "0 -2 -4 -6 -8 -10\n1 1", "1.0-100\t-2.0D+00\n-0.4d1\n\n-6. -8E0 -10 +1 1");
  CHECK(dimer_energy("A.EAM", fortran, 2.5) == Near{clean, 1e-12});
  CHECK_REFUSED(dimer_energy("a.eam", with(funcfl, "-4 -6", "-4.0-6.0"), 2.5), "a.eam:4*-4.0-6.0");
  CHECK_REFUSED(dimer_energy("a.eam", with(funcfl, "-4", "-4,0"), 2.5), "a.eam:4*decimal point");
  CHECK_REFUSED(dimer_energy("a.eam", with(funcfl, " 0 -1\n", ""), 2.5), "a.eam*rho(r)");
}

TEST_CASE("a table that is longer than its header says, or in other units, is refused") {
  const WarningCapture warnings;
  CHECK_REFUSED(dimer_energy("a.eam", with(funcfl, "6 1.0 6", "6 1.0 5"), 2.5),
                "a.eam*left after the last table");
  CHECK_REFUSED(dimer_energy("a.eam", with(funcfl, "comment", "UNITS: real"), 2.5),
                "a.eam:1*real*metal");
}

}  // namespace
}  // namespace bornfit::testing
