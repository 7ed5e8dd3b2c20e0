// Tersoff, Phys. Rev. B 37, 6991 (1988) and 39, 5566 (1989), in the general form of LAMMPS's
// manual, which also covers Albe's:
//
//   E = ½ Σᵢ Σⱼ f_C(r) (A exp(−λ₁ r) − bᵢⱼ B exp(−λ₂ r)),
//
// and its variants with other functions f_C and b, or with a nuclear core.
#include "lib/engine/kernels/site_term.hpp"
#include "lib/forms/zbl.hpp"
#include "lib/terms/angular_sums.hpp"
#include "lib/terms/triplet_table.hpp"

namespace bornfit::tersoff {
namespace {

using Kind = TripletColumn::Kind;

/// Plain Tersoff has all but the last four, which are for the nuclear core.
constexpr std::array<TripletColumn, 18> columns{{{"m", false, false, Kind::exponent},
                                                 {"gamma", false, false, Kind::not_negative},
                                                 {"lambda3", false, false},
                                                 {"c", false, false},
                                                 {"d", false, false, Kind::positive},
                                                 {"costheta0", false, false},
                                                 {"n", true, false, Kind::positive},
                                                 {"beta", true, false, Kind::not_negative},
                                                 {"lambda2", true, false},
                                                 {"B", true, false},
                                                 {"R", false, true, Kind::not_negative},
                                                 {"D", false, true, Kind::not_negative},
                                                 {"lambda1", true, true},
                                                 {"A", true, true},
                                                 {"Zi", true, false, Kind::positive},
                                                 {"Zj", true, false, Kind::positive},
                                                 {"ZBLcut", true, true},
                                                 {"ZBLexpscale", true, true}}};

/// Kumagai's form has all but the last.
constexpr std::array<TripletColumn, 18> modified_columns{
    {{"beta", false, false, Kind::exponent},
     {"alpha", false, false},
     {"h", false, false},
     {"eta", true, false, Kind::positive},
     {"beta_ters", true, false, Kind::not_negative},
     {"lambda2", true, false},
     {"B", true, false},
     {"R", false, true, Kind::not_negative},
     {"D", false, true, Kind::not_negative},
     {"lambda1", true, true},
     {"A", true, true},
     {"n", true, false, Kind::positive},
     {"c1", false, false},
     {"c2", false, false},
     {"c3", false, false, Kind::positive},
     {"c4", false, false},
     {"c5", false, false},
     {"c0", true, true}}};

/// The f_C of Mei, Davenport and Fernando, which GULP uses by default: a quintic from 1 at R − D to
/// 0 at R + D. Unlike the sine, it has a continuous curvature.
template <class T, class N>
Sloped<N> quintic_cutoff(const N& r, const T& centre, const T& half) {
  const auto inside = value_of(r) <= value_of(centre) - value_of(half);
  const auto between = !inside && value_of(r) < value_of(centre) + value_of(half);
  if (!any(between)) return {where(inside, N(1.0)), N{}};
  const T rate = 0.5 / half;
  const N x = where(between, rate * (centre + half - r), where(inside, N(1.0)));
  const N both = x * (1.0 - x);
  return {x * x * x * (10.0 + x * (6.0 * x - 15.0)), (-30.0 * rate) * (both * both)};
}

/// A bond's energy is f_C (repulsion − b attraction) + core. These are halves, one for each end.
template <class N>
struct BondParts {
  Sloped<N> repulsion, attraction, core;
};

/// Tersoff's own functions.
struct Original {
  // clang-format off
  enum Column { m, gamma, lambda3, c, d, costheta0, n, beta, lambda2, big_b, middle, half_width,
                lambda1, big_a, first_nucleus, second_nucleus, core_radius, core_sharpness };
  // clang-format on
  bool quintic, has_core;

  explicit Original(const std::string& type)
      : quintic(type == "tersoff_quintic"), has_core(type == tersoff_zbl_layout.type) {}
  const TripletLayout& layout() const { return has_core ? tersoff_zbl_layout : tersoff_layout; }

  template <class T, class N>
  Sloped<N> cutoff(const N& r, const T& centre, const T& half) const {
    return quintic ? quintic_cutoff(r, centre, half) : tersoff_cutoff(r, centre, half);
  }
  template <class T>
  static TersoffAngle<T> angle(const TripletTable::Entry<T>& entry) {
    return tersoff_angle(entry[gamma], entry[c], entry[d], entry[costheta0], entry[lambda3],
                         entry.exponent(m) == 3);
  }
  template <class T, class N>
  static Sloped<N> order(const TripletTable::Entry<T>& pair, const N& zeta) {
    return bond_order(zeta, pair[beta], pair[n], pair[n]);
  }

  /// A Fermi function takes the bond over into the repulsion of the nuclei, whose constants are
  /// those of LAMMPS's pair_style tersoff/zbl.
  template <class T, class N>
  void amend(const TripletTable::Entry<T>& pair, const SiteBond<N>& bond,
             BondParts<N>& parts) const {
    if (!has_core) return;
    constexpr NuclearScreening nuclei{
        1 / (4 * std::numbers::pi * 0.00552635),
        0.8854 * 0.529,
        {{{0.1818, 3.2}, {0.5099, 0.9423}, {0.2802, 0.4029}, {0.02817, 0.2016}}}};
    const T rate = nuclei.rate(pair[first_nucleus], pair[second_nucleus]);
    Sloped<N> screen;
    for (const auto& [share, decay] : nuclei.terms) {
      const N term = share * exp((-decay * rate) * bond.r);
      screen.value += term;
      screen.slope -= (decay * rate) * term;
    }
    const N bare = where(
        value_of(bond.r) < value_of(pair[middle]) + value_of(pair[half_width]),
        N((0.5 * nuclei.coulomb * pair[first_nucleus] * pair[second_nucleus]) * bond.inverse_r));
    const N outer = 1.0 / (1.0 + exp(pair[core_sharpness] * (pair[core_radius] - bond.r)));
    const N inner = 1.0 - outer;
    const N outer_slope = pair[core_sharpness] * outer * inner;
    for (Sloped<N>* part : {&parts.repulsion, &parts.attraction})
      *part = {outer * part->value, outer * part->slope + outer_slope * part->value};
    parts.core = {inner * bare * screen.value,
                  bare * (inner * (screen.slope - screen.value * bond.inverse_r) -
                          outer_slope * screen.value)};
  }
};

/// Those of Kumagai et al., Comput. Mater. Sci. 39, 457 (2007). LAMMPS's tersoff/mod/c adds a
/// constant to the repulsion.
struct Modified {
  // clang-format off
  enum Column { beta, alpha, h, eta, beta_ters, lambda2, big_b, middle, half_width, lambda1, big_a, n,
                c1, c2, c3, c4, c5, c0 };
  // clang-format on
  bool has_constant;

  explicit Modified(const std::string& type) : has_constant(type == tersoff_mod_c_layout.type) {}
  const TripletLayout& layout() const {
    return has_constant ? tersoff_mod_c_layout : tersoff_mod_layout;
  }

  /// ½ − (9 sin φ + sin 3φ)/16, which is 3f² − 2f³ in Tersoff's f.
  template <class T, class N>
  static Sloped<N> cutoff(const N& r, const T& centre, const T& half) {
    const auto [f, slope] = tersoff_cutoff(r, centre, half);
    return {f * f * (3.0 - 2.0 * f), 6.0 * f * (1.0 - f) * slope};
  }
  template <class T>
  static TersoffAngle<T> angle(const TripletTable::Entry<T>& entry) {
    return {entry[c1], entry[c2], entry[c3], entry[h], entry[alpha], entry.exponent(beta) == 3,
            entry[c4], entry[c5]};
  }
  template <class T, class N>
  static Sloped<N> order(const TripletTable::Entry<T>& pair, const N& zeta) {
    return bond_order(zeta, pair[beta_ters], pair[eta], pair[n]);
  }
  template <class T, class N>
  void amend(const TripletTable::Entry<T>& pair, const SiteBond<N>& /*bond*/,
             BondParts<N>& parts) const {
    if (has_constant) parts.repulsion.value = parts.repulsion.value + 0.5 * pair[c0];
  }
};

template <class Variant>
class TersoffTerm final : public SiteTermOf<TersoffTerm<Variant>> {
 public:
  TersoffTerm(const JsonNode& node, ParameterTable& table)
      : variant_(node.at("type").string()), entries_(variant_.layout(), node, table) {}

  template <class T>
  double reach(std::span<const T> parameters, std::span<const int> types) const {
    double longest = 0;
    for (const int i : types) {
      for (const int j : types) {
        for (const int k : types) {
          const auto entry = entries_.entry(parameters, i, j, k);
          longest = std::max(
              longest, value_of(entry[Variant::middle]) + value_of(entry[Variant::half_width]));
        }
      }
    }
    return longest;
  }

  template <class T, class N>
  N site_energy(std::span<const T> parameters, int centre, std::span<SiteBond<N>> bonds) const {
    const auto cutoff_function = [&](int j, const SiteBond<N>& bond) {
      const auto entry = entries_.entry(parameters, centre, j, bond.type);
      return variant_.cutoff(bond.r, entry[Variant::middle], entry[Variant::half_width]);
    };
    const auto angle = [&](int j, int k) {
      return Variant::angle(entries_.entry(parameters, centre, j, k));
    };
    N energy{};
    for_each_zeta(
        bonds, cutoff_function, angle, [&](SiteBond<N>& bond, const N& zeta, const Sloped<N>& cut) {
          const auto pair = entries_.entry(parameters, centre, bond.type, bond.type);
          const auto decaying = [&](const T& size, const T& rate) {
            const N value = (0.5 * size) * exp(-rate * bond.r);
            return Sloped<N>{value, -rate * value};
          };
          BondParts<N> parts{decaying(pair[Variant::big_a], pair[Variant::lambda1]),
                             decaying(pair[Variant::big_b], pair[Variant::lambda2])};
          variant_.amend(pair, bond, parts);
          const Sloped<N> order = Variant::order(pair, zeta);
          const N uncut = parts.repulsion.value - order.value * parts.attraction.value;
          energy += cut.value * uncut + parts.core.value;
          bond.by_r += cut.slope * uncut + parts.core.slope +
                       cut.value * (parts.repulsion.slope - order.value * parts.attraction.slope);
          return -(cut.value * parts.attraction.value * order.slope);
        });
    return energy;
  }

 private:
  Variant variant_;
  TripletTable entries_;
};

/// `more` continues each entry of a pair.
TermEntry entry_for(const std::string& type, const char* description,
                    const std::string& more = "") {
  return {type, description,
          R"({
  "elements": ["Ge", "Si"],
  "terms": [
    {"type": ")" +
              type + R"(",
     "Si-Si-Si": {"m": 3, "gamma": 1, "lambda3": 1.3, "c": 4.84, "d": 2.04, "costheta0": -0.1, "n": 3,
                  "beta": 0.2, "lambda2": 1.33, "B": 95.4, "R": 3, "D": 0.2, "lambda1": 3.24, "A": 3265)" +
              more + R"(},
     "Ge-Ge-Ge": {"m": 1, "gamma": 0.11, "lambda3": 0.5, "c": 2, "d": 0.81, "costheta0": -0.26, "n": 1,
                  "beta": 1, "lambda2": 1.5, "B": 220, "R": 2.95, "D": 0.15, "lambda1": 2.75, "A": 2150)" +
              more + R"(},
     "Ge-Si-Si": {"m": 1, "gamma": 0.11, "lambda3": 0.4, "c": 2, "d": 0.8, "costheta0": -0.3, "n": 0.9,
                  "beta": 1, "lambda2": 1.54, "B": 220, "R": 2.8, "D": 0.45, "lambda1": 2.83, "A": 2150)" +
              more + R"(},
     "Si-Ge-Ge": {"c": 1.9, "n": 1.1},
     "Si-Si-Ge": {"gamma": 0.3, "costheta0": -0.4}}]})",
          "B3:Ge,Si:5.5", make_term<TersoffTerm<Original>>};
}

TermEntry modified_entry_for(const std::string& type, const char* description,
                             const std::string& more = "") {
  const std::string shared =
      R"("beta_ters": 1, "R": 3, "D": 0.3, "c2": 0.9, "c3": 1.2, "c4": 1, "c5": 6)" + more;
  return {type, description,
          R"({
  "elements": ["Ge", "Si"],
  "terms": [
    {"type": ")" +
              type + R"(",
     "Si-Si-Si": {"beta": 1, "alpha": 2.4, "h": -0.365, "eta": 1.1, "lambda2": 1.35, "B": 121,
                  "lambda1": 3.23, "A": 3280, "n": 0.94, "c1": 0.2, )" +
              shared + R"(},
     "Ge-Ge-Ge": {"beta": 3, "alpha": 1.8, "h": -0.38, "eta": 2.1, "lambda2": 1.39, "B": 118,
                  "lambda1": 3.1, "A": 3200, "n": 2, "c1": 0.2, )" +
              shared + R"(},
     "Ge-Si-Si": {"beta": 1, "alpha": 2, "h": -0.3, "eta": 1.5, "lambda2": 1.37, "B": 120,
                  "lambda1": 3.17, "A": 3240, "n": 1.2, "c1": 0.22, )" +
              shared + R"(},
     "Si-Si-Ge": {"c1": 0.3, "h": -0.4}}]})",
          "B3:Ge,Si:5.5", make_term<TersoffTerm<Modified>>};
}

const Register<TermEntry> entry{
    entry_for("tersoff", "bonds whose strength falls as other bonds crowd them")};
const Register<TermEntry> quintic_entry{
    entry_for("tersoff_quintic", "tersoff, with a smoother cutoff function")};
const Register<TermEntry> zbl_entry{
    entry_for("tersoff_zbl", "tersoff, with the repulsion of the nuclei at short range",
              R"(, "Zi": 14, "Zj": 32, "ZBLcut": 1.4, "ZBLexpscale": 9)")};
const Register<TermEntry> modified_entry{
    modified_entry_for("tersoff_mod", "tersoff, with Kumagai's angular and cutoff functions")};
const Register<TermEntry> constant_entry{modified_entry_for(
    "tersoff_mod_c", "tersoff_mod, with a constant in the repulsion", R"(, "c0": -0.01)")};

}  // namespace

}  // namespace bornfit::tersoff

namespace bornfit {

constinit const TripletLayout tersoff_layout{"tersoff", std::span(tersoff::columns).first(14),
                                             false};
constinit const TripletLayout tersoff_zbl_layout{"tersoff_zbl", tersoff::columns, false};
constinit const TripletLayout tersoff_mod_layout{
    "tersoff_mod", std::span(tersoff::modified_columns).first(17), false};
constinit const TripletLayout tersoff_mod_c_layout{"tersoff_mod_c", tersoff::modified_columns,
                                                   false};

}  // namespace bornfit
