// Lines of a GULP file: taking them apart and putting them together.
#include <algorithm>
#include <cmath>

#include "structures/crystal/elements.hpp"
#include "structures/io/gulp_input.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/units.hpp"

namespace bornfit::gulp {
namespace {

/// The letters of a label such as O2 or O_O2-.
std::string_view symbol_in(std::string_view label) {
  return label.substr(0, label.find_first_of("0123456789_"));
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
  const std::string_view symbol = symbol_in(words.front());
  return is_element(symbol) || lowercase(symbol) == "x";
}

Atom Line::take_atom() {
  if (words.empty()) fail("expected an atom's label");
  const std::string label = lowercase(words.front());
  Atom atom;
  if (const auto number = parse_integer(label); number && *number > 0 && *number <= 118) {
    atom.element = element_symbol(static_cast<int>(*number), place);
    atom.label = lowercase(atom.element);
  } else if (symbol_in(label) == "x") {
    fail("the wildcard X is not supported; write a line for each element");
  } else if (starts_with_atom()) {
    atom = {element_symbol(symbol_in(label), place), label};
  } else {
    fail(fmt::format("expected an atom's label, but found \"{}\"", excerpt(words.front())));
  }
  words.erase(words.begin());

  const std::string part = words.empty() ? "" : lowercase(words.front());
  if (part.starts_with("bsh") || part.starts_with("bco")) {
    fail(fmt::format("breathing shells ({}) are not supported", words.front()));
  }
  atom.shell = part == "shel" || part == "shell" || part == "she";
  if (atom.shell || part == "core" || part == "cor") words.erase(words.begin());
  return atom;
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

Line Option::joined() const {
  Line all = head;
  if (all.words.empty() && !lines.empty()) all.place = lines.front().place;
  for (const Line& line : lines) {
    all.words.insert(all.words.end(), line.words.begin(), line.words.end());
  }
  return all;
}

void Option::refuse(std::string_view reason) const {
  head.fail(fmt::format("the GULP option \"{}\" is not supported{}{}", excerpt(name),
                        reason.empty() ? "" : "; ", reason));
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
