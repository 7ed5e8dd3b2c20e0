#include "structures/io/dft/configuration.hpp"

#include <algorithm>

#include "structures/io/xyz.hpp"
#include "support/error.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/text.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

using Names = std::vector<std::string>;

/// The name that the user gave, or else the usual ones. A name marked as reference data comes
/// first: where a file has both, the plain one tends to hold some model's prediction.
Names candidates(const std::string& given, const Names& stems, const Names& others = {}) {
  if (!given.empty()) return {given};
  Names names;
  for (const std::string& stem : stems) {
    names.insert(names.end(), {"REF_" + stem, "dft_" + stem, stem + "_dft"});
  }
  names.insert(names.end(), stems.begin(), stems.end());
  names.insert(names.end(), others.begin(), others.end());
  return names;
}

/// The first of the keys that the frame has, which must hold one of these many numbers.
std::optional<std::vector<double>> find_numbers(const XyzFrame& frame, const Names& names,
                                                std::size_t count, std::size_t other_count) {
  for (const std::string& name : names) {
    auto numbers = frame.numbers(name);
    if (!numbers) continue;
    if (numbers->size() != count && numbers->size() != other_count) {
      throw InputError("{}: {} has {} numbers, but should have {}{}", frame.place, name,
                       numbers->size(), count,
                       count == other_count ? "" : fmt::format(" or {}", other_count));
    }
    return numbers;
  }
  return std::nullopt;
}

std::vector<Vec3> find_forces(const XyzFrame& frame, const Names& names) {
  for (const std::string& name : names) {
    const XyzColumn* column = frame.column(name);
    if (column == nullptr) continue;
    if (column->width != 3 || column->type == 'S' || column->type == 'L') {
      throw InputError("{}: the forces should be declared as {}:R:3", frame.place, name);
    }
    std::vector<Vec3> forces;
    for (std::size_t k = 0; k < column->numbers.size(); k += 3) {
      forces.push_back({column->numbers[k], column->numbers[k + 1], column->numbers[k + 2]});
    }
    return forces;
  }
  return {};
}

/// Six numbers, or the symmetric part of nine, times a factor.
std::array<double, 6> to_voigt(const std::vector<double>& numbers, double factor) {
  std::array<double, 6> voigt{};
  for (std::size_t v = 0; v < 6; ++v) {
    const auto [i, j] = voigt_axes[v];
    voigt[v] =
        factor * (numbers.size() == 6 ? numbers[v] : (numbers[3 * i + j] + numbers[3 * j + i]) / 2);
  }
  return voigt;
}

std::optional<std::array<double, 6>> find_stress(const XyzFrame& frame, const XyzKeys& keys) {
  if (!frame.structure.fully_periodic()) return std::nullopt;
  const auto stress = keys.virial.empty() || !keys.stress.empty()
                          ? find_numbers(frame, candidates(keys.stress, {"stress"}), 6, 9)
                          : std::nullopt;
  if (stress && keys.stress_unit == XyzKeys::Unit::kilobar) {
    return stress->size() == 6 ? stress_from_vasp(*stress) : to_voigt(*stress, -0.1);
  }
  if (stress) {
    return to_voigt(*stress, keys.stress_unit == XyzKeys::Unit::gigapascal ? 1 : units::gigapascal);
  }
  const auto virial = find_numbers(frame, candidates(keys.virial, {"virial", "virials"}), 6, 9);
  if (!virial) return std::nullopt;
  return to_voigt(*virial, -units::gigapascal / frame.structure.volume());
}

Names names_in(const XyzFrame& frame) {
  Names names;
  for (const auto& key : frame.keys) names.push_back(key.first);
  for (const XyzColumn& column : frame.columns) names.push_back(column.name);
  return names;
}

Configuration from_frame(const XyzFrame& frame, const XyzKeys& keys) {
  Configuration result{frame.structure};
  result.place = frame.place;
  const Names energies =
      candidates(keys.energy, {"energy"}, {"free_energy", "total_energy", "TotEnergy"});
  if (const auto energy = find_numbers(frame, energies, 1, 1)) result.energy = energy->front();
  result.forces = find_forces(frame, candidates(keys.forces, {"forces", "force"}));
  result.stress = find_stress(frame, keys);
  if (!result.energy && result.forces.empty() && !result.stress) {
    throw InputError(
        R"({}: this frame has no energy, forces or stress; if they go by other names, give those )"
        R"(under "keys" in the recipe's "configurations")",
        frame.place);
  }
  for (const std::string& name :
       keys.group.empty() ? Names{"config_type", "group"} : Names{keys.group}) {
    if (result.group.empty()) result.group = frame.text(name).value_or("");
  }
  if (const auto weight = find_numbers(frame, {"config_weight", "weight"}, 1, 1)) {
    result.weight = weight->front();
    if (result.weight < 0) throw InputError("{}: the weight must not be negative", frame.place);
  }
  return result;
}

/// A name that the user gave must be of some use.
void check_names(const std::vector<XyzFrame>& frames, const XyzKeys& keys,
                 const std::string& source) {
  for (const std::string& name : {keys.energy, keys.forces, keys.stress, keys.virial, keys.group}) {
    const auto has = [&](const XyzFrame& frame) { return frame.text(name) || frame.column(name); };
    if (name.empty() || std::ranges::any_of(frames, has)) continue;
    throw InputError("{}: no frame has the key \"{}\"; {}", source, name,
                     suggest(name, names_in(frames.front())));
  }
}

}  // namespace

std::array<double, 6> stress_from_vasp(const std::vector<double>& kilobars) {
  const std::vector<double>& k = kilobars;
  return to_voigt({k[0], k[1], k[2], k[4], k[5], k[3]}, -0.1);
}

std::vector<Configuration> parse_configurations(std::string_view text, const std::string& source,
                                                const XyzKeys& keys) {
  if (text.find("ions per type") != std::string_view::npos) return parse_outcar(text, source);
  const std::vector<XyzFrame> frames = parse_xyz(text, source);
  if (frames.empty()) throw InputError("{}: holds no configuration", source);
  check_names(frames, keys, source);
  std::vector<Configuration> result;
  for (const XyzFrame& frame : frames) result.push_back(from_frame(frame, keys));

  const auto note_missing = [&](const char* what, auto lacks) {
    if (!std::ranges::all_of(result, lacks)) return;
    warn(fmt::format(R"({}: no {} found among {}; "keys" in the recipe can name them)", source,
                     what, join(names_in(frames.front()))));
  };
  note_missing("energies", [](const Configuration& one) { return !one.energy; });
  note_missing("forces", [](const Configuration& one) { return one.forces.empty(); });
  return result;
}

std::vector<Configuration> read_configurations(const std::filesystem::path& path,
                                               const XyzKeys& keys) {
  return parse_configurations(read_text(path), path.string(), keys);
}

}  // namespace bornfit
