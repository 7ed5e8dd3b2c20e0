#include "structures/crystal/spglib_cell.hpp"

extern "C" {
#include <spglib.h>
}

#include <memory>

#include "support/error.hpp"

namespace bornfit {
namespace {

template <class T>
Matrix3<T> to_matrix(const T (&m)[3][3]) {
  return Matrix3<T>::from_rows({m[0][0], m[0][1], m[0][2]}, {m[1][0], m[1][1], m[1][2]},
                               {m[2][0], m[2][1], m[2][2]});
}

}  // namespace

std::vector<int> atom_types(const Structure& structure) {
  std::vector<int> examples;
  std::vector<int> types;
  for (int atom = 0; atom < std::ssize(structure.positions); ++atom) {
    const auto alike = [&](int other) {
      return structure.elements[other] == structure.elements[atom] &&
             (structure.charges.empty() ||
              std::abs(structure.charges[other] - structure.charges[atom]) < 1e-3);
    };
    int type = 0;
    while (type < std::ssize(examples) && !alike(examples[type])) ++type;
    if (type == std::ssize(examples)) examples.push_back(atom);
    types.push_back(type + 1);
  }
  return types;
}

CellAnalysis analyse_cell(const Structure& structure, double tolerance) {
  double columns[3][3];
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) columns[i][j] = structure.cell[j][i];
  }
  const auto positions = std::make_unique<double[][3]>(structure.size());
  const Mat3 to_cell = inverse(structure.cell);
  for (std::size_t atom = 0; atom < structure.size(); ++atom) {
    const Vec3 fractional = structure.positions[atom] * to_cell;
    for (int axis = 0; axis < 3; ++axis) positions[atom][axis] = fractional[axis];
  }
  const std::unique_ptr<SpglibDataset, void (*)(SpglibDataset*)> found(
      spg_get_dataset(columns, positions.get(), atom_types(structure).data(),
                      static_cast<int>(structure.size()), tolerance),
      spg_free_dataset);
  if (!found) {
    throw CalculationError("the symmetry of {} could not be found: {}", formula(structure),
                           spg_get_error_message(spg_get_error_code()));
  }
  return {{found->spacegroup_number, found->international_symbol},
          transpose(to_matrix(found->primitive_lattice)),
          transpose(inverse(to_matrix(found->transformation_matrix))) * structure.cell,
          {found->mapping_to_primitive, found->mapping_to_primitive + found->n_atoms}};
}

GroupSetting group_setting(int hall_number) {
  const SpglibSpacegroupType type = spg_get_spacegroup_type(hall_number);
  return {{type.number, type.international_short}, type.choice};
}

std::vector<std::string> setting_spellings(int hall_number) {
  const SpglibSpacegroupType type = spg_get_spacegroup_type(hall_number);
  return {type.international_short, type.international_full};
}

std::vector<SiteOperation> setting_operations(int hall_number) {
  int rotations[192][3][3];
  double translations[192][3];
  const int count = spg_get_symmetry_from_database(rotations, translations, hall_number);
  std::vector<SiteOperation> operations(count);
  for (int k = 0; k < count; ++k) {
    operations[k] = {to_matrix(rotations[k]),
                     {translations[k][0], translations[k][1], translations[k][2]}};
  }
  return operations;
}

}  // namespace bornfit
