#include "structures/crystal/structure.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "structures/crystal/elements.hpp"
#include "structures/crystal/lattice.hpp"
#include "structures/crystal/neighbours.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace bornfit {
namespace {

constexpr double degree = std::numbers::pi / 180;

/// Exact at the angles that symmetry fixes.
double cosine(double degrees) {
  if (degrees == 90) return 0;
  if (degrees == 60 || degrees == 120) return (90 - degrees) / 60;
  return std::cos(degrees * degree);
}

double angle(const Vec3& a, const Vec3& b) {
  const double degrees = std::atan2(norm(cross(a, b)), dot(a, b)) / degree;
  return std::abs(degrees - std::rint(degrees)) < 1e-11 ? std::rint(degrees) : degrees;
}

Structure copies(const Structure& structure, const Mat3& cell, const std::vector<IntVec3>& shifts) {
  Structure result{.cell = cell, .periodic = structure.periodic};
  for (const IntVec3& shift : shifts) {
    const Vec3 translation = shift * structure.cell;
    for (const Vec3& position : structure.positions) {
      result.positions.push_back(position + translation);
    }
    result.elements.insert(result.elements.end(), structure.elements.begin(),
                           structure.elements.end());
    result.charges.insert(result.charges.end(), structure.charges.begin(), structure.charges.end());
  }
  return result;
}

void check_copies(const Structure& structure, double count) {
  const double atoms = count * static_cast<double>(structure.size());
  if (count < 1) throw InputError("a supercell must hold the cell at least once");
  if (atoms > limits::atoms) {
    throw InputError("a supercell of {:.0f} atoms is over the limit of {}", atoms, limits::atoms);
  }
}

}  // namespace

Mat3 make_cell(const CellParameters& parameters) {
  const auto [a, b, c, alpha, beta, gamma] = parameters;
  const double sine = std::sqrt(1 - cosine(gamma) * cosine(gamma));
  const double x = cosine(beta);
  const double y = (cosine(alpha) - x * cosine(gamma)) / sine;
  const double z = std::sqrt(std::max(0.0, 1 - x * x - y * y));
  return Mat3::from_rows({a, 0, 0}, {b * cosine(gamma), b * sine, 0}, c * Vec3{x, y, z});
}

CellParameters cell_parameters(const Mat3& cell) {
  return {norm(cell[0]),           norm(cell[1]),           norm(cell[2]),
          angle(cell[1], cell[2]), angle(cell[0], cell[2]), angle(cell[0], cell[1])};
}

std::vector<std::pair<std::string, int>> composition(const Structure& structure) {
  std::vector<std::pair<std::string, int>> counts;
  for (const std::string& element : structure.elements) {
    const auto found = std::ranges::find(counts, element, &std::pair<std::string, int>::first);
    ++(found == counts.end() ? counts.emplace_back(element, 0) : *found).second;
  }
  return counts;
}

std::vector<std::string> distinct_elements(const Structure& structure) {
  std::vector<std::string> symbols;
  for (const auto& count : composition(structure)) symbols.push_back(count.first);
  std::sort(symbols.begin(), symbols.end());
  return symbols;
}

int formula_units(const Structure& structure) {
  int units = 0;
  for (const auto& count : composition(without_types({.elements = structure.elements})))
    units = std::gcd(units, count.second);
  return units;
}

std::string formula(const Structure& structure) {
  const int units = formula_units(structure);
  std::string text;
  for (const auto& [element, count] :
       composition(without_types({.elements = structure.elements}))) {
    text += count == units ? element : element + std::to_string(count / units);
  }
  return text;
}

Structure without_types(Structure structure) {
  for (std::string& label : structure.elements) label.resize(element_of_type(label).size());
  return structure;
}

Structure deformed(Structure structure, const Mat3& deformation) {
  for (Vec3& vector : structure.cell.rows) vector = deformation * vector;
  for (Vec3& position : structure.positions) position = deformation * position;
  return structure;
}

Structure wrapped(Structure structure) {
  const Mat3 to_cell = inverse(structure.cell);
  for (Vec3& position : structure.positions) {
    const IntVec3 index = cell_index(position * to_cell);
    for (int axis = 0; axis < 3; ++axis) {
      if (structure.periodic[axis]) position -= index[axis] * structure.cell[axis];
    }
  }
  return structure;
}

Structure repeated(const Structure& structure, const IntVec3& counts) {
  const bool positive = std::min({counts.x, counts.y, counts.z}) > 0;
  check_copies(structure, positive ? 1.0 * counts.x * counts.y * counts.z : 0);
  std::vector<IntVec3> shifts;
  for (int x = 0; x < counts.x; ++x) {
    for (int y = 0; y < counts.y; ++y) {
      for (int z = 0; z < counts.z; ++z) shifts.push_back({x, y, z});
    }
  }
  return copies(structure, IntMat3::diagonal(counts.x, counts.y, counts.z) * structure.cell,
                shifts);
}

Structure supercell(const Structure& structure, const IntMat3& rows) {
  const double count = determinant(rows.cast<double>());
  check_copies(structure, std::abs(count));
  // The diagonal of the Hermite normal form of `rows` spans one translation of each class.
  const int along_x = std::gcd(rows[0].x, std::gcd(rows[1].x, rows[2].x));
  const int in_plane = std::gcd(cross(rows[0], rows[1]).z,
                                std::gcd(cross(rows[1], rows[2]).z, cross(rows[2], rows[0]).z));
  Structure result =
      repeated(structure, {along_x, in_plane / along_x, std::abs(determinant(rows)) / in_plane});
  result.cell = rows * structure.cell;
  if (count < 0) result.cell[2] = -result.cell[2];
  return wrapped(std::move(result));
}

void complete_cell(Structure& structure) {
  std::array<bool, 3> given{};
  for (int axis = 0; axis < 3; ++axis) {
    given[axis] = structure.periodic[axis] || norm(structure.cell[axis]) > 0;
  }
  structure.cell = with_normal_directions(structure.cell, given);
  if (structure.volume() >= 0) return;
  const int axis = !given[0] ? 0 : (!given[1] ? 1 : 2);
  structure.cell[axis] = -structure.cell[axis];
}

void validate_cell(const Mat3& cell, std::string_view source) {
  const Vec3 lengths{norm(cell[0]), norm(cell[1]), norm(cell[2])};
  if (std::max({lengths.x, lengths.y, lengths.z}) > limits::length) {
    throw InputError("{}: the cell is longer than the limit of {:.0f} Å", source, limits::length);
  }
  if (!(determinant(cell) > 1e-6 * lengths.x * lengths.y * lengths.z)) {
    throw InputError("{}: the cell has no volume, or is left-handed; check its vectors or angles",
                     source);
  }
  if (std::min({lengths.x, lengths.y, lengths.z}) < 1e-3) {
    throw InputError("{}: the cell is shorter than 0.001 Å; give lengths in Å", source);
  }
}

void validate(const Structure& structure, std::string_view source) {
  if (structure.size() == 0) throw InputError("{}: there are no atoms", source);
  if (std::ssize(structure.positions) > limits::atoms) {
    throw InputError("{}: {} atoms are over the limit of {}", source, structure.size(),
                     limits::atoms);
  }
  if (structure.elements.size() != structure.size() ||
      (!structure.charges.empty() && structure.charges.size() != structure.size())) {
    throw InputError("{}: {} positions, but {} elements and {} charges", source, structure.size(),
                     structure.elements.size(), structure.charges.size());
  }
  validate_cell(structure.cell, source);
  for (std::size_t atom = 0; atom < structure.size(); ++atom) {
    if (!(norm(structure.positions[atom]) <= limits::length)) {
      throw InputError(
          "{}: the position of atom {} must be finite and within {:.0f} Å of the origin", source,
          atom + 1, limits::length);
    }
  }
  std::optional<AtomPair> overlap;
  try {
    overlap = find_first_pair(structure, limits::overlap);
  } catch (const InputError& error) {
    throw InputError("{}: {}", source, error.what());
  }
  if (!overlap) return;
  const auto [first, second, image] = *overlap;
  const double distance = norm(pair_vector(structure, *overlap));
  if (first == second) {
    throw InputError("{}: atom {} overlaps its own image, {:.3g} Å away; give the cell in Å",
                     source, first + 1, distance);
  }
  throw InputError(
      "{}: atoms {} ({}) and {} ({}) overlap: they are {:.3g} Å apart{}; remove or move one",
      source, first + 1, structure.elements[first], second + 1, structure.elements[second],
      distance, image == IntVec3{} ? "" : " across the cell's boundary");
}

}  // namespace bornfit
