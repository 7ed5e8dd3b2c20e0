// Properties of a crystal's second derivatives.
#include "lib/properties/models/moduli.hpp"
#include "lib/properties/thermal_properties.hpp"

namespace bornfit {
namespace {

/// A material's elastic constants, in the convention that a target asks for.
class ElasticConstants {
 public:
  ElasticConstants(const JsonNode& target, Material& material) : bulk_(&material.bulk) {
    const std::string name = target.string_or("convention", "stress_strain");
    if (name != "stress_strain" && name != "gulp")
      target.at("convention").fail(R"(must be "stress_strain" or "gulp")");
    as_in_gulp_ = name == "gulp";
  }

  template <class T>
  Voigt66<T> operator()(const Trial<T>& trial) const {
    const Elasticity& elasticity = bulk_->elasticity(trial);
    return as_in_gulp_ ? gulp_elastic_constants<T>(elasticity, bulk_->pressure())
                       : elasticity.relaxed<T>();
  }

 private:
  RelaxedStructure* bulk_;
  bool as_in_gulp_ = false;
};

PropertyEntry constant(std::size_t i, std::size_t j) {
  return {fmt::format("C{}{}", i + 1, j + 1),
          j == 0 ? "elastic constant with relaxed ions; likewise C12 to C66" : "",
          "GPa",
          1,
          {"convention"},
          "",
          [i, j](const JsonNode& target, Material& material, PropertyContext&) {
            return make_property([elastic = ElasticConstants(target, material), i,
                                  j](const auto& trial) { return elastic(trial)[i][j]; });
          }};
}

const auto constants = [] {
  std::vector<Register<PropertyEntry>> all;
  for (std::size_t i = 0; i < 6; ++i) {
    for (std::size_t j = i; j < 6; ++j) all.emplace_back(at_any_temperature(constant(i, j)));
  }
  return all;
}();

Average read_average(const JsonNode& target, const char* fallback) {
  const std::string name = target.string_or("average", fallback);
  if (name == "voigt") return Average::voigt;
  if (name == "reuss") return Average::reuss;
  if (name != "hill") target.at("average").fail(R"(must be "voigt", "reuss" or "hill")");
  return Average::hill;
}

template <class Pick>
PropertyEntry modulus(const char* name, const char* description, const char* unit, double scale,
                      Pick pick) {
  return at_any_temperature({name,
                             description,
                             unit,
                             scale,
                             {"average", "convention"},
                             "",
                             [pick](const JsonNode& target, Material& material, PropertyContext&) {
                               const Average average = read_average(target, "hill");
                               return make_property([elastic = ElasticConstants(target, material),
                                                     pick, average](const auto& trial) {
                                 return pick(polycrystal_moduli(elastic(trial), average));
                               });
                             }});
}

const Register<PropertyEntry> shear{modulus("shear_modulus", "of the polycrystal", "GPa", 1,
                                            [](const auto& moduli) { return moduli.shear; })};
const Register<PropertyEntry> young{modulus("youngs_modulus", "of the polycrystal", "GPa", 1,
                                            [](const auto& moduli) { return moduli.young(); })};
const Register<PropertyEntry> poisson{modulus("poisson_ratio", "of the polycrystal", "", 0.01,
                                              [](const auto& moduli) { return moduli.poisson(); })};

std::unique_ptr<Property> make_bulk_modulus(const JsonNode& target, Material& material,
                                            PropertyContext&) {
  return make_property([elastic = ElasticConstants(target, material),
                        average = read_average(target, "reuss")](const auto& trial) {
    return average == Average::reuss ? bulk_modulus(elastic(trial))
                                     : polycrystal_moduli(elastic(trial), average).bulk;
  });
}

const Register<PropertyEntry> bulk{at_any_temperature({"bulk_modulus",
                                                       "resistance to a hydrostatic load",
                                                       "GPa",
                                                       1,
                                                       {"average", "convention"},
                                                       "",
                                                       make_bulk_modulus})};

std::unique_ptr<Property> make_tetragonal_shear(const JsonNode& target, Material& material,
                                                PropertyContext&) {
  return make_property([elastic = ElasticConstants(target, material)](const auto& trial) {
    return 0.5 * (elastic(trial)[0][0] - elastic(trial)[0][1]);
  });
}

const Register<PropertyEntry> tetragonal_shear{at_any_temperature(
    {"tetragonal_shear", "(C11 − C12) / 2", "GPa", 1, {}, "", make_tetragonal_shear})};

const Register<PropertyEntry> elastic_stability{
    {"elastic_stability",
     "lowest eigenvalue of the elastic constants",
     "GPa",
     5,
     {},
     "",
     [](const JsonNode& target, Material& material, PropertyContext&) {
       return make_property([elastic = ElasticConstants(target, material)](const auto& trial) {
         return lowest_elastic_eigenvalue(elastic(trial));
       });
     }}};

const Register<PropertyEntry> internal_stability{
    {"internal_stability",
     "lowest stiffness of ions and charges at the zone centre (1 if there are none to move)",
     "eV/Å²",
     0.1,
     {},
     "",
     [](const JsonNode&, Material& material, PropertyContext&) {
       return make_property([&material]<class T>(const Trial<T>& trial) {
         return material.bulk.elasticity(trial).template lowest_internal_stiffness<T>().value_or(
             1.0);
       });
     }}};

}  // namespace
}  // namespace bornfit
