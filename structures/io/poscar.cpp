// VASP's POSCAR and CONTCAR.
#include <algorithm>

#include "structures/crystal/elements.hpp"
#include "structures/io/structure_file.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

using Words = std::vector<std::string_view>;

/// The words of the next line that has any, up to a comment.
Words next_words(TextReader& reader, std::string_view what) {
  Words words;
  while (words.empty()) {
    const std::string_view line = reader.line(what);
    words = split_words(line.substr(0, line.find_first_of("!#")));
  }
  return words;
}

Vec3 to_vector(const Words& words, const TextReader& reader, std::string_view what) {
  if (words.size() < 3) reader.fail(fmt::format("expected three numbers for {}", what));
  return {reader.to_number(words[0], what), reader.to_number(words[1], what),
          reader.to_number(words[2], what)};
}

/// The cell, and the factor on each Cartesian axis. A negative scale is the cell's volume.
std::pair<Mat3, Mat3> read_cell(TextReader& reader) {
  const Words words = next_words(reader, "the scale");
  const double first = reader.to_number(words[0], "the scale");
  const bool by_axis = words.size() > 1 && parse_number(words[1]);
  const Vec3 factors = by_axis ? to_vector(words, reader, "the scale") : Vec3{first, first, first};
  if (first == 0 || (by_axis && std::min({factors.x, factors.y, factors.z}) <= 0)) {
    reader.fail(
        "the scale must be a positive factor, three of them, or the negative of the volume");
  }
  Mat3 cell;
  for (Vec3& vector : cell.rows)
    vector = to_vector(next_words(reader, "a cell vector"), reader, "a cell vector");
  const Mat3 scale = first < 0 ? std::cbrt(-first / std::abs(determinant(cell))) * Mat3::identity()
                               : Mat3::diagonal(factors.x, factors.y, factors.z);
  return {cell * scale, scale};
}

/// Each element with its number of atoms.
std::vector<std::pair<std::string, long>> read_counts(TextReader& reader,
                                                      std::vector<std::string> elements) {
  Words words = next_words(reader, "the elements");
  // A CONTCAR wraps both lists after 20 groups.
  for (const bool given = !elements.empty(); !parse_number(words[0]);) {
    for (std::size_t k = 0; k < words.size() && !given; ++k) {
      const auto element = element_of_label(words[k]);
      elements.push_back(element ? *element : element_symbol(words[k], reader.place()));
    }
    words = next_words(reader, "the numbers of atoms");
  }
  if (elements.empty()) {
    reader.fail(
        "the elements are not named; add a line of their symbols above this one, or put them "
        "after the file's name, as in POSCAR:Al,O");
  }
  while (words.size() < elements.size() && !words.empty() && words.size() % 20 == 0) {
    const Words more = next_words(reader, "the numbers of atoms");
    words.insert(words.end(), more.begin(), more.end());
  }
  const auto numbers = std::find_if_not(words.begin(), words.end(),
                                        [](auto word) { return parse_number(word).has_value(); });
  if (numbers - words.begin() != std::ssize(elements)) {
    reader.fail(fmt::format("expected the number of atoms of each of {}", excerpt(join(elements))));
  }
  std::vector<std::pair<std::string, long>> counts;
  for (std::size_t k = 0; k < elements.size(); ++k) {
    counts.emplace_back(elements[k],
                        reader.to_integer(words[k], "the number of atoms", 0, limits::atoms));
  }
  return counts;
}

Structure read_poscar(const StructureText& input) {
  TextReader reader(input.text, input.source);
  reader.line("the title");
  const auto [cell, scale] = read_cell(reader);
  const auto counts = read_counts(reader, input.elements);

  // Only the first letter of these lines counts.
  const auto next_letter = [&] {
    return lowercase(next_words(reader, "Direct or Cartesian")[0])[0];
  };
  char mode = next_letter();
  const bool selective = mode == 's';
  if (selective) mode = next_letter();
  const bool cartesian = mode == 'c' || mode == 'k';
  if (!cartesian && mode != 'd' && mode != 'f') reader.fail("expected Direct or Cartesian");

  Structure structure{.cell = cell};
  bool any_fixed = false;
  for (const auto& [element, count] : counts) {
    for (long atom = 0; atom < count; ++atom) {
      const Words words = next_words(reader, "the last atom's position");
      structure.positions.push_back(to_vector(words, reader, "a position") *
                                    (cartesian ? scale : cell));
      structure.elements.push_back(element);
      const auto is_fixed = [](auto word) { return lowercase(word) == "f"; };
      any_fixed = any_fixed || (selective && std::ranges::any_of(words, is_fixed));
    }
  }
  // Velocities follow a blank line. A position that follows at once was left out of the counts.
  if (!reader.at_end()) {
    const Words words = split_words(reader.line("more"));
    if (words.size() >= 3 && parse_number(words[0]))
      reader.fail("there are more positions than the numbers of atoms add up to");
  }
  if (any_fixed) warn(input.source + ": the flags of selective dynamics are not used");
  complete_cell(structure);
  validate(structure, input.source);
  return structure;
}

/// The atoms are grouped by element, as VASP needs.
std::string write_poscar(const Structure& original) {
  const Structure structure = with_vacuum(original);
  std::string text = formula(structure) + "\n1.0\n";
  for (const Vec3& vector : structure.cell.rows) text += format_columns(vector) + '\n';
  std::string symbols, counts, positions;
  for (const auto& [element, count] : composition(structure)) {
    symbols += fmt::format(" {:>5}", element);
    counts += fmt::format(" {:>5}", count);
    for (std::size_t atom = 0; atom < structure.size(); ++atom) {
      if (structure.elements[atom] != element) continue;
      positions +=
          format_columns(to_fractional(structure.cell, structure.positions[atom]).value) + '\n';
    }
  }
  return fmt::format("{}{}\n{}\nDirect\n{}", text, symbols, counts, positions);
}

/// A title, a scale and three vectors.
bool looks_like_poscar(std::string_view text) {
  const auto lines = split(text.substr(0, 2000), '\n');
  for (std::size_t line = 1; line < 5; ++line) {
    const Words words = line < lines.size() ? split_words(lines[line]) : Words{};
    const std::size_t needed = line == 1 ? 1 : 3;
    if (words.size() < needed || !parse_number(words[0]) || !parse_number(words[needed - 1]))
      return false;
  }
  return true;
}

const Register<StructureFormat> poscar_format{{
    .name = "poscar",
    .description = "VASP's POSCAR and CONTCAR",
    .patterns = {"*.vasp", "*.poscar", "*.contcar", "poscar*", "contcar*"},
    .recognises = looks_like_poscar,
    .read = read_poscar,
    .write = write_poscar,
    .takes_elements = true,
}};

}  // namespace
}  // namespace bornfit
