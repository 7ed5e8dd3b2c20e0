// Lines of a GULP file: taking them apart and putting them together.
#include <algorithm>
#include <array>
#include <cmath>

#include "structures/crystal/elements.hpp"
#include "structures/io/gulp_input.hpp"
#include "support/error.hpp"
#include "support/log.hpp"
#include "support/text.hpp"
#include "support/units.hpp"

namespace bornfit::gulp {
namespace {

/// Whether the word is "core", "shell", "bcore" or "bshell", or at least `fewest` of its letters.
bool is_part(std::string_view given, std::size_t fewest) {
  const std::string word = lowercase(given);
  const auto shortens = [&](std::string_view name) { return name.starts_with(word); };
  return word.size() >= fewest && word != "b" &&
         std::ranges::any_of(std::array{"core", "shell", "bcore", "bshell"}, shortens);
}

/// In one letter case, and without zeros before the number of a type.
Atom atom_labelled(std::string_view word, std::string_view place) {
  const std::string_view symbol = element_of_type(word);
  if (lowercase(symbol) == "x") return {"", "X"};
  if (!is_element(symbol)) return {"", lowercase(word)};
  Atom atom{element_symbol(symbol, place)};
  std::string type = lowercase(word.substr(symbol.size()));
  if (parse_integer(type)) type.erase(0, type.find_first_not_of('0'));
  atom.label = atom.element + type;
  return atom;
}

/// `short_part`: whether "c" and "s" mean core and shell, and not carbon and sulfur.
Atom take_one(Line& line, bool short_part) {
  std::vector<std::string>& words = line.words;
  if (words.empty()) line.fail("expected an atom's label");
  Atom atom;
  if (const auto number = parse_integer(words.front()); number && *number > 0 && *number <= 118) {
    atom.label = atom.element = element_symbol(static_cast<int>(*number), line.place);
  } else if (line.starts_with_atom()) {
    atom = atom_labelled(words.front(), line.place);
  } else {
    line.fail(fmt::format("expected an atom's label, but found \"{}\"", excerpt(words.front())));
  }
  // In "Mg c", the letter case tells.
  const bool by_case =
      words.size() > 1 && words[0] != lowercase(words[0]) && words[1] == lowercase(words[1]);
  words.erase(words.begin());
  atom.part_given = !words.empty() && is_part(words.front(), short_part || by_case ? 1 : 3);
  if (!atom.part_given) return atom;
  const std::string part = lowercase(words.front());
  if (part.starts_with("bc")) line.fail("breathing cores (bcor) are not supported");
  atom.breathes = part[0] == 'b';
  atom.shell = part[0] != 'c';
  words.erase(words.begin());
  return atom;
}

/// The sentence that refuses a keyword or an option.
std::string not_supported(std::string_view kind, const std::string& name, Role role,
                          std::string_view subject, std::span<const WordGroup> groups) {
  if (role != Role::unknown) {
    return fmt::format("the GULP {} \"{}\" is not supported{}", kind, name,
                       subject.empty() ? "" : fmt::format(" ({})", subject));
  }
  const std::string_view nearest = nearest_word(name, groups);
  return fmt::format("\"{}\" is no {} of GULP 6.1{}", excerpt(name), kind,
                     nearest.empty() ? "" : fmt::format("; did you mean \"{}\"?", nearest));
}

std::optional<double> parse_fraction(std::string_view word) {
  const auto parts = split(word, '/');
  if (parts.size() != 2) return parse_number(word);
  const auto above = parse_number(parts[0]);
  const auto below = parse_number(parts[1]);
  if (!above || !below || std::abs(*below) < 1) return std::nullopt;
  return *above / *below;
}

}  // namespace

void Line::fail(std::string_view message) const { throw InputError("{}: {}", place, message); }

bool Line::starts_with_atom() const {
  if (words.empty()) return false;
  const std::string_view symbol = element_of_type(words.front());
  // A library may have symbols of its own, such as OH.
  return is_element(symbol) || lowercase(symbol) == "x" ||
         (!symbol.empty() && words.size() > 2 && is_part(words[1], 4));
}

Atom Line::take_atom() { return take_one(*this, true); }

std::vector<Atom> Line::take_atoms(std::size_t least, std::size_t most) {
  const auto is_number = [](const std::string& word) { return parse_fraction(word).has_value(); };
  const auto labels =
      static_cast<std::size_t>(std::ranges::find_if(words, is_number) - words.begin());
  std::vector<Atom> atoms;
  while (atoms.size() < least || (atoms.size() < most && starts_with_atom())) {
    atoms.push_back(take_one(*this, labels == 2 * most));
  }
  return atoms;
}

bool Line::take_word(std::string_view word) {
  return std::erase_if(words, [&](const std::string& given) {
           return given.size() >= std::min<std::size_t>(4, word.size()) &&
                  word.starts_with(lowercase(given));
         }) > 0;
}

double Line::take_energy_unit() {
  constexpr double joules_per_calorie = 4.184;
  if (take_word("kcal")) return joules_per_calorie / units::kilojoule_per_mole;
  if (take_word("kjmol-1")) return 1 / units::kilojoule_per_mole;
  take_word("ev");
  return 1;
}

double Line::take_potential_unit() {
  take_word("inter");
  take_word("both");
  return take_energy_unit();
}

double Line::take_length_unit() {
  take_word("angstroms");
  return take_word("au") ? units::bohr : 1;
}

std::vector<double> Line::numbers(std::size_t least, std::size_t most,
                                  std::string_view what) const {
  std::vector<double> result;
  for (const std::string& word : words) {
    const auto number = parse_fraction(word);
    if (!number) {
      fail(fmt::format("expected {}, but \"{}\" is not a number{}", what, excerpt(word),
                       number_hint(word)));
    }
    result.push_back(*number);
  }
  if (result.size() < least || result.size() > most) {
    fail(fmt::format("expected {}, but found {} numbers", what, result.size()));
  }
  return result;
}

void Line::expect_end(std::string_view option) const {
  if (words.empty()) return;
  fail(fmt::format(R"("{}" after "{}" is not supported)", excerpt(words.front()), option));
}

bool are_whole(std::span<const double> numbers, double lowest, double highest) {
  return std::ranges::all_of(
      numbers, [&](double n) { return n >= lowest && n <= highest && n == std::round(n); });
}

Line Option::joined() const {
  Line all = head;
  if (all.words.empty() && !lines.empty()) all.place = lines.front().place;
  for (const Line& line : lines) {
    all.words.insert(all.words.end(), line.words.begin(), line.words.end());
  }
  return all;
}

std::vector<Line> Option::lines_with_head() const {
  std::vector<Line> all = lines;
  if (head.words.size() > 1) all.insert(all.begin(), head);
  return all;
}

void Option::refuse(std::string_view reason) const {
  head.fail(fmt::format("{}{}{}", not_supported("option", name, role, subject, option_groups()),
                        reason.empty() ? "" : "; ", reason));
}

void Keyword::refuse() const {
  Line{place}.fail(not_supported("keyword", name, role, subject, keyword_groups()));
}

void warn_of_unknown_keywords(const Input& input) {
  for (const Keyword& keyword : input.keywords) {
    if (keyword.role != Role::unknown) continue;
    warn(fmt::format("{}: passed over, as in GULP: {}", keyword.place,
                     not_supported("keyword", keyword.name, keyword.role, "", keyword_groups())));
  }
}

std::string wrap_line(std::string_view words) {
  constexpr std::size_t room = 78;
  std::string text;
  std::size_t column = 0;
  for (const std::string_view word : split_words(words)) {
    if (column > 0 && column + 1 + word.size() > room) {
      text += " &\n ";
      column = 1;
    }
    text += fmt::format("{}{}", column > 0 ? " " : "", word);
    column += word.size() + (column > 0 ? 1 : 0);
  }
  return text + "\n";
}

std::string format_number(double value) {
  if (!std::isfinite(value)) throw CalculationError("a number for GULP is not finite");
  return fmt::format("{:.12g}", std::abs(value) < 1e-90 ? 0.0 : value);
}

}  // namespace bornfit::gulp
