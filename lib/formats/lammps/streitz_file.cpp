#include <nlohmann/json.hpp>

#include "lib/formats/lammps/reading.hpp"
#include "structures/crystal/elements.hpp"

namespace bornfit {
namespace {

/// Each entry is: element, χ, J, γ, ξ, Z. γ belongs to another of LAMMPS's models.
Json read_streitz(std::string_view text, const std::string& source, const LoadOptions& options) {
  require_metal_units(text, source);
  TextReader reader(text, source, '#');
  Json entries = Json::object();
  std::vector<std::string> elements;
  while (!reader.at_end()) {
    const std::string word(reader.word("an element"));
    if (parse_number(word)) {
      reader.fail(
          fmt::format("expected an element, not {}; each has five numbers: chi, J, gamma, "
                      "zeta and Z",
                      excerpt(word)));
    }
    const std::string element = element_symbol(word, reader.place());
    if (entries.contains(element)) reader.fail(element + " is listed twice; keep one of the two");
    Json& entry = entries[element];
    entry["chi"] = reader.number("chi of " + element);
    entry["J"] = reader.number("J of " + element);
    reader.number("gamma of " + element);
    entry["xi"] = reader.number("zeta of " + element);
    if (entry["xi"] <= 0) reader.fail(fmt::format("zeta of {} must be positive", element));
    entry["Z"] = reader.number("Z of " + element);
    elements.push_back(element);
  }
  if (elements.empty()) throw InputError("{}: the file has no entries", source);

  std::vector<std::string> kept = options.elements.empty() ? elements : options.elements;
  Json term = {{"type", "streitz_mintmire"}};
  for (std::string& element : kept) {
    element = element_symbol(element, source);
    if (!entries.contains(element)) {
      throw InputError("{}: there is no entry for {}, only for {}; add one, or choose --elements",
                       source, element, join(elements));
    }
    term[element] = entries[element];
  }
  return {{"elements", kept}, {"terms", Json::array({std::move(term)})}};
}

const Register<ReaderEntry> streitz{
    {".streitz", "LAMMPS's coul/streitz: charge equilibration, for --charges", read_streitz}};

}  // namespace

}  // namespace bornfit
