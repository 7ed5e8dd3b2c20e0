// The energy of a small glass, which tracks a metal's heat of fusion and so its melting point.

#include <mutex>

#include "lib/properties/models/phases.hpp"
#include "lib/properties/property.hpp"
#include "support/random.hpp"

namespace bornfit {
namespace {

/// A dense random packing in a cubic cell, at 1 Å³ per atom. The atoms start at random and push
/// each other apart as soft spheres, so it is the same for every potential.
Structure random_packing(int atoms) {
  constexpr double diameter = 1.3;
  constexpr double step = 0.1;
  const double edge = std::cbrt(atoms);
  Random random(1, atoms);
  Structure packing{.cell = edge * Mat3::identity()};
  for (int atom = 0; atom < atoms; ++atom)
    packing.positions.push_back(edge * Vec3{random.uniform(), random.uniform(), random.uniform()});
  std::vector<Vec3>& positions = packing.positions;
  for (int sweep = 0; sweep < 400; ++sweep) {
    std::vector<Vec3> pushes(atoms);
    for (int i = 0; i < atoms; ++i) {
      for (int j = 0; j < i; ++j) {
        Vec3 bond = positions[i] - positions[j];
        for (std::size_t axis = 0; axis < 3; ++axis) bond[axis] = std::remainder(bond[axis], edge);
        const double distance = norm(bond);
        if (distance >= diameter) continue;
        const Vec3 push = (std::min(4 * power<2>(diameter - distance), 1.0) / distance) * bond;
        pushes[i] += push;
        pushes[j] -= push;
      }
    }
    for (int atom = 0; atom < atoms; ++atom) positions[atom] += step * pushes[atom];
  }
  return packing;
}

/// Making one takes longer than many evaluations, so it is kept.
Structure kept_packing(int atoms) {
  static std::mutex mutex;
  static std::map<int, Structure> kept;
  const std::lock_guard lock(mutex);
  if (!kept.contains(atoms)) kept.emplace(atoms, random_packing(atoms));
  return kept.at(atoms);
}

// Only the volume relaxes. If the atoms did, a small cell would crystallise for some parameters
// and not for others.
std::unique_ptr<Property> make_amorphous_energy(const JsonNode& target, Material& material,
                                                PropertyContext& context) {
  constexpr double swelling = 1.03;
  const Structure& own = material.bulk.structure();
  const long cells = target.integer_or("atoms", 128, 20, 1000) / std::ssize(own.elements);
  Structure glass = kept_packing(static_cast<int>(std::max(cells, 1L) * std::ssize(own.elements)));
  for (std::size_t atom = 0; atom < glass.size(); ++atom)
    glass.elements.push_back(own.elements[atom % own.size()]);
  glass = with_volume(std::move(glass), swelling * volume_per_atom(own));
  auto system = std::make_unique<RelaxedStructure>(
      context.potential(), glass,
      RelaxedStructure::Settings{.name = "amorphous " + material.name,
                                 .freedom = {},
                                 .options = {.pressure = material.bulk.pressure()},
                                 .symmetry = no_symmetry(glass),
                                 .strains = {Mat3::identity()}});
  return make_property([&material, amorphous = std::move(system)](const auto& trial) {
    return enthalpy_per_atom(*amorphous, trial) - enthalpy_per_atom(material.bulk, trial);
  });
}

const Register<PropertyEntry> amorphous_energy{
    {"amorphous_energy",
     "energy per atom of a dense random packing, above the crystal's",
     "eV",
     0.01,
     {"atoms"},
     R"("atoms": 24)",
     make_amorphous_energy}};

}  // namespace
}  // namespace bornfit
