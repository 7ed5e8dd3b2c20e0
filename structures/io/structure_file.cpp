#include "structures/io/structure_file.hpp"

#include <algorithm>

#include "structures/crystal/lattice.hpp"
#include "support/io/compression.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

using Formats = Registry<StructureFormat>;

std::string known_names() {
  std::vector<std::string> patterns;
  for (const auto& entry : Formats::all()) patterns.push_back(entry.second.patterns.front());
  return join(patterns);
}

const StructureFormat& format_for_reading(const std::filesystem::path& path,
                                          std::string_view text) {
  if (const StructureFormat* format = structure_format_of(without_compression_ending(path)))
    return *format;
  for (const auto& entry : Formats::all()) {
    if (entry.second.recognises(text)) return entry.second;
  }
  throw InputError("{}: not a structure in a known format ({}); if it is one, name it like {}",
                   path.string(), join(Formats::names()), known_names());
}

}  // namespace

std::string StructureFormat::to_text(const Structure& structure) const {
  if (keeps_types) return write(structure);
  const Structure plain = without_types(structure);
  if (plain.elements != structure.elements) {
    warn(fmt::format("{} names elements only, so the types {} are lost; json and gulp keep them",
                     name, join(distinct_elements(structure))));
  }
  return write(plain);
}

const StructureFormat* structure_format_of(const std::filesystem::path& path) {
  const std::string name = lowercase(path.filename().string());
  // An ending counts for more than a beginning: POSCAR.xyz is extended XYZ.
  for (const bool by_ending : {true, false}) {
    for (const auto& entry : Formats::all()) {
      for (const std::string& pattern : entry.second.patterns) {
        if (pattern.starts_with('*') == by_ending && matches(pattern, name)) return &entry.second;
      }
    }
  }
  return nullptr;
}

Structure read_structure(const std::filesystem::path& path,
                         const std::vector<std::string>& elements) {
  const std::string text = read_text(path);
  if (trim(text).empty()) throw InputError("{}: the file is empty", path.string());
  const StructureFormat& format = format_for_reading(path, text);
  if (!elements.empty() && !format.takes_elements) {
    throw InputError("{}: this format names its own elements; leave out \":{}\"", path.string(),
                     join(elements, ","));
  }
  return format.read({text, path.string(), elements});
}

void write_structure(const std::filesystem::path& path, const Structure& structure,
                     std::string_view format) {
  const StructureFormat* found =
      format.empty() ? structure_format_of(path) : &Formats::get(format, path.string());
  if (found == nullptr) {
    throw InputError("{}: the name does not tell the format; state it, or use a name like {}",
                     path.string(), known_names());
  }
  write_text(path, found->to_text(structure));
}

std::string format_columns(const Vec3& vector) {
  const auto shown = [](double value) { return std::abs(value) < 5e-13 ? 0.0 : value; };
  return fmt::format("{:18.12f} {:18.12f} {:18.12f}", shown(vector.x), shown(vector.y),
                     shown(vector.z));
}

Structure with_vacuum(Structure structure) {
  constexpr double vacuum = 30;
  if (structure.fully_periodic()) return structure;
  warn(fmt::format("this format is periodic, so {} Å of vacuum is added along each open direction",
                   vacuum));
  structure.cell = with_normal_directions(structure.cell, structure.periodic);
  for (int axis = 0; axis < 3; ++axis) {
    if (structure.periodic[axis]) continue;
    const Vec3 normal = structure.cell[axis];
    const auto [lowest, highest] = std::ranges::minmax_element(
        structure.positions, {}, [&](const Vec3& at) { return dot(at, normal); });
    structure.cell[axis] = (dot(*highest - *lowest, normal) + vacuum) * normal;
    const Vec3 shift = (vacuum / 2 - dot(*lowest, normal)) * normal;
    for (Vec3& position : structure.positions) position += shift;
  }
  structure.periodic.fill(true);
  return structure;
}

}  // namespace bornfit
