#include <lammps/library.h>

#include <cstdlib>

#include "lib/formats/potential_file.hpp"
#include "structures/io/lammps_data.hpp"
#include "support/io/files.hpp"
#include "tests/benchmarks/benchmark.hpp"

namespace bornfit::benchmark {

LammpsLibrary::LammpsLibrary() : previous_folder_(std::filesystem::current_path()) {
  std::string name = (std::filesystem::temp_directory_path() / "bornfit-XXXXXX").string();
  if (mkdtemp(name.data()) == nullptr) throw CalculationError("cannot make {}", name);
  folder_ = name;
  std::filesystem::current_path(folder_);
  // One rank needs no MPI daemon and no network.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  std::array<std::string, 6> words{"lmp", "-screen", "none", "-log", "none", "-nocite"};
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  handle_ = lammps_open_no_mpi(static_cast<int>(arguments.size()), arguments.data(), nullptr);
}

LammpsLibrary::~LammpsLibrary() {
  lammps_close(handle_);
  std::error_code ignored;
  std::filesystem::current_path(previous_folder_, ignored);
  std::filesystem::remove_all(folder_, ignored);
}

void LammpsLibrary::run(const std::string& commands) {
  lammps_commands_string(handle_, commands.c_str());
  if (lammps_has_error(handle_) == 0) return;
  std::array<char, 500> message{};
  lammps_get_last_error_message(handle_, message.data(), static_cast<int>(message.size()));
  throw CalculationError("LAMMPS: {}", message.data());
}

void LammpsLibrary::load(const Structure& structure, const std::vector<std::string>& elements,
                         bool charged) {
  Structure copy = structure;
  copy.charges.resize(charged ? copy.size() : 0);
  write_text("structure.data", to_lammps_data(copy, elements));
  run(fmt::format(
      "clear\nunits metal\natom_style {}\natom_modify map array\nbox tilt large\n"
      "read_data structure.data\nthermo_style custom step pe press pxx pyy pzz pyz pxz pxy lx\n",
      charged ? "charge" : "atomic"));
}

void LammpsLibrary::load(const Structure& structure, const Potential& potential) {
  export_potential(potential, "lammps", ".");
  load(structure, potential.elements(), potential.charge_model() != nullptr);
  run("variable lone_atoms index no\ninclude potential.in");
}

double LammpsLibrary::get(const char* keyword) { return lammps_get_thermo(handle_, keyword); }

std::vector<std::array<double, 6>> LammpsLibrary::elastic_columns(const std::vector<int>& strains) {
  // At smaller strains, how closely LAMMPS equilibrates its charges would show.
  constexpr double amount = 1e-3;
  constexpr std::array stresses{"pxx", "pyy", "pzz", "pyz", "pxz", "pxy"};
  const Mat3 cell = Mat3::from_rows({get("lx"), 0, 0}, {get("xy"), get("ly"), 0},
                                    {get("xz"), get("yz"), get("lz")});
  const auto set_cell = [&](const Mat3& to) {
    run(
        fmt::format("change_box all x final 0 {} y final 0 {} z final 0 {} xy final {} xz final {} "
                    "yz final {} remap units box",
                    to[0].x, to[1].y, to[2].z, to[1].x, to[2].x, to[2].y));
  };
  std::vector<std::array<double, 6>> columns;
  for (const int strain : strains) {
    std::array<double, 6>& column = columns.emplace_back();
    for (const double sign : {1.0, -1.0}) {
      Mat3 deformation = Mat3::identity();
      deformation[voigt_axes[strain][1]][voigt_axes[strain][0]] += sign * amount;
      set_cell(cell * deformation);
      run("minimize 0 1e-8 1000 10000");
      for (std::size_t v = 0; v < 6; ++v)
        column[v] -= sign * get(stresses[v]) * 1e-4 / (2 * amount);
    }
  }
  set_cell(cell);
  return columns;
}

}  // namespace bornfit::benchmark
