// Properties of a crystal's anharmonicity, and of its vibrations at a temperature.

#include "lib/properties/models/quasi_harmonic.hpp"
#include "lib/properties/target_keys.hpp"

namespace bornfit {
namespace {

NearbyVolumes& volumes_of(Material& material, PropertyContext& context) {
  return context.shared<NearbyVolumes>("volumes " + material.name,
                                       [&] { return std::make_shared<NearbyVolumes>(material); });
}

/// The divisions that bring a metal's expansion within about 3% of that on a fine mesh.
int usual_mesh(const Crystal& crystal) {
  const std::size_t atoms = crystal.primitive.size();
  if (atoms <= 2) return atoms == 1 ? 6 : 5;
  return atoms <= 4 ? 4 : 2;
}

/// A material at the temperature of one target.
class Heating {
 public:
  Heating(const JsonNode& target, double temperature, Material& material, PropertyContext& context)
      : material_(&material), volumes_(&volumes_of(material, context)), temperature_(temperature) {
    divisions_ = static_cast<int>(target.integer_or("mesh", usual_mesh(material.crystal), 2, 16));
    volumes_->add_mesh(divisions_);
  }

  std::string name() const {
    return fmt::format("{} at {} K, mesh {}", material_->name, temperature_, divisions_);
  }

  template <class T>
  const NearbyVolumes::Heated<T>& operator()(const Trial<T>& trial) {
    return std::get<Cached<NearbyVolumes::Heated<T>>>(results_).get(trial, [&](auto& hot) {
      hot = volumes_->heated(trial, temperature_, volumes_->spectra(trial, divisions_));
      if (!hot.at_minimum && trial.relaxed && !is_dual<T>) {
        trial.failures->add(1, material_->name,
                            "has no minimum of its free energy near its volume");
      }
    });
  }

 private:
  Material* material_;
  NearbyVolumes* volumes_;
  double temperature_;
  int divisions_ = 0;
  std::tuple<Cached<NearbyVolumes::Heated<double>>, Cached<NearbyVolumes::Heated<Dual>>> results_;
};

constexpr double hottest = 5000;  // K

/// The material at the volume to which it expands at the target's temperature.
Material& expanded_material(const JsonNode& target, Material& cold, PropertyContext& context) {
  const auto heating = std::make_shared<Heating>(
      target, read_within(target.at("temperature"), 0, hottest), cold, context);
  return context.shared<Material>("heated " + heating->name(), [&] {
    const auto ratio = [heating](const auto& trial) { return (*heating)(trial).volume_ratio; };
    return std::make_shared<Material>(
        Material{cold.name, cold.crystal, at_volume(cold, 1, {ratio, ratio})});
  });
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
                target.has("temperature") ? read_within(target.at("temperature"), 1, hottest) : 300;
            return make_property([heating = Heating(target, temperature, material, context), pick](
                                     const auto& trial) mutable { return pick(heating(trial)); });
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

PropertyEntry at_any_temperature(PropertyEntry entry) {
  entry.keys.insert(entry.keys.end(), {"temperature", "mesh"});
  entry.make = [make = entry.make](const JsonNode& target, Material& material,
                                   PropertyContext& context) {
    std::unique_ptr<Property> cold = make(target, material, context);
    if (!target.has("temperature")) {
      if (const auto mesh = target.find("mesh")) mesh->fail(R"(only matters with a "temperature")");
      return cold;
    }
    std::unique_ptr<Property> hot =
        make(target, expanded_material(target, material, context), context);
    // Where nothing relaxes, the structure as given stands for the crystal at that temperature.
    return make_property([cold = std::move(cold), hot = std::move(hot)](const auto& trial) {
      return (trial.relaxed ? hot : cold)->evaluate(trial);
    });
  };
  return entry;
}

}  // namespace bornfit
