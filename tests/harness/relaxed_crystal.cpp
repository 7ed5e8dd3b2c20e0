#include "tests/harness/relaxed_crystal.hpp"

#include "lib/analysis/results.hpp"

namespace bornfit::testing {

void check_relaxed_crystal(const Potential& potential, const Lammps& lammps, const Crystal& crystal,
                           double strain) {
  const BulkPrediction ours = predict_bulk(potential, crystal);
  const Lammps::Relaxed theirs = lammps.relax(crystal.conventional(), true);
  const CellParameters cell = cell_parameters(theirs.structure.cell);
  CHECK(ours.cell.a == Near{cell.a, 1e-4});
  CHECK(ours.cell.b == Near{cell.b, 1e-4});
  CHECK(ours.cell.c == Near{cell.c, 1e-4});
  CHECK(ours.energy_per_atom ==
        Near{theirs.energy / static_cast<double>(theirs.structure.size()), 1e-5});
  // LAMMPS turns a cell as it shears it, so the constants are compared in our frame.
  const Voigt66<double> elastic = lammps.elastic_constants(ours.crystal.conventional(), strain);
  for (std::size_t a = 0; a < 6; ++a) {
    for (std::size_t b = 0; b < 6; ++b) CHECK(ours.elastic[a][b] == Near{elastic[a][b], 0.1});
  }
}

}  // namespace bornfit::testing
