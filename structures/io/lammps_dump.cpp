#include "structures/io/lammps_dump.hpp"

#include "structures/crystal/elements.hpp"

namespace bornfit {
namespace {

/// The rest of the line that starts with "ITEM: " and `name`.
std::string_view item(TextReader& reader, const std::string& name) {
  const std::string start = "ITEM: " + name;
  const std::string_view word = reader.word(start);
  const std::string_view rest = trim(reader.line(start));
  if (word != "ITEM:" || !rest.starts_with(name)) reader.fail("expected " + start);
  return rest.substr(name.size());
}

/// A dump gives the box that bounds a tilted cell.
void read_box(TextReader& reader, Structure& structure) {
  std::vector<std::string_view> words = split_words(item(reader, "BOX BOUNDS"));
  const bool tilted = std::erase_if(words, [](std::string_view word) {
                        return word == "xy" || word == "xz" || word == "yz";
                      }) > 0;
  for (std::size_t axis = 0; axis < words.size(); ++axis) {
    if (words.size() != 3 || words[axis].size() != 2 ||
        words[axis].find_first_not_of("pfsm") != std::string_view::npos)
      reader.fail("expected three boundaries such as pp pp ff; dump without triclinic/general");
    structure.periodic[axis] = words[axis] == "pp";
  }
  Vec3 extent;
  Vec3 tilt;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double low = reader.number("a bound of the box");
    extent[axis] = reader.number("a bound of the box") - low;
    if (tilted) tilt[axis] = reader.number("a tilt of the box");
  }
  const auto [xy, xz, yz] = tilt;
  structure.cell = Mat3::from_rows({extent.x - std::abs(xy) - std::abs(xz), 0, 0},
                                   {xy, extent.y - std::abs(yz), 0}, {xz, yz, extent.z});
  validate_cell(structure.cell, reader.place());
}

/// Where each quantity stands in the line of an atom. One that is absent stands at `count`.
struct Columns {
  Columns(TextReader& reader, bool with_extra) {
    const std::vector<std::string_view> names = split_words(item(reader, "ATOMS"));
    const auto find = [&](const std::string& name) -> std::size_t {
      return std::ranges::find(names, name) - names.begin();
    };
    count = names.size();
    id = find("id"), element = find("element"), type = find("type");
    for (const std::string ending : {"", "u", "s", "su"}) {
      axes = {find("x" + ending), find("y" + ending), find("z" + ending)};
      scaled = ending.starts_with('s');
      if (std::ranges::max(axes) < count) break;
    }
    if (std::ranges::max(axes) == count || std::min(element, type) == count)
      reader.fail("the dump needs the columns x, y and z, and type or element");
    extra = with_extra ? std::ranges::max(axes) + 1 : count;
  }

  std::size_t count = 0, id = 0, element = 0, type = 0, extra = 0;
  std::array<std::size_t, 3> axes{};
  bool scaled = false;
};

struct Atom {
  long number = 0;
  std::string element;
  Vec3 position;
  double extra = 0;
};

Atom read_atom(TextReader& reader, const Columns& columns, const std::vector<std::string>& types) {
  const std::vector<std::string_view> words = split_words(reader.line("an atom"));
  if (words.size() != columns.count) reader.fail(fmt::format("expected {} columns", columns.count));
  Atom atom;
  if (columns.id < columns.count)
    atom.number = reader.to_integer(words[columns.id], "an atom's number", 0, 1L << 60);
  if (columns.element < columns.count) {
    atom.element = element_symbol(words[columns.element], reader.place());
  } else if (!types.empty()) {
    atom.element =
        types[reader.to_integer(words[columns.type], "an atom's type", 1, std::ssize(types)) - 1];
  }
  for (std::size_t axis = 0; axis < 3; ++axis)
    atom.position[axis] = reader.to_number(words[columns.axes[axis]], "a coordinate");
  if (columns.extra < columns.count)
    atom.extra = reader.to_number(words[columns.extra], "the column after the coordinates");
  return atom;
}

}  // namespace

DumpFrame read_dump_frame(TextReader& reader, const std::vector<std::string>& types,
                          bool with_extra) {
  DumpFrame frame;
  // The time and the units may come first, too.
  const std::string last_heading = "ITEM: NUMBER OF ATOMS";
  for (std::string_view line; line != last_heading;) {
    line = trim(reader.line(last_heading));
    if (line == "ITEM: TIMESTEP") frame.step = reader.number("a step");
  }
  const long count = reader.integer("the number of atoms", 1, 1L << 30);
  Structure& structure = frame.structure;
  read_box(reader, structure);
  const Columns columns(reader, with_extra);
  std::vector<Atom> atoms;
  while (std::ssize(atoms) < count) atoms.push_back(read_atom(reader, columns, types));
  std::ranges::stable_sort(atoms, {}, &Atom::number);
  for (Atom& atom : atoms) {
    structure.elements.push_back(std::move(atom.element));
    structure.positions.push_back(columns.scaled ? atom.position * structure.cell : atom.position);
    if (columns.extra < columns.count) frame.extra.push_back(atom.extra);
  }
  return frame;
}

}  // namespace bornfit
