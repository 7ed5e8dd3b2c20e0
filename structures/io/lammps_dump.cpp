#include "structures/io/lammps_dump.hpp"

#include "structures/crystal/elements.hpp"
#include "structures/io/lammps_data.hpp"
#include "support/limits.hpp"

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

/// With triclinic/general, each line holds a vector of the cell and a coordinate of its origin.
Mat3 read_vectors(TextReader& reader) {
  Mat3 cell;
  for (Vec3& vector : cell.rows) {
    for (std::size_t axis = 0; axis < 3; ++axis)
      vector[axis] = reader.number("a vector of the box");
    reader.number("the origin of the box");
  }
  return cell;
}

/// Otherwise a dump gives the upright box that bounds a tilted cell.
Mat3 read_bounds(TextReader& reader, bool tilted) {
  Vec3 extent;
  Vec3 tilt;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double low = reader.number("a bound of the box");
    extent[axis] = reader.number("a bound of the box") - low;
    if (tilted) tilt[axis] = reader.number("a tilt of the box");
  }
  const auto [xy, xz, yz] = tilt;
  return Mat3::from_rows({extent.x - std::abs(xy) - std::abs(xz), 0, 0},
                         {xy, extent.y - std::abs(yz), 0}, {xz, yz, extent.z});
}

void read_box(TextReader& reader, double unit, Structure& structure) {
  std::vector<std::string_view> words = split_words(item(reader, "BOX BOUNDS"));
  const bool tilted =
      std::erase(words, "xy") + std::erase(words, "xz") + std::erase(words, "yz") > 0;
  const bool general = std::erase(words, "abc") + std::erase(words, "origin") > 0;
  for (std::size_t axis = 0; axis < words.size(); ++axis) {
    if (words.size() != 3 || words[axis].size() != 2 ||
        words[axis].find_first_not_of("pfsm") != std::string_view::npos)
      reader.fail("expected three boundaries such as pp pp ff");
    structure.periodic[axis] = words[axis] == "pp";
  }
  structure.cell = unit * (general ? read_vectors(reader) : read_bounds(reader, tilted));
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
    id = find("id"), element = find("element"), label = find("typelabel"), type = find("type");
    for (const std::string ending : {"", "u", "s", "su"}) {
      axes = {find("x" + ending), find("y" + ending), find("z" + ending)};
      scaled = ending.starts_with('s');
      if (std::ranges::max(axes) < count) break;
    }
    if (std::ranges::max(axes) == count || std::min({element, label, type}) == count)
      reader.fail("the dump needs the columns x, y and z, and type, typelabel or element");
    extra = with_extra ? std::ranges::max(axes) + 1 : count;
  }

  std::size_t count = 0, id = 0, element = 0, label = 0, type = 0, extra = 0;
  std::array<std::size_t, 3> axes{};
  bool scaled = false;
};

struct Atom {
  long number = 0;
  /// 0 if the dump does not number its types.
  long type = 0;
  std::string_view element, label;
  Vec3 position;
  double extra = 0;
};

Atom read_atom(TextReader& reader, const Columns& columns) {
  const std::vector<std::string_view> words = split_words(reader.line("an atom"));
  if (words.size() != columns.count) reader.fail(fmt::format("expected {} columns", columns.count));
  const auto has = [&](std::size_t column) { return column < columns.count; };
  Atom atom;
  if (has(columns.id))
    atom.number = reader.to_integer(words[columns.id], "an atom's number", 0, 1L << 60);
  if (has(columns.element)) atom.element = words[columns.element];
  if (has(columns.label)) atom.label = words[columns.label];
  // `dump_modify types labels` puts labels in the column of types.
  if (has(columns.type) && !parse_number(words[columns.type])) {
    atom.label = words[columns.type];
  } else if (has(columns.type)) {
    atom.type = reader.to_integer(words[columns.type], "an atom's type", 1, limits::atoms);
  }
  for (std::size_t axis = 0; axis < 3; ++axis)
    atom.position[axis] = reader.to_number(words[columns.axes[axis]], "a coordinate");
  if (has(columns.extra))
    atom.extra = reader.to_number(words[columns.extra], "the column after the coordinates");
  return atom;
}

/// Whether the column "element" says nothing, since LAMMPS calls every atom C unless
/// `dump_modify element` tells it otherwise. Refuses a frame that could as well be carbon.
bool has_default_elements(const std::vector<Atom>& atoms, const std::vector<std::string>& types,
                          bool types_are_named, const TextReader& reader) {
  const auto is_carbon = [](const Atom& atom) { return atom.element == "C"; };
  if (!std::ranges::all_of(atoms, is_carbon) || types == std::vector<std::string>{"C"})
    return false;
  const Atom& first = atoms.front();
  if (!first.label.empty()) return true;
  const bool one_type = std::ranges::count(atoms, first.type, &Atom::type) == std::ssize(atoms);
  const auto carbon = std::ranges::find(types, "C");
  const bool could_be_carbon = carbon != types.end() && carbon - types.begin() + 1 != first.type;
  if (first.type == 0 || (one_type && could_be_carbon && !types_are_named)) {
    reader.fail(
        "every atom is called C, which is also what LAMMPS writes without `dump_modify element`; "
        "dump the column type and name the types, as in run.dump:Si,C, or write run.dump:C if "
        "these atoms are carbon");
  }
  return true;
}

/// The dump's own name for an atom counts before the element that `types` has for its number.
std::string element_of(const Atom& atom, const std::vector<std::string>& types,
                       bool types_are_named, const TextReader& reader) {
  const std::string_view name = atom.element.empty() ? atom.label : atom.element;
  std::optional<std::string> own = element_of_label(name);
  if (std::ranges::count(types, name) > 0) own = name;
  if (own && (atom.type == 0 || !types_are_named)) return *own;
  if (atom.type == 0 || (!name.empty() && !types_are_named)) {
    reader.fail(fmt::format(
        "\"{}\" names no element; dump the column type, and name the types as in run.dump:Si,C",
        excerpt(name)));
  }
  if (atom.type > std::ssize(types)) {
    reader.fail(
        fmt::format("atom type {} is beyond the {} of {}; name every type, as in run.dump:Si,C",
                    atom.type, types.size(), join(types, ",")));
  }
  const std::string& element = types[atom.type - 1];
  if (own && !atom.element.empty() && element_of_type(*own) != element_of_type(element)) {
    reader.fail(
        fmt::format("the dump calls type {} {}, but the list after its name says {}; correct or "
                    "remove that list",
                    atom.type, *own, element));
  }
  return element;
}

}  // namespace

DumpFrame DumpReader::next(bool with_extra) {
  DumpFrame frame;
  const std::string last_heading = "ITEM: NUMBER OF ATOMS";
  for (std::string_view line; line != last_heading;) {
    line = trim(reader_.line(last_heading));
    if (line == "ITEM: TIMESTEP") frame.step = reader_.number("a step");
    if (line == "ITEM: UNITS")
      length_unit_ = lammps_length_unit(reader_.word("the units"), reader_);
  }
  const long count = reader_.integer("the number of atoms", 1, limits::atoms);
  Structure& structure = frame.structure;
  read_box(reader_, length_unit_, structure);
  const Columns columns(reader_, with_extra);
  std::vector<Atom> atoms;
  while (std::ssize(atoms) < count) atoms.push_back(read_atom(reader_, columns));
  std::ranges::stable_sort(atoms, {}, &Atom::number);

  const bool named = !named_.empty();
  const std::vector<std::string>& types = named ? named_ : usual_;
  const bool by_default = has_default_elements(atoms, types, named, reader_);
  for (Atom& atom : atoms) {
    if (by_default) atom.element = {};
    structure.elements.push_back(types.empty() ? "" : element_of(atom, types, named, reader_));
    structure.positions.push_back(columns.scaled ? atom.position * structure.cell
                                                 : length_unit_ * atom.position);
    if (columns.extra < columns.count) frame.extra.push_back(atom.extra);
  }
  return frame;
}

}  // namespace bornfit
