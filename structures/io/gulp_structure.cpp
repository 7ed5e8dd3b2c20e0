#include "structures/io/gulp_structure.hpp"

#include <algorithm>

#include "structures/io/structure_file.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"

namespace bornfit::gulp {
namespace {

/// Å in the unit that the option names.
double take_length_unit(Line& line) {
  constexpr double bohr = 0.529177210903;
  line.take_word("angstroms");
  return line.take_word("au") ? bohr : 1;
}

Mat3 read_cell(const Option& option) {
  Line line = option.joined();
  const double unit = take_length_unit(line);
  if (option.name == "cell") {
    const auto x = line.numbers(6, 12, "a, b, c, alpha, beta and gamma");
    return checked_cell({unit * x[0], unit * x[1], unit * x[2], x[3], x[4], x[5]}, line.place);
  }
  const auto x = line.numbers(9, 15, "three vectors");
  Mat3 cell;
  for (std::size_t k = 0; k < 9; ++k) cell[k / 3][k % 3] = unit * x[k];
  if (!(std::abs(determinant(cell)) > 1e-6)) line.fail("these vectors enclose no volume");
  return cell;
}

/// Whether coordinates end in three flags, which say whether they may relax.
bool expects_flags(const Input& input) {
  const auto any = [&](std::initializer_list<std::string_view> keywords) {
    return std::any_of(keywords.begin(), keywords.end(),
                       [&](std::string_view keyword) { return input.has_keyword(keyword); });
  };
  return any({"optimise", "optimize", "fit", "gradients", "md"}) &&
         !any({"conp", "conv", "cellonly", "shell", "noflags"});
}

void read_particles(const Option& option, bool flags, Configuration& configuration) {
  Line head = option.head;
  const double unit = take_length_unit(head);
  if (head.words.size() == 1 && parse_integer(head.words[0])) head.words.clear();  // Their number.
  head.expect_end(option.name);
  const bool cartesian = option.name == "cartesian";
  if (!cartesian && !configuration.cell) head.fail(R"(give "cell" or "vectors" before this)");

  for (Line line : option.lines) {
    Configuration::Particle particle{line.take_atom(), {}, {}, line.place};
    std::vector<double> x = line.numbers(3, 9, "x, y, z, and perhaps a charge and an occupancy");
    if (x.size() > 6 || (flags && x.size() == 6)) x.resize(x.size() - 3);
    if (x.size() > 3) particle.charge = x[3];
    if (x.size() > 4 && std::abs(x[4] - 1) > 1e-6) {
      line.fail(fmt::format("partial occupancy ({:g}) is not supported; order the atoms", x[4]));
    }
    if (x.size() > 5 && x[5] != 0) line.fail("the radius of a breathing shell is not supported");
    particle.position = {x[0], x[1], x[2]};
    if (cartesian) particle.position = unit * particle.position;
    if (cartesian && configuration.cell) {
      particle.position = to_fractional(*configuration.cell, particle.position).value;
    }
    configuration.particles.push_back(particle);
  }
}

double read_pressure(Line line) {
  const std::array<std::pair<const char*, double>, 6> units{
      {{"gpa", 1}, {"mpa", 1e-3}, {"kpa", 1e-6}, {"pa", 1e-9}, {"kbar", 0.1}, {"atm", 1.01325e-4}}};
  double unit = 1;
  for (const auto& [name, size] : units) {
    if (line.take_word(name)) unit = size;
  }
  return unit * line.numbers(1, 1, "a pressure")[0];
}

IntVec3 read_repeats(Line line) {
  line.take_word("xyz");
  const auto x = line.numbers(3, 3, "three numbers of cells");
  if (std::any_of(x.begin(), x.end(),
                  [](double n) { return n < 1 || n > 1000 || n != std::round(n); })) {
    line.fail("the numbers of cells must be whole, from 1 to 1000");
  }
  return {static_cast<int>(x[0]), static_cast<int>(x[1]), static_cast<int>(x[2])};
}

void modify(const Option& option, Configuration& configuration) {
  const Line line = option.joined();
  if (option.block == "observables") {
    configuration.observables.push_back(option);
  } else if (option.name == "spacegroup") {
    configuration.space_group = join(line.words, " ");
    if (configuration.space_group == "P 1") configuration.space_group = "1";
  } else if (option.name == "origin") {
    if (line.words.size() != 1 || (line.words[0] != "1" && line.words[0] != "2")) {
      line.fail("only origin 1 and origin 2 are supported; add a shift to the coordinates");
    }
    configuration.origin_choice = line.words[0] == "1" ? 1 : 2;
  } else if (option.name == "pressure") {
    configuration.pressure = read_pressure(line);
  } else if (option.name == "supercell") {
    configuration.repeats = read_repeats(line);
  } else {
    option.refuse();
  }
}

Structure read_gulp(const StructureText& text) {
  const Input input = parse_input(text.text, text.source, false);
  const std::vector<Configuration> all = read_configurations(input);
  if (all.empty()) throw InputError("{}: this GULP file holds no structure", text.source);
  if (all.size() > 1) {
    warn(fmt::format("{}: holds {} structures, of which the first is used", text.source,
                     all.size()));
  }
  if (all.front().pressure != 0) {
    warn(fmt::format("{}: a structure carries no pressure; to relax under it, give --pressure {:g}",
                     text.source, all.front().pressure));
  }
  for (const Option& option : input.options) {
    if (option.role != Role::unknown) continue;
    warn(fmt::format("{}: \"{}\" is not supported, and is taken not to change the structure",
                     option.head.place, excerpt(option.name)));
  }
  return all.front().structure();
}

const Register<StructureFormat> format{{
    .name = "gulp",
    .description = "a GULP input or restart file",
    .patterns = {"*.gin", "*.grs"},
    .recognises =
        [](std::string_view text) {
          const std::string start = lowercase(text.substr(0, 4000));
          return matches("*\ncell*\nfrac*", start) || matches("*\nvectors*\nfrac*", start);
        },
    .read = read_gulp,
    .write =
        [](const Structure& structure) {
          return "opti conp prop\n" + write_configuration(structure);
        },
}};

}  // namespace

CrystalDescription Configuration::description() const {
  if (!cell) throw InputError(R"({}: this structure has no "cell" or "vectors")", place);
  CrystalDescription result{space_group, origin_choice, cell_parameters(*cell), {}};
  for (const Particle& particle : particles) {
    if (!particle.atom.shell) result.sites.push_back({particle.atom.element, {particle.position}});
  }
  return result;
}

Structure Configuration::structure() const {
  Structure result;
  if (space_group != "1") {
    result = expand_crystal(description(), place).structure;
  } else {
    result.cell = cell.value_or(Mat3::identity());
    result.periodic.fill(cell.has_value());
    for (const Particle& particle : particles) {
      if (particle.atom.shell) continue;
      result.elements.push_back(particle.atom.element);
      result.positions.push_back(particle.position * result.cell);
      if (particle.charge) result.charges.push_back(*particle.charge);
    }
    // A core's charge is not its ion's, if there is a shell.
    if (result.charges.size() != particles.size()) result.charges.clear();
    complete_cell(result);
  }
  validate(result, place);
  const double copies = 1.0 * repeats.x * repeats.y * repeats.z;
  if (copies == 1) return result;
  if (!cell || copies * static_cast<double>(result.size()) > limits::atoms) {
    throw InputError("{}: a supercell needs a cell, and may have up to {} atoms", place,
                     limits::atoms);
  }
  return repeated(result, repeats);
}

std::vector<Configuration> read_configurations(const Input& input) {
  std::vector<Configuration> all;
  std::string name;
  for (const Option& option : input.options) {
    if (option.role != Role::structure && option.block != "observables") continue;
    const bool cell = option.name == "cell" || option.name == "vectors";
    const bool atoms = option.name == "fractional" || option.name == "cartesian";
    if (cell || (atoms && (all.empty() || !all.back().particles.empty()))) {
      all.push_back({option.head.place, std::exchange(name, "")});
    }
    if (option.name == "name") {
      name = join(option.joined().words, " ");
    } else if (cell) {
      all.back().cell = read_cell(option);
    } else if (atoms) {
      read_particles(option, expects_flags(input), all.back());
    } else if (!all.empty()) {
      modify(option, all.back());
    } else {
      Configuration none;
      modify(option, none);
      option.head.fail(
          fmt::format("\"{}\" must follow the structure that it belongs to", option.name));
    }
  }
  return all;
}

std::string write_configuration(const Structure& given,
                                const std::vector<std::string>& with_shells) {
  const bool cluster = given.periodic == std::array{false, false, false};
  const Structure structure = cluster ? given : with_vacuum(given);
  const bool charged = !structure.charges.empty() && with_shells.empty();
  std::string text = "cartesian\n";
  if (!cluster) {
    text = "vectors\n";
    for (const Vec3& row : structure.cell.rows) text += format_columns(row) + "\n";
    text += "fractional\n";
  }
  for (const std::string_view part : {"core", "shel"}) {
    for (std::size_t i = 0; i < structure.size(); ++i) {
      const std::string& element = structure.elements[i];
      if (part == "shel" && std::count(with_shells.begin(), with_shells.end(), element) == 0)
        continue;
      const Vec3& position = structure.positions[i];
      text += fmt::format(
          "{:<2} {} {}{}\n", element, part,
          format_columns(cluster ? position : to_fractional(structure.cell, position).value),
          charged ? fmt::format(" {:11.8f}", structure.charges[i]) : "");
    }
  }
  return text;
}

}  // namespace bornfit::gulp
