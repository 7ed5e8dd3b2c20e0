#include "tests/harness/lammps.hpp"

#include <algorithm>

#include "lib/formats/potential_file.hpp"
#include "support/io/files.hpp"
#include "support/text.hpp"
#include "support/units.hpp"

namespace bornfit::testing {
namespace {

constexpr const char* potentials_folder = "/usr/share/lammps/potentials";
constexpr const char* minimise = "min_modify line quadratic\nminimize 0 1e-10 5000 50000\n";
/// LAMMPS's own, slightly old, number of bar in an eV/Å³.
constexpr double bar = 1.6021765e6;

std::string data_file(const Structure& structure, const std::vector<std::string>& elements) {
  const Mat3 cell = make_cell(cell_parameters(structure.cell));
  const Mat3 to_lammps = inverse(structure.cell) * cell;
  std::string text = fmt::format(
      "test\n\n{} atoms\n{} atom types\n0 {} xlo xhi\n0 {} ylo yhi\n0 {} zlo zhi\n"
      "{} {} {} xy xz yz\n\nAtoms\n\n",
      structure.size(), elements.size(), cell[0].x, cell[1].y, cell[2].z, cell[1].x, cell[2].x,
      cell[2].y);
  for (std::size_t i = 0; i < structure.size(); ++i) {
    const auto type = std::find(elements.begin(), elements.end(), structure.elements[i]);
    const Vec3 position = structure.positions[i] * to_lammps;
    text += fmt::format("{} {} {} {} {} {}\n", i + 1, type - elements.begin() + 1,
                        structure.charges.empty() ? 0 : structure.charges[i], position.x,
                        position.y, position.z);
  }
  return text;
}

Vec3 read_vector(TextReader& reader) {
  return {reader.number("x"), reader.number("y"), reader.number("z")};
}

}  // namespace

bool have_lammps() {
  static const bool found =
      std::filesystem::exists(potentials_folder) && run_shell("command -v lmp", ".").exit_code == 0;
  if (found) return true;
  const char* ci = std::getenv("CI");
  if (ci != nullptr && std::string_view(ci) == "true") FAIL_CHECK("CI must have LAMMPS");
  skip("Debian's lammps and lammps-data");
  return false;
}

bool have_kim() {
  if (!have_lammps()) return false;
  if (is_file(build_folder() / "bornfit-kim-model.so")) return true;
  skip("the KIM API (libkim-api-dev) at build time");
  return false;
}

std::string lammps_potential(const std::string& name) {
  return fmt::format("{}/{}", potentials_folder, name);
}

Lammps::Lammps(std::vector<std::string> elements, std::string setup)
    : elements_(std::move(elements)), setup_(std::move(setup)) {}

Lammps::Lammps(const Potential& potential) : Lammps(potential.elements(), "include potential.in") {
  export_potential(potential, "lammps", folder_.path());
}

std::vector<Lammps::Frame> Lammps::run(const std::vector<Structure>& structures,
                                       const std::string& commands) const {
  std::string script;
  for (std::size_t k = 0; k < structures.size(); ++k) {
    folder_.write(fmt::format("{}.data", k), data_file(structures[k], elements_));
    script += fmt::format(R"lammps(clear
units metal
atom_style charge
atom_modify map array
box tilt large
read_data {0}.data
mass * 1
neigh_modify one 10000 page 1000000 delay 0 every 1
{1}
thermo_style custom step pe pxx pyy pzz pyz pxz pxy
{2}
run 0
print "$(pe) $(pxx) $(pyy) $(pzz) $(pyz) $(pxz) $(pxy) $(lx) 0 0 $(xy) $(ly) 0 $(xz) $(yz) $(lz)" file {0}.cell
write_dump all custom {0}.dump xu yu zu fx fy fz q modify sort id format float %.17g
)lammps",
                          k, setup_, commands);
  }
  folder_.write("in.test", script);
  const Run result = run_shell(
      "OMPI_MCA_btl=self OMPI_MCA_pml=ob1 OMPI_MCA_ess_singleton_isolated=1 "
      "lmp -in in.test -log none",
      folder_.path());
  if (result.exit_code != 0)
    throw CalculationError("LAMMPS failed: {}{}", result.output, result.errors);

  std::vector<Frame> frames;
  for (const Structure& given : structures) {
    const Mat3 back = inverse(make_cell(cell_parameters(given.cell))) * given.cell;
    Frame frame{given, {}};
    const std::string totals = read_text(folder_.path() / fmt::format("{}.cell", frames.size()));
    TextReader reader(totals, "LAMMPS's totals");
    frame.evaluation.energy = reader.number("the energy");
    Mat3 stress;
    for (const auto [i, j] : voigt_axes) {
      stress[i][j] = stress[j][i] = -reader.number("a pressure") / bar * units::gigapascal;
    }
    stress = transpose(back) * stress * back;
    for (std::size_t v = 0; v < 6; ++v)
      frame.evaluation.stress[v] = stress[voigt_axes[v][0]][voigt_axes[v][1]];
    for (Vec3& row : frame.structure.cell.rows) row = read_vector(reader) * back;

    const std::string dump = read_text(folder_.path() / fmt::format("{}.dump", frames.size()));
    TextReader atoms(dump, "LAMMPS's dump");
    while (!atoms.line("the atoms").starts_with("ITEM: ATOMS")) continue;
    for (Vec3& position : frame.structure.positions) {
      position = read_vector(atoms) * back;
      frame.evaluation.forces.push_back(read_vector(atoms) * back);
      frame.evaluation.charges.push_back(atoms.number("a charge"));
    }
    frames.push_back(std::move(frame));
  }
  return frames;
}

Evaluation Lammps::evaluate(const Structure& structure) const {
  return run({structure}, "").front().evaluation;
}

std::vector<Evaluation> Lammps::evaluate(const std::vector<Structure>& structures) const {
  std::vector<Evaluation> results;
  for (const Frame& frame : run(structures, "")) results.push_back(frame.evaluation);
  return results;
}

Lammps::Relaxed Lammps::relax(const Structure& structure, bool with_cell) const {
  // fix box/relax measures strain from where it last started, so it takes a few starts.
  const std::string commands =
      with_cell ? fmt::format("fix cell all box/relax tri 0 vmax 0.002\n{0}{0}{0}{0}", minimise)
                : minimise;
  const Frame frame = run({structure}, commands).front();
  return {frame.structure, frame.evaluation.energy};
}

Voigt66<double> Lammps::elastic_constants(const Structure& structure, double strain) const {
  std::vector<Structure> strained;
  for (std::size_t v = 0; v < 6; ++v) {
    for (const double amount : {strain, -strain}) {
      strained.push_back(deformed(structure, Mat3::identity() + amount * voigt_strain(v)));
    }
  }
  const std::vector<Frame> frames = run(strained, minimise);
  Voigt66<double> elastic{};
  for (std::size_t a = 0; a < 6; ++a) {
    for (std::size_t b = 0; b < 6; ++b) {
      elastic[a][b] =
          (frames[2 * b].evaluation.stress[a] - frames[2 * b + 1].evaluation.stress[a]) /
          (2 * strain);
    }
  }
  return elastic;
}

void check_same(const Evaluation& ours, const Evaluation& theirs, const Tolerances& tolerances) {
  REQUIRE(ours.forces.size() == theirs.forces.size());
  const auto atoms = static_cast<double>(ours.forces.size());
  CHECK(ours.energy / atoms == Near{theirs.energy / atoms, tolerances.energy_per_atom});
  for (std::size_t i = 0; i < ours.forces.size(); ++i) {
    CHECK(norm(ours.forces[i] - theirs.forces[i]) <= tolerances.force);
  }
  for (std::size_t v = 0; v < 6; ++v)
    CHECK(ours.stress[v] == Near{theirs.stress[v], tolerances.stress});
}

}  // namespace bornfit::testing
