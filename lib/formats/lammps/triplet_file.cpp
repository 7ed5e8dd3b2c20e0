// LAMMPS's Stillinger-Weber and Tersoff files, as its manual's pair_style sw and tersoff pages
// describe them: entries of three labels and some numbers, which may run over several lines.
#include <nlohmann/json.hpp>

#include "lib/formats/lammps/export.hpp"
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
          term[join({elements_[i], elements_[j], elements_[k]}, "-")] = entry_json({i, j, k});
        }
      }
    }
    if (!unequal_.empty()) {
      warn(fmt::format(
          "{}: {}; bornfit takes the mean of the two energies, and LAMMPS either one, by the order "
          "of the atoms",
          source_, unequal_));
    }
    return {{"elements", elements_}, {"terms", Json::array({std::move(term)})}};
  }

 private:
  void read_entry(TextReader& reader) {
    Labels labels;
    for (std::string& label : labels) {
      label = reader.word("an entry's three elements");
      if (parse_number(label)) {
        reader.fail(fmt::format(
            "expected an element but found {}; an entry of pair_style {} is three elements and {} "
            "numbers, and its variants (mod, zbl) are not supported",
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
        const auto found = std::find_if(labels_.begin(), labels_.end(), [&](const auto& known) {
          return lowercase(known) == lowercase(label);
        });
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
      if (std::count(elements_.begin(), elements_.end(), *element) > 0) {
        throw InputError("{}: there are several sets for {}; choose among {} with --elements",
                         source_, *element, all);
      }
      elements_.push_back(*element);
    }
  }

  std::string name(const std::array<int, 3>& types) const {
    return join({labels_[types[0]], labels_[types[1]], labels_[types[2]]}, " ");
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
      if (column.two_body && !is_pair) continue;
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
  if (own["D"] > own["R"]) refuse("LAMMPS stops at a D above R; lower D");
  std::vector<double> numbers;
  for (const TripletColumn& column : layout.columns) {
    const std::string key = column.key;
    const double value = own[key],
                 mirrored = angle || (types[1] == types[2] && column.mutual) ? other[key] : value;
    if (value < 0 && key != "costheta0" && key != "lambda3")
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

void write_triplets(const TripletLayout& layout, const std::string& style,
                    const TripletTable& table, std::span<const double> values,
                    LammpsExport& lammps) {
  const std::vector<std::string>& elements = lammps.potential().elements();
  std::string text = fmt::format("# UNITS: metal\n# {}, exported by bornfit.\n# I J K",
                                 split(lammps.potential().name(), '\n').front());
  for (const TripletColumn& column : layout.columns) text += fmt::format(" {}", column.key);
  for (std::size_t entry = 0; entry < table.size(); ++entry) {
    const std::array<int, 3> types = table.types_at(entry);

    text += "\n" + triplet_label(elements, types, " ");
    for (const double number : exported_entry(layout, table, values, types, lammps.potential()))
      text += fmt::format(" {}", number);
  }
  const std::string file = lammps.add_file(join(elements, "") + "." + style, text + "\n");
  lammps.add_style({style, "", {{"* *", file + " " + join(elements, " ")}}});
}

/// The pair style is also the file's ending.
struct RegisterTriplets {
  RegisterTriplets(const TripletLayout& layout, const std::string& style, const char* description) {
    const Register<ReaderEntry> reader{
        {"." + style, description,
         [&layout, style](std::string_view text, const std::string& source,
                          const LoadOptions& options) {
           return TripletFile(layout, style, text, source).document(options.elements);
         }}};
    const Register<LammpsTermEntry> writer{
        {layout.type, [&layout, style](const JsonNode& term, ParameterTable& table,
                                       std::span<const double> values, LammpsExport& lammps) {
           write_triplets(layout, style, TripletTable(layout, term, table), values, lammps);
         }}};
  }
};

const RegisterTriplets sw_files{stillinger_weber_layout, "sw", "LAMMPS sw: Stillinger-Weber"};
const RegisterTriplets tersoff_files{tersoff_layout, "tersoff", "LAMMPS tersoff"};

}  // namespace
}  // namespace bornfit
