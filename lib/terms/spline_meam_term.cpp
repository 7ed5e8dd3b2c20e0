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

template <class Values>
class Site {
 public:
  using T = typename Values::Parameter;

  Site(const Functions& functions, const SiteSetting<T>& setting)
      : functions_(functions),
        parameters_(setting.parameters),
        types_(static_cast<int>(functions.elements.size())),
        densities_(functions.densities, setting, FunctionOf::distance),
        weights_(functions.weights, setting, FunctionOf::distance),
        angles_(functions.angles, setting, FunctionOf::cosine) {
    for (const std::optional<Function>& embedding : functions.embedding)
      lone_energies_.push_back(embedding ? embedding->at(parameters_, T{}).value : T{});
  }

  template <class N>
  void prepare(int centre, std::span<SiteBond<N>> bonds) {
    weighted_.clear();
    first_weighted_.assign(1, 0);
    for (int type = 0, b = 0; type < types_; ++type) {
      const double range = cutoff_of(functions_.weights.get(centre, type), parameters_);
      for (; b < std::ssize(bonds) && bonds[b].type == type; ++b) {
        if (any(value_of(bonds[b].r) < range)) weighted_.push_back(b);
      }
      first_weighted_.push_back(weighted_.size());
    }
    densities_.prepare(lengths_of(centre, bonds));
    weights_.prepare(lengths_of(centre, bonds));
    angles_.prepare([&](auto put) {
      for_each_fan([&](int j, int type, std::span<const int> others) {
        for (const int k : others)
          put(bonds[j].type, type, dot(bonds[j].direction, bonds[k].direction));
      });
    });
  }

  template <class N>
  N energy(int centre, std::span<SiteBond<N>> bonds) const {
    if (!functions_.embedding[centre]) return N{};
    // Until the last loop the bonds hold the derivatives of n.
    N density{};
    for (std::size_t b = 0; b < bonds.size(); ++b) {
      SiteBond<N>& bond = bonds[b];
      const Sloped<N> rho = densities_.at(b, centre, bond.type, bond.r);
      const Sloped<N> f = weights_.at(b, centre, bond.type, bond.r);
      density += rho.value;
      bond.by_r = rho.slope;
      bond.work[weight] = f.value;
      bond.work[weight_slope] = f.slope;
    }
    density += sum_angles(bonds);
    const Function& embedding = *functions_.embedding[centre];
    const Sloped<N> u =
        with_slope([&](const Jet<T>& n) { return embedding.at(parameters_, n.value); }, density);
    for (SiteBond<N>& bond : bonds) {
      bond.by_r = u.slope * bond.by_r;
      bond.by_direction = u.slope * bond.by_direction;
    }
    return u.value - lone_energies_[centre];
  }

 private:
  /// What a bond keeps in its work array.
  enum { weight, weight_slope };

  /// Calls visit(bond, type, later bonds to that type), so that every angle with a g occurs once.
  template <class Visit>
  void for_each_fan(Visit visit) const {
    for (int one = 0; one < types_; ++one) {
      for (int other = one; other < types_; ++other) {
        if (functions_.angles.get(one, other) == nullptr) continue;
        for (std::size_t j = first_weighted_[one]; j < first_weighted_[one + 1]; ++j) {
          const std::size_t first = std::max(j + 1, first_weighted_[other]);
          visit(weighted_[j], other,
                std::span(weighted_).subspan(first, first_weighted_[other + 1] - first));
        }
      }
    }
  }

  template <class N>
  N sum_angles(std::span<SiteBond<N>> bonds) const {
    N sum{};
    std::size_t place = 0;
    for_each_fan([&](int j, int type, std::span<const int> others) {
      SiteBond<N>& first = bonds[j];
      N by_weight{};
      Vector3<N> by_direction;
      for (const int k : others) {
        SiteBond<N>& second = bonds[k];
        const Sloped<N> g =
            angles_.at(place++, first.type, type, N(dot(first.direction, second.direction)));
        const N by_cosine = first.work[weight] * second.work[weight] * g.slope;
        by_weight += second.work[weight] * g.value;
        second.by_r += second.work[weight_slope] * first.work[weight] * g.value;
        by_direction += by_cosine * second.direction;
        second.by_direction += by_cosine * first.direction;
      }
      sum += by_weight * first.work[weight];
      first.by_r += by_weight * first.work[weight_slope];
      first.by_direction += by_direction;
    });
    return sum;
  }

  const Functions& functions_;
  std::span<const T> parameters_;
  int types_;
  Values densities_, weights_, angles_;
  /// U(0), by type.
  std::vector<T> lone_energies_;
  /// The bonds within the range of f, and by type where they start.
  std::vector<int> weighted_;
  std::vector<std::size_t> first_weighted_;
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

class SplineMeamTerm final : public BondFunctionTermOf<SplineMeamTerm, Site>, public Functions {
 public:
  SplineMeamTerm(const JsonNode& node, ParameterTable& table)
      : Functions(read_functions(node, table)) {}

  double angular_reach(std::span<const double> parameters, std::span<const int> types) const {
    return weights.cutoff(parameters, types);
  }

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
    name_pair_functions("angle ", elements, angles, result);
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
