#include "structures/io/dft/keyed_frames.hpp"

#include "support/matrix.hpp"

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

/// Whether the rest of a name could be that of a program or a method, as in "vasp_energy", and does
/// not make it another quantity, as in "fermi_energy".
bool could_name_a_code(std::string_view affix) {
  constexpr std::array other_quantities{
      "atom",    "band", "bind",   "cohes",  "config", "correct", "cut",  "delta", "diff",
      "dispers", "err",  "fermi",  "format", "hull",   "init",    "kin",  "local", "max",
      "mean",    "norm", "pred",   "relat",  "relax",  "rms",     "site", "std",   "surf",
      "thresh",  "tol",  "uncert", "unit",   "var",    "weight",  "xc",   "zero",  "ads"};
  return std::ranges::none_of(other_quantities, [&](const char* part) { return has(affix, part); });
}

/// Zero for a key that holds anything else.
std::size_t count_numbers(const XyzFrame& frame, const std::string& name) {
  try {
    return frame.numbers(name)->size();
  } catch (const InputError&) {
    return 0;
  }
}

std::vector<double> numbers_of(const XyzFrame& frame, const std::string& name, std::size_t count,
                               std::size_t other_count) {
  std::vector<double> found = frame.numbers(name).value_or(std::vector<double>());
  if (found.size() == 1 && std::isnan(found[0])) return {};
  if (!frame.text(name) || found.size() == count || found.size() == other_count) return found;
  throw InputError("{}: {} has {} numbers, but should have {}{}", frame.place, name, found.size(),
                   count, count == other_count ? "" : fmt::format(" or {}", other_count));
}

double weight_of(const XyzFrame& frame, const Names& names) {
  for (const std::string& name : names) {
    const std::vector<double> found = numbers_of(frame, name, 1, 1);
    if (found.empty()) continue;
    if (found[0] < 0) throw InputError("{}: the weight must not be negative", frame.place);
    return found[0];
  }
  return 1;
}

/// Within the rounding of a file that prints few digits.
bool agree(std::span<const double> a, std::span<const double> b, double relative, double absolute) {
  double squares = 0;
  for (std::size_t k = 0; k < a.size(); ++k) squares += (a[k] - b[k]) * (a[k] - b[k]);
  return std::sqrt(squares / static_cast<double>(a.size())) <=
         absolute + relative * std::sqrt(dot(a, a) / static_cast<double>(a.size()));
}

/// Whether a stress that was read as eV/Å³ is the virial's in GPa, kbar or bar. Programs that use
/// those differ in their signs, and in the order of the shears.
bool differs_by_a_unit(std::vector<double> from_virial, const std::vector<double>& stress) {
  std::sort(from_virial.begin() + 3, from_virial.end());
  return std::ranges::any_of(std::array{1.0, -1.0, 10.0, -10.0, 1e4, -1e4}, [&](double per_gpa) {
    std::vector<double> converted = stress;
    for (double& component : converted) component /= per_gpa * units::gigapascal;
    std::sort(converted.begin() + 3, converted.end());
    return agree(from_virial, converted, 0.02, 0.002);
  });
}

/// ASE reports the force along a fixed coordinate as zero. Any other force on a fixed atom is real.
void read_force_weights(const XyzFrame& frame, Configuration& result) {
  const XyzColumn* moves = frame.column("move_mask");
  const XyzColumn* weights = frame.column("force_weights");
  const auto entry = [](const XyzColumn* column, std::size_t atom, std::size_t axis) {
    if (column == nullptr || column->numbers.empty()) return 1.0;
    return column->numbers[atom * column->width + (column->width == 3 ? axis : 0)];
  };
  if (weights != nullptr) result.force_weights.resize(result.forces.size());
  for (std::size_t atom = 0; atom < result.forces.size(); ++atom) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      double& force = result.forces[atom][axis];
      if (force == 0 && entry(moves, atom, axis) == 0) force = NAN;
      if (weights != nullptr) result.force_weights[atom][axis] = entry(weights, atom, axis);
    }
  }
}

}  // namespace

std::optional<KeyedFrames::Key> KeyedFrames::classify(const std::string& name) const {
  struct Stem {
    std::string_view text;
    Label label;
  };
  // The free energy comes first, since the forces are its derivatives.
  constexpr std::array<Stem, 10> stems{{{"free_energy", Label::energy},
                                        {"energy", Label::energy},
                                        {"total_energy", Label::energy},
                                        {"totenergy", Label::energy},
                                        {"forces", Label::forces},
                                        {"force", Label::forces},
                                        {"stress", Label::stress},
                                        {"stresses", Label::stress},
                                        {"virial", Label::stress},
                                        {"virials", Label::stress}}};
  const std::string lower = lowercase(name);
  std::set<Label> named_by_user;
  for (const auto& [given, label] : {std::pair{&options_.energy, Label::energy},
                                     {&options_.forces, Label::forces},
                                     {&options_.stress, Label::stress},
                                     {&options_.virial, Label::stress}}) {
    if (given->empty()) continue;
    if (lower == lowercase(*given))
      return Key{name, label, Standing::given_by_user, 0, "", given == &options_.virial};
    named_by_user.insert(label);
  }
  std::optional<Key> best;
  for (std::size_t k = 0; k < stems.size(); ++k) {
    const std::string stem(stems[k].text);
    Key key{name, stems[k].label, Standing::plain, k, "", has(stem, "virial")};
    if (lower.ends_with("_" + stem)) key.affix = lower.substr(0, lower.size() - stem.size() - 1);
    if (lower.starts_with(stem + "_")) key.affix = lower.substr(stem.size() + 1);
    if (key.affix == "ref" || key.affix == "dft") {
      key.standing = Standing::marked_as_reference;
    } else if (lower != stem) {
      key.standing = Standing::named_after_code;
      if (key.affix.empty() || !could_name_a_code(key.affix)) continue;
    }
    if (!named_by_user.contains(key.label) && (!best || key.standing < best->standing)) best = key;
  }
  return best;
}

std::map<KeyedFrames::Label, std::vector<KeyedFrames::Key*>> KeyedFrames::best_keys(
    const XyzFrame& frame) {
  std::vector<Key*> present;
  const auto look_at = [&](const std::string& name, const XyzColumn* column) {
    auto entry = keys_.find(name);
    if (entry == keys_.end()) entry = keys_.emplace(name, classify(name)).first;
    std::optional<Key>& key = entry->second;
    if (!key || (column != nullptr) != (key->label == Label::forces)) return;
    // A name that is only guessed at must hold the right kind of value.
    if (key->standing == Standing::named_after_code) {
      const std::size_t count =
          column != nullptr ? column->numbers.size() : count_numbers(frame, name);
      const std::size_t needed = column != nullptr ? 3 * frame.structure.size() : 1;
      if (key->label == Label::stress ? count != 6 && count != 9 : count != needed) return;
    }
    ++key->occurrences;
    present.push_back(&*key);
  };
  for (const auto& entry : frame.keys) look_at(entry.first, nullptr);
  for (const XyzColumn& column : frame.columns) look_at(column.name, &column);
  std::ranges::stable_sort(present, {}, [](const Key* key) {
    return std::pair{key->standing, key->stem};
  });

  std::map<Label, std::vector<Key*>> best;
  std::set<std::string> predicting_codes;
  for (Key* key : present) {
    const std::vector<Key*>& rivals = best[key->label];
    if (rivals.empty() || rivals[0]->standing == key->standing) {
      // The energy and the free energy of one calculation differ, and rightly.
      const bool is_second_choice = std::ranges::any_of(rivals, [&](const Key* rival) {
        return rival->stem != key->stem &&
               (rival->affix == key->affix || key->standing != Standing::named_after_code);
      });
      if (key->label != Label::energy || !is_second_choice) best[key->label].push_back(key);
    } else {
      key->beaten_by = rivals[0];
      if (key->standing == Standing::named_after_code) predicting_codes.insert(key->affix);
    }
  }
  // A model whose energy stands beside the reference's gives no reference for the stress either.
  for (auto& entry : best)
    std::erase_if(entry.second, [&](Key* key) { return predicting_codes.contains(key->affix); });
  return best;
}

void KeyedFrames::note_use(const Key& key, const std::string& unit) {
  const std::pair use{key.name, unit};
  if (std::ranges::count(used_, use) == 0) used_.push_back(use);
}

double KeyedFrames::unit_of(const XyzFrame& frame, const Key& key, const char* usual) {
  const auto [quantities, lengths] = [&]() -> std::pair<Names, int> {
    if (key.label == Label::energy) return {{"energy"}, 0};
    if (key.label == Label::forces) return {{"force", "forces"}, 1};
    return {{key.is_virial ? "virial" : "stress"}, key.is_virial ? 0 : 3};
  }();
  for (const std::string& quantity : quantities) {
    for (const char* ending : {"-unit", "_unit", "-units", "_units"}) {
      const auto unit = frame.text(quantity + ending);
      if (!unit) continue;
      note_use(key, *unit);
      if (const auto size = size_of_unit(*unit, lengths)) return *size;
      throw InputError(
          R"({}: {}{} is "{}", which is not known; write it as eV, Ha, eV/A, Ry/bohr, GPa or the like)",
          frame.place, quantity, ending, excerpt(*unit));
    }
  }
  note_use(key, usual);
  return 1;
}

std::vector<double> KeyedFrames::read(const XyzFrame& frame, const Key& key) {
  if (key.label != Label::stress) {
    const XyzColumn* column = key.label == Label::forces ? frame.column(key.name) : nullptr;
    if (column != nullptr && (column->width != 3 || column->type == 'S' || column->type == 'L'))
      throw InputError("{}: the forces should be declared as {}:R:3", frame.place, key.name);
    std::vector<double> values =
        column != nullptr ? column->numbers : numbers_of(frame, key.name, 1, 1);
    const double unit = unit_of(frame, key, column != nullptr ? "eV/Å" : "eV");
    for (double& value : values) value *= unit;
    return values;
  }
  const std::vector<double> s = numbers_of(frame, key.name, 6, 9);
  if (s.empty() || std::isnan(dot(s, s)) || !frame.structure.fully_periodic()) return {};
  using Unit = DataOptions::Unit;
  std::array<double, 6> stress{};
  if (key.is_virial) {
    stress = stress_from_virial(s, frame.structure, unit_of(frame, key, "eV"));
  } else if (options_.stress_unit == Unit::electronvolt_per_cubic_angstrom) {
    stress = voigt_of(s, units::gigapascal * unit_of(frame, key, "eV/Å³, tension positive"));
  } else if (options_.stress_unit == Unit::gigapascal) {
    note_use(key, "GPa, tension positive");
    stress = voigt_of(s, 1);
  } else if (options_.stress_unit == Unit::kilobar) {
    note_use(key, "kbar, compression positive");
    stress = s.size() == 6 ? stress_from_vasp(s) : voigt_of(s, -0.1);
  } else {
    note_use(key, "bar, compression positive");
    stress = voigt_of(s, -1e-4);
    if (s.size() == 6) std::swap(stress[3], stress[5]);
  }
  return {stress.begin(), stress.end()};
}

std::vector<double> KeyedFrames::read_agreed(const XyzFrame& frame, const std::vector<Key*>& keys) {
  Key* chosen = nullptr;
  std::vector<double> values;
  for (Key* key : keys) {
    const auto earlier_uses = used_.size();
    std::vector<double> own = read(frame, *key);
    if (own.empty()) continue;
    if (chosen == nullptr) {
      chosen = key;
      values = std::move(own);
    } else if (key->label == Label::stress
                   ? agree(own, values, 0.02, 0.02)
                   : !std::isfinite(dot(own, values)) || agree(own, values, 1e-7, 1e-4)) {
      used_.resize(earlier_uses);
    } else if (key->is_virial && !chosen->is_virial && differs_by_a_unit(own, values)) {
      std::erase_if(used_, [&](const auto& use) { return use.first == chosen->name; });
      chosen = key;
      values = std::move(own);
    } else {
      const std::string fault = fmt::format(
          R"({}: {} and {} disagree: they start with {:.6g} and {:.6g} {}; remove the wrong one, or name the right one under "keys" in the recipe's "configurations")",
          frame.place, chosen->name, key->name, values[0], own[0],
          std::array{"eV", "eV/Å", "GPa"}[static_cast<int>(key->label)]);
      if (key->standing != Standing::named_after_code) throw InputError("{}", fault);
      disagreements_.emplace(key->label, fault);
      break;
    }
  }
  if (chosen != nullptr) chosen->labelled.push_back(file_.frames + 1);
  return values;
}

void KeyedFrames::add(XyzFrame frame) {
  if (first_place_.empty()) first_place_ = frame.place;
  std::map<Label, std::vector<Key*>> keys = best_keys(frame);
  Configuration result{.weight = weight_of(frame, {"config_weight", "weight"}),
                       .place = frame.place};
  if (result.weight == 0) return file_.leave_out("the weight is zero");
  if (has(frame.text("EFS_by").value_or(""), "not_converged") ||
      lowercase(frame.text("scf_converged").value_or("")).starts_with('f'))
    return file_.leave_out(not_converged);

  // A label of weight zero is a placeholder, and counts as absent.
  const auto weight_for = [&](const Key* key) {
    if (key->label == Label::energy) return weight_of(frame, {"config_energy_weight"});
    if (key->label == Label::forces)
      return weight_of(frame, {"config_forces_weight", "config_force_weight"});
    return key->is_virial ? weight_of(frame, {"config_virials_weight", "config_virial_weight"})
                          : weight_of(frame, {"config_stress_weight"});
  };
  for (auto& [label, own] : keys) {
    std::erase_if(own, [&](const Key* key) { return weight_for(key) == 0; });
    const std::vector<double> values = read_agreed(frame, own);
    if (values.empty()) continue;
    result.part_weights.at(static_cast<int>(label)) = weight_for(own[0]);
    if (label == Label::energy) result.energy = values[0];
    if (label == Label::stress) result.stress = voigt_of(values, 1);
    if (label == Label::forces) result.forces = vectors_of(values);
  }
  read_force_weights(frame, result);
  for (const std::string& name :
       options_.group.empty() ? Names{"config_type", "group"} : Names{options_.group}) {
    if (result.group.empty()) result.group = frame.text(name).value_or("");
  }
  result.structure = std::move(frame.structure);
  file_.add(std::move(result));
}

void KeyedFrames::withdraw(const Key& key) {
  for (Configuration& frame : file_.configurations) {
    if (!std::ranges::binary_search(key.labelled, frame.frame)) continue;
    if (key.label == Label::energy) frame.energy.reset();
    if (key.label == Label::forces) frame.forces = frame.force_weights = {};
    if (key.label == Label::stress) frame.stress.reset();
    if (!is_labelled(frame)) file_.left_out[no_labels].push_back(frame.frame);
  }
  const bool loses_data = std::erase_if(file_.configurations, std::not_fn(is_labelled)) > 0 &&
                          key.standing == Standing::plain;
  if (loses_data || key.labelled.size() > key.beaten_by->occurrences) {
    throw InputError(
        R"({0}: {1} frames, from frame {2} on, have "{3}" but not the "{4}" of others, so "{3}" may be data or a model's prediction; put the two kinds of frame in separate files, or name the key under "keys" in the recipe's "configurations")",
        file_.source, key.labelled.size(), key.labelled[0], key.name, key.beaten_by->name);
  }
  std::erase_if(used_, [&](const auto& use) { return use.first == key.name; });
}

void KeyedFrames::finish() {
  // A key that is named after a code counts only in a file that has no better one.
  std::map<Label, const Key*> standard;
  for (const auto& [name, key] : keys_) {
    if (key && key->occurrences > 0 && key->standing != Standing::named_after_code)
      standard[key->label] = &*key;
  }
  for (const auto& [label, fault] : disagreements_) {
    if (!standard.contains(label)) throw InputError("{}", fault);
  }
  Names names;
  for (auto& [name, key] : keys_) {
    names.push_back(name);
    if (key && key->standing == Standing::named_after_code && standard.contains(key->label))
      key->beaten_by = standard[key->label];
    if (key && key->beaten_by != nullptr) withdraw(*key);
  }
  for (const std::string& given :
       {options_.energy, options_.forces, options_.stress, options_.virial, options_.group}) {
    const auto is_given = [&](const std::string& name) {
      return lowercase(name) == lowercase(given);
    };
    if (!given.empty() && std::ranges::none_of(names, is_given))
      throw InputError("{}: no frame has the key \"{}\"; {}", file_.source, given,
                       suggest(given, names));
  }
  const auto has_key_for = [&](Label label) {
    return std::ranges::any_of(keys_, [&](const auto& entry) {
      return entry.second && entry.second->label == label && entry.second->occurrences > 0;
    });
  };
  const std::string mend =
      fmt::format(R"("keys" in the recipe's "configurations" can name them{}{})",
                  names.empty() ? "" : ", among ", join(names));
  if (file_.frames > 0 && !has_key_for(Label::energy) && !has_key_for(Label::forces) &&
      !has_key_for(Label::stress))
    throw NoFramesError("{}: this frame has no energy, forces or stress; {}", first_place_, mend);
  for (const auto& [what, label] :
       {std::pair{"energies", Label::energy}, {"forces", Label::forces}}) {
    if (!has_key_for(label))
      warn(fmt::format("{}: no {} were found; {}", file_.source, what, mend));
  }
  describe_keys();
}

void KeyedFrames::describe_keys() {
  Names used, unused;
  for (const auto& [name, unit] : used_) used.push_back(fmt::format("{} ({})", name, unit));
  for (const auto& entry : keys_) {
    const std::string lower = lowercase(entry.first);
    const bool likely =
        has(lower, "energ") || has(lower, "force") || has(lower, "stress") || has(lower, "virial");
    if (likely && !has(lower, "weight") && !has(lower, "unit") &&
        std::ranges::count(used_, entry.first, &std::pair<std::string, std::string>::first) == 0)
      unused.push_back(entry.first);
  }
  file_.conventions = join(used, "; ") + (unused.empty() ? "" : "; NOT used: " + join(unused));
}

}  // namespace bornfit
