// A system of DeePMD-kit: type.raw, and arrays with a row for each frame, as text or in set.*
// folders.

#include "structures/io/dft/reading.hpp"
#include "support/io/compression.hpp"
#include "support/io/files.hpp"

namespace bornfit {
namespace {

/// FOLDER/NAME, or that file compressed.
std::optional<std::filesystem::path> find_file(const std::filesystem::path& folder,
                                               const std::string& name) {
  if (is_file(folder / name)) return folder / name;
  for (const std::string_view ending : compression_endings) {
    if (auto path = (folder / name).concat(ending); is_file(path)) return path;
  }
  return std::nullopt;
}

/// FOLDER/NAME.npy or FOLDER/NAME.raw. Empty if there is neither.
std::vector<double> read_array(const std::filesystem::path& folder, const std::string& name) {
  if (const auto path = find_file(folder, name + ".npy"))
    return parse_npy(read_bytes(*path), path->string());
  std::vector<double> numbers;
  if (const auto path = find_file(folder, name + ".raw")) {
    const std::string text = read_text(*path);
    for (TextReader reader(text, path->string(), '#'); !reader.at_end();)
      numbers.push_back(number_or_nan(reader.word("a number"), "a number", reader));
  }
  return numbers;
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
  // The weight of each atom's force, which DeePMD's users set to zero for fixed atoms.
  const auto weights = array("atom_pref", atoms, false);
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
      structure.elements.push_back(element_of_type(elements, type, file.source));
      structure.positions.push_back(vector_at(positions, 3 * (k * atoms + i)));
      if (forces.empty()) continue;
      frame.forces.push_back(vector_at(forces, 3 * (k * atoms + i)));
      if (!weights.empty()) frame.force_weights.push_back(weights[k * atoms + i] * Vec3{1, 1, 1});
    }
    if (!energies.empty()) frame.energy = energies[k];
    if (!virials.empty())
      frame.stress = stress_from_virial(std::span(virials).subspan(9 * k, 9), structure);
    file.add(std::move(frame));
  }
}

}  // namespace

std::vector<double> parse_npy(std::string_view bytes, const std::string& source) {
  const std::size_t end = bytes.find('\n', 12);
  if (!bytes.starts_with("\x93NUMPY") || end == std::string_view::npos)
    throw InputError("{}: not a NumPy array", source);
  const std::string_view header = bytes.substr(0, end), data = bytes.substr(end + 1);
  std::vector<double> numbers;
  for (const std::string_view type : {"'<f8'", "'<f4'", "'<i8'", "'<i4'"}) {
    if (has(header, type)) numbers = raw_numbers(data, type[2], type[3] - '0');
  }

  const std::string_view shape = after(after(header, "'shape'"), "(");
  std::vector<std::size_t> lengths;
  double count = 1;
  for (const std::string_view length : split(shape.substr(0, shape.find(')')), ',')) {
    if (!trim(length).empty())
      count *= static_cast<double>(lengths.emplace_back(parse_integer(trim(length)).value_or(0)));
  }
  if (numbers.empty() || count != static_cast<double>(numbers.size())) {
    throw InputError(
        "{}: expected a whole array of little-endian numbers of 4 or 8 bytes; save it again",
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

bool is_deepmd_system(const std::filesystem::path& folder) {
  return find_file(folder, "type.raw").has_value();
}

DataFile read_deepmd(const std::filesystem::path& folder, const DataOptions& options) {
  std::vector<std::string> elements = options.elements;
  if (const auto path = find_file(folder, "type_map.raw"); elements.empty() && path) {
    const std::string text = read_text(*path);
    for (TextReader reader(text, path->string()); !reader.at_end();)
      elements.push_back(element_symbol(reader.word("an element"), path->string()));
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
