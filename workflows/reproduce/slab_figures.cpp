// Tables of reconstructed surfaces. A row's structure is a slab of one element with vacuum along c,
// its atoms near where they will settle, and "bulk" names the crystal that it is cut from.
#include "support/units.hpp"
#include "workflows/reproduce/figures.hpp"

namespace bornfit {
namespace {

std::vector<Figure> compute_slabs(const FigureRequest& request) {
  PropertyContext context(request.potential, request.crystals);
  std::vector<Figure> figures;
  for (const JsonNode& row : request.rows) {
    const Trial<double> trial = context.trial(request.potential.values());
    RelaxedStructure& bulk = context.material(row.at("bulk")).bulk;
    const Material& material = context.material(row.at("structure"));
    const Structure cut = material.crystal.conventional();
    RelaxedStructure slab(request.potential, cut,
                          {.name = material.name, .freedom = {.atoms = true}});
    const double share =
        static_cast<double>(cut.size()) / static_cast<double>(bulk.structure().size());
    // Vacuum makes c the longest axis, whichever the crystal's setting calls it.
    const double height = std::max({norm(cut.cell[0]), norm(cut.cell[1]), norm(cut.cell[2])});
    const double value = units::millijoule_per_square_metre *
                         (slab.energy(trial) - share * bulk.energy(trial)) /
                         (2 * cut.volume() / height);
    const std::string& failures = context.failures().description;
    figures.push_back(failures.empty() ? Figure{value} : Figure{.note = failures});
  }
  return figures;
}

const Register<TableKindEntry> slabs{{"slab_energy", false, compute_slabs}};

}  // namespace
}  // namespace bornfit
