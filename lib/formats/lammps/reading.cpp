#include "lib/formats/lammps/reading.hpp"

#include "structures/crystal/elements.hpp"

namespace bornfit {

std::vector<std::string> types_of_labels(std::span<const std::string_view> labels,
                                         const std::vector<std::string>& elements,
                                         const std::string& place) {
  std::vector<std::string> types = elements;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    if (std::ranges::count(elements, elements[k]) == 1 || is_element(labels[k])) continue;
    std::string name(labels[k]);
    std::ranges::replace_if(
        name, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
    const std::size_t length = elements[k].size();
    const bool is_type = name.starts_with(elements[k]) && std::isalpha(name[length]) == 0;
    types[k] = is_type ? name : elements[k] + "_" + name;
  }
  for (const std::string& type : types) {
    if (std::ranges::count(types, type) > 1)
      throw InputError("{}: {} is named twice; give each its own label", place, type);
  }
  return types;
}

std::vector<std::string_view> read_words(TextReader& reader, std::string_view what,
                                         std::size_t least) {
  std::vector<std::string_view> words;
  while (words.empty()) words = split_words(split(reader.line(what), '#').front());
  if (words.size() < least) reader.fail(fmt::format("expected {} on this line", what));
  return words;
}

void require_metal_units(std::string_view text, const std::string& source) {
  const std::string line = lowercase(text.substr(0, text.find('\n')));
  const auto words = split_words(line);
  for (std::size_t k = 0; k + 1 < words.size(); ++k) {
    if (words[k] != "units:" || words[k + 1] == "metal") continue;
    throw InputError("{}:1: units {} are not supported; convert the file to units metal (eV, Å)",
                     source, excerpt(words[k + 1]));
  }
}

}  // namespace bornfit
