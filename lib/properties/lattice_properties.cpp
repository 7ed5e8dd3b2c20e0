// Properties of a crystal's geometry and energy.

#include "lib/properties/target_keys.hpp"

namespace bornfit {
namespace {

template <class T>
Matrix3<T> conventional_cell(Material& material, const Trial<T>& trial) {
  return material.crystal.conventional_rows.cast<double>() * material.bulk.geometry(trial).cell;
}

double arccosine(double x) { return std::acos(x); }
Dual arccosine(const Dual& x) {
  return chain(x, std::acos(x.value), -1 / std::sqrt(1 - x.value * x.value));
}

template <class T>
T degrees_between(const Vector3<T>& a, const Vector3<T>& b) {
  return 180 / std::numbers::pi * arccosine(dot(a, b) / (norm(a) * norm(b)));
}

PropertyEntry length(const char* name, std::size_t axis) {
  return at_any_temperature(keyless(name, "lattice constant of the conventional cell", "Å", 0.01,
                                    [axis](Material& material, const auto& trial) {
                                      return norm(conventional_cell(material, trial)[axis]);
                                    }));
}

PropertyEntry angle(const char* name, std::size_t axis) {
  return at_any_temperature(keyless(name, "angle of the conventional cell", "°", 0.1,
                                    [axis](Material& material, const auto& trial) {
                                      const auto cell = conventional_cell(material, trial);
                                      return degrees_between(cell[(axis + 1) % 3],
                                                             cell[(axis + 2) % 3]);
                                    }));
}

const Register<PropertyEntry> length_a{length("a", 0)};
const Register<PropertyEntry> length_b{length("b", 1)};
const Register<PropertyEntry> length_c{length("c", 2)};
const Register<PropertyEntry> alpha{angle("alpha", 0)};
const Register<PropertyEntry> beta{angle("beta", 1)};
const Register<PropertyEntry> gamma{angle("gamma", 2)};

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
             return norm(indices * conventional_cell(material, trial));
           });
     }}};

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
         const auto cell = conventional_cell(material, trial);
         return degrees_between(first * cell, second * cell);
       });
     }}};

const Register<PropertyEntry> volume{
    at_any_temperature(keyless("volume_per_atom", "volume of the cell over its atoms", "Å³", 0.1,
                               [](Material& material, const auto& trial) {
                                 return material.bulk.geometry(trial).volume() /
                                        static_cast<double>(material.crystal.primitive.size());
                               }))};

std::unique_ptr<Property> make_position(const JsonNode& target, Material& material,
                                        PropertyContext&) {
  const Crystal& crystal = material.crystal;
  const Crystal::Site site = numbered_site(target.at("site"), crystal);
  const std::string letter = target.at("axis").string();
  if (letter != "x" && letter != "y" && letter != "z") {
    target.at("axis").fail(R"(must be "x", "y" or "z")");
  }
  const auto axis = static_cast<std::size_t>(letter[0] - 'x');
  const Structure& given = material.bulk.structure();
  const Mat3 to_conventional = inverse(crystal.conventional_rows.cast<double>());
  const Vec3 start = given.positions[site.atom] * inverse(given.cell) * to_conventional;
  const double offset = site.position.value[axis] - start[axis];
  return make_property([&material, site, axis, offset](const auto& trial) {
    const auto& position = material.bulk.geometry(trial).positions[site.atom];
    return (position * inverse(conventional_cell(material, trial)))[axis] + offset;
  });
}

const Register<PropertyEntry> position{
    {"position",
     "fractional coordinate of a site (counted from 1) in the conventional cell",
     "",
     0.001,
     {"site", "axis"},
     R"("site": 2, "axis": "z")",
     make_position}};

const Register<PropertyEntry> per_atom{keyless(
    "energy_per_atom", "energy of the crystal over its atoms", "eV", 0.01,
    [](Material& material, const auto& trial) {
      return material.bulk.energy(trial) / static_cast<double>(material.crystal.primitive.size());
    })};

std::unique_ptr<Property> make_formula_energy(const JsonNode&, Material& material,
                                              PropertyContext&) {
  const double units = formula_units(material.crystal.primitive);
  return make_property(
      [&material, units](const auto& trial) { return material.bulk.energy(trial) / units; });
}

const Register<PropertyEntry> per_formula_unit{{"energy_per_formula_unit",
                                                "energy of the crystal over its formula units",
                                                "eV",
                                                0.01,
                                                {},
                                                "",
                                                make_formula_energy}};

}  // namespace
}  // namespace bornfit
