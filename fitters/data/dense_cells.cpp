#include "fitters/data/dense_cells.hpp"

#include "lib/forms/zbl.hpp"
#include "lib/properties/models/trial_cells.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/io/load.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

constexpr int perfect_cells = 12;
/// Of the strains, and of the atoms' displacements in bond lengths.
constexpr double most_disorder = 0.2;

std::vector<std::string> prototypes_of(const std::vector<std::string>& elements) {
  const auto of = [&](const char* prototype) {
    return fmt::format("{}:{}", prototype, join(elements, ","));
  };
  if (elements.size() == 1) return {of("fcc"), of("bcc"), of("sc"), of("hcp"), of("diamond")};
  return {of("B1"), of("B2"), of("B3"), of("L12"),
          fmt::format("L12:{},{}", elements[1], elements[0])};
}

/// The factor on its lengths that brings some pair as close as any in the data.
double touching_scale(const Structure& cell, const Survey& survey, double range) {
  double scale = 0;
  for (const AtomPair& pair : find_pairs(cell, range)) {
    const Survey::Pair& lengths =
        survey.pair(cell.elements[pair.first], cell.elements[pair.second]);
    scale = std::max(scale, lengths.closest / norm(pair_vector(cell, pair)));
  }
  return scale;
}

}  // namespace

std::vector<Structure> dense_cells(const std::vector<std::string>& elements, const Survey& survey,
                                   double volume, int shaken_cells) {
  const double bond = survey.pair(elements.front(), elements.back()).bond;
  Random random(0);
  std::vector<Structure> cells;
  const auto add = [&](const Structure& cell, double place) {
    const double least = touching_scale(cell, survey, 2 * bond);
    const double most = std::cbrt(volume * static_cast<double>(cell.size()) / cell.volume());
    if (least > 0 && least < most)
      cells.push_back(deformed(cell, std::lerp(least, most, place) * Mat3::identity()));
  };
  for (const std::string& prototype : prototypes_of(elements)) {
    const Structure cell = load_crystal(prototype).primitive;
    for (int k = 0; k < perfect_cells; ++k) add(cell, k / (perfect_cells - 1.0));
    for (int k = 0; k < shaken_cells; ++k) {
      const double disorder = random.uniform(0, most_disorder);
      const bool doubles = cell.size() == 1 && random.index(2) == 0;
      add(shaken(doubles ? repeated(cell, {2, 1, 1}) : cell, bond * disorder, disorder, random),
          k / (shaken_cells - 1.0));
    }
  }
  return cells;
}

double nuclear_repulsion(const Structure& structure, double range) {
  double sum = 0;
  for (const AtomPair& pair : find_pairs(structure, range)) {
    const double first = atomic_number(structure.elements[pair.first]);
    const double second = atomic_number(structure.elements[pair.second]);
    sum += universal_screening.repulsion(first * second, universal_screening.rate(first, second),
                                         norm(pair_vector(structure, pair)));
  }
  return sum / static_cast<double>(structure.size());
}

}  // namespace bornfit
