#include "lib/properties/models/context.hpp"

namespace bornfit {

PropertyContext::PropertyContext(Potential potential, std::vector<NamedCrystal> crystals)
    : potential_(std::move(potential)), crystals_(std::move(crystals)) {}

Material& PropertyContext::material(const JsonNode& name) {
  return material(name.string(), name.place());
}

Material& PropertyContext::material(const std::string& name, std::string_view place) {
  const auto found = std::find_if(crystals_.begin(), crystals_.end(),
                                  [&](const NamedCrystal& known) { return known.name == name; });
  if (found == crystals_.end()) {
    std::vector<std::string> names;
    for (const NamedCrystal& known : crystals_) names.push_back(known.name);
    throw InputError("{}: unknown structure \"{}\"; {}", place, name, suggest(name, names));
  }
  for (const std::string& element : found->crystal.primitive.elements) uses(element);
  return shared<Material>("sample " + name, [&] {
    const RelaxedStructure::Settings settings{.name = name,
                                              .options = {.pressure = found->pressure}};
    return std::make_shared<Material>(Material{
        name, found->crystal, RelaxedStructure(potential_, found->crystal.primitive, settings)});
  });
}

Trial<double> PropertyContext::trial(std::span<const double> values, bool relaxed) {
  failures_.penalty = 0;
  failures_.description.clear();
  ++passes_;
  return {values, values, relaxed, passes_, passes_, &failures_};
}

Trial<Dual> PropertyContext::differentiate(const Trial<double>& trial,
                                           std::span<const Dual> parameters) {
  return {parameters, trial.values, trial.relaxed, trial.id, ++passes_, &failures_};
}

void PropertyContext::require_success() const {
  if (failures_.penalty > 0) {
    throw CalculationError("{}: {}", potential_.name(), failures_.description);
  }
}

}  // namespace bornfit
