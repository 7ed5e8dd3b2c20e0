// A system of DeePMD-kit: type.raw, and arrays with a row for each frame, as text or in set.*
// folders.

#include <bit>
#include <cstring>

#include "structures/io/dft/reading.hpp"
#include "support/io/files.hpp"
#include "support/matrix.hpp"

namespace bornfit {
namespace {

/// FOLDER/NAME.npy or FOLDER/NAME.raw. Empty if there is neither.
std::vector<double> read_array(const std::filesystem::path& folder, const std::string& name) {
  for (const char* packed : {"", ".gz"}) {
    if (const auto path = folder / (name + ".npy" + packed); is_file(path))
      return parse_npy(read_bytes(path), path.string());
    const auto path = folder / (name + ".raw" + packed);
    if (!is_file(path)) continue;
    const std::string text = read_text(path);
    std::vector<double> numbers;
    for (TextReader reader(text, path.string(), '#'); !reader.at_end();)
      numbers.push_back(reader.number("a number"));
    return numbers;
  }
  return {};
}

void read_deepmd_set(const std::filesystem::path& set, const std::vector<double>& types,
                     const std::vector<std::string>& elements, bool periodic, DataFile& file) {
  const std::size_t atoms = types.size();
  const std::vector<double> positions = read_array(set, "coord");
  const std::size_t frames = positions.size() / (3 * atoms);
  if (frames == 0 || positions.size() % (3 * atoms) != 0) {
    throw InputError(
        "{}: coord must hold three numbers for each of the {} atoms of type.raw, in each frame",
        set.string(), atoms);
  }
  const auto array = [&](const char* name, std::size_t width, bool needed) {
    std::vector<double> numbers = read_array(set, name);
    if (numbers.size() == frames * width || (numbers.empty() && !needed)) return numbers;
    throw InputError("{}: {} has {} numbers, but {} frames need {}", set.string(), name,
                     numbers.size(), frames, frames * width);
  };
  const auto cells = array("box", 9, periodic), energies = array("energy", 1, false);
  const auto forces = array("force", 3 * atoms, false), virials = array("virial", 9, false);
  const auto mixed = array("real_atom_types", atoms, false);
  for (std::size_t k = 0; k < frames; ++k) {
    Configuration frame{.place = fmt::format("{}:{}", set.string(), k + 1)};
    Structure& structure = frame.structure;
    structure.periodic.fill(periodic);
    for (std::size_t row = 0; periodic && row < 3; ++row)
      structure.cell[row] = vector_at(cells, 9 * k + 3 * row);
    for (std::size_t i = 0; i < atoms; ++i) {
      const double type = mixed.empty() ? types[i] : mixed[k * atoms + i];
      // A negative type only pads a frame.
      if (type < 0) continue;
      structure.elements.push_back(
          element_of_type(elements, std::lround(std::min(type, 1e6)), file.source));
      structure.positions.push_back(vector_at(positions, 3 * (k * atoms + i)));
      if (!forces.empty()) frame.forces.push_back(vector_at(forces, 3 * (k * atoms + i)));
    }
    if (!energies.empty()) frame.energy = energies[k];
    if (!virials.empty())
      frame.stress = voigt_of(std::span(virials).subspan(9 * k, 9),
                              -units::gigapascal / std::abs(structure.volume()));
    file.add(std::move(frame));
  }
}

template <class Stored>
std::vector<double> widened(std::string_view data) {
  std::vector<double> numbers(data.size() / sizeof(Stored));
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    Stored value;
    std::memcpy(&value, data.data() + k * sizeof value, sizeof value);
    numbers[k] = static_cast<double>(value);
  }
  return numbers;
}

}  // namespace

std::vector<double> parse_npy(std::string_view bytes, const std::string& source) {
  const std::size_t end = bytes.find('\n', 12);
  if (!bytes.starts_with("\x93NUMPY") || end == std::string_view::npos)
    throw InputError("{}: not a NumPy array", source);
  const std::string_view header = bytes.substr(0, end), data = bytes.substr(end + 1);
  static_assert(std::endian::native == std::endian::little);
  std::vector<double> numbers;
  if (has(header, "'<f8'")) numbers = widened<double>(data);
  if (has(header, "'<f4'")) numbers = widened<float>(data);
  if (has(header, "'<i8'")) numbers = widened<std::int64_t>(data);
  if (has(header, "'<i4'")) numbers = widened<std::int32_t>(data);

  const std::string_view shape = after(after(header, "'shape'"), "(");
  std::vector<std::size_t> lengths;
  double count = 1;
  for (const std::string_view length : split(shape.substr(0, shape.find(')')), ',')) {
    if (!trim(length).empty())
      count *= static_cast<double>(lengths.emplace_back(parse_integer(trim(length)).value_or(0)));
  }
  if (numbers.empty() || count != static_cast<double>(numbers.size()) ||
      !std::isfinite(dot(numbers, numbers))) {
    throw InputError(
        "{}: expected a whole array of finite little-endian numbers of 4 or 8 bytes; save it again",
        source);
  }
  if (!has(header, "'fortran_order': True")) return numbers;
  std::vector<double> ordered(numbers.size());
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    std::size_t index = 0, rest = k;
    for (const std::size_t length : lengths)
      index = index * length + std::exchange(rest, rest / length) % length;
    ordered[index] = numbers[k];
  }
  return ordered;
}

DataFile read_deepmd(const std::filesystem::path& folder, const DataOptions& options) {
  std::vector<std::string> elements = options.elements;
  if (const auto path = folder / "type_map.raw"; elements.empty() && is_file(path)) {
    const std::string text = read_text(path);
    for (TextReader reader(text, path.string()); !reader.at_end();)
      elements.push_back(element_symbol(reader.word("an element"), path.string()));
  }
  const std::vector<double> types = read_array(folder, "type");
  if (types.empty()) throw InputError("{}: type.raw is empty", folder.string());
  std::set<std::filesystem::path> sets;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.is_directory() && entry.path().filename().string().starts_with("set."))
      sets.insert(entry.path());
  }
  if (sets.empty()) sets.insert(folder);
  DataFile file{folder.string(), "deepmd",
                "energy (eV); force (eV/Å); virial (eV, −stress × volume)"};
  for (const auto& set : sets)
    read_deepmd_set(set, types, elements, !is_file(folder / "nopbc"), file);
  return file;
}

}  // namespace bornfit
