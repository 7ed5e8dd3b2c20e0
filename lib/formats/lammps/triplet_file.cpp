// LAMMPS's Stillinger-Weber, Tersoff and Vashishta files, as its manual's pair_style pages
// describe them: entries of three labels and some numbers, which may run over several lines.
#include <nlohmann/json.hpp>
#include <set>

#include "lib/formats/lammps/export.hpp"
#include "lib/formats/lammps/reading.hpp"
#include "lib/formats/provenance.hpp"
#include "lib/terms/triplet_table.hpp"
#include "structures/crystal/elements.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

using Labels = std::array<std::string, 3>;

struct FileEntry {
  std::vector<double> values;
  std::string place;
};

bool has_pair_form(const TripletLayout& layout) {
  return layout.columns.front().kind == TripletColumn::Kind::of_pair_form;
}

/// Whether LAMMPS lets this column be negative.
bool may_be_negative(const std::string& key) {
  static const std::set<std::string> keys{"costheta0", "lambda3", "alpha", "h", "c0",
                                          "c1",        "c2",      "c4",    "c5"};
  return keys.contains(key);
}

class TripletFile {
 public:
  TripletFile(const TripletLayout& layout, std::string style, std::string_view text,
              const std::string& source)
      : layout_(layout), style_(std::move(style)), source_(source) {
    require_metal_units(text, source);
    TextReader reader(text, source, '#');
    while (!reader.at_end()) read_entry(reader);
    if (entries_.empty()) throw InputError("{}: there are no entries in this file", source);
  }

  /// For the labels wanted, or for all.
  Json document(const std::vector<std::string>& wanted) {
    choose(wanted);
    Json term = {{"type", layout_.type}};
    const int count = static_cast<int>(elements_.size());
    for (int i = 0; i < count; ++i) {
      for (int j = 0; j < count; ++j) {
        for (int k = 0; k < count; ++k) {
          term[triplet_label(elements_, {i, j, k})] = entry_json({i, j, k});
        }
      }
    }
    Json terms = Json::array({std::move(term)});
    if (has_pair_form(layout_)) terms.insert(terms.begin(), pair_term());
    if (!unequal_.empty()) {
      warn(fmt::format(
          "{}: {}; bornfit takes the mean of the two energies, and LAMMPS either one, by the order "
          "of the atoms",
          source_, unequal_));
    }
    return {{"elements", elements_}, {"terms", std::move(terms)}};
  }

 private:
  void read_entry(TextReader& reader) {
    Labels labels;
    for (std::string& label : labels) {
      label = reader.word("an entry's three elements");
      if (parse_number(label)) {
        reader.fail(fmt::format(
            "expected an element but found {}; an entry of pair_style {} is three elements and {} "
            "numbers; is the file's ending that of its style?",
            excerpt(label), style_, layout_.columns.size()));
      }
      // Letter case means nothing in a plain symbol.
      if (is_element(label)) label = element_symbol(label, "");
    }
    const std::string name = join({labels.begin(), labels.end()}, " ");
    FileEntry entry{{}, reader.place()};
    for (const TripletColumn& column : layout_.columns) {
      entry.values.push_back(reader.number(fmt::format("{} of {}", column.key, excerpt(name))));
    }
    if (labels[0] == labels[1] && labels[1] == labels[2]) labels_.push_back(labels[0]);
    const auto [first, is_new] = entries_.emplace(labels, std::move(entry));
    if (!is_new) {
      reader.fail(fmt::format("{} already has an entry, at {}; keep one of the two", excerpt(name),
                              first->second.place));
    }
  }

  /// Cuts labels_ down to those wanted, and finds their elements.
  void choose(const std::vector<std::string>& wanted) {
    const std::string all = join(labels_);
    if (labels_.empty()) throw InputError("{}: no element has an entry I I I of its own", source_);
    if (!wanted.empty()) {
      std::vector<std::string> chosen;
      for (const std::string& label : wanted) {
        const auto found = std::ranges::find_if(
            labels_, [&](const auto& known) { return lowercase(known) == lowercase(label); });
        if (found == labels_.end()) {
          throw InputError("{}: there is no entry for {}; --elements may name {}", source_, label,
                           all);
        }
        chosen.push_back(*found);
      }
      labels_ = std::move(chosen);
    } else {
      for (const auto& [labels, entry] : entries_) {
        for (const std::string& label : labels) {
          if (entries_.contains({label, label, label})) continue;
          throw InputError(
              "{0}: {1} has no entry {1} {1} {1}; add it, or choose among {2} with --elements",
              entry.place, excerpt(label), all);
        }
      }
    }
    for (const std::string& label : labels_) {
      const auto element = element_of_label(label);
      if (!element) {
        throw InputError("{}: cannot tell which element {} is; rename it to start with its symbol",
                         source_, excerpt(label));
      }
      if (std::ranges::count(elements_, *element) > 0) {
        throw InputError("{}: there are several sets for {}; choose among {} with --elements",
                         source_, *element, all);
      }
      elements_.push_back(*element);
    }
  }

  std::string name(const std::array<int, 3>& types) const {
    return triplet_label(labels_, types, " ");
  }

  const FileEntry& find(const std::array<int, 3>& types) const {
    const auto found = entries_.find({labels_[types[0]], labels_[types[1]], labels_[types[2]]});
    if (found != entries_.end()) return found->second;
    throw InputError("{}: the entry {} is missing; add it, or keep fewer elements with --elements",
                     source_, name(types));
  }

  /// A value that LAMMPS needs to be the same in two entries is given once, so that the two stay
  /// the same through a fit.
  Json entry_json(const std::array<int, 3>& types) {
    const bool is_pair = types[1] == types[2];
    const std::array<int, 3> fallback = layout_.fallback(types);
    const FileEntry& entry = find(types);
    Json result = Json::object();
    for (std::size_t c = 0; c < layout_.columns.size(); ++c) {
      const TripletColumn& column = layout_.columns[c];
      const double value = entry.values[c];
      if (column.kind == TripletColumn::Kind::unused) {
        if (value == 0) continue;
        throw InputError("{}: {} = {:g} is not supported; set it to 0, for the whole range",
                         entry.place, column.key, value);
      }
      if (column.kind == TripletColumn::Kind::of_pair_form || (column.two_body && !is_pair))
        continue;
      const bool mirrored = is_pair || layout_.unordered;
      const bool tied = column.mutual || (layout_.unordered && !is_pair);
      if (tied && (!mirrored || fallback < types)) {
        if (value == find(fallback).values[c]) continue;
        if (mirrored && unequal_.empty()) {
          unequal_ =
              fmt::format("{} differs between {} and {}", column.key, name(fallback), name(types));
        }
      }
      result[column.key] = value;
    }
    return result;
  }

  /// From the entries I-J-J, which must be those of J-I-I with the two charges swapped.
  Json pair_term() const {
    Json term = {{"type", "pair"}};
    for (int i = 0; i < std::ssize(elements_); ++i) {
      for (int j = i; j < std::ssize(elements_); ++j) {
        const FileEntry &own = find({i, j, j}), &mirror = find({j, i, i});
        Json function = {{"form", layout_.type}};
        double charges = 1, mirrored_charges = 1;
        for (std::size_t c = 0; layout_.columns[c].kind == TripletColumn::Kind::of_pair_form; ++c) {
          const TripletColumn& column = layout_.columns[c];
          function[column.key] = own.values[c];
          if (!column.mutual) {
            charges *= own.values[c];
            mirrored_charges *= mirror.values[c];
          } else if (own.values[c] != mirror.values[c]) {
            refuse_unequal(column.key, {i, j, j});
          }
        }
        if (charges != mirrored_charges) refuse_unequal("the product of the charges", {i, j, j});
        function["taper"] = "shift_force";
        if (function["cutoff"] != 0) term[elements_[i] + "-" + elements_[j]] = std::move(function);
      }
    }
    return term;
  }

  [[noreturn]] void refuse_unequal(const char* what, const std::array<int, 3>& types) const {
    throw InputError(
        "{}: {} differs between {} and {}, and LAMMPS takes either one by the order of the atoms; "
        "make the two the same",
        find(types).place, what, name(types), name(layout_.fallback(types)));
  }

  const TripletLayout& layout_;
  std::string style_;
  const std::string& source_;
  std::map<Labels, FileEntry> entries_;
  std::vector<std::string> labels_, elements_;
  std::string unequal_;
};

/// An entry's numbers for LAMMPS. Refuses what LAMMPS would stop at, or compute in another way.
std::vector<double> exported_entry(const TripletLayout& layout, const TripletTable& table,
                                   std::span<const double> values, const std::array<int, 3>& types,
                                   const Potential& potential) {
  const auto refuse = [&](const std::string& reason) {
    throw InputError("{}: {} {}: {}; or export it with --format kim, which LAMMPS runs exactly",
                     potential.name(), layout.type, triplet_label(potential.elements(), types),
                     reason);
  };
  const std::array<int, 3> mirror = layout.fallback(types);
  std::map<std::string, double> own, other;
  for (std::size_t c = 0; c < layout.columns.size(); ++c) {
    own[layout.columns[c].key] = table.value(values, types, c);
    other[layout.columns[c].key] = table.value(values, mirror, c);
  }
  // bornfit takes the mean of two mirrored entries' energies, and LAMMPS either one. An angle's is
  // linear in λ ε.
  const bool angle = types[1] != types[2] && layout.unordered;
  if (angle && (own["lambda"] != other["lambda"] || own["epsilon"] != other["epsilon"])) {
    own["lambda"] = other["lambda"] =
        (own["lambda"] * own["epsilon"] + other["lambda"] * other["epsilon"]) / 2;
    own["epsilon"] = other["epsilon"] = 1;
  }
  if (own.contains("ZBLcut") && types[1] != types[2]) {
    // LAMMPS wants nuclei in every entry, though it uses only those of a pair.
    own["Zi"] = own["Zj"] = 1;
  }
  if (own["D"] > own["R"]) refuse("LAMMPS stops at a D above R; lower D");
  std::vector<double> numbers;
  for (const TripletColumn& column : layout.columns) {
    const std::string key = column.key;
    const double value = own[key],
                 mirrored = angle || (types[1] == types[2] && column.mutual) ? other[key] : value;
    if (value < 0 && !may_be_negative(key))
      refuse(
          fmt::format("LAMMPS stops at a negative {}, and it is {:g}; bound it at 0", key, value));
    if (std::abs(value - mirrored) > 2e-4 * std::abs(value)) {
      refuse(
          fmt::format("{} is {:g} here and {:g} in {}, and LAMMPS takes either one by the order of "
                      "the atoms; give it in only one of the two",
                      key, value, mirrored, triplet_label(potential.elements(), mirror)));
    }
    numbers.push_back((value + mirrored) / 2);
  }
  return numbers;
}

/// The potential's pair term, if that is all its radial terms and the file's columns can hold it.
std::optional<Json> pair_term_for(const TripletLayout& layout, const Potential& potential) {
  std::optional<Json> found;
  const Json terms = potential.to_json().at("terms");
  for (std::size_t k = 0; k < terms.size(); ++k) {
    if (!potential.terms()[k]->eam_functions()) continue;
    if (found || terms[k].at("type") != "pair") return std::nullopt;
    found = terms[k];
    for (const Json& function : terms[k]) {
      if (!function.is_object()) continue;
      const auto fits = [&](const TripletColumn& column) {
        return column.kind != TripletColumn::Kind::of_pair_form || !column.mutual ||
               function.at(column.key) >= 0;
      };
      if (function.at("form") != layout.type || function.value("taper", "") != "shift_force" ||
          function.contains("inner_cutoff") || !std::ranges::all_of(layout.columns, fits)) {
        return std::nullopt;
      }
    }
  }
  return found;
}

/// Fills in the columns of the pair form, for an entry I-J-J.
void add_pair_columns(const TripletLayout& layout, const Json& pairs, const std::string& centre,
                      const std::string& neighbour, std::vector<double>& numbers) {
  const bool swapped = !pairs.contains(centre + "-" + neighbour);
  const auto function = pairs.find(swapped ? neighbour + "-" + centre : centre + "-" + neighbour);
  for (std::size_t c = 0;
       function != pairs.end() && layout.columns[c].kind == TripletColumn::Kind::of_pair_form;
       ++c) {
    std::string key = layout.columns[c].key;
    if (swapped && !layout.columns[c].mutual) key = key == "Zi" ? "Zj" : "Zi";
    numbers[c] = function->at(key);
  }
}

void write_triplets(const TripletLayout& layout, const std::string& style,
                    const std::string& ending, const TripletTable& table,
                    std::span<const double> values, LammpsExport& lammps) {
  const std::vector<std::string>& elements = lammps.potential().elements();
  std::string text = "# UNITS: metal\n" + export_heading(lammps.potential()) + "# I J K";
  for (const TripletColumn& column : layout.columns) text += fmt::format(" {}", column.key);
  std::optional<Json> pairs;
  if (has_pair_form(layout) && !lammps.holds_radial_terms) {
    pairs = pair_term_for(layout, lammps.potential());
    lammps.holds_radial_terms = pairs.has_value();
  }
  for (std::size_t entry = 0; entry < table.size(); ++entry) {
    const std::array<int, 3> types = table.types_at(entry);
    std::vector<double> numbers = exported_entry(layout, table, values, types, lammps.potential());
    if (pairs && types[1] == types[2])
      add_pair_columns(layout, *pairs, elements[types[0]], elements[types[1]], numbers);
    text += "\n" + triplet_label(elements, types, " ");
    for (const double number : numbers) text += fmt::format(" {}", number);
  }
  lammps.add_file_style({style}, ending, text + "\n");
}

struct RegisterTriplets {
  RegisterTriplets(const TripletLayout& layout, const std::string& style, const std::string& ending,
                   const char* description) {
    const Register<ReaderEntry> reader{
        {ending, description,
         [&layout, style](std::string_view text, const std::string& source,
                          const LoadOptions& options) {
           return TripletFile(layout, style, text, source).document(options.elements);
         }}};
    const Register<LammpsTermEntry> writer{
        {layout.type,
         [&layout, style, ending](const JsonNode& term, ParameterTable& table,
                                  std::span<const double> values, LammpsExport& lammps) {
           write_triplets(layout, style, ending, TripletTable(layout, term, table), values, lammps);
         }}};
  }
};

const RegisterTriplets sw_files{stillinger_weber_layout, "sw", ".sw",
                                "LAMMPS sw: Stillinger-Weber"};
const RegisterTriplets tersoff_files{tersoff_layout, "tersoff", ".tersoff", "LAMMPS tersoff"};
const RegisterTriplets zbl_files{tersoff_zbl_layout, "tersoff/zbl", ".tersoff.zbl",
                                 "LAMMPS tersoff/zbl: with a nuclear core"};
const RegisterTriplets mod_files{tersoff_mod_layout, "tersoff/mod", ".tersoff.mod",
                                 "LAMMPS tersoff/mod: Kumagai's form"};
const RegisterTriplets mod_c_files{tersoff_mod_c_layout, "tersoff/mod/c", ".tersoff.modc",
                                   "LAMMPS tersoff/mod/c"};
const RegisterTriplets vashishta_files{vashishta_layout, "vashishta", ".vashishta",
                                       "LAMMPS vashishta"};

}  // namespace
}  // namespace bornfit
