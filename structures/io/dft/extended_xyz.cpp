// DFT data in extended XYZ, under the many names and units that people give them.

#include "structures/io/dft/reading.hpp"
#include "structures/io/xyz.hpp"

namespace bornfit {
namespace {

using Names = std::vector<std::string>;

/// In eV and Å, of "hartree", "kcal/mol/angstrom", "eV/A^3" or "GPa". `lengths` is the power of
/// length that it must be divided by.
std::optional<double> size_of_unit(std::string unit, int lengths) {
  constexpr double gpa = 1 / units::gigapascal;
  const std::map<std::string, double> pressures{
      {"gpa", gpa},      {"mpa", 1e-3 * gpa}, {"pa", 1e-9 * gpa},       {"kbar", 0.1 * gpa},
      {"kb", 0.1 * gpa}, {"bar", 1e-4 * gpa}, {"atm", 1.01325e-4 * gpa}};
  const std::map<std::string, double> energies{{"ev", 1},
                                               {"mev", 1e-3},
                                               {"ry", units::rydberg},
                                               {"rydberg", units::rydberg},
                                               {"ha", 2 * units::rydberg},
                                               {"hartree", 2 * units::rydberg},
                                               {"kj/mol", 1 / units::kilojoule_per_mole},
                                               {"kcal/mol", 4.184 / units::kilojoule_per_mole}};
  const std::map<std::string, double> distances{
      {"a", 1}, {"Å", 1}, {"ang", 1}, {"angstrom", 1}, {"bohr", units::bohr}, {"nm", 10}};
  unit = lowercase(unit);
  std::erase_if(unit, [](char c) { return has(" ()^*", std::string_view(&c, 1)); });
  if (lengths == 3 && pressures.contains(unit)) return pressures.at(unit);
  for (const auto& [energy, size] : energies) {
    if (lengths == 0 && unit == energy) return size;
    for (const auto& [distance, length] : distances) {
      if (lengths > 0 && unit == energy + "/" + distance + (lengths == 3 ? "3" : ""))
        return size / std::pow(length, lengths);
    }
  }
  return std::nullopt;
}

class XyzData {
 public:
  XyzData(TextReader& reader, const DataOptions& options, DataFile& file)
      : options_(options), file_(file) {
    do {
      frames_.push_back(read_xyz_frame(reader, options.elements));
    } while (!reader.at_end());
    for (const XyzFrame& frame : frames_) {
      for (const auto& key : frame.keys) present_.emplace(lowercase(key.first), key.first);
      for (const XyzColumn& column : frame.columns)
        present_.emplace(lowercase(column.name), column.name);
    }
    // The forces are the derivatives of the free energy.
    energies_ = choose({options.energy}, {"free_energy", "energy", "total_energy", "TotEnergy"});
    forces_ = choose({options.forces}, {"forces", "force"});
    stresses_ =
        choose({options.stress, options.virial}, {"stress", "stresses", "virial", "virials"});
    groups_ = options.group.empty() ? Names{"config_type", "group"} : choose({options.group}, {});
  }

  void read() {
    const std::string first = frames_.front().place;
    for (XyzFrame& frame : frames_) add(std::exchange(frame, {}));
    if (energies_.empty() && forces_.empty() && stresses_.empty()) {
      throw InputError(
          R"({}: this frame has no energy, forces or stress; if they go by other names, give those under "keys" in the recipe's "configurations")",
          first);
    }
    file_.conventions = join(used_, "; ");
    Names unused;
    for (const auto& [lower, name] : present_) {
      const bool likely = has(lower, "energ") || has(lower, "force") || has(lower, "stress") ||
                          has(lower, "virial");
      if (likely && !read_.contains(lower) && !has(lower, "weight") && !has(lower, "unit"))
        unused.push_back(name);
    }
    if (!unused.empty()) file_.conventions += "; NOT used: " + join(unused);
    for (const auto& [what, keys] : {std::pair{"energies", &energies_}, {"forces", &forces_}}) {
      if (keys->empty())
        warn(fmt::format(R"({}: no {} found among {}; "keys" in the recipe can name them)",
                         file_.source, what, join(all_names())));
    }
  }

 private:
  Names all_names() const {
    Names names;
    for (const auto& entry : present_) names.push_back(entry.second);
    return names;
  }

  /// The names that the user gave; or else those marked as reference data, since a plain one beside
  /// them tends to hold some model's prediction; or else the plain ones.
  Names choose(Names given, const Names& stems) const {
    const auto absent = [&](const std::string& name) {
      return !present_.contains(lowercase(name));
    };
    std::erase(given, "");
    for (const std::string& name : given) {
      if (absent(name))
        throw InputError("{}: no frame has the key \"{}\"; {}", file_.source, name,
                         suggest(name, all_names()));
    }
    if (!given.empty()) return given;
    for (const std::string& stem : stems)
      given.insert(given.end(), {"REF_" + stem, "dft_" + stem, stem + "_dft"});
    if (std::ranges::all_of(given, absent)) given = stems;
    std::erase_if(given, absent);
    return given;
  }

  void note(const std::string& name, const std::string& unit) {
    read_.insert(lowercase(name));
    const std::string text = fmt::format("{} ({})", present_.at(lowercase(name)), unit);
    if (std::ranges::count(used_, text) == 0) used_.push_back(text);
  }

  /// The factor to eV and Å, if the frame declares a unit for the quantity. It notes the key as
  /// used.
  std::optional<double> declared_unit(const XyzFrame& frame, const std::string& name,
                                      const Names& quantities, int lengths,
                                      const std::string& usual) {
    for (const std::string& quantity : quantities) {
      for (const char* ending : {"-unit", "_unit", "-units", "_units"}) {
        const auto unit = frame.text(quantity + ending);
        if (!unit) continue;
        note(name, *unit);
        if (const auto size = size_of_unit(*unit, lengths)) return size;
        throw InputError(
            R"({}: {}{} is "{}", which is not known; write it as eV, Ha, eV/A, Ry/bohr, GPa or the like)",
            frame.place, quantity, ending, excerpt(*unit));
      }
    }
    note(name, usual);
    return std::nullopt;
  }

  static std::optional<std::vector<double>> numbers(const XyzFrame& frame, const std::string& name,
                                                    std::size_t count, std::size_t other_count) {
    auto found = frame.numbers(name);
    if (!found || found->size() == count || found->size() == other_count) return found;
    throw InputError("{}: {} has {} numbers, but should have {}{}", frame.place, name,
                     found->size(), count,
                     count == other_count ? "" : fmt::format(" or {}", other_count));
  }

  static double weight(const XyzFrame& frame, const Names& names) {
    for (const std::string& name : names) {
      const auto found = numbers(frame, name, 1, 1);
      if (found && found->front() < 0)
        throw InputError("{}: the weight must not be negative", frame.place);
      if (found) return found->front();
    }
    return 1;
  }

  void read_forces(const XyzFrame& frame, const std::string& name, Configuration& result) {
    const XyzColumn* column = frame.column(name);
    if (column == nullptr) return;
    if (column->width != 3 || column->type == 'S' || column->type == 'L') {
      throw InputError("{}: the forces should be declared as {}:R:3", frame.place, name);
    }
    const double unit = declared_unit(frame, name, {"force", "forces"}, 1, "eV/Å").value_or(1);
    for (std::size_t k = 0; k < column->numbers.size(); k += 3)
      result.forces.push_back(unit * vector_at(column->numbers, k));
  }

  void read_stress(const XyzFrame& frame, const std::string& name, Configuration& result) {
    const auto given = numbers(frame, name, 6, 9);
    const bool virial = name == options_.virial || (name != options_.stress && has(name, "virial"));
    result.part_weights[2] = virial
                                 ? weight(frame, {"config_virials_weight", "config_virial_weight"})
                                 : weight(frame, {"config_stress_weight"});
    if (!given || result.part_weights[2] == 0 || !frame.structure.fully_periodic()) return;
    const std::vector<double>& s = *given;
    if (virial) {
      const double unit = declared_unit(frame, name, {"virial"}, 0, "eV").value_or(1);
      result.stress = voigt_of(s, -unit * units::gigapascal / frame.structure.volume());
      return;
    }
    using Unit = DataOptions::Unit;
    const Unit unit = options_.stress_unit;
    if (unit == Unit::electronvolt_per_cubic_angstrom) {
      result.stress = voigt_of(
          s, units::gigapascal *
                 declared_unit(frame, name, {"stress"}, 3, "eV/Å³, tension positive").value_or(1));
    } else if (unit == Unit::gigapascal) {
      note(name, "GPa, tension positive");
      result.stress = voigt_of(s, 1);
    } else if (unit == Unit::kilobar) {
      note(name, "kbar, compression positive");
      result.stress = s.size() == 6 ? stress_from_vasp(s) : voigt_of(s, -0.1);
    } else {
      note(name, "bar, compression positive");
      result.stress = s.size() == 6
                          ? voigt_of(std::array{s[0], s[1], s[2], s[5], s[4], s[3]}, -1e-4)
                          : voigt_of(s, -1e-4);
    }
  }

  /// A datum of weight zero is a placeholder, and counts as absent.
  void add(XyzFrame frame) {
    Configuration result{
        .weight = weight(frame, {"config_weight", "weight"}),
        .part_weights = {weight(frame, {"config_energy_weight"}),
                         weight(frame, {"config_forces_weight", "config_force_weight"}), 1},
        .place = frame.place};
    for (const std::string& name : energies_) {
      const auto energy =
          result.energy || result.part_weights[0] == 0 ? std::nullopt : numbers(frame, name, 1, 1);
      if (energy)
        result.energy =
            energy->front() * declared_unit(frame, name, {"energy"}, 0, "eV").value_or(1);
    }
    for (const std::string& name : forces_) {
      if (result.forces.empty() && result.part_weights[1] > 0) read_forces(frame, name, result);
    }
    for (const std::string& name : stresses_) {
      if (!result.stress) read_stress(frame, name, result);
    }
    for (const std::string& name : groups_) {
      if (result.group.empty()) result.group = frame.text(name).value_or("");
    }
    result.structure = std::move(frame.structure);
    result.weight == 0 ? file_.leave_out("the weight is zero") : file_.add(std::move(result));
  }

  const DataOptions& options_;
  DataFile& file_;
  std::vector<XyzFrame> frames_;
  /// Every key and column of any frame, by its lower case.
  std::map<std::string, std::string> present_;
  /// Chosen once for the file, in order of preference.
  Names energies_, forces_, stresses_, groups_;
  Names used_;
  std::set<std::string> read_;
};

bool is_labelled_xyz(std::string_view start) {
  const std::string lower = lowercase(trim(start.substr(0, 10'000)));
  const auto lines = split(lower, '\n');
  return lines.size() > 2 && parse_integer(trim(lines[0])) && has(lines[1], "=") &&
         (has(lines[1], "energy") || has(lines[1], "force"));
}

const Register<DataFormat> xyz_data{
    {"xyz", "extended XYZ", is_labelled_xyz,
     [](TextReader& reader, const DataOptions& options, DataFile& file) {
       XyzData(reader, options, file).read();
     }}};

}  // namespace

std::string to_xyz(std::span<const Configuration> frames) {
  std::string text;
  for (const Configuration& given : frames) {
    XyzFrame frame{given.structure};
    if (given.energy) frame.keys.emplace_back("energy", fmt::format("{}", *given.energy));
    Names stress;
    for (std::size_t v = 0; given.stress && v < 9; ++v)
      stress.push_back(fmt::format(
          "{}", (*given.stress)[v / 3 == v % 3 ? v % 3 : 6 - v / 3 - v % 3] / units::gigapascal));
    if (given.stress) frame.keys.emplace_back("stress", join(stress, " "));
    if (!given.group.empty()) frame.keys.emplace_back("config_type", given.group);
    for (const auto& [name, weight] : {std::pair{"config_weight", given.weight},
                                       {"config_energy_weight", given.part_weights[0]},
                                       {"config_forces_weight", given.part_weights[1]},
                                       {"config_stress_weight", given.part_weights[2]}}) {
      if (weight != 1) frame.keys.emplace_back(name, fmt::format("{}", weight));
    }
    if (!given.forces.empty()) frame.columns.push_back({"forces", 'R', 3});
    for (const Vec3& force : given.forces)
      frame.columns[0].numbers.insert(frame.columns[0].numbers.end(), {force.x, force.y, force.z});
    text += to_xyz(frame);
  }
  return text;
}

std::string to_xyz(const std::vector<DataFile>& files) {
  std::string text;
  for (const DataFile& file : files) text += to_xyz(file.configurations);
  return text;
}

}  // namespace bornfit
