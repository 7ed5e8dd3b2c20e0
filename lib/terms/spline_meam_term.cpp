// The MEAM of Lenosky et al., Modelling Simul. Mater. Sci. Eng. 8, 825 (2000), without its pair
// term. Its functions are usually splines, but may have any form. Each atom has
//
//   E = U(n) − U(0),  n = Σⱼ ρ(rⱼ) + Σ over j < k of f(rⱼ) f(rₖ) g(cos θ).
#include "lib/terms/bond_functions.hpp"

namespace bornfit::spline_meam {
namespace {

struct Functions {
  std::vector<std::string> elements;
  std::vector<std::optional<Function>> embedding;
  /// ρ and f by centre and neighbour, and g by the two neighbours.
  PairFunctions densities, weights, angles;

  template <class T>
  double reach(std::span<const T> parameters, int centre, int neighbour) const {
    if (!embedding[centre]) return 0;
    return std::max(cutoff_of(densities.get(centre, neighbour), parameters),
                    cutoff_of(weights.get(centre, neighbour), parameters));
  }
};

template <class T>
class Energy final : public SiteEnergy<T> {
 public:
  Energy(const Functions& functions, std::span<const T> parameters)
      : functions_(functions), parameters_(parameters), types_(functions.elements.size()) {
    for (const std::optional<Function>& embedding : functions.embedding)
      lone_energies_.push_back(embedding ? embedding->at(parameters, T{}).value : T{});
  }

  int choose(int centre, const Neighbourhood& neighbours, int* chosen) override {
    return choose_by_type(types_, neighbours, chosen,
                          [&](int type) { return functions_.reach(parameters_, centre, type); });
  }
  T evaluate(int centre, std::span<SiteBond<T>> bonds) override {
    densities_.evaluate(functions_.densities, parameters_, centre, bonds);
    weights_.evaluate(functions_.weights, parameters_, centre, bonds);
    evaluate_angles(centre, bonds);
    return site_energy(centre, bonds);
  }
  void differentiate(int centre, std::span<SiteBond<Tangent<T>>> bonds) override {
    site_energy(centre, bonds);
  }

 private:
  /// Lists the pairs of bonds that are within the range of f, by their types, and finds g for each.
  void evaluate_angles(int centre, std::span<const SiteBond<T>> bonds) {
    weighted_.clear();
    first_weighted_.assign(1, 0);
    for (int type = 0, b = 0; type < types_; ++type) {
      const double range = cutoff_of(functions_.weights.get(centre, type), parameters_);
      for (; b < std::ssize(bonds) && bonds[b].type == type; ++b) {
        if (value_of(bonds[b].r) < range) weighted_.push_back(b);
      }
      first_weighted_.push_back(weighted_.size());
    }
    angles_.clear();
    cosines_.clear();
    for (int one = 0; one < types_; ++one) {
      for (int other = one; other < types_; ++other) {
        const Function* function = functions_.angles.get(one, other);
        if (function == nullptr) continue;
        const std::size_t start = angles_.size();
        for (std::size_t j = first_weighted_[one]; j < first_weighted_[one + 1]; ++j) {
          for (std::size_t k = std::max(j + 1, first_weighted_[other]);
               k < first_weighted_[other + 1]; ++k) {
            angles_.emplace_back(weighted_[j], weighted_[k]);
            cosines_.push_back(dot(bonds[weighted_[j]].direction, bonds[weighted_[k]].direction));
          }
        }
        shapes_.resize(std::max(shapes_.size(), angles_.size()));
        function->evaluate(parameters_, std::span<const T>(cosines_).subspan(start),
                           std::span(shapes_).subspan(start, angles_.size() - start));
      }
    }
  }

  template <class N>
  N site_energy(int centre, std::span<SiteBond<N>> bonds) const {
    if (!functions_.embedding[centre]) return N{};
    // Until the last loop the bonds hold the derivatives of n.
    enum { weight, weight_slope };
    N density{};
    for (std::size_t b = 0; b < bonds.size(); ++b) {
      const Sloped<N> rho = along(densities_[b], bonds[b].r), f = along(weights_[b], bonds[b].r);
      density += rho.value;
      bonds[b].by_r = rho.slope;
      bonds[b].work[weight] = f.value;
      bonds[b].work[weight_slope] = f.slope;
    }
    for (std::size_t a = 0; a < angles_.size(); ++a) {
      SiteBond<N>&first = bonds[angles_[a].first], &second = bonds[angles_[a].second];
      const Sloped<N> g = along(shapes_[a], N(dot(first.direction, second.direction)));
      const N both = first.work[weight] * second.work[weight];
      density += both * g.value;
      first.by_r += first.work[weight_slope] * second.work[weight] * g.value;
      second.by_r += second.work[weight_slope] * first.work[weight] * g.value;
      const N by_cosine = both * g.slope;
      first.by_direction += by_cosine * second.direction;
      second.by_direction += by_cosine * first.direction;
    }
    const Sloped<N> energy =
        along(functions_.embedding[centre]->at(parameters_, at_rest(density)), density);
    for (SiteBond<N>& bond : bonds) {
      bond.by_r = energy.slope * bond.by_r;
      bond.by_direction = energy.slope * bond.by_direction;
    }
    return energy.value - lone_energies_[centre];
  }

  const Functions& functions_;
  std::span<const T> parameters_;
  int types_;
  /// U(0), by type.
  std::vector<T> lone_energies_;
  BondValues<T> densities_, weights_;
  /// The bonds within the range of f, and by type where they start.
  std::vector<int> weighted_;
  std::vector<std::size_t> first_weighted_;
  std::vector<std::pair<int, int>> angles_;
  std::vector<T> cosines_;
  std::vector<Jet<T>> shapes_;
};

Functions read_functions(const JsonNode& node, ParameterTable& table) {
  node.allow_keys({"type", "name", "embedding", "density", "weight", "angle"});
  Functions functions{table.elements(), read_embedding(node.at("embedding"), table),
                      read_densities(node.at("density"), table),
                      read_densities(node.at("weight"), table),
                      PairFunctions(table.elements().size())};
  for (const auto& [key, member] : node.at("angle").members()) {
    const std::vector<int> types = table.types_in(key, 2, member);
    if (functions.angles.get(types[0], types[1]) != nullptr)
      member.fail("this pair is already given in the other order; keep one of the two");
    const auto function = std::make_shared<const Function>(member, Argument::density, table);
    functions.angles.set(types[0], types[1], function);
    functions.angles.set(types[1], types[0], function);
  }
  return functions;
}

class SplineMeamTerm final : public BondFunctionTermOf<SplineMeamTerm, Energy>, public Functions {
 public:
  SplineMeamTerm(const JsonNode& node, ParameterTable& table)
      : Functions(read_functions(node, table)) {}

  /// The usual n is not the sum of ρ, so none has the role that it would have in eam.
  std::vector<NamedFunction> functions() const override {
    std::vector<NamedFunction> result;
    const auto add = [&](std::vector<NamedFunction> list, const std::string& radial_key) {
      for (NamedFunction& named : list) {
        const bool embeds = named.role == NamedFunction::Role::embedding;
        named.label = (embeds ? "embedding" : radial_key) + " " + named.label;
        named.role = NamedFunction::Role::other;
        result.push_back(std::move(named));
      }
    };
    add(name_embedding_functions(elements, embedding, densities), "density");
    add(name_embedding_functions(elements, std::vector<std::optional<Function>>(elements.size()),
                                 weights),
        "weight");
    name_pair_functions("angle", elements, angles, result);
    return result;
  }
};

const Register<TermEntry> entry{
    {"spline_meam", "an embedding function of a density with any dependence on bond angles", R"({
  "elements": ["Al", "Fe"],
  "terms": [
    {"type": "pair",
     "Al-Al": {"form": "morse", "depth": 0.2, "gamma": 1.3, "r0": 3, "cutoff": 5.3, "taper": "quintic", "width": 1},
     "Al-Fe": {"form": "morse", "depth": 0.4, "gamma": 1.3, "r0": 2.7, "cutoff": 5.3, "taper": "quintic", "width": 1},
     "Fe-Fe": {"form": "morse", "depth": 0.3, "gamma": 1.3, "r0": 2.9, "cutoff": 5.3, "taper": "quintic", "width": 1}},
    {"type": "spline_meam",
     "embedding": {"Al": {"form": "spline", "knots": [-1, 2, 5], "values": [0.5, -0.6, -0.9]},
                   "Fe": {"form": "spline", "knots": [-1, 1, 6], "values": [0.3, -0.5, -1.2]}},
     "density": {
       "Al": {"form": "exponential", "A": 3, "beta": 1.2, "cutoff": 4.6, "taper": "quintic", "width": 1},
       "Fe": {"form": "exponential", "A": 4, "beta": 1.3, "cutoff": 4.5, "taper": "quintic", "width": 1}},
     "weight": {
       "Al": {"form": "exponential", "A": 2, "beta": 1, "cutoff": 3.7, "taper": "quintic", "width": 1},
       "Fe": {"form": "spline", "knots": [2, 2.8, 3.6], "values": [0.3, 0.1, 0], "last_slope": 0, "cutoff": 3.6}},
     "angle": {
       "Al-Al": {"form": "polynomial", "c0": 0.1, "c1": 0.4, "c2": 0.8},
       "Al-Fe": {"form": "spline", "knots": [-1, 0.1, 1.2], "values": [0.2, -0.3, 0.9]}}}]})",
     "B2:Al,Fe:2.9", make_term<SplineMeamTerm>}};

}  // namespace
}  // namespace bornfit::spline_meam
