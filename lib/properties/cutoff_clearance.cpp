#include "lib/properties/property.hpp"

namespace bornfit {
namespace {

// Under most tapers the curvature jumps at the cutoff, and so do the elastic constants when a
// shell crosses it. A fit likes to park a shell right there, where they are not defined.
std::unique_ptr<Property> make_clearance(const JsonNode&, Material& material,
                                         PropertyContext& context) {
  const std::vector<Parameter>& parameters = context.potential().parameters();
  std::vector<std::size_t> cutoffs;
  for (std::size_t k = 0; k < parameters.size(); ++k) {
    if (parameters[k].name.ends_with(".cutoff") && !parameters[k].types.empty())
      cutoffs.push_back(k);
  }
  return make_property([&material, &parameters, cutoffs]<class T>(const Trial<T>& trial) {
    const State<double>& state = material.bulk.state(trial.plain());
    const Topology& topology = material.bulk.model().topology();
    double least = 0.25;
    const AtomPair* nearest = nullptr;
    std::size_t nearest_cutoff = 0;
    for (const Shell& shell : topology.shells) {
      const AtomPair& pair = topology.pairs[shell.first_pair];
      const double distance = norm(bond_vector(state, pair));
      const std::array ends{topology.types[pair.first], topology.types[pair.second]};
      for (const std::size_t k : cutoffs) {
        if (std::abs(distance - trial.values[k]) >= least) continue;
        const std::vector<int>& types = parameters[k].types;
        if (types.size() == 1 ? std::ranges::count(ends, types[0]) == 0
                              : !std::ranges::is_permutation(ends, types)) {
          continue;
        }
        least = std::abs(distance - trial.values[k]);
        nearest = &pair;
        nearest_cutoff = k;
      }
    }
    if (nearest == nullptr) return T(least);
    return abs(norm(bond_vector(material.bulk.state(trial), *nearest)) -
               trial.parameters[nearest_cutoff]);
  });
}

const Register<PropertyEntry> cutoff_clearance{
    {"cutoff_clearance",
     "least gap between a neighbour distance and its cutoff, up to 0.25",
     "Å",
     0.01,
     {},
     "",
     make_clearance}};

}  // namespace
}  // namespace bornfit
