// Properties of a crystal's anharmonicity, and of its vibrations at a temperature.

#include "lib/properties/models/quasi_harmonic.hpp"
#include "lib/properties/property.hpp"
#include "lib/properties/target_keys.hpp"

namespace bornfit {
namespace {

NearbyVolumes& volumes_of(Material& material, PropertyContext& context) {
  return context.shared<NearbyVolumes>("volumes " + material.name,
                                       [&] { return std::make_shared<NearbyVolumes>(material); });
}

const Register<PropertyEntry> bulk_modulus_derivative{
    {"bulk_modulus_derivative",
     "B′, the slope of the bulk modulus against pressure",
     "",
     0.1,
     {},
     "",
     [](const JsonNode&, Material& material, PropertyContext& context) {
       return make_property([&volumes = volumes_of(material, context)](const auto& trial) {
         return volumes.bulk_modulus_derivative(trial);
       });
     }}};

template <class Pick>
PropertyEntry heated(const char* name, const char* description, const char* unit, double scale,
                     Pick pick) {
  return {name,
          description,
          unit,
          scale,
          {"temperature", "mesh"},
          R"("temperature": 300, "mesh": 2)",
          [pick](const JsonNode& target, Material& material, PropertyContext& context) {
            const double temperature =
                target.has("temperature") ? read_within(target.at("temperature"), 1, 5000) : 300;
            const std::size_t atoms = material.crystal.primitive.size();
            const auto divisions = static_cast<int>(
                target.integer_or("mesh", atoms == 1 ? 6 : (atoms <= 4 ? 4 : 2), 2, 16));
            NearbyVolumes& volumes = volumes_of(material, context);
            volumes.add_mesh(divisions);
            return make_property([&volumes, pick, temperature, divisions](const auto& trial) {
              return pick(volumes.heated(trial, temperature, divisions));
            });
          }};
}

PropertyEntry expansion_entry() {
  PropertyEntry entry =
      heated("thermal_expansion", "quasi-harmonic linear expansion at a temperature (300 K)",
             "10⁻⁶/K", 0.5, [](const auto& hot) { return 1e6 * hot.linear_expansion; });
  entry.make = [make = entry.make](const JsonNode& target, Material& material,
                                   PropertyContext& context) {
    if (const double aim = target.number_or("target", 0); aim != 0 && std::abs(aim) < 1e-3) {
      target.at("target").fail(fmt::format(
          "is in 10⁻⁶/K: write {:g}, or in a spreadsheet give the unit 1/K", 1e6 * aim));
    }
    return make(target, material, context);
  };
  return entry;
}

const Register<PropertyEntry> thermal_expansion{expansion_entry()};
const Register<PropertyEntry> heat_capacity{
    heated("heat_capacity", "quasi-harmonic heat capacity at constant volume", "k/atom", 0.02,
           [](const auto& hot) { return hot.heat_capacity; })};
const Register<PropertyEntry> entropy{heated("entropy", "quasi-harmonic vibrational entropy",
                                             "k/atom", 0.05,
                                             [](const auto& hot) { return hot.entropy; })};

}  // namespace
}  // namespace bornfit
