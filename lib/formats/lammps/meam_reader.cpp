// LAMMPS's MEAM parameter file, as its manual's pair_style meam page describes it: lines of
// `keyword(I,J) = value` that override or add to the library's entries.
#include <nlohmann/json.hpp>

#include "lib/formats/lammps/meam_files.hpp"
#include "lib/formats/lammps/reading.hpp"
#include "lib/terms/meam/setup.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"

namespace bornfit::meam {
namespace {

/// By keyword, how many indices it takes.
std::map<std::string, std::size_t> known_keywords() {
  std::map<std::string, std::size_t> known{
      {"rc", 0},     {"delr", 0},  {"gsmooth_factor", 0}, {"rho0", 1}, {"Ec", 2},  {"delta", 2},
      {"alpha", 2},  {"re", 2},    {"lattce", 2},         {"nn2", 2},  {"zbl", 2}, {"attrac", 2},
      {"repuls", 2}, {"theta", 2}, {"Cmin", 3},           {"Cmax", 3}};
  for (const Switch& setting : Setup::known_switches) known[setting.key] = 0;
  return known;
}

/// Builds a meam term from the library's elements and the lines of a parameter file.
class TermBuilder {
 public:
  explicit TermBuilder(const Json& elements) {
    term_ = {{"type", "meam"}, {"rc", 4.0}, {"delr", 0.1}};
    for (const Switch& setting : Setup::known_switches) term_[setting.key] = setting.fallback;
    for (const auto& item : elements.items()) {
      symbols_.push_back(item.key());
      term_[item.key()] = item.value();
    }
    for (int i = 0; i < std::ssize(symbols_); ++i) {
      for (int j = i + 1; j < std::ssize(symbols_); ++j) term_[key_of({i, j})] = Json::object();
    }
  }

  void read(std::string_view text, const std::string& source) {
    require_metal_units(text, source);
    TextReader reader(text, source, '#');
    while (!reader.at_end()) {
      std::string line(split(reader.line("a setting"), '#').front());
      std::replace_if(
          line.begin(), line.end(),
          [](char c) { return std::string_view("(,)='\"").find(c) != std::string_view::npos; },
          ' ');
      if (const auto words = split_words(line); !words.empty()) read_line(words, reader);
    }
  }

  Json document(const std::string& source) {
    for (const Mirrored& line : mirrored_) {
      const Json& given = term_[line.key];
      if (given.contains(line.keyword) ? given[line.keyword] == line.value : line.value == 0)
        continue;
      warn(fmt::format("{}: this line is ignored, as in LAMMPS, which takes {} from I <= J alone",
                       line.place, line.keyword));
    }
    for (int i = 0; i < std::ssize(symbols_); ++i) {
      for (int j = i + 1; j < std::ssize(symbols_); ++j) complete_pair(i, j, source);
    }
    for (auto member = term_.begin(); member != term_.end();) {
      member = member->is_null() ? term_.erase(member) : std::next(member);
    }
    return {{"elements", symbols_}, {"terms", Json::array({term_})}};
  }

 private:
  /// A line with I > J.
  struct Mirrored {
    std::string key, keyword, place;
    Json value;
  };

  std::string key_of(std::vector<int> indices) const {
    if (indices.size() == 2 && indices[0] == indices[1]) indices.pop_back();
    std::vector<std::string> names;
    for (const int index : indices) names.push_back(symbols_[index]);
    return join(names, "-");
  }

  void read_line(const std::vector<std::string_view>& words, const TextReader& reader) {
    const auto known = std::find_if(keywords_.begin(), keywords_.end(), [&](const auto& entry) {
      return lowercase(entry.first) == lowercase(words[0]);
    });
    if (known == keywords_.end()) {
      std::vector<std::string> names;
      for (const auto& entry : keywords_) names.push_back(entry.first);
      reader.fail(fmt::format("the keyword \"{}\" is not supported; {}", excerpt(words[0]),
                              suggest(words[0], names)));
    }
    const std::string& keyword = known->first;
    if (words.size() != known->second + 2) {
      constexpr std::array<const char*, 4> shapes{"", "(I)", "(I,J)", "(I,J,K)"};
      reader.fail(fmt::format("expected {}{} = value", keyword, shapes[known->second]));
    }
    std::vector<int> indices;
    for (std::size_t k = 1; k + 1 < words.size(); ++k) {
      const auto index = static_cast<int>(reader.to_integer(words[k], "an index", 1, 1000));
      if (index > std::ssize(symbols_)) {
        reader.fail(
            fmt::format("there is no element {}; --elements must name every element that "
                        "this file numbers, in its order",
                        index));
      }
      indices.push_back(index - 1);
    }
    const bool alike = indices.size() == 2 && indices[0] == indices[1];
    const Json value = read_value(keyword, words.back(), alike, reader);
    if (indices.empty()) {
      term_[keyword] = value;
    } else if (indices.size() > 1 && indices[0] > indices[1]) {
      std::swap(indices[0], indices[1]);
      mirrored_.push_back({key_of(indices), keyword, reader.place(), value});
    } else if (keyword != "theta" && !(alike && keyword == "delta")) {
      Json& target = term_[key_of(indices)];
      if (alike && keyword == "lattce" && target["lattice"] != value) {
        reader.fail("lattce(I,I) differs from the library's lattice; change it there");
      }
      if (keyword == "re") target.erase("alat");
      target[keyword == "lattce" ? "lattice" : keyword] = value;
    }
  }

  static Json read_value(const std::string& keyword, std::string_view word, bool alike,
                         const TextReader& reader) {
    if (keyword == "lattce") return std::string(find_lattice(word, alike, reader.place()).name);
    const double value = reader.to_number(word, keyword);
    if (keyword == "theta" && value != 180) {
      reader.fail("theta is not supported, nor the lattices zig and tri that it shapes");
    }
    int highest = keyword == "nn2" || keyword == "zbl" ? 1 : 0;
    for (const Switch& setting : Setup::known_switches) {
      if (keyword == setting.key) highest = setting.highest;
    }
    if (highest == 0) return value;
    // Some published files turn ZBL off with a negative number.
    if (keyword == "zbl" && value < 0) return 0;
    if (value < 0 || value > highest || value != std::floor(value)) {
      reader.fail(fmt::format("{} = {:g} is not supported; use a whole number from 0 to {}",
                              keyword, value, highest));
    }
    return static_cast<int>(value);
  }

  /// What is absent or zero comes from the two elements.
  void complete_pair(int i, int j, const std::string& source) {
    const auto own = [&](int index, const std::string& key) -> double {
      const Json& element = term_[symbols_[index]];
      if (element.contains(key)) return element[key];
      return element["alat"].get<double>() *
             find_lattice(element["lattice"].get<std::string>(), true, source).bond;
    };
    Json& pair = term_[key_of({i, j})];
    if (!pair.contains("lattice")) {
      warn(fmt::format("{}: no lattce({},{}) is given, so {} gets LAMMPS's default, fcc", source,
                       i + 1, j + 1, key_of({i, j})));
      pair["lattice"] = "fcc";
    }
    for (const char* key : {"re", "alpha"}) {
      if (pair.value(key, 0.0) == 0) pair[key] = (own(i, key) + own(j, key)) / 2;
    }
    const bool by_delta = pair.value("Ec", 0.0) == 0;
    pair.erase(by_delta ? "Ec" : "delta");
    if (by_delta) pair["delta"] = pair.value("delta", 0.0);
  }

  const std::map<std::string, std::size_t> keywords_ = known_keywords();
  std::vector<std::string> symbols_;
  Json term_;
  std::vector<Mirrored> mirrored_;
};

Json read_settings(std::string_view text, const std::string& source, const Json& elements) {
  TermBuilder builder(elements);
  builder.read(text, source);
  return builder.document(source);
}

/// Whether this is a library, which LAMMPS can use with NULL for the parameter file.
bool is_library(std::string_view text, const std::string& source) {
  TextReader reader(text, source, '#');
  return !reader.at_end() &&
         std::ranges::none_of(read_words(reader, "a line", 1),
                              [](std::string_view word) { return matches("*=*", word); });
}

std::vector<std::string> labels_for(std::string_view text, const LoadOptions& options) {
  const std::size_t start = text.find(elements_comment);
  if (!options.elements.empty() || start == std::string_view::npos) return options.elements;
  const std::string_view rest = text.substr(start + elements_comment.size());
  const auto words = split_words(rest.substr(0, rest.find('\n')));
  return {words.begin(), words.end()};
}

Json read_meam(std::string_view text, const std::string& source, const LoadOptions& options) {
  if (options.library.empty() && is_library(text, source)) {
    return read_settings("", source, read_library(text, source, options.elements));
  }
  if (TextReader(text, source, '#').at_end()) {
    throw InputError(
        "{}: there are no settings in this file; to use a library alone, give it as the potential",
        source);
  }
  // Without --library, or where that names no file, the library is sought beside this file.
  const std::filesystem::path beside = std::filesystem::path(source).parent_path() /
                                       (options.library.empty() ? "library.meam" : options.library);
  std::filesystem::path library = options.base / options.library;
  if (options.library.empty() || (!is_file(library) && is_file(beside))) library = beside;
  if (options.library.empty() && !is_file(library)) {
    throw InputError(
        "{}: a MEAM parameter file needs its library; give --library FILE and --elements", source);
  }
  return read_settings(
      text, source, read_library(read_text(library), library.string(), labels_for(text, options)));
}

const Register<ReaderEntry> reader_entry{
    {".meam", "LAMMPS meam: a parameter file with --library and --elements, or a library alone",
     read_meam}};

}  // namespace

}  // namespace bornfit::meam
