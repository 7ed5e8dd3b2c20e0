// ASE's binary files. A trajectory is in its ULM format (ase/io/ulm.py) and a database is SQLite
// (ase/db/sqlite.py). Both hold JSON that points to raw little-endian arrays.

#include <sqlite3.h>

#include <nlohmann/json.hpp>

#include "structures/io/dft/keyed_frames.hpp"
#include "support/io/json.hpp"

namespace bornfit {
namespace {

/// `count` bytes from `offset` on, both of which come from the file.
std::string_view slice(std::string_view bytes, double offset, double count,
                       const std::string& place) {
  if (!(offset >= 0 && count >= 0 && offset + count <= static_cast<double>(bytes.size())))
    throw InputError("{}: the file is damaged or cut short; copy it again", place);
  return bytes.substr(static_cast<std::size_t>(offset), static_cast<std::size_t>(count));
}

double int64_at(std::string_view bytes, double offset, const std::string& place) {
  return raw_numbers(slice(bytes, offset, 8, place), 'i', 8)[0];
}

/// Python writes NaN and Infinity, which JSON lacks. They become null.
JsonNode parse_python_json(std::string_view text, const std::string& place) {
  std::string strict;
  for (bool quoted = false; !text.empty();) {
    std::size_t length = quoted && text[0] == '\\' ? 2 : 1;
    std::string_view piece = text.substr(0, length);
    quoted = quoted != (piece == "\"");
    for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
      if (quoted || !text.starts_with(word)) continue;
      piece = "null";
      length = word.size();
    }
    strict += piece;
    text.remove_prefix(std::min(length, text.size()));
  }
  return JsonNode::parse(strict, place);
}

/// The numbers of a value of any shape. An array of NumPy's is [shape, type, data], where the data
/// are a list or an offset into `bytes`. Empty for anything else.
std::vector<double> flattened(const JsonNode& node, std::string_view bytes) {
  if (node.json().is_null()) return {NAN};
  if (node.json().is_boolean()) return {node.boolean() ? 1.0 : 0.0};
  if (node.is_number()) return {node.number()};
  std::vector<double> numbers;
  if (node.is_array()) {
    for (const JsonNode& item : node.items())
      std::ranges::copy(flattened(item, bytes), std::back_inserter(numbers));
  }
  for (const char* key : {"ndarray", "__ndarray__"}) {
    if (!node.is_object() || !node.has(key)) continue;
    const std::vector<JsonNode> parts = node.at(key).items();
    if (parts.size() != 3) node.fail("expected the shape, type and data of an array");
    if (parts[2].is_array()) return flattened(parts[2], bytes);
    const std::string type = parts[1].string();
    const std::size_t size = type.ends_with("64") ? 8 : 4;
    if (!type.ends_with("64") && !type.ends_with("32")) return {};
    auto length = static_cast<double>(size);
    for (const double extent : parts[0].numbers()) length *= extent;
    return raw_numbers(slice(bytes, parts[2].number(), length, node.place()), type[0], size);
  }
  return numbers;
}

/// Three numbers for each atom make a column, if they are forces, and a few numbers a key.
void add_numbers(XyzFrame& frame, const std::string& name, std::vector<double> numbers) {
  if (has(lowercase(name), "force") && numbers.size() == 3 * frame.structure.size()) {
    if (frame.column(name) == nullptr) frame.columns.push_back({name, 'R', 3, std::move(numbers)});
  } else if (!numbers.empty() && numbers.size() <= 9 && !frame.text(name)) {
    std::string text;
    for (const double number : numbers) text += fmt::format("{} ", number);
    frame.keys.emplace_back(name, trim(text));
  }
}

/// In a trajectory, the name of an array or of an object that holds one ends in a dot.
void add_members(XyzFrame& frame, const JsonNode& object, std::string_view bytes) {
  for (const auto& [key, value] : object.members()) {
    const std::string name = key.substr(0, key.size() - (key.ends_with('.') ? 1 : 0));
    if (value.is_string() || value.json().is_boolean()) {
      frame.keys.emplace_back(name, value.is_string() ? value.string() : value.json().dump());
    } else {
      add_numbers(frame, name, flattened(value, bytes));
    }
  }
}

XyzFrame frame_of(const std::vector<double>& numbers, const std::vector<double>& positions,
                  const std::vector<double>& cell, const std::vector<double>& periodic,
                  const std::string& place) {
  if (positions.size() != 3 * numbers.size() || cell.size() != 9 || periodic.size() != 3)
    throw InputError("{}: the atoms or the cell are missing or damaged; write the file again",
                     place);
  XyzFrame frame{.structure = {.positions = vectors_of(positions)}, .place = place};
  for (const double number : numbers) {
    frame.structure.elements.push_back(
        element_symbol(number >= 1 && number < 200 ? static_cast<int>(number) : 0, place));
  }
  for (std::size_t axis = 0; axis < 3; ++axis) {
    frame.structure.cell[axis] = vector_at(cell, 3 * axis);
    frame.structure.periodic[axis] = periodic[axis] != 0;
  }
  complete_cell(frame.structure);
  return frame;
}

/// The header gives the number of items, and where the list of their offsets is. The elements and
/// the periodicity of the first item hold for any other that lacks them.
void read_trajectory(std::string_view bytes, const DataOptions& options, DataFile& file) {
  const double count = int64_at(bytes, 32, file.source);
  const std::vector<double> offsets =
      raw_numbers(slice(bytes, int64_at(bytes, 40, file.source), 8 * count, file.source), 'i', 8);
  KeyedFrames frames(options, file);
  std::optional<JsonNode> first;
  for (const double offset : offsets) {
    const std::string place = fmt::format("{}:{}", file.source, file.frames + 1);
    const JsonNode item =
        parse_python_json(slice(bytes, offset + 8, int64_at(bytes, offset, place), place), place);
    if (!first) first = item;
    if (!item.boolean_or("_little_endian", true))
      item.fail("the numbers are big-endian; write the file again with `ase convert`");
    const JsonNode& header = item.has("numbers.") ? item : *first;
    XyzFrame frame =
        frame_of(flattened(header.at("numbers."), bytes), flattened(item.at("positions."), bytes),
                 flattened(item.at("cell"), bytes), flattened(header.at("pbc"), bytes), place);
    for (const char* key : {"calculator.", "info"}) {
      if (item.has(key)) add_members(frame, item.at(key), bytes);
    }
    frames.add(std::move(frame));
  }
  frames.finish();
}

XyzFrame frame_of_row(sqlite3_stmt* row, const std::string& source) {
  std::map<std::string_view, int> columns;
  for (int k = 0; k < sqlite3_column_count(row); ++k) {
    if (sqlite3_column_type(row, k) != SQLITE_NULL) columns[sqlite3_column_name(row, k)] = k;
  }
  const auto bytes = [&](const char* name) {
    if (!columns.contains(name)) return std::string_view();
    const auto* start = static_cast<const char*>(sqlite3_column_blob(row, columns[name]));
    return std::string_view(start, sqlite3_column_bytes(row, columns[name]));
  };
  const std::string place = fmt::format("{}:{}", source, excerpt(bytes("id")));
  const long flags = parse_integer(bytes("pbc")).value_or(0);
  std::vector<double> periodic;
  for (const long bit : {1, 2, 4}) periodic.push_back(static_cast<double>(flags & bit));
  XyzFrame frame =
      frame_of(raw_numbers(bytes("numbers"), 'i', 4), raw_numbers(bytes("positions"), 'f', 8),
               raw_numbers(bytes("cell"), 'f', 8), periodic, place);
  for (const char* name : {"energy", "free_energy"}) {
    if (columns.contains(name))
      add_numbers(frame, name, {sqlite3_column_double(row, columns[name])});
  }
  for (const char* name : {"forces", "stress"})
    add_numbers(frame, name, raw_numbers(bytes(name), 'f', 8));
  for (const char* name : {"key_value_pairs", "data"}) {
    const std::string_view stored = bytes(name);
    if (stored.empty() || stored == "null") continue;
    // Since version 9 of the format, the data start with the offset of their JSON.
    const bool is_text = stored.ends_with('}') && stored.find('\0') == std::string_view::npos;
    const double start = is_text ? 0 : int64_at(stored, 0, place);
    const JsonNode object = parse_python_json(
        slice(stored, start, static_cast<double>(stored.size()) - start, place), place);
    if (object.is_object()) add_members(frame, object, stored);
  }
  return frame;
}

void read_database(std::string_view bytes, const DataOptions& options, DataFile& file) {
  sqlite3* opened = nullptr;
  sqlite3_open(":memory:", &opened);
  const std::unique_ptr<sqlite3, int (*)(sqlite3*)> database(opened, sqlite3_close);
  // SQLite takes a pointer that it could write through, and is told not to.
  auto* image = reinterpret_cast<unsigned char*>(const_cast<char*>(bytes.data()));  // NOLINT
  sqlite3_deserialize(opened, "main", image, std::ssize(bytes), std::ssize(bytes),
                      SQLITE_DESERIALIZE_READONLY);
  // A view could compute for ever.
  sqlite3_db_config(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
  sqlite3_stmt* row = nullptr;
  int status = sqlite3_prepare_v2(opened, "SELECT * FROM systems ORDER BY id", -1, &row, nullptr);
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> query(row, sqlite3_finalize);
  KeyedFrames frames(options, file);
  while (row != nullptr && (status = sqlite3_step(row)) == SQLITE_ROW)
    frames.add(frame_of_row(row, file.source));
  if (status != SQLITE_DONE) {
    throw InputError("{}: cannot be read as a database of ASE's ({}); write it again with ASE",
                     file.source, sqlite3_errmsg(opened));
  }
  frames.finish();
}

bool is_ase_trajectory(std::string_view start) {
  return start.starts_with("- of UlmASE-Traj") || start.starts_with("AFFormatASE-Traj");
}

bool is_ase_database(std::string_view start) {
  return start.starts_with("SQLite format 3") && has(start, "CREATE TABLE systems");
}

const Register<DataFormat> ase_trajectory{
    {"traj", "ASE's trajectory", is_ase_trajectory, nullptr, read_trajectory}};
const Register<DataFormat> ase_database{
    {"db", "ASE's SQLite database", is_ase_database, nullptr, read_database}};

}  // namespace

}  // namespace bornfit
