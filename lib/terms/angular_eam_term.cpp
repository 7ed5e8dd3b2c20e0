// The angular-dependent EAM of Dongare et al., Composites B 40, 461 (2009): E = Σᵢ Fᵢ(ρᵢ), where
// the element of atom i decides how ρ follows from the densities f that its neighbours contribute.
//
//   a metal            ρ  = Σⱼ fⱼ                                 (Eq. 12 and 25 alike)
//   Stillinger-Weber   ρ² = 2 Σ over j < k of fⱼ fₖ (cos θ + ⅓)²  (Eq. 12)
//   Tersoff            ρ² = Σⱼ fⱼ (1 − bⱼ)                        (Eq. 25)
#include "lib/terms/angular_sums.hpp"
#include "lib/terms/bond_functions.hpp"

namespace bornfit {
namespace {

/// How an element gathers its density. The rest are indices of parameters.
struct Host {
  enum class Kind { metal, stillinger_weber, tersoff };
  Kind kind = Kind::metal;
  std::size_t costheta0 = 0, c = 0, d = 0, n = 0, beta = 0, lambda3 = 0;
  /// By the neighbour's type, R of its f_C; D follows it.
  std::vector<std::size_t> cutoff_function;
};

std::size_t read_cutoff_function(const JsonNode& node, ParameterTable& table) {
  for (const char* key : {"R", "D"}) {
    if (node.at(key).number() < 0) node.at(key).fail("must not be negative");
  }
  const std::size_t first = table.add(node, "R");
  table.add(node, "D");
  return first;
}

Host read_host(const JsonNode& node, ParameterTable& table) {
  Host host;
  const std::string type = node.at("type").string();
  if (type == "stillinger_weber") {
    node.allow_keys({"type", "costheta0"});
    host.kind = Host::Kind::stillinger_weber;
    host.costheta0 = table.add(node, "costheta0", -1.0 / 3);
    return host;
  }
  if (type != "tersoff") {
    node.at("type").fail(fmt::format(R"(unknown angular type "{}"; {})", type,
                                     suggest(type, {"stillinger_weber", "tersoff"})));
  }
  node.allow_keys({"type", "costheta0", "c", "d", "n", "beta", "lambda3", "R", "D"});
  for (const char* key : {"d", "n"}) {
    if (node.at(key).number() <= 0) node.at(key).fail("must be positive");
  }
  host.kind = Host::Kind::tersoff;
  host.costheta0 = table.add(node, "costheta0");
  host.c = table.add(node, "c");
  host.d = table.add(node, "d");
  host.n = table.add(node, "n");
  host.beta = table.add(node, "beta");
  host.lambda3 = table.add(node, "lambda3", 0);
  host.cutoff_function.assign(table.elements().size(), read_cutoff_function(node, table));
  return host;
}

struct Functions {
  std::vector<std::optional<Function>> embedding;
  PairFunctions densities;
  std::vector<Host> hosts;

  /// How far an atom of type `host` feels one of type `neighbour`.
  template <class T>
  double reach(std::span<const T> parameters, int host, int neighbour) const {
    if (!embedding[host]) return 0;
    const double contribution = cutoff_of(densities.get(host, neighbour), parameters);
    if (hosts[host].cutoff_function.empty()) return contribution;
    const std::size_t cutoff_function = hosts[host].cutoff_function[neighbour];
    return std::max(contribution, value_of(parameters[cutoff_function]) +
                                      value_of(parameters[cutoff_function + 1]));
  }
};

template <class Values>
class HostSite {
 public:
  using T = typename Values::Parameter;

  HostSite(const Functions& functions, const SiteSetting<T>& setting)
      : functions_(functions),
        parameters_(setting.parameters),
        contributions_(functions.densities, setting, FunctionOf::distance) {}

  template <class N>
  void prepare(int centre, std::span<SiteBond<N>> bonds) {
    contributions_.prepare(lengths_of(centre, bonds));
  }

  template <class N>
  N energy(int centre, std::span<SiteBond<N>> bonds) const {
    if (!functions_.embedding[centre]) return N{};
    const N sum = functions_.hosts[centre].kind == Host::Kind::tersoff
                      ? bond_order_sum(centre, bonds)
                      : plain_sum(centre, bonds);
    const Sloped<N> f = with_slope([&](const Jet<T>& x) { return embed(centre, x); }, sum);
    for (SiteBond<N>& bond : bonds) {
      bond.by_r = f.slope * bond.by_r;
      bond.by_direction = f.slope * bond.by_direction;
    }
    return f.value;
  }

 private:
  Jet<T> embed(int centre, const Jet<T>& sum) const {
    Jet<T> density = sum;
    if (functions_.hosts[centre].kind != Host::Kind::metal) {
      // ρ² is zero in perfect diamond. Just above zero, F(√x) still has its right derivatives.
      constexpr double least = 1e-80;
      if (value_of(sum) < least) density = {T(least), T(value_of(sum) < 0 ? 0.0 : 1.0), T{}};
      density = sqrt(density);
    }
    const Jet<T> f = functions_.embedding[centre]->at(parameters_, density.value);
    return chain(density, f.value, f.first, f.second);
  }

  /// ρ of a metal or ρ² of Eq. 12. The bonds get its derivatives.
  template <class N>
  N plain_sum(int centre, std::span<SiteBond<N>> bonds) const {
    const Host& host = functions_.hosts[centre];
    N sum{};
    for (std::size_t b = 0; b < bonds.size(); ++b) {
      const Sloped<N> contribution = contributions_.at(b, centre, bonds[b].type, bonds[b].r);
      sum += contribution.value;
      bonds[b].work[0] = contribution.value;
      (host.kind == Host::Kind::metal ? bonds[b].by_r : bonds[b].work[1]) = contribution.slope;
    }
    if (host.kind == Host::Kind::metal) return sum;
    return sum_angle_penalties(bonds, [&](int /*j*/, int /*k*/) {
      return AnglePenalty<T>{parameters_[host.costheta0], T(2.0), T{}, T{}};
    });
  }

  /// ρ² of Eq. 25. The bonds get its derivatives.
  template <class N>
  N bond_order_sum(int centre, std::span<SiteBond<N>> bonds) const {
    const Host& host = functions_.hosts[centre];
    const std::span<const T> p = parameters_;
    const auto cutoff_function = [&](int /*j*/, const SiteBond<N>& bond) {
      return tersoff_cutoff(bond.r, p[host.cutoff_function[bond.type]],
                            p[host.cutoff_function[bond.type] + 1]);
    };
    const auto angle = [&](int /*j*/, int /*k*/) {
      return tersoff_angle(T(1.0), p[host.c], p[host.d], p[host.costheta0], p[host.lambda3], true);
    };
    N sum{};
    for_each_zeta(bonds, cutoff_function, angle,
                  [&](SiteBond<N>& bond, const N& zeta, const Sloped<N>& /*cut*/) {
                    const Sloped<N> contribution =
                        contributions_.at(&bond - bonds.data(), centre, bond.type, bond.r);
                    const Sloped<N> order = bond_order(zeta, p[host.beta], p[host.n], p[host.n]);
                    sum += contribution.value * (1.0 - order.value);
                    bond.by_r += contribution.slope * (1.0 - order.value);
                    return -(contribution.value * order.slope);
                  });
    return sum;
  }

  const Functions& functions_;
  std::span<const T> parameters_;
  Values contributions_;
};

class AngularEamTerm final : public BondFunctionTermOf<AngularEamTerm, HostSite>, public Functions {
 public:
  AngularEamTerm(const JsonNode& node, ParameterTable& table)
      : Functions{{}, PairFunctions(table.elements().size()), {}}, elements_(table.elements()) {
    node.allow_keys({"type", "name", "embedding", "density", "angular"});
    hosts.resize(elements_.size());
    embedding = read_embedding(node.at("embedding"), table);
    densities = read_densities(node.at("density"), table);
    const auto angular = node.at("angular").members();
    for (const auto& [key, member] : angular) {
      if (key.find('-') != std::string::npos) continue;
      hosts[table.types_in(key, 1, member)[0]] = read_host(member, table);
    }
    for (const auto& [key, member] : angular) {
      if (key.find('-') == std::string::npos) continue;
      const std::vector<int> types = table.types_in(key, 2, member);
      Host& host = hosts[types[0]];
      if (host.cutoff_function.empty())
        member.fail(R"(only an element of type "tersoff" has R and D by pair)");
      member.allow_keys({"R", "D"});
      host.cutoff_function[types[1]] = read_cutoff_function(member, table);
    }
  }

  std::vector<NamedFunction> functions() const override {
    return name_embedding_functions(elements_, embedding, densities);
  }

 private:
  std::vector<std::string> elements_;
};

const Register<TermEntry> angular_eam{
    {"angular_eam", "an embedding function of a density that depends on the bond angles", R"({
  "elements": ["Au", "Ge", "Si"],
  "terms": [
    {"type": "pair",
     "Au-Au": {"form": "morse", "depth": 0.1, "gamma": 1.6, "r0": 3.2, "cutoff": 4.6, "taper": "voter"},
     "Au-Ge": {"form": "morse", "depth": 0.6, "gamma": 1.6, "r0": 2.6, "cutoff": 4.2, "taper": "voter"},
     "Au-Si": {"form": "morse", "depth": 0.7, "gamma": 1.6, "r0": 2.55, "cutoff": 4.2, "taper": "voter"},
     "Ge-Ge": {"form": "double_exponential", "A": 1769, "lambda1": 2.445, "B": 419, "lambda2": 1.705,
               "cutoff": 3.1, "taper": "cosine", "width": 0.3},
     "Si-Si": {"form": "stillinger_weber", "epsilon": 2.17, "sigma": 2.095, "a": 1.8, "A": 7.05, "B": 0.602, "cutoff": 3.8}},
    {"type": "angular_eam",
     "embedding": {"Au": {"form": "square_root", "A": 0.8}, "Ge": {"form": "quadratic", "A": 0.5},
                   "Si": {"form": "quadratic", "A": 22.8}},
     "density": {
       "Au": {"form": "exponential", "A": 0.1, "beta": 1.8, "r0": 2.6, "cutoff": 4.5, "taper": "voter"},
       "Ge": {"form": "exponential", "A": 419, "beta": 1.705, "cutoff": 3.1, "taper": "cosine", "width": 0.3},
       "Si": {"form": "stillinger_weber_density", "gamma": 1.2, "sigma": 2.095, "a": 1.8, "cutoff": 3.8},
       "Au-Ge": {"form": "exponential", "A": 0.3, "beta": 1.7, "r0": 2.6, "cutoff": 4, "taper": "voter"},
       "Si-Ge": {"form": "stillinger_weber_density", "gamma": 1.2, "sigma": 2.14, "a": 1.8, "cutoff": 3.9}},
     "angular": {
       "Si": {"type": "stillinger_weber"},
       "Ge": {"type": "tersoff", "c": 2, "d": 0.8, "costheta0": -0.3, "n": 0.8, "beta": 0.1, "R": 2.95, "D": 0.15},
       "Ge-Au": {"R": 2.9, "D": 0.6}}}]})",
     "L21:Au,Ge,Si:6.1", make_term<AngularEamTerm>}};

}  // namespace
}  // namespace bornfit
