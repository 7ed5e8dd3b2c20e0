// LAMMPS's MEAM library file, as its manual's pair_style meam page describes it.
#include <nlohmann/json.hpp>

#include "lib/formats/lammps/meam_files.hpp"
#include "lib/formats/lammps/reading.hpp"
#include "lib/terms/meam/lattices.hpp"
#include "structures/crystal/elements.hpp"
#include "support/log.hpp"

namespace bornfit::meam {
namespace {

/// The columns after the label and the lattice: the manual's name, and the term's key if it has
/// one.
constexpr std::array<std::array<const char*, 2>, 17> columns{{{"z", nullptr},
                                                              {"ielement", nullptr},
                                                              {"atwt", nullptr},
                                                              {"alpha", "alpha"},
                                                              {"b0", "beta0"},
                                                              {"b1", "beta1"},
                                                              {"b2", "beta2"},
                                                              {"b3", "beta3"},
                                                              {"alat", "alat"},
                                                              {"esub", "Ec"},
                                                              {"asub", "A"},
                                                              {"t0", nullptr},
                                                              {"t1", "t1"},
                                                              {"t2", "t2"},
                                                              {"t3", "t3"},
                                                              {"rozero", "rho0"},
                                                              {"ibar", "ibar"}}};
enum Column { neighbours = 0, number = 1, mass = 2, t0 = 11 };

struct Entry {
  std::string label, lattice, place;
  std::array<double, columns.size()> values{};
};

/// Without the quotes that Fortran programs need.
std::string_view unquoted(std::string_view word) {
  const bool quoted =
      word.size() > 1 && (word[0] == '\'' || word[0] == '"') && word.back() == word[0];
  return quoted ? word.substr(1, word.size() - 2) : word;
}

std::vector<Entry> read_entries(std::string_view text, const std::string& source) {
  require_metal_units(text, source);
  TextReader reader(text, source, '#');
  std::vector<Entry> entries;
  while (!reader.at_end()) {
    Entry& entry = entries.emplace_back();
    entry.label = unquoted(reader.word("an entry's label"));
    entry.place = reader.place();
    if (parse_number(entry.label)) {
      reader.fail(fmt::format(
          "expected an element's label but found {}; an entry has 19 values, and multi-state MEAM "
          "is not supported",
          excerpt(entry.label)));
    }
    entry.lattice = unquoted(reader.word("a lattice"));
    for (std::size_t c = 0; c < columns.size(); ++c) {
      entry.values[c] = reader.number(fmt::format("{} of {}", columns[c][0], excerpt(entry.label)));
    }
  }
  if (entries.empty()) throw InputError("{}: there are no entries in this library", source);
  return entries;
}

/// The first with this label, or else the first that differs only in letter case.
const Entry& find_entry(const std::vector<Entry>& entries, const std::string& label,
                        const std::string& source) {
  auto found = std::ranges::find(entries, label, &Entry::label);
  if (found == entries.end()) {
    found = std::ranges::find_if(
        entries, [&](const Entry& entry) { return lowercase(entry.label) == lowercase(label); });
  }
  if (found == entries.end()) {
    std::vector<std::string> labels;
    for (const Entry& entry : entries) labels.push_back(entry.label);
    throw InputError("{}: there is no entry \"{}\"; {}", source, label, suggest(label, labels));
  }
  const auto differs = [&](const Entry& entry) {
    return entry.label == found->label &&
           (entry.values != found->values || entry.lattice != found->lattice);
  };
  if (std::any_of(found, entries.end(), differs)) {
    warn(fmt::format("{}: {} has several entries; this first one is used, as in LAMMPS",
                     found->place, found->label));
  }
  return *found;
}

/// Labels are free ("AlS", "Ni4"), and some files give 1 for every atomic number.
std::string element_of(const Entry& entry) {
  if (is_element(entry.label)) return element_symbol(entry.label, entry.place);
  const double given = entry.values[number];
  if (given >= 1 && given <= 118) {
    std::string symbol = element_symbol(static_cast<int>(given), entry.place);
    if (lowercase(entry.label).starts_with(lowercase(symbol))) return symbol;
  }
  const auto by_mass = element_of_mass(entry.values[mass]);
  if (by_mass && lowercase(entry.label).starts_with(lowercase(*by_mass))) return *by_mass;
  throw InputError("{}: cannot tell which element \"{}\" is; rename it to the element's symbol",
                   entry.place, excerpt(entry.label));
}

Json element_json(const Entry& entry, const std::string& symbol) {
  const Lattice& lattice = find_lattice(entry.lattice, true, entry.place);
  if (entry.values[neighbours] != lattice.sites[0].unlike) {
    throw InputError("{}: z is {:g}, but an atom in {} has {:g} nearest neighbours", entry.place,
                     entry.values[neighbours], lattice.name, lattice.sites[0].unlike);
  }
  if (entry.values[t0] != 1) {
    throw InputError("{}: t0 = {:g} is not supported; scale the entry to t0 = 1", entry.place,
                     entry.values[t0]);
  }
  Json result = {{"lattice", std::string(lattice.name)}};
  for (std::size_t c = 0; c < columns.size(); ++c) {
    if (columns[c][1] != nullptr) result[columns[c][1]] = entry.values[c];
  }
  if (entry.values[number] != atomic_number(symbol)) result["atomic_number"] = entry.values[number];
  return result;
}

}  // namespace

Json read_library(std::string_view text, const std::string& source,
                  const std::vector<std::string>& labels) {
  const std::vector<Entry> entries = read_entries(text, source);
  if (labels.empty() && entries.size() > 1) {
    throw InputError(
        "{}: name the entries to use with --elements, in the order that the parameter file's "
        "indices follow, as in --elements {},{}",
        source, excerpt(entries[0].label), excerpt(entries[1].label));
  }
  Json elements = Json::object();
  for (const std::string& label : labels.empty() ? std::vector{entries[0].label} : labels) {
    const Entry& entry = find_entry(entries, label, source);
    const std::string symbol = element_of(entry);
    if (elements.contains(symbol)) {
      throw InputError("{}: --elements names two entries for {}; keep one", source, symbol);
    }
    elements[symbol] = element_json(entry, symbol);
  }
  return elements;
}

}  // namespace bornfit::meam
