// The configurations of potfit, with stresses as its vasp2force writes them.

#include "structures/io/dft/reading.hpp"

namespace bornfit {
namespace {

std::string_view next_filled_line(TextReader& reader, std::string_view what) {
  std::string_view line;
  while (line.empty()) line = trim(reader.line(what));
  return line;
}

/// `elements` are those of the last #C line, which need not be repeated.
Configuration read_potfit_frame(std::string_view first, TextReader& reader,
                                const DataOptions& options, std::vector<std::string>& elements) {
  const auto counts = split_words(first);
  if (counts.size() < 3 || counts[0] != "#N")
    reader.fail("expected #N, the number of atoms, and 1 or 0 for whether forces count");
  const long atoms = reader.to_integer(counts[1], "the number of atoms", 1, limits::atoms);
  const bool with_forces = reader.to_integer(counts[2], "the flag for forces", 0, 1) == 1;
  Configuration result{.structure = {.cell = {}}, .place = reader.place()};
  for (std::string_view line; !(line = next_filled_line(reader, "#F")).starts_with("#F");) {
    if (line.size() < 2 || line[0] != '#') reader.fail("expected a header line, or #F to end them");
    const std::string_view rest = line.substr(2);
    if (line[1] == 'B')
      reader.fail("boxes of contributing particles are not supported; remove the #B lines");
    if (line[1] >= 'X' && line[1] <= 'Z')
      result.structure.cell[line[1] - 'X'] = vector_on(rest, reader);
    if (line[1] == 'E') result.energy = static_cast<double>(atoms) * numbers_on(rest, 1, reader)[0];
    if (line[1] == 'W' && !((result.weight = numbers_on(rest, 1, reader)[0]) >= 0))
      reader.fail("the weight must not be negative");
    if (line[1] == 'S' && with_forces)
      result.stress =
          voigt_of(stress_from_vasp(numbers_on(rest, 6, reader)), 10 * units::gigapascal);
    if (line[1] != 'C' || !options.elements.empty()) continue;
    elements.clear();
    for (const std::string_view label : split_words(rest))
      elements.push_back(element_labelled(label, reader));
  }
  for (long atom = 0; atom < atoms; ++atom) {
    const std::vector<double> row =
        numbers_on(next_filled_line(reader, "the last atom"), with_forces ? 7 : 4, reader);
    result.structure.elements.push_back(element_of_type(elements, row[0], reader.place()));
    result.structure.positions.push_back(vector_at(row, 1));
    if (with_forces) result.forces.push_back(vector_at(row, 4));
  }
  return result;
}

void read_potfit(TextReader& reader, const DataOptions& options, DataFile& file) {
  file.conventions =
      "#E (eV per atom); forces (eV/Å); #S (eV/Å³, compression positive, xx yy zz xy yz zx)";
  std::vector<std::string> elements = options.elements;
  while (!reader.at_end()) {
    const std::string_view line = next_filled_line(reader, "#N");
    if (!line.starts_with("##")) file.add(read_potfit_frame(line, reader, options, elements));
  }
}

bool is_potfit(std::string_view start) {
  return trim(start).starts_with('#') && has(start.substr(0, 1000), "#N") && has(start, "\n#F");
}

const Register<DataFormat> potfit{{"potfit", "potfit's configurations", is_potfit, read_potfit}};

}  // namespace

}  // namespace bornfit
