// Properties of a perfect crystal under large strains.
#include "lib/properties/models/large_strain.hpp"
#include "lib/properties/target_keys.hpp"
#include "structures/builders/defects.hpp"

namespace bornfit {
namespace {

std::unique_ptr<Property> make_bain_energy(const JsonNode& target, Material& material,
                                           PropertyContext&) {
  const double ratio = read_within(target.at("c_over_a"), 0.5, 2.5);
  return make_property([path = std::make_unique<BainPath>(
                            material, target.boolean_or("relax", true), target.place()),
                        ratio](const auto& trial) { return path->energy(trial, ratio); });
}

const Register<PropertyEntry> bain_energy{
    {"bain_energy",
     "energy above the crystal at a c/a of the Bain path, where bcc is at 1 and fcc at 1.414",
     "eV/atom",
     0.005,
     {"c_over_a", "relax"},
     R"("c_over_a": 1.2)",
     make_bain_energy}};

std::unique_ptr<Property> make_ideal_strength(const JsonNode& target, Material& material,
                                              PropertyContext&) {
  const auto given = target.find("direction");
  const IntVec3 direction =
      given ? parse_direction(given->string(), given->place()) : IntVec3{0, 0, 1};
  return make_property(
      [tension = std::make_unique<UniaxialTension>(material, direction, target.place())](
          const auto& trial) { return tension->ideal_strength(trial); });
}

const Register<PropertyEntry> ideal_strength{
    {"ideal_strength",
     "highest stress in uniaxial tension along a direction ([001])",
     "GPa",
     0.5,
     {"direction"},
     R"("direction": "111")",
     make_ideal_strength}};

}  // namespace
}  // namespace bornfit
