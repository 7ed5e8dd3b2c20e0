#include "structures/io/xyz.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "structures/crystal/elements.hpp"
#include "structures/io/structure_file.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

using Keys = std::vector<std::pair<std::string, std::string>>;
constexpr long widest_column = 10'000;

bool spells_nan(std::string_view token) {
  if (token.starts_with('-') || token.starts_with('+')) token.remove_prefix(1);
  return token.size() == 3 && lowercase(token) == "nan";
}

/// Takes a bare word, a quoted string or a bracketed array off the front of `rest`.
/// Gives nothing if a quote or bracket is not closed.
std::optional<std::string> take_token(std::string_view& rest, std::string_view stops) {
  std::string token;
  const char open = rest.empty() ? ' ' : rest[0];
  std::size_t end = 0;
  if (open == '"' || open == '\'') {
    for (end = 1; end < rest.size() && rest[end] != open; ++end) {
      if (rest[end] == '\\' && end + 1 < rest.size()) ++end;
      token += rest[end];
    }
    if (end++ == rest.size()) return std::nullopt;
  } else if (open == '[' || open == '{') {
    for (int depth = 0; end == 0 || depth > 0; ++end) {
      if (end == rest.size()) return std::nullopt;
      depth += (rest[end] == '[' || rest[end] == '{') - (rest[end] == ']' || rest[end] == '}');
    }
    token = rest.substr(0, end);
  } else {
    end = std::min(rest.find_first_of(stops), rest.size());
    token = rest.substr(0, end);
  }
  rest = trim(rest.substr(end));
  return token;
}

Keys parse_comment(std::string_view line, const TextReader& reader) {
  // LAMMPS's `dump xyz` and CP2K's trajectories leave out the cell of a periodic run.
  if (matches("Atoms. Timestep:*", trim(line)) || matches("i =*, time =*, E =*", trim(line))) {
    reader.fail(
        "this frame of a simulation has no cell, and would be taken for a cluster; in LAMMPS write "
        "`dump custom` with id type x y z, "
        "or else replace the comment line by Lattice=\"...\", or by pbc=\"F F F\" if it is a "
        "cluster");
  }
  // The comment of a plain XYZ file is free text.
  if (line.find('=') == std::string_view::npos) return {};
  const std::string lower = lowercase(line);
  const bool extended = matches("*lattice*=*", lower) || matches("*properties*=*", lower);
  Keys keys;
  std::set<std::string> assigned;
  for (std::string_view rest = trim(line); !rest.empty();) {
    const auto key = take_token(rest, " \t=");
    std::optional<std::string> value = "T";
    if (key && rest.starts_with('=')) {
      rest = trim(rest.substr(1));
      value = take_token(rest, " \t");
      if (extended && !assigned.insert(*key).second) {
        reader.fail(fmt::format("the key {} is given twice; keep one", excerpt(*key)));
      }
    }
    if (!key || !value) {
      if (!extended) return keys;
      reader.fail("a quote or bracket in the comment line is not closed");
    }
    keys.emplace_back(*key, *value);
  }
  return keys;
}

/// The items of "1 2 3", "[1, 2, 3]" or "[[1, 2], [3, 4]]".
std::vector<std::string> array_items(std::string text) {
  // ASE marks a nested list so.
  if (text.starts_with("_JSON ")) text.erase(0, 5);
  const bool commas_part = text.find_first_of("[{") != std::string::npos;
  for (std::size_t k = 0; k < text.size(); ++k) {
    // Outside brackets, the comma of "4,05 0,0" may be a decimal one: leave it to be refused.
    const bool parts = text[k] == ',' &&
                       (commas_part || text[k + 1] == ' ' || text.find('.') != std::string::npos);
    if (parts || std::string_view("[]{}").find(text[k]) != std::string_view::npos) text[k] = ' ';
  }
  const auto words = split_words(text);
  return {words.begin(), words.end()};
}

bool to_logical(std::string_view word, const TextReader& reader) {
  const std::string lower = lowercase(word);
  if (lower == "t" || lower == "true" || lower == "1") return true;
  if (lower == "f" || lower == "false" || lower == "0") return false;
  reader.fail(fmt::format("expected T or F, but found \"{}\"", excerpt(word)));
}

void read_cell(XyzFrame& frame, const TextReader& reader) {
  Structure& structure = frame.structure;
  const auto lattice = frame.numbers("lattice");
  // Some programs give a molecule a lattice of zeros.
  if (lattice && *lattice == std::vector(9, 0.0)) {
    structure.periodic.fill(false);
    return;
  }
  structure.periodic.fill(lattice.has_value());
  if (const auto pbc = frame.text("pbc")) {
    std::string list = *pbc;
    std::replace(list.begin(), list.end(), ',', ' ');
    const auto flags = array_items(list);
    if (flags.size() != 3 && flags.size() != 1) reader.fail("pbc needs three flags: pbc=\"T T F\"");
    for (int axis = 0; axis < 3; ++axis) {
      structure.periodic[axis] = to_logical(flags[axis % flags.size()], reader);
      if (structure.periodic[axis] && !lattice) reader.fail("pbc is set, but Lattice is missing");
    }
  }
  if (!lattice) return;
  if (lattice->size() != 9) {
    reader.fail(fmt::format("Lattice needs nine numbers in quotes, but has {}", lattice->size()));
  }
  for (int k = 0; k < 9; ++k) structure.cell[k / 3][k % 3] = (*lattice)[k];
  complete_cell(structure);
}

std::vector<XyzColumn> parse_properties(std::string_view text, const TextReader& reader) {
  const auto fields = split(text, ':');
  if (fields.size() % 3 != 0)
    reader.fail("Properties must be NAME:TYPE:COUNT triples, as in species:S:1:pos:R:3");
  std::vector<XyzColumn> columns;
  std::set<std::string_view> names;
  for (std::size_t k = 0; k < fields.size(); k += 3) {
    const std::size_t type = std::string_view("rils").find(lowercase(fields[k + 1]));
    if (fields[k + 1].size() != 1 || type == std::string_view::npos) {
      reader.fail(fmt::format("the type of column {} must be R, I, L or S", excerpt(fields[k])));
    }
    if (!names.insert(fields[k]).second)
      reader.fail(fmt::format("the column {} is given twice", excerpt(fields[k])));
    const long width = reader.to_integer(fields[k + 2], "a column's width", 1, widest_column);
    columns.push_back({std::string(fields[k]), "RILS"[type], static_cast<int>(width)});
  }
  return columns;
}

/// A plain file may have further values on each line, which mean nothing to us.
void read_row(std::vector<XyzColumn>& columns, bool plain, TextReader& reader) {
  const auto words = split_words(reader.line("the last atom of the frame"));
  std::size_t expected = 0;
  for (const XyzColumn& column : columns) expected += column.width;
  if (words.size() < expected || (words.size() > expected && !plain)) {
    reader.fail(fmt::format(
        "expected {} values for an atom, but found {}; check the number of atoms and Properties",
        expected, words.size()));
  }
  auto word = words.begin();
  for (XyzColumn& column : columns) {
    for (int k = 0; k < column.width; ++k, ++word) {
      if (column.type == 'S') {
        column.words.emplace_back(*word);
      } else {
        column.numbers.push_back(column.type == 'L' ? to_logical(*word, reader)
                                                    : number_or_nan(*word, column.name, reader));
      }
    }
  }
}

const XyzColumn* find_column(const XyzFrame& frame, std::initializer_list<std::string_view> names,
                             int width) {
  for (const std::string_view name : names) {
    const XyzColumn* column = frame.column(name);
    if (column != nullptr && column->width == width) return column;
  }
  return nullptr;
}

/// A number is an atom type if `types` names them, and else an atomic number.
std::string to_element(std::string_view word, const std::vector<std::string>& types,
                       const TextReader& reader) {
  if (!parse_integer(word)) return element_labelled(word, reader);
  if (!types.empty())
    return types[reader.to_integer(word, "the atom type", 1, std::ssize(types)) - 1];
  return element_symbol(static_cast<int>(reader.to_integer(word, "the atomic number", 1, 118)), "");
}

/// Numbers in place of symbols may be atomic numbers, or LAMMPS's types, which run from 1.
void check_atomic_numbers(const XyzFrame& frame, bool called_types) {
  const std::string source = frame.place.substr(0, frame.place.rfind(':'));
  const std::vector<std::string> elements = distinct_elements(frame.structure);
  const std::string mend = fmt::format("name the elements of the types, as in {}:Fe,Al", source);
  if (called_types || elements == std::vector<std::string>{"H"} ||
      std::ranges::count(elements, "He") > 0)
    throw InputError("{}: the atoms are numbered by type; {}", frame.place, mend);
  warn(fmt::format("{}: the atoms' numbers are taken as atomic numbers; if they are types, {}",
                   source, mend));
}

void read_atoms(XyzFrame& frame, long count, const std::vector<std::string>& types,
                TextReader& reader) {
  const auto properties = frame.text("properties");
  frame.columns = parse_properties(properties.value_or("species:S:1:pos:R:3"), reader);
  const XyzColumn* species =
      find_column(frame, {"species", "element", "symbols", "z", "numbers", "type"}, 1);
  const XyzColumn* positions = find_column(frame, {"pos", "positions", "position"}, 3);
  if (species == nullptr || positions == nullptr || positions->type == 'S') {
    reader.fail("Properties must hold species:S:1 and pos:R:3");
  }
  Structure& structure = frame.structure;
  for (long atom = 0; atom < count; ++atom) {
    read_row(frame.columns, !properties, reader);
    structure.elements.push_back(to_element(
        species->type == 'S' ? species->words.back() : fmt::format("{}", species->numbers.back()),
        types, reader));
    const auto& x = positions->numbers;
    structure.positions.push_back({x[3 * atom], x[3 * atom + 1], x[3 * atom + 2]});
    if (std::isnan(norm(structure.positions.back())))
      reader.fail("a position must be finite, and NaN is not a number");
  }
  const bool numbered = species->type != 'S' || parse_integer(species->words.front());
  if (types.empty() && numbered && species != find_column(frame, {"z", "numbers"}, 1))
    check_atomic_numbers(frame, species->name == "type");
  if (!types.empty() && !numbered)
    reader.fail("this file names its own elements; leave out those after its name");
  const XyzColumn* charges = find_column(frame, {"initial_charges", "charges", "charge"}, 1);
  const auto total_size = [](double sum, double charge) { return sum + std::abs(charge); };
  // Charges that are all zero, or partly NaN, are none.
  if (charges != nullptr &&
      std::accumulate(charges->numbers.begin(), charges->numbers.end(), 0.0, total_size) > 0) {
    structure.charges = charges->numbers;
  }
  const std::array used{species->name, positions->name};
  std::erase_if(frame.columns,
                [&](const auto& column) { return std::ranges::count(used, column.name) > 0; });
}

std::string quoted_if_needed(const std::string& text) {
  if (!text.empty() && text.find_first_of(" \t\n\"'=[]{}\\") == std::string::npos) return text;
  std::string result = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') result += '\\';
    result += c == '\n' ? ' ' : c;
  }
  return result + '"';
}

std::string format_vector(const Vec3& v) {
  return fmt::format("{} {} {}", v.x + 0.0, v.y + 0.0, v.z + 0.0);
}

std::string format_value(const XyzColumn& column, std::size_t index) {
  if (column.type == 'S') return column.words.at(index);
  if (column.type == 'L') return column.numbers.at(index) != 0 ? "T" : "F";
  return fmt::format("{}", column.numbers.at(index));
}

const Register<StructureFormat> xyz_format{{
    .name = "xyz",
    .description = "extended or plain XYZ",
    .patterns = {"*.xyz", "*.extxyz"},
    .recognises =
        [](std::string_view text) {
          return parse_integer(trim(text.substr(0, text.find('\n')))).has_value();
        },
    .read =
        [](const StructureText& input) {
          std::vector<XyzFrame> frames = parse_xyz(input.text, input.source, input.elements);
          if (frames.size() > 1)
            warn(fmt::format("{} holds {} frames; using the first", input.source, frames.size()));
          return std::move(frames.front().structure);
        },
    .write = [](const Structure& structure) { return to_xyz({structure}); },
    .takes_elements = true,
}};

template <class Items, class Name>
auto find_named(const Items& items, std::string_view name, Name name_of) {
  const auto exact = std::ranges::find(items, name, name_of);
  if (exact != items.end()) return exact;
  return std::ranges::find_if(
      items, [&](const auto& item) { return lowercase(item.*name_of) == lowercase(name); });
}

}  // namespace

std::optional<std::string> XyzFrame::text(std::string_view key) const {
  const auto found = find_named(keys, key, &Keys::value_type::first);
  return found == keys.end() ? std::nullopt : std::optional(found->second);
}

std::optional<std::vector<double>> XyzFrame::numbers(std::string_view key) const {
  const auto value = text(key);
  if (!value) return std::nullopt;
  std::vector<double> result;
  for (const std::string& item : array_items(*value)) {
    const auto number = spells_nan(item) ? NAN : parse_number(item);
    if (!number)
      throw InputError("{}: {} holds \"{}\", which is not a number{}", place, key, excerpt(item),
                       number_hint(item));
    result.push_back(*number);
  }
  return result;
}

const XyzColumn* XyzFrame::column(std::string_view name) const {
  const auto found = find_named(columns, name, &XyzColumn::name);
  return found == columns.end() ? nullptr : &*found;
}

std::string element_labelled(std::string_view label, const TextReader& reader) {
  const auto element = spells_nan(label) ? std::nullopt : element_of_label(label);
  return element ? *element : element_symbol(label, reader.place());
}

double number_or_nan(std::string_view token, std::string_view what, const TextReader& reader) {
  return spells_nan(token) ? NAN : reader.to_number(token, what);
}

XyzFrame read_xyz_frame(TextReader& reader, const std::vector<std::string>& types) {
  const long count = reader.integer("the number of atoms", 1, limits::atoms);
  if (!trim(reader.line("the comment line")).empty()) {
    reader.fail("a frame starts with the number of atoms, alone on its line");
  }
  XyzFrame frame{.keys = parse_comment(reader.line("the comment line"), reader),
                 .place = reader.place()};
  read_cell(frame, reader);
  read_atoms(frame, count, types, reader);
  std::erase_if(frame.keys, [](const auto& entry) {
    const std::string key = lowercase(entry.first);
    return key == "lattice" || key == "pbc" || key == "properties";
  });
  validate(frame.structure, frame.place);
  return frame;
}

std::vector<XyzFrame> parse_xyz(std::string_view text, const std::string& source,
                                const std::vector<std::string>& types) {
  TextReader reader(text, source);
  std::vector<XyzFrame> frames;
  do {
    frames.push_back(read_xyz_frame(reader, types));
  } while (!reader.at_end());
  return frames;
}

std::string to_xyz(const XyzFrame& frame) {
  const Structure& structure = frame.structure;
  std::vector<XyzColumn> columns = frame.columns;
  if (!structure.charges.empty() &&
      find_column(frame, {"initial_charges", "charges", "charge"}, 1) == nullptr) {
    columns.push_back({"initial_charges", 'R', 1, structure.charges});
  }
  std::string text = fmt::format("{}\n", structure.size());
  if (structure.periodic != std::array{false, false, false} || structure.cell != Mat3::identity()) {
    text += fmt::format("Lattice=\"{} {} {}\" ", format_vector(structure.cell[0]),
                        format_vector(structure.cell[1]), format_vector(structure.cell[2]));
  }
  text += "Properties=species:S:1:pos:R:3";
  for (const XyzColumn& column : columns)
    text += fmt::format(":{}:{}:{}", column.name, column.type, column.width);
  for (const auto& [key, value] : frame.keys)
    text += fmt::format(" {}={}", quoted_if_needed(key), quoted_if_needed(value));
  const auto flag = [&](int axis) { return structure.periodic[axis] ? 'T' : 'F'; };
  text += fmt::format(" pbc=\"{} {} {}\"\n", flag(0), flag(1), flag(2));
  for (std::size_t atom = 0; atom < structure.size(); ++atom) {
    text += fmt::format("{:<2} {}", structure.elements[atom],
                        format_columns(structure.positions[atom]));
    for (const XyzColumn& column : columns) {
      for (int k = 0; k < column.width; ++k)
        text.append(" ").append(format_value(column, atom * column.width + k));
    }
    text += '\n';
  }
  return text;
}

}  // namespace bornfit
