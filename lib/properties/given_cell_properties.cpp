// Properties of a structure that does not relax, or not wholly.
#include "lib/properties/property.hpp"
#include "lib/properties/target_keys.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

/// The material with its cell as given, and its atoms too unless they `move`. Shells and variable
/// charges always settle.
Material& held_material(const Material& material, bool move, PropertyContext& context) {
  const std::string name = material.name + (move ? " in its given cell" : " as given");
  return context.shared<Material>("held " + name, [&] {
    const RelaxedStructure::Settings settings{.name = name,
                                              .freedom = {.atoms = move},
                                              .options = {.pressure = material.bulk.pressure()}};
    return std::make_shared<Material>(
        Material{name, material.crystal,
                 RelaxedStructure(context.potential(), material.crystal.primitive, settings)});
  });
}

std::unique_ptr<Property> make_held(const JsonNode& target, Material& material,
                                    PropertyContext& context) {
  const std::string hold = target.string_or("hold", "all");
  if (hold != "all" && hold != "cell") target.at("hold").fail(R"(must be "all" or "cell")");
  const JsonNode of = target.at("of");
  const auto& entry = Registry<PropertyEntry>::get(of.at("property").string(), of.place());
  if (!entry.make) of.at("property").fail("comes from dynamics, in which nothing is held");
  std::vector<std::string> keys = entry.keys;
  keys.emplace_back("property");
  of.allow_keys(keys);
  return entry.make(of, held_material(material, hold == "cell", context), context);
}

const Register<PropertyEntry> held{
    {"held",
     "another property, in its unit, with the cell or all of the structure held as given",
     "",
     0.01,
     {"of", "hold"},
     R"("of": {"property": "C11"}, "hold": "cell")",
     make_held}};

/// The forces and the stress of a structure as given, which many targets share.
struct GivenForces {
  RelaxedStructure* given;
  Coordinates coordinates;
  std::tuple<Cached<Derivatives<double>>, Cached<Derivatives<Dual>>> sums;

  template <class T>
  const Derivatives<T>& of(const Trial<T>& trial) {
    return std::get<Cached<Derivatives<T>>>(sums).get(trial, [&](Derivatives<T>& value) {
      value = given->model().evaluate(trial.parameters, given->state(trial), coordinates,
                                      Order::gradient);
    });
  }
};

/// A property that `pick` takes from those.
template <class Pick>
std::unique_ptr<Property> from_given_forces(const Material& material, PropertyContext& context,
                                            Pick pick) {
  GivenForces& forces = context.shared<GivenForces>("forces in " + material.name, [&] {
    RelaxedStructure& given = held_material(material, false, context).bulk;
    return std::make_shared<GivenForces>(GivenForces{&given, given.model().all_coordinates({})});
  });
  return make_property([&forces, pick](const auto& trial) {
    return pick(forces.of(trial), forces.given->state(trial).volume());
  });
}

std::unique_ptr<Property> make_given_energy(const JsonNode& target, Material& material,
                                            PropertyContext& context) {
  // Each primitive cell, and how many of it count.
  std::vector<std::pair<RelaxedStructure*, double>> parts;
  const auto add = [&](const Material& whose, double atoms) {
    parts.emplace_back(&held_material(whose, false, context).bulk,
                       atoms / static_cast<double>(whose.crystal.primitive.size()));
  };
  add(material, target.number_or("atoms", 1));
  if (const auto less = target.find("less")) {
    for (const auto& [name, atoms] : less->members())
      add(context.material(name, atoms.place()), -atoms.number());
  }
  return make_property([parts]<class T>(const Trial<T>& trial) {
    T sum{};
    for (const auto& [cell, count] : parts) sum += count * cell->energy(trial);
    return sum;
  });
}

const Register<PropertyEntry> given_energy{
    {"given_energy",
     "energy of so many atoms of the structure as given, less that of so many of others",
     "eV",
     0.01,
     {"atoms", "less"},
     R"("atoms": 4, "less": {"x": 1.5})",
     make_given_energy}};

const Register<PropertyEntry> given_stress{
    {"given_stress",
     "stress of the structure as given, by Voigt's index; tension is positive",
     "GPa",
     0.1,
     {"component"},
     R"("component": 1)",
     [](const JsonNode& target, Material& material, PropertyContext& context) {
       const auto axes = voigt_axes[target.at("component").integer(1, 6) - 1];
       return from_given_forces(material, context, [axes](const auto& sums, const auto& volume) {
         return units::gigapascal * sums.virial[axes[0]][axes[1]] / volume;
       });
     }}};

const Register<PropertyEntry> given_force{
    {"given_force",
     "force on a site (counted from 1) of the structure as given, along a direction [u, v, w]",
     "eV/Å",
     0.01,
     {"site", "atom", "direction"},
     R"("site": 2, "direction": [1, 0, 0])",
     [](const JsonNode& target, Material& material, PropertyContext& context) {
       const Crystal& crystal = material.crystal;
       refuse_both(target, "site", "atom");
       const long atom =
           target.has("atom")
               ? target.at("atom").integer(1, std::ssize(crystal.primitive.elements)) - 1
               : numbered_site(target.at("site"), crystal).atom;
       const Vec3 along = read_lattice_vector(target.at("direction")) * crystal.conventional_cell();
       return from_given_forces(
           material, context,
           [atom, unit = along / norm(along)](const auto& sums, const auto& /*volume*/) {
             return -dot(sums.position_gradient[atom], unit);
           });
     }}};

}  // namespace
}  // namespace bornfit
