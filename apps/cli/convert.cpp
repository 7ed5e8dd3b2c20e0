#include "apps/cli/command.hpp"
#include "lib/formats/lammps/core_shell.hpp"
#include "structures/builders/slab.hpp"
#include "structures/io/lammps_data.hpp"
#include "structures/io/load.hpp"
#include "structures/io/structure_file.hpp"
#include "support/io/files.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"
#include "workflows/assess/jobs.hpp"

namespace bornfit {
namespace {

/// "4" or "4,4,2".
IntVec3 parse_copies(const std::string& text) {
  const auto words = split(text, text.find('x') == std::string::npos ? ',' : 'x');
  IntVec3 copies;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const long count = parse_integer(trim(words[axis % words.size()])).value_or(0);
    if ((words.size() != 1 && words.size() != 3) || count < 1 || count > limits::atoms) {
      throw InputError("--supercell {}: expected one or three positive whole numbers, as in 4,4,2",
                       text);
    }
    copies[axis] = static_cast<int>(count);
  }
  return copies;
}

struct Convert {
  std::string input, output, format, cell, surface, copies, potential_name, atom_style;
  double thickness = 20;

  void declare(Options& arguments) {
    arguments.require("STRUCTURE", &input, "A prototype (fcc:Al), a bundled crystal or a file");
    arguments.allow("OUTPUT", &output, "The file to write; without it, standard output");
    arguments.allow("--format", &format,
                    "One of " + join(Registry<StructureFormat>::names()) +
                        "; by default the one that OUTPUT is named for");
    arguments.allow("--cell", &cell, "Take the primitive or the conventional cell");
    arguments.allow("--surface", &surface, "Cut a slab along this plane, such as 111 or 0001");
    arguments.allow("--thickness", &thickness, "The least thickness of the slab, Å", 0,
                    limits::length);
    arguments.allow(
        "--potential", &potential_name,
        "For LAMMPS data: take the atom types and style that this potential's export needs");
    arguments.allow("--atom-style", &atom_style, "For LAMMPS data: atomic or charge");
    arguments.allow("--supercell", &copies, "Copies along each vector: 4 or 4,4,2");
  }

  Structure chosen_cell() const {
    if (!surface.empty()) {
      if (!cell.empty()) throw InputError("--surface makes its own cell; leave out --cell");
      const Termination cut =
          terminations(load_crystal(input), parse_miller(surface, "--surface")).front();
      if (cut.polar)
        warn(fmt::format("every termination of ({}) is polar; taking {}", surface, cut.label));
      return make_slab(cut, thickness);
    }
    if (cell.empty()) return load_structure(input);
    if (cell == "primitive") return load_crystal(input).primitive;
    if (cell == "conventional") return load_crystal(input).conventional();
    throw InputError("--cell: unknown cell \"{}\"; {}", cell,
                     suggest(cell, {"primitive", "conventional"}));
  }

  std::string lammps_data(Structure structure) const {
    if (!format.empty() && format != "lammps")
      throw InputError("--potential and --atom-style go with --format lammps");
    if (!atom_style.empty() && atom_style != "atomic" && atom_style != "charge") {
      throw InputError("--atom-style: unknown style \"{}\"; {}", atom_style,
                       suggest(atom_style, {"atomic", "charge"}));
    }
    std::vector<std::string> types = distinct_elements(structure);
    bool charged = atom_style == "charge";
    if (!potential_name.empty()) {
      const Potential potential = load_potential(potential_name);
      if (is_bonded(potential)) {
        if (!atom_style.empty())
          throw InputError(
              "--atom-style: a model with shells or bond angles has the style full; leave this "
              "out");
        return to_bonded_data(potential, structure);
      }
      types = potential.elements();
      charged = charged || (atom_style.empty() && potential.charge_model() != nullptr);
    }
    structure.charges.resize(charged ? structure.size() : 0);
    return to_lammps_data(structure, types);
  }

  int run() const {
    Structure structure = chosen_cell();
    if (!copies.empty()) structure = repeated(structure, parse_copies(copies));
    const bool to_file = !output.empty() && output != "-";
    if (!potential_name.empty() || !atom_style.empty()) {
      to_file ? write_text(output, lammps_data(structure))
              : fmt::print("{}", lammps_data(structure));
      return 0;
    }
    if (to_file) {
      write_structure(output, structure, format);
      return 0;
    }
    const auto& writer =
        Registry<StructureFormat>::get(format.empty() ? "xyz" : format, "--format");
    fmt::print("{}", writer.to_text(structure));
    return 0;
  }
};

const Register<CommandEntry> convert_command{
    command<Convert>("convert", "Write a structure as CIF, POSCAR, extended XYZ or LAMMPS data")};

}  // namespace
namespace {

struct Export {
  PotentialArgument potential;
  std::string format;
  std::string folder;

  void declare(Options& arguments) {
    potential.declare(arguments);
    arguments.require("--format", &format, "One of " + join(Registry<ExporterEntry>::names()));
    arguments.require("--out", &folder, "The folder to write to");
  }

  int run() const {
    for (const auto& path : export_to_folder(potential.load(), format, folder)) {
      fmt::print("{}\n", path.string());
      if (path.extension() != ".low-density") continue;
      warn(
          "the .low-density tables keep nearly lone atoms exact, but slow LAMMPS down; for solids "
          "and liquids, put `variable lone_atoms index no` before the include");
    }
    return 0;
  }
};

const Register<CommandEntry> export_command{
    command<Export>("export", "Write a potential for another program")};

}  // namespace

}  // namespace bornfit
