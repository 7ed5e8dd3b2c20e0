#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <functional>
#include <nlohmann/json.hpp>
#include <random>
#include <string>
#include <vector>

#include "fitters/recipe/recipe.hpp"
#include "fitters/recipe/targets_csv.hpp"
#include "lib/formats/potential_file.hpp"
#include "lib/forms/expression.hpp"
#include "structures/builders/slab.hpp"
#include "structures/crystal/crystal.hpp"
#include "structures/io/dft/configuration.hpp"
#include "structures/io/dft/reading.hpp"
#include "structures/io/lammps_dump.hpp"
#include "structures/io/load.hpp"
#include "structures/io/structure_file.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"
#include "support/text.hpp"

namespace bornfit::testing {

/// Something that reads users' text. Whatever the text, it must succeed or throw an InputError.
struct Parser {
  std::string name;
  /// The files of datasets/ and tests/ that it starts from; * stands for anything.
  std::vector<std::string> seed_patterns;
  std::function<void(const std::string& text)> parse;
  bool binary = false;

  bool accepts(std::string_view bytes) const {
    const WarningCapture quiet;
    try {
      parse(binary ? std::string(bytes) : decode_text(bytes, "input"));
    } catch (const InputError&) {
      return false;
    }
    return true;
  }

  std::vector<std::string> seeds(const std::filesystem::path& root) const {
    std::vector<std::string> paths;
    for (const char* folder : {"datasets", "tests"}) {
      for (const auto& file : std::filesystem::recursive_directory_iterator(root / folder)) {
        const std::string path = lowercase(file.path().lexically_relative(root).string());
        const auto fits = [&](const std::string& pattern) { return matches(pattern, path); };
        if (file.is_regular_file() &&
            std::any_of(seed_patterns.begin(), seed_patterns.end(), fits)) {
          paths.push_back(file.path().string());
        }
      }
    }
    std::sort(paths.begin(), paths.end());
    return paths;
  }
};

/// The text cut short, or with a piece dropped or doubled, or with a number replaced.
inline std::string damaged(std::string text, std::mt19937& random) {
  constexpr std::array numbers{"0",      "-1",  "1e300",      "-1e300",
                               "1e-300", "nan", "2147483648", "99999999999999999999",
                               "0.5",    "",    "[]",         "null"};
  const std::size_t at = random() % text.size();
  const std::size_t length = 1 + random() % 30;
  const std::size_t kind = random() % 8;
  if (kind == 0) return text.substr(0, at);
  if (kind == 1) return text.erase(at, length);
  if (kind == 2) return text.insert(at, text.substr(at, length));
  std::size_t start = std::min(text.find_first_of("0123456789", at), text.size());
  while (start > 0 &&
         std::string_view("0123456789.-").find(text[start - 1]) != std::string_view::npos)
    --start;
  const std::size_t end = text.find_first_not_of("0123456789.-+eE", start);
  return text.replace(start, end - start, numbers[random() % numbers.size()]);
}

/// Every registered reader, and the parsers that have no registry. `root` is the source folder.
inline std::vector<Parser> parsers(const std::filesystem::path& root) {
  using Text = const std::string&;
  std::vector<Parser> all{
      {"potential",
       {"datasets/potentials/*", "*potential*.json", "*model.json"},
       [](Text text) { const Potential potential(JsonNode::parse(text, "input")); }},
      {"recipe",
       {"datasets/recipes/*", "*recipe*.json"},
       [](Text text) { read_recipe(JsonNode::parse(text, "input")); }},
      {"structure-argument",
       {"*.argument"},
       [](Text text) {
         // A path is no concern of this parser.
         if (text.find('/') == std::string::npos) load_structure(std::string(trim(text)));
       }},
      {"formula",
       {"*.formula"},
       [](Text text) {
         parse_expression(trim(text), {"D", "a", "r0"}, "input");
       }},
      {"npy", {"*.npy"}, [](Text text) { parse_npy(text, "input"); }, true},
      {"meam-parameters",
       {"*/alloy.meam"},
       [library = (root / "tests/fuzz/seeds/library.meam").string()](Text text) {
         const auto& reader = Registry<ReaderEntry>::get(".meam", "input");
         const Potential potential(
             JsonNode::wrap(reader.read(text, "input", {library, {"Al", "Fe"}}), "input"));
       }},
      {"miller", {"*.miller"}, [](Text text) { parse_miller(text, "input"); }},
      {"dump",
       {"*.dump"},
       [](Text text) {
         TextReader reader(text, "input");
         DumpReader dump(reader, {}, {"Al", "Fe"});
         while (!reader.at_end()) validate(dump.next(true).structure, "input");
       }},
  };
  for (const auto& entry : Registry<StructureFormat>::all()) {
    const StructureFormat* format = &entry.second;
    const std::string seeds =
        (format->name == "json" ? "*/structures/" : "") + format->patterns.front();
    all.push_back({"structure-" + format->name, {seeds}, [format](Text text) {
                     format->read({text, "input"});
                   }});
  }
  for (const auto& entry : Registry<DataFormat>::all()) {
    all.push_back({"data-" + entry.first,
                   {"*/configurations/*" + entry.first + "*"},
                   [&format = entry.second](Text text) {
                     DataFile file{"input"};
                     DataOptions options;
                     if (has(text, "_CFG")) options.elements = {"Fe", "Al"};
                     if (format.read == nullptr) return format.read_binary(text, options, file);
                     TextReader reader(text, "input", format.comment);
                     format.read(reader, options, file);
                   },
                   entry.second.read == nullptr});
  }
  const auto add = [&](const std::string& ending, std::function<void(Text)> parse) {
    all.push_back({ending.substr(1), {"*" + ending}, std::move(parse)});
  };
  for (const auto& entry : Registry<ReaderEntry>::all()) {
    // A MEAM library is read for the entries that are asked for.
    LoadOptions options;
    if (entry.first == ".meam") options.elements = {"Al", "Fe"};
    add(entry.first, [&read = entry.second.read, options](Text text) {
      const Potential potential(JsonNode::wrap(read(text, "input", options), "input"));
    });
  }
  for (const auto& entry : Registry<RecipeReaderEntry>::all()) {
    all.push_back({"recipe-" + entry.first.substr(1),
                   {"*" + entry.first},
                   [&read = entry.second.read](Text text) { read_recipe(read(text, "input")); }});
  }
  for (const char* ending : {".csv", ".tsv"})
    add(ending, [](Text text) { read_targets_csv(text, "input"); });
  return all;
}

}  // namespace bornfit::testing
