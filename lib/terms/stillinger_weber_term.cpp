// Stillinger and Weber, Phys. Rev. B 31, 5262 (1985), for several elements as LAMMPS's manual sets
// it out:
//
//   E = Σ pairs A ε (B (σ/r)^p − (σ/r)^q) exp(σ/(r − aσ)) + Σ angles λ ε (cos θ − cos θ₀)² gⱼ gₖ,
//   g = exp(γσ/(r − aσ)).
#include "lib/engine/kernels/site_term.hpp"
#include "lib/terms/angular_sums.hpp"
#include "lib/terms/triplet_table.hpp"

namespace bornfit::stillinger_weber {
namespace {

using Kind = TripletColumn::Kind;

enum Column { epsilon, sigma, range, lambda, gamma, costheta0, amplitude, repulsion, p, q };
constexpr std::array<TripletColumn, 11> columns{{{"epsilon", false, true},
                                                 {"sigma", true, true, Kind::not_negative},
                                                 {"a", true, true, Kind::not_negative},
                                                 {"lambda", false, false},
                                                 {"gamma", true, false, Kind::not_negative},
                                                 {"costheta0", false, false},
                                                 {"A", true, true},
                                                 {"B", true, true},
                                                 {"p", true, true},
                                                 {"q", true, true},
                                                 {"tol", false, false, Kind::unused}}};

/// xⁿ. Nearly every published set has p = 4 and q = 0.
template <class T, class N>
inline N raised(const N& x, const T& n) {
  if (is_zero(n)) return N(1.0);
  return is_zero(n - 4.0) ? power<4>(x) : exp(n * log(x));
}

class StillingerWeberTerm final : public SiteTermOf<StillingerWeberTerm> {
 public:
  StillingerWeberTerm(const JsonNode& node, ParameterTable& table)
      : entries_(stillinger_weber_layout, node, table) {}

  template <class T>
  double reach(std::span<const T> parameters, std::span<const int> types) const {
    double longest = 0;
    for (const int i : types) {
      for (const int j : types) {
        const auto pair = entries_.entry(parameters, i, j, j);
        longest = std::max(longest, value_of(pair[range]) * value_of(pair[sigma]));
      }
    }
    return longest;
  }

  template <class T, class N>
  N site_energy(std::span<const T> parameters, int centre, std::span<SiteBond<N>> bonds) const {
    N energy{};
    for (SiteBond<N>& bond : bonds) {
      const auto pair = entries_.entry(parameters, centre, bond.type, bond.type);
      const N gap = bond.r - pair[range] * pair[sigma];
      const auto inside = value_of(gap) < 0.0;
      const N inverse_gap = 1.0 / where(inside, gap, N(-1.0));
      const N exponent = pair[sigma] * inverse_gap;
      const N exponent_slope = -(exponent * inverse_gap);

      const N ratio = where(inside, pair[sigma] * bond.inverse_r, N(1.0));
      const N high = pair[repulsion] * raised(ratio, pair[p]);
      const N low = raised(ratio, pair[q]);
      const N half = where(inside, (0.5 * pair[amplitude] * pair[epsilon]) * exp(exponent));
      energy += half * (high - low);
      bond.by_r += half * ((high - low) * exponent_slope -
                           (pair[p] * high - pair[q] * low) * bond.inverse_r);

      bond.work[0] = where(inside, exp(pair[gamma] * exponent));
      bond.work[1] = bond.work[0] * (pair[gamma] * exponent_slope);
    }
    // The mean of the entries I-J-K and I-K-J, so that the order of the atoms does not matter.
    return energy + sum_angle_penalties(bonds, [&](int j, int k) {
             const auto first = entries_.entry(parameters, centre, j, k);
             const auto second = entries_.entry(parameters, centre, k, j);
             const T half = 0.5 * second[lambda] * second[epsilon];
             const T shift = first[costheta0] - second[costheta0];
             return AnglePenalty<T>{first[costheta0], 0.5 * first[lambda] * first[epsilon] + half,
                                    2.0 * half * shift, half * shift * shift};
           });
  }

 private:
  TripletTable entries_;
};

const Register<TermEntry> entry{{"stillinger_weber", "pairs, and a penalty on each bond angle", R"({
  "elements": ["Ge", "Si"],
  "terms": [
    {"type": "stillinger_weber",
     "Ge-Ge-Ge": {"epsilon": 1.93, "sigma": 2.181, "a": 1.8, "lambda": 31, "gamma": 1.2,
                  "costheta0": -0.33, "A": 7.05, "B": 0.602, "p": 4, "q": 0},
     "Si-Si-Si": {"epsilon": 2.17, "sigma": 2.095, "a": 1.8, "lambda": 21, "gamma": 1.2,
                  "costheta0": -0.33, "A": 7.05, "B": 0.602, "p": 4, "q": 0},
     "Ge-Si-Si": {"epsilon": 2.04, "sigma": 2.135, "a": 1.9, "lambda": 26, "gamma": 1.1,
                  "costheta0": -0.3, "A": 7.0, "B": 0.61, "p": 4.2, "q": 0.1},
     "Si-Ge-Ge": {"lambda": 24},
     "Ge-Ge-Si": {"epsilon": 2, "lambda": 28, "costheta0": -0.31},
     "Si-Ge-Si": {"epsilon": 2.1, "lambda": 23, "costheta0": -0.35}}]})",
                                 "B3:Ge,Si:5.53", make_term<StillingerWeberTerm>}};

}  // namespace

}  // namespace bornfit::stillinger_weber

constinit const bornfit::TripletLayout bornfit::stillinger_weber_layout{
    "stillinger_weber", stillinger_weber::columns, true};
