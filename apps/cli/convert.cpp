#include "apps/cli/command.hpp"
#include "structures/builders/slab.hpp"
#include "structures/io/load.hpp"
#include "structures/io/structure_file.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"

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
  std::string input, output, format, cell, surface, copies;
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

  int run() const {
    Structure structure = chosen_cell();
    if (!copies.empty()) structure = repeated(structure, parse_copies(copies));
    if (!output.empty() && output != "-") {
      write_structure(output, structure, format);
      return 0;
    }
    const auto& writer =
        Registry<StructureFormat>::get(format.empty() ? "xyz" : format, "--format");
    fmt::print("{}", writer.write(structure));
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
    for (const auto& path : export_potential(potential.load(), format, folder)) {
      fmt::print("{}\n", path.string());
    }
    return 0;
  }
};

const Register<CommandEntry> export_command{
    command<Export>("export", "Write a potential for another program")};

}  // namespace

}  // namespace bornfit
