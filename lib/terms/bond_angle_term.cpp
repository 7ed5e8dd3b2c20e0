// A spring on the angle between two bonds of an atom, as in the silica of Sanders, Leslie and
// Catlow, J. Chem. Soc., Chem. Commun. 1271 (1984):
//
//   E = Σ angles (k x²/2 + k3 x³/6 + k4 x⁴/24), with x = θ − θ₀ or x = cos θ − cos θ₀.
#include "lib/autodiff/lanes.hpp"
#include "lib/engine/kernels/site_term.hpp"

namespace bornfit::bond_angle {
namespace {

/// What one key of the term says. Its arms are in the order of that key.
struct Spring {
  /// The index of k, which theta0, k3 and k4 follow.
  std::size_t first = 0;
  bool in_cosine = false;
  /// Of the two bonds, and of the distance between their ends. Å.
  std::array<double, 3> cutoffs{};
};

double arccosine(double x) { return std::acos(x); }
Dual arccosine(const Dual& x) {
  return chain(x, std::acos(x.value), -1 / std::sqrt(1 - x.value * x.value));
}

/// The energy as a function of cos θ.
template <class T>
Jet<T> angle_energy(const Spring& spring, std::span<const T> parameters, const T& cosine) {
  const T* own = &parameters[spring.first];
  const T rest = own[1] * (std::numbers::pi / 180);
  const auto energy_of = [&](const Jet<T>& x) {
    return x * x * (0.5 * own[0] + x * (own[2] / 6.0 + x * (own[3] / 24.0)));
  };
  const Jet<T> variable = Jet<T>::variable(cosine);
  if (spring.in_cosine) return energy_of(variable - cos(rest));

  // At a straight angle θ has no slope in cos θ, but (π − θ)² has one.
  constexpr double nearly_straight = 1e-4;
  if (value_of(own[1]) == 180 && 1 + value_of(cosine) < nearly_straight) {
    const Jet<T> u = variable + 1.0;
    const Jet<T> squared = u * (2.0 + u * (1.0 / 3 + u * (4.0 / 45 + u * (1.0 / 35))));
    return squared * (0.5 * own[0] + squared * (own[3] / 24.0));
  }
  // Any other spring has a cusp there, on which the forces cancel.
  constexpr double straight = 1e-12;
  if (1 - std::abs(value_of(cosine)) < straight) {
    return {energy_of(Jet<T>{(value_of(cosine) < 0 ? std::numbers::pi : 0) - rest}).value};
  }
  const T slope = -1.0 / sqrt(1.0 - cosine * cosine);
  return energy_of({arccosine(cosine) - rest, slope, cosine * slope * slope * slope});
}

/// Whether bonds of these lengths make an angle that counts. Between like neighbours, either may
/// take the first cutoff.
bool counts(const Spring& spring, bool alike, double first, double second, double cosine) {
  const auto [one, two, across] = spring.cutoffs;
  return ((first < one && second < two) || (alike && second < one && first < two)) &&
         first * first + second * second - 2 * first * second * cosine < across * across;
}

template <class T, class N>
Sloped<N> pair_of_bonds(const Spring& spring, std::span<const T> parameters, bool alike,
                        const N& first, const N& second, const N& cosine) {
  if (!counts(spring, alike, value_of(first), value_of(second), value_of(cosine))) return {};
  return along(angle_energy<T>(spring, parameters, at_rest(cosine)), cosine);
}

template <InLanes N>
Sloped<N> pair_of_bonds(const Spring& spring, std::span<const double> parameters, bool alike,
                        const N& first, const N& second, const N& cosine) {
  Sloped<N> result;
  for (int lane = 0; lane < N::width; ++lane) {
    const Sloped<double> one = pair_of_bonds<double, double>(spring, parameters, alike, first[lane],
                                                             second[lane], cosine[lane]);
    result.value[lane] = one.value;
    result.slope[lane] = one.slope;
  }
  return result;
}

class BondAngleTerm final : public SiteTermOf<BondAngleTerm> {
 public:
  BondAngleTerm(const JsonNode& node, ParameterTable& table)
      : elements_(table.elements().size()), cores_(names_cores(node)) {
    for (const auto& [key, member] : node.members()) {
      if (key == "type" || key == "name") continue;
      const std::vector<int> types = table.particles_in(key, 3, member);
      if (springs_.contains({types[0], types[2], types[1]})) {
        member.fail("this angle is already given in the other order; keep one of the two");
      }
      springs_[{types[0], types[1], types[2]}] = read_spring(member, table);
    }
  }

  bool sees_cores() const override { return cores_; }
  bool has_site_kernel() const override { return !cores_; }

  template <class T>
  double reach(std::span<const T> /*parameters*/, std::span<const int> types) const {
    const std::vector<int> present = with_cores(types, elements_);
    double longest = 0;
    for (const auto& [key, spring] : springs_) {
      if (std::ranges::all_of(key, [&](int type) { return std::ranges::count(present, type) > 0; }))
        longest = std::max({longest, spring.cutoffs[0], spring.cutoffs[1]});
    }
    return longest;
  }

  template <class T, class N>
  N site_energy(std::span<const T> parameters, int centre, std::span<SiteBond<N>> bonds) const {
    N energy{};
    for (SiteBond<N>& first : bonds) {
      for (SiteBond<N>& second : bonds) {
        const bool alike = first.type == second.type;
        if (alike && &second <= &first) continue;
        const auto spring = springs_.find({centre, first.type, second.type});
        if (spring == springs_.end()) continue;
        const Sloped<N> angle = pair_of_bonds(spring->second, parameters, alike, first.r, second.r,
                                              dot(first.direction, second.direction));
        energy += angle.value;
        first.by_direction += angle.slope * second.direction;
        second.by_direction += angle.slope * first.direction;
      }
    }
    return energy;
  }

 private:
  static Spring read_spring(const JsonNode& node, ParameterTable& table) {
    constexpr double longest_bond = 12;
    node.allow_keys({"k", "theta0", "k3", "k4", "cosine", "cutoffs"});
    Spring spring{table.add(node, "k"), node.boolean_or("cosine", false)};
    table.add(node, "theta0");
    table.add(node, "k3", 0);
    table.add(node, "k4", 0);
    const std::vector<double> cutoffs = node.at("cutoffs").numbers();
    if (cutoffs.size() != 3 || std::ranges::min(cutoffs) <= 0 ||
        std::max(cutoffs[0], cutoffs[1]) > longest_bond) {
      node.at("cutoffs").fail(
          fmt::format("give three lengths: of the two bonds, up to {:g} Å, and of the distance "
                      "between their ends",
                      longest_bond));
    }
    std::ranges::copy(cutoffs, spring.cutoffs.begin());
    return spring;
  }

  std::size_t elements_;
  bool cores_;
  /// By the types of the centre and its two neighbours.
  std::map<std::array<int, 3>, Spring> springs_;
};

const Register<TermEntry> entry{{"bond_angle", "a spring on the angle between two bonds", R"({
  "elements": ["C", "Si"],
  "terms": [
    {"type": "pair",
     "C-Si": {"form": "morse", "depth": 3, "gamma": 1.7, "r0": 1.89, "cutoff": 2.7, "taper": "voter"}},
    {"type": "bond_angle",
     "Si-C-C": {"k": 2.1, "theta0": 108, "k3": 0.4, "k4": 1.5, "cutoffs": [2.5, 2.5, 4.5]},
     "C-Si-Si": {"k": 2.6, "theta0": 111, "cosine": true, "cutoffs": [2.5, 2.5, 4.5]}}]})",
                                 "B3:C,Si:4.36", make_term<BondAngleTerm>}};

}  // namespace
}  // namespace bornfit::bond_angle
