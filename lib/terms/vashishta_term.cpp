// The three-body part of the potential of Vashishta et al., J. Appl. Phys. 101, 103515 (2007). Its
// pair part is the form of the same name. With x = cos θ − cos θ₀,
//
//   E = Σ angles B x² / (1 + C x²) gⱼ gₖ,  g = exp(γ/(r − r₀)).
#include "lib/engine/kernels/site_term.hpp"
#include "lib/terms/angular_sums.hpp"
#include "lib/terms/triplet_table.hpp"

namespace bornfit::vashishta {
namespace {

using Kind = TripletColumn::Kind;

enum Column { strength = 9, gamma, range, saturation, costheta0 };
constexpr std::array<TripletColumn, 14> columns{{{"H", true, true, Kind::of_pair_form},
                                                 {"eta", true, true, Kind::of_pair_form},
                                                 {"Zi", true, false, Kind::of_pair_form},
                                                 {"Zj", true, false, Kind::of_pair_form},
                                                 {"lambda1", true, true, Kind::of_pair_form},
                                                 {"D", true, true, Kind::of_pair_form},
                                                 {"lambda4", true, true, Kind::of_pair_form},
                                                 {"W", true, true, Kind::of_pair_form},
                                                 {"cutoff", true, true, Kind::of_pair_form},
                                                 {"B", false, false},
                                                 {"gamma", true, false, Kind::not_negative},
                                                 {"r0", true, false, Kind::not_negative},
                                                 {"C", false, false, Kind::not_negative},
                                                 {"costheta0", false, false}}};

/// The mean over the entries I-J-K and I-K-J, so that the order of the atoms does not matter.
template <class T>
struct SaturatingPenalty {
  struct Half {
    T strength{}, saturation{}, origin{};
  };
  std::array<Half, 2> halves{};

  template <class N>
  Sloped<N> at(const N& cosine) const {
    Sloped<N> sum;
    for (const Half& half : halves) {
      const N x = cosine - half.origin;
      const N damping = 1.0 / (1.0 + half.saturation * (x * x));
      const N rise = half.strength * x * damping;
      sum.value += rise * x;
      sum.slope += 2.0 * rise * damping;
    }
    return sum;
  }
};

class VashishtaTerm final : public SiteTermOf<VashishtaTerm> {
 public:
  VashishtaTerm(const JsonNode& node, ParameterTable& table)
      : entries_(vashishta_layout, node, table) {}

  template <class T>
  double reach(std::span<const T> parameters, std::span<const int> types) const {
    double longest = 0;
    for (const int i : types) {
      for (const int j : types)
        longest = std::max(longest, value_of(entries_.entry(parameters, i, j, j)[range]));
    }
    return longest;
  }

  template <class T, class N>
  N site_energy(std::span<const T> parameters, int centre, std::span<SiteBond<N>> bonds) const {
    for (SiteBond<N>& bond : bonds) {
      const auto pair = entries_.entry(parameters, centre, bond.type, bond.type);
      const N gap = bond.r - pair[range];
      const auto inside = value_of(gap) < 0.0;
      const N inverse_gap = 1.0 / where(inside, gap, N(-1.0));
      const N exponent = pair[gamma] * inverse_gap;
      bond.work[0] = where(inside, exp(exponent));
      bond.work[1] = -(bond.work[0] * exponent * inverse_gap);
    }
    return sum_angle_penalties(bonds, [&](int j, int k) {
      const auto half = [](const auto& entry) {
        return typename SaturatingPenalty<T>::Half{0.5 * entry[strength], entry[saturation],
                                                   entry[costheta0]};
      };
      return SaturatingPenalty<T>{{half(entries_.entry(parameters, centre, j, k)),
                                   half(entries_.entry(parameters, centre, k, j))}};
    });
  }

 private:
  TripletTable entries_;
};

const Register<TermEntry> entry{
    {"vashishta", "a penalty on each bond angle that levels off, beside the pair form vashishta",
     R"({
  "elements": ["C", "Si"],
  "terms": [
    {"type": "pair",
     "C-C": {"form": "vashishta", "H": 470, "eta": 7, "Zi": -1.2, "Zj": -1.2, "lambda1": 5, "D": 1,
             "lambda4": 3, "W": 1, "cutoff": 7.35, "taper": "shift_force"},
     "C-Si": {"form": "vashishta", "H": 32, "eta": 6, "Zi": -1.2, "Zj": 1.2, "lambda1": 5, "D": 1.1,
              "lambda4": 3, "W": 1.2, "cutoff": 7.35, "taper": "shift_force"},
     "Si-Si": {"form": "vashishta", "H": 24, "eta": 7, "Zi": 1.2, "Zj": 1.2, "lambda1": 5, "D": 15.6,
               "lambda4": 3, "W": 1, "cutoff": 7.35, "taper": "shift_force"}},
    {"type": "vashishta",
     "C-Si-Si": {"B": 9, "gamma": 1, "r0": 2.9, "C": 5, "costheta0": -0.3},
     "Si-C-C": {"B": 8},
     "C-C-C": {"B": 2, "gamma": 0.8, "r0": 3.4, "C": 1, "costheta0": -0.4},
     "Si-Si-Si": {"B": 1, "gamma": 0.9, "r0": 3.5, "C": 2, "costheta0": 0.1},
     "C-C-Si": {"B": 3, "C": 2, "costheta0": 0.5},
     "Si-C-Si": {"B": 2, "C": 3, "costheta0": 0.6}}]})",
     "B3:C,Si:4.36", make_term<VashishtaTerm>}};

}  // namespace
}  // namespace bornfit::vashishta

constinit const bornfit::TripletLayout bornfit::vashishta_layout{"vashishta", vashishta::columns,
                                                                 true};
