// Properties of a structure that does not relax, or not wholly, and of a cell other than the
// conventional one.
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

/// A vector in units of the conventional cell's, which must not be zero.
Vec3 read_lattice_vector(const JsonNode& node) {
  const Vec3 vector = read_vector(node);
  if (norm(vector) == 0) node.fail("must not be zero");
  return vector;
}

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
               : crystal.sites[target.at("site").integer(1, std::ssize(crystal.sites)) - 1].atom;
       const Vec3 along = read_lattice_vector(target.at("direction")) * crystal.conventional_cell();
       return from_given_forces(
           material, context,
           [atom, unit = along / norm(along)](const auto& sums, const auto& /*volume*/) {
             return -dot(sums.position_gradient[atom], unit);
           });
     }}};

template <class T>
Vector3<T> lattice_vector(Material& material, const Vec3& indices, const Trial<T>& trial) {
  return (indices * material.crystal.conventional_rows.cast<double>()) *
         material.bulk.geometry(trial).cell;
}

const Register<PropertyEntry> lattice_length{
    {"lattice_length",
     "length of the lattice vector [u, v, w]",
     "Å",
     0.01,
     {"vector"},
     R"("vector": [1, 1, 0])",
     [](const JsonNode& target, Material& material, PropertyContext&) {
       return make_property(
           [&material, indices = read_lattice_vector(target.at("vector"))](const auto& trial) {
             return norm(lattice_vector(material, indices, trial));
           });
     }}};

double degrees_from_cosine(double x) { return std::acos(x) * 180 / std::numbers::pi; }
Dual degrees_from_cosine(const Dual& x) {
  return chain(x, degrees_from_cosine(x.value),
               -180 / std::numbers::pi / std::sqrt(1 - x.value * x.value));
}

const Register<PropertyEntry> lattice_angle{
    {"lattice_angle",
     "angle between two lattice vectors",
     "°",
     0.1,
     {"vector", "other"},
     R"("vector": [1, 1, 0], "other": [0, 1, 1])",
     [](const JsonNode& target, Material& material, PropertyContext&) {
       const Vec3 first = read_lattice_vector(target.at("vector"));
       const Vec3 second = read_lattice_vector(target.at("other"));
       if (norm(cross(first, second)) == 0)
         target.at("other").fail("must not be parallel to the vector");
       return make_property([&material, first, second](const auto& trial) {
         const auto a = lattice_vector(material, first, trial);
         const auto b = lattice_vector(material, second, trial);
         return degrees_from_cosine(dot(a, b) / (norm(a) * norm(b)));
       });
     }}};

}  // namespace
}  // namespace bornfit
