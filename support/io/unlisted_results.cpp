// Recognises bornfit's files in a folder that has no list of them.

#include <algorithm>
#include <array>
#include <fstream>
#include <sstream>

#include "support/io/output.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

namespace fs = std::filesystem;

/// A file is bornfit's if its name fits one of `patterns`, it holds `mark`, and the file `beside`
/// was recognised by an earlier row.
struct Signature {
  std::string_view patterns, mark, beside;
};
constexpr auto signatures = std::to_array<Signature>({
    {"report.html", "<footer>Made by bornfit"},
    {"result.json", R"("unit_weight_residual":)"},
    {"result.json", R"("simulation":)"},
    {"checkpoint.json", R"("recipe":)"},
    {"checkpoint/*.cbor", "", "checkpoint.json"},
    {"potential.json best-so-far.json", R"("source": "bornfit )", "checkpoint.json"},
    {"recipe-used.json *-fitted.gin", "", "result.json"},
    {"lammps/potential.in kim/potential.in gulp/potential.*", "by bornfit", "checkpoint.json"},
    {"potential.in potential.lib potential.gin", ", exported by bornfit"},
    {"*.in", "# Written by bornfit. In this folder"},
    {"inputs.json", R"("simulation":)"},
    {"comparison.json", R"("potentials":)"},
    {"check.json", R"("findings":)"},
    {"rival-*.xyz", "Properties=species", "check.json"},
    {"anneal-*/*.in", "by bornfit", "check.json"},
    {"prediction.json", R"("space_group":)"},
    {"crystal.xyz phase_*.xyz surface_*.xyz stacking_fault*.xyz grain_boundary_*.xyz "
     "*_vacancy*.xyz *_dumbbell_*.xyz *_hole*.xyz *_on_*.xyz",
     "Properties=species", "prediction.json"},
    {"energy_volume.csv stacking_fault.csv migration.csv bain_path.csv ideal_strength.csv "
     "phonon_dispersion.csv phonon_density.csv thermal_expansion.csv heat_capacity.csv",
     "", "prediction.json"},
});

/// The files in `folder / subfolder`, by their paths from `folder`. Links are the user's.
std::vector<std::string> files_in(const fs::path& folder, const fs::path& subfolder) {
  std::vector<std::string> names;
  std::error_code error;
  if (!subfolder.empty() && fs::is_symlink(folder / subfolder, error)) return names;
  for (const auto& entry : fs::directory_iterator(folder / subfolder, error)) {
    if (fs::is_regular_file(entry.symlink_status()))
      names.push_back(subfolder / entry.path().filename());
  }
  return names;
}

/// The file's text, unless it is far larger than any that has a mark.
std::string marked_text(const fs::path& path) {
  std::ostringstream text;
  if (fs::file_size(path) < 100'000'000) text << std::ifstream(path).rdbuf();
  return std::move(text).str();
}

/// Adds what a LAMMPS script names: an export's tables or KIM model, or a run's data and records.
void add_files_of_script(const fs::path& folder, const fs::path& script,
                         std::set<std::string>& found) {
  const bool is_export = script.filename() == "potential.in";
  const std::vector<std::string> neighbours = files_in(folder, script.parent_path());
  std::istringstream words(marked_text(folder / script));
  for (std::string word; words >> word;) {
    const std::string name = script.parent_path() / word;
    if ((is_export || word.starts_with(script.stem().string())) &&
        std::ranges::count(neighbours, name) > 0)
      found.insert(name);
    if (!is_export || !word.starts_with("bornfit_") || word.find('/') != std::string::npos)
      continue;
    for (const std::string& part : files_in(folder, name)) found.insert(part);
  }
}

}  // namespace

std::set<std::string> recognise_results(const fs::path& folder) {
  std::vector<std::string> names = files_in(folder, "");
  for (const auto& entry : fs::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    const auto is_it = [&](const char* pattern) { return matches(pattern, name); };
    if (std::ranges::any_of(std::array{"lammps", "kim", "gulp", "checkpoint", "anneal-*"}, is_it))
      std::ranges::copy(files_in(folder, name), std::back_inserter(names));
  }
  std::set<std::string> found;
  for (const Signature& signature : signatures) {
    if (!signature.beside.empty() && !found.contains(std::string(signature.beside))) continue;
    for (const std::string& name : names) {
      const auto fits = [&](std::string_view pattern) {
        return matches(pattern, name) &&
               std::ranges::count(pattern, '/') == std::ranges::count(name, '/');
      };
      if (std::ranges::none_of(split_words(signature.patterns), fits) ||
          marked_text(folder / name).find(signature.mark) == std::string::npos)
        continue;
      found.insert(name);
      if (name.ends_with(".in")) add_files_of_script(folder, name, found);
    }
  }
  return found;
}

}  // namespace bornfit
