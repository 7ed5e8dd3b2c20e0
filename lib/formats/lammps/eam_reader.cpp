// LAMMPS's three EAM table formats, as its manual's pair_style eam page describes them.
#include <nlohmann/json.hpp>

#include "lib/formats/lammps/export.hpp"
#include "structures/crystal/elements.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

struct Grid {
  long density_points = 0;
  double density_step = 0;
  long distance_points = 0;
  double distance_step = 0;
  double cutoff = 0;
};

/// The words of the next line that has any.
std::vector<std::string_view> read_words(TextReader& reader, const char* what, std::size_t least) {
  std::vector<std::string_view> words;
  while (words.empty()) words = split_words(split(reader.line(what), '#').front());
  if (words.size() < least) reader.fail(fmt::format("expected {} on this line", what));
  return words;
}

Grid read_grid(TextReader& reader) {
  const auto words = read_words(reader, "Nrho, drho, Nr, dr and the cutoff", 5);
  const Grid grid{reader.to_integer(words[0], "Nrho", 5, limits::table_points),
                  reader.to_number(words[1], "drho"),
                  reader.to_integer(words[2], "Nr", 5, limits::table_points),
                  reader.to_number(words[3], "dr"), reader.to_number(words[4], "the cutoff")};
  if (grid.density_step <= 0 || grid.distance_step <= 0 || grid.cutoff <= 0) {
    reader.fail("drho, dr and the cutoff must be positive");
  }
  return grid;
}

std::vector<double> read_values(TextReader& reader, long count, const std::string& name) {
  std::vector<double> values;
  const std::string what = fmt::format("one of the {} values of {}", count, name);
  while (std::ssize(values) < count) values.push_back(reader.number(what));
  return values;
}

Json embedding_table(TextReader& reader, const Grid& grid, const std::string& element) {
  return {{"form", "table"},
          {"step", grid.density_step},
          {"values", read_values(reader, grid.density_points, "F(rho) for " + element)}};
}

Json distance_table(const std::vector<double>& values, const Grid& grid, bool divide_by_r,
                    const std::string& name, const std::string& source) {
  const auto last =
      std::min(static_cast<double>(values.size() - 1), grid.cutoff / grid.distance_step);
  const double jump = values[static_cast<std::size_t>(last)] / (divide_by_r ? grid.cutoff : 1);
  if (std::abs(jump) > 1e-4) {
    warn(fmt::format("{}: {} jumps by {:.2g} at the cutoff, {:g} Å", source, name, jump,
                     grid.cutoff));
  }
  Json table = {{"form", "table"}, {"cutoff", grid.cutoff}, {"step", grid.distance_step}};
  if (divide_by_r) table["divide_by_r"] = true;
  table["values"] = values;
  return table;
}

Json document(const std::vector<std::string>& elements, const Json& pairs, Json embedding,
              Json density) {
  Json pair_term = {{"type", "pair"}};
  pair_term.update(pairs);
  Json eam_term = {
      {"type", "eam"}, {"embedding", std::move(embedding)}, {"density", std::move(density)}};
  return {{"elements", elements},
          {"terms", Json::array({std::move(pair_term), std::move(eam_term)})}};
}

/// A few zeros may pad the last line. Anything more means that the tables were cut in the wrong
/// places.
void expect_end(TextReader& reader, const std::string& source, const char* mend) {
  constexpr long most_padding = 10;
  long spare = 0;
  bool zeros = true;
  for (; !reader.at_end(); ++spare) {
    zeros = parse_number(reader.word("the end of the file")) == 0.0 && zeros;
  }
  if (spare == 0) return;
  const std::string message =
      fmt::format("{}: {} values are left after the last table; {}", source, spare, mend);
  if (!zeros || spare > most_padding) throw InputError("{}", message);
  warn(message);
}

Json read_funcfl(std::string_view text, const std::string& source, const LoadOptions&) {
  TextReader reader(text, source, '#');
  require_metal_units(text, source);
  reader.line("a comment line");
  const auto words = read_words(reader, "the atomic number and mass", 2);
  const auto number = static_cast<int>(reader.to_integer(words[0], "the atomic number", 1, 118));
  const std::string element = element_symbol(number, reader.place());
  const Grid grid = read_grid(reader);
  Json embedding = embedding_table(reader, grid, element);
  std::vector<double> r_phi = read_values(reader, grid.distance_points, "Z(r)");
  // The format fixes these rounded values of the hartree and the bohr.
  for (double& charge : r_phi) charge = 27.2 * 0.529 * charge * charge;
  const auto density = read_values(reader, grid.distance_points, "rho(r)");
  expect_end(reader, source, "check Nrho and Nr; if this is a setfl file, name it .eam.alloy");
  return document({element},
                  {{element + "-" + element, distance_table(r_phi, grid, true, "phi(r)", source)}},
                  {{element, std::move(embedding)}},
                  {{element, distance_table(density, grid, false, "rho(r)", source)}});
}

/// In the Finnis-Sinclair layout, element j's block holds the density that it contributes to each
/// i.
Json read_setfl(std::string_view text, const std::string& source, bool density_by_pair) {
  TextReader reader(text, source, '#');
  require_metal_units(text, source);
  for (int line = 0; line < 3; ++line) reader.line("three comment lines");
  const auto words = read_words(reader, "the number of elements and their symbols", 2);
  if (reader.to_integer(words[0], "the number of elements", 1, 118) != std::ssize(words) - 1) {
    reader.fail(fmt::format("says {} elements but names {}", words[0], words.size() - 1));
  }
  std::vector<std::string> elements;
  for (const auto word : std::span(words).subspan(1)) {
    elements.push_back(element_symbol(word, reader.place()));
    if (std::count(elements.begin(), elements.end(), elements.back()) > 1) {
      reader.fail(fmt::format("{} is named twice", word));
    }
  }
  const Grid grid = read_grid(reader);
  const auto read_table = [&](const std::string& name, bool divide_by_r) {
    return distance_table(read_values(reader, grid.distance_points, name), grid, divide_by_r, name,
                          source);
  };

  Json embedding;
  Json density;
  for (const std::string& element : elements) {
    if (&element != elements.data() && !trim(split(reader.line("a table"), '#').front()).empty()) {
      reader.fail(fmt::format("the table before the heading of {} runs on past its {} values; {}",
                              element, grid.distance_points, "check Nr and the file's ending"));
    }
    const auto heading = read_words(reader, "an element's atomic number and mass", 2);
    reader.to_integer(heading[0], "the atomic number of " + element, 0, 1000);
    embedding[element] = embedding_table(reader, grid, element);
    for (const std::string& host : density_by_pair ? elements : std::vector{element}) {
      const std::string key = density_by_pair ? fmt::format("{}-{}", host, element) : element;
      density[key] = read_table("rho(r) for " + key, false);
    }
  }
  Json pairs;
  for (std::size_t i = 0; i < elements.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const std::string key = elements[j] + "-" + elements[i];
      pairs[key] = read_table("phi(r) for " + key, true);
    }
  }
  expect_end(reader, source, "check Nr, and whether the name should end in .eam.fs");
  return document(elements, pairs, std::move(embedding), std::move(density));
}

const Register<ReaderEntry> funcfl{{".eam", "LAMMPS eam (funcfl): one element", read_funcfl}};
const Register<ReaderEntry> setfl{
    {".eam.alloy", "LAMMPS eam/alloy (setfl)",
     [](std::string_view text, const std::string& source, const LoadOptions&) {
       return read_setfl(text, source, false);
     }}};
const Register<ReaderEntry> finnis_sinclair{
    {".eam.fs", "LAMMPS eam/fs: a density for each ordered pair",
     [](std::string_view text, const std::string& source, const LoadOptions&) {
       return read_setfl(text, source, true);
     }}};

}  // namespace
}  // namespace bornfit
