#include "structures/io/lammps_data.hpp"

#include <algorithm>

#include "structures/crystal/elements.hpp"
#include "structures/io/structure_file.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

using Words = std::vector<std::string_view>;

/// Where an atom style keeps its values; 0 for a charge that it does not have.
struct AtomStyle {
  std::string_view name;
  std::size_t type, charge, position;
};
constexpr std::array<AtomStyle, 6> atom_styles{{{"atomic", 1, 0, 2},
                                                {"charge", 1, 2, 3},
                                                {"full", 2, 3, 4},
                                                {"molecular", 2, 0, 3},
                                                {"bond", 2, 0, 3},
                                                {"angle", 2, 0, 3}}};

constexpr std::array sections{"atoms",     "masses",    "velocities", "bonds",         "angles",
                              "dihedrals", "impropers", "* coeffs",   "* type labels", "cs-info"};

class DataReader {
 public:
  explicit DataReader(const StructureText& input)
      : input_(input), reader_(input.text, input.source, '#') {}

  Structure read() {
    read_title(reader_.line("the title"));
    std::string section;
    while (!reader_.at_end()) {
      next_line("the next section");
      if (!parse_number(words_[0])) {
        section = phrase(0);
        read_section(section);
      } else if (section.empty()) {
        read_header_line();
      } else if (section == "atoms" || section == "masses") {
        reader_.fail(fmt::format("there are more {} than the header states", section));
      }
    }
    return assemble();
  }

 private:
  struct Atom {
    long type = 0;
    double charge = 0;
    Vec3 position;
  };

  /// Since 2023, `write_data` ends the title with "units = metal".
  void read_title(std::string_view title) {
    if (matches("LAMMPS data file via write_data*units = *", title))
      length_unit_ = lammps_length_unit(split_words(title).back(), reader_);
  }

  void next_line(std::string_view what) {
    do {
      const std::string_view line = reader_.line(what);
      const std::size_t hash = std::min(line.find('#'), line.size());
      words_ = split_words(line.substr(0, hash));
      comment_ = split_words(line.substr(std::min(hash + 1, line.size())));
    } while (words_.empty());
  }

  std::string phrase(std::size_t first) const {
    return lowercase(join({words_.begin() + static_cast<long>(first), words_.end()}, " "));
  }

  void read_header_line() {
    std::size_t count = 0;
    while (count < words_.size() &&
           std::string_view("+-.0123456789").find(words_[count][0]) != std::string_view::npos)
      ++count;
    const std::string keyword = phrase(count);
    const auto number = [&](std::size_t k) { return reader_.to_number(words_[k], keyword); };
    if (count == 1 && keyword == "atoms") {
      atom_count_ = reader_.to_integer(words_[0], "the number of atoms", 1, limits::atoms);
    } else if (count == 1 && keyword == "atom types") {
      type_count_ = reader_.to_integer(words_[0], "the number of atom types", 1, limits::atoms);
    } else if (count == 2 &&
               (keyword == "xlo xhi" || keyword == "ylo yhi" || keyword == "zlo zhi")) {
      const int axis = keyword[0] - 'x';
      cell_[axis][axis] = number(1) - number(0);
      if (cell_[axis][axis] <= 0) reader_.fail("the upper bound must be above the lower");
    } else if (count == 3 && keyword == "xy xz yz") {
      cell_[1].x = number(0);
      cell_[2].x = number(1);
      cell_[2].y = number(2);
    } else if (count == 3 && (keyword == "avec" || keyword == "bvec" || keyword == "cvec")) {
      cell_[keyword[0] - 'a'] = {number(0), number(1), number(2)};
    } else if (count != 1 && keyword != "abc origin") {
      reader_.fail(fmt::format("unknown header line \"{}\"", excerpt(phrase(0))));
    }
  }

  /// The lines of a section that says nothing of the structure are passed over as they come.
  void read_section(const std::string& name) {
    if (atom_count_ == 0 || type_count_ == 0) {
      reader_.fail(
          "the header must first state \"N atoms\" and \"N atom types\"; note that line 1 is a "
          "title");
    }
    const auto fits = [&](std::string_view pattern) { return matches(pattern, name); };
    if (std::none_of(sections.begin(), sections.end(), fits)) {
      reader_.fail(fmt::format("unknown section \"{}\"", excerpt(name)));
    }
    if (name == "bonds") warn(input_.source + ": the bonds are not used");
    if (name == "atoms") read_atoms();
    if (name != "masses" && name != "atom type labels") return;
    for (long k = 0; k < type_count_; ++k) {
      next_line("the last atom type");
      if (words_.size() != 2)
        reader_.fail(
            fmt::format("expected a type and its value, for each of {} atom types", type_count_));
      const long type = to_type(words_[0]);
      if (name == "masses") {
        masses_[type] = reader_.to_number(words_[1], "the mass");
        if (comment_.size() == 1) names_.emplace(type, comment_[0]);
      } else {
        labels_[words_[1]] = type;
        names_[type] = words_[1];
      }
    }
  }

  long to_type(std::string_view word) const {
    const auto label = labels_.find(word);
    return label != labels_.end() ? label->second
                                  : reader_.to_integer(word, "the atom type", 1, type_count_);
  }

  /// The style that the section names, or else the one that its first line fits.
  AtomStyle find_style(const std::string& named) const {
    std::vector<std::string> names;
    for (const AtomStyle& style : atom_styles) {
      if (style.name == named) return style;
      names.emplace_back(style.name);
    }
    if (!named.empty())
      reader_.fail(fmt::format("the atom style {} is not supported; {}", excerpt(named),
                               suggest(named, names)));
    const std::size_t columns = words_.size() >= 8 ? words_.size() - 3 : words_.size();
    // The third of six is a charge, or the type that follows a molecule's number.
    const bool could_be_type = columns == 6 && parse_integer(words_[2]).value_or(0) > 0;
    const bool has_images = words_.size() < 8 || parse_integer(words_.back());
    if (columns < 5 || columns > 7 || could_be_type || !has_images) {
      reader_.fail("the atom style cannot be told; name it, as in \"Atoms # charge\"");
    }
    return atom_styles[columns - 5];
  }

  void read_atoms() {
    const std::string named =
        comment_.size() == 1 ? lowercase(comment_[0].substr(0, comment_[0].find('/'))) : "";
    AtomStyle style{};
    for (long k = 0; k < atom_count_; ++k) {
      next_line("the last atom");
      if (k == 0) style = find_style(named);
      if (words_.size() != style.position + 3 && words_.size() != style.position + 6) {
        reader_.fail(fmt::format("expected atom {} of {}, with the {} values of the style {}",
                                 k + 1, atom_count_, style.position + 3, style.name));
      }
      Atom atom{to_type(words_[style.type])};
      if (style.charge != 0) atom.charge = reader_.to_number(words_[style.charge], "the charge");
      for (int axis = 0; axis < 3; ++axis)
        atom.position[axis] = reader_.to_number(words_[style.position + axis], "a coordinate");
      const long id = reader_.to_integer(words_[0], "the atom's id", 1, 1L << 62);
      if (!atoms_.emplace(id, atom).second)
        reader_.fail(fmt::format("the id {} is used twice", id));
    }
  }

  /// A type's name counts unless its mass is another element's: CA at 12.011 u is carbon.
  std::string element_of(long type) const {
    if (!input_.elements.empty()) return input_.elements[type - 1];
    const auto by_name = names_.contains(type) ? element_of_label(names_.at(type)) : std::nullopt;
    const auto by_mass = masses_.contains(type) ? element_of_mass(masses_.at(type)) : std::nullopt;
    if (by_name && (!by_mass || names_.at(type) == *by_name)) return *by_name;
    if (by_mass) return *by_mass;
    throw InputError(
        "{}: no mass or label tells the element of atom type {}; put the elements after the "
        "file's name in the order of the types, as in {}:Al,O",
        input_.source, type, input_.source);
  }

  Structure assemble() const {
    if (atoms_.empty()) throw InputError("{}: the Atoms section is missing", input_.source);
    if (determinant(cell_) == 0) {
      throw InputError("{}: the box is missing: give xlo xhi, ylo yhi and zlo zhi", input_.source);
    }
    if (!input_.elements.empty() && std::ssize(input_.elements) != type_count_) {
      throw InputError("{}: there are {} atom types, so name as many elements", input_.source,
                       type_count_);
    }
    Structure structure{.cell = length_unit_ * cell_};
    std::map<long, std::string> elements;
    for (const auto& [id, atom] : atoms_) {
      if (!elements.contains(atom.type)) elements[atom.type] = element_of(atom.type);
      structure.elements.push_back(elements[atom.type]);
      structure.positions.push_back(length_unit_ * atom.position);
      structure.charges.push_back(atom.charge);
    }
    if (structure.charges == std::vector(structure.size(), 0.0)) structure.charges.clear();
    // The styles with longer units than nano's count charges in coulombs.
    if (!structure.charges.empty() && length_unit_ > 10)
      throw InputError("{}: its charges are not in e; write it with units metal", input_.source);
    complete_cell(structure);
    validate(structure, input_.source);
    return structure;
  }

  const StructureText& input_;
  TextReader reader_;
  Words words_;
  Words comment_;
  long atom_count_ = 0;
  long type_count_ = 0;
  /// In Å.
  double length_unit_ = 1;
  Mat3 cell_;
  std::map<long, double> masses_;
  std::map<long, std::string_view> names_;
  std::map<std::string_view, long> labels_;
  /// By id, which gives the order.
  std::map<long, Atom> atoms_;
};

const Register<StructureFormat> data_format{{
    .name = "lammps",
    .description = "LAMMPS data file, in metal units",
    .patterns = {"*.data", "*.lmp", "*.lammps", "*.lammps-data", "data.*"},
    .recognises =
        [](std::string_view text) {
          return matches("*atom*types*", lowercase(text.substr(0, 4000)));
        },
    .read = [](const StructureText& input) { return DataReader(input).read(); },
    .write =
        [](const Structure& structure) {
          return to_lammps_data(structure, distinct_elements(structure));
        },
    .takes_elements = true,
}};

}  // namespace

double lammps_length_unit(std::string_view style, const TextReader& reader) {
  const std::map<std::string_view, double> lengths{
      {"metal", 1}, {"real", 1}, {"electron", units::bohr}, {"nano", 10}, {"micro", 1e4},
      {"cgs", 1e8}, {"si", 1e10}};
  if (!lengths.contains(style))
    reader.fail(
        fmt::format("the units \"{}\" have no length in Å; run with units metal", excerpt(style)));
  return lengths.at(style);
}

Mat3 lammps_rotation(const Mat3& cell) {
  const Vec3 x = cell[0] / norm(cell[0]);
  const Vec3 z = cross(cell[0], cell[1]) / norm(cross(cell[0], cell[1]));
  return Mat3::from_rows(x, cross(z, x), z);
}

Structure in_lammps_box(const Structure& original) {
  Structure structure = with_vacuum(original);
  structure = deformed(structure, lammps_rotation(structure.cell));
  // LAMMPS wants no tilt above half the box. The same lattice has such a cell.
  Mat3& cell = structure.cell;
  for (const auto& [row, by] : {std::pair{1, 0}, {2, 1}, {2, 0}}) {
    const double ratio = cell[row][by] / cell[by][by];
    if (std::abs(ratio) > 0.5 + 1e-9) cell[row] -= std::rint(ratio) * cell[by];
  }
  return wrapped(std::move(structure));
}

std::string lammps_box_lines(const Mat3& cell) {
  std::string text;
  for (int axis = 0; axis < 3; ++axis)
    text += fmt::format("0 {0:.12f} {1}lo {1}hi\n", cell[axis][axis], "xyz"[axis]);
  // A tilt of just half the box is kept from rounding to more.
  const auto tilt = [&](int row, int by) {
    return std::copysign(std::min(std::abs(cell[row][by]), cell[by][by] / 2 - 2e-12),
                         cell[row][by]);
  };
  if (const Vec3 tilts{tilt(1, 0), tilt(2, 0), tilt(2, 1)}; norm(tilts) > 1e-12) {
    text += fmt::format("{} xy xz yz\n", trim(format_columns(tilts)));
  }
  return text;
}

std::string to_lammps_data(const Structure& original, const std::vector<std::string>& types) {
  const Structure structure = in_lammps_box(original);
  std::string text = fmt::format(
      "{} for units metal, written by bornfit\n\n{} atoms\n{} atom types\n\n{}\nMasses\n\n",
      formula(structure), structure.size(), types.size(), lammps_box_lines(structure.cell));
  for (std::size_t k = 0; k < types.size(); ++k)
    text += fmt::format("{} {} # {}\n", k + 1, atomic_mass(types[k]), types[k]);
  text += fmt::format("\nAtoms # {}\n\n", structure.charges.empty() ? "atomic" : "charge");
  for (std::size_t atom = 0; atom < structure.size(); ++atom) {
    const auto type = std::find(types.begin(), types.end(), structure.elements[atom]);
    if (type == types.end())
      throw InputError("{} is not among the atom types {}", structure.elements[atom], join(types));
    text +=
        fmt::format("{} {}{} {}\n", atom + 1, type - types.begin() + 1,
                    structure.charges.empty() ? "" : fmt::format(" {}", structure.charges[atom]),
                    format_columns(structure.positions[atom]));
  }
  return text;
}

}  // namespace bornfit
