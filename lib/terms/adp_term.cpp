// What the angular-dependent potential of Mishin, Mehl and Papaconstantopoulos, Acta Mater. 53,
// 4029 (2005), adds to the embedded-atom method. With d the vector to a neighbour, each atom has
//
//   E = ½ |μ|² + ½ |λ|²,  μ = Σ u(r) d,  λ = Σ w(r) (d dᵀ − r²/3).
#include "lib/terms/bond_functions.hpp"

namespace bornfit::adp {
namespace {

struct Functions {
  std::vector<std::string> elements;
  PairFunctions dipoles, quadrupoles;

  template <class T>
  double reach(std::span<const T> parameters, int centre, int neighbour) const {
    return std::max(cutoff_of(dipoles.get(centre, neighbour), parameters),
                    cutoff_of(quadrupoles.get(centre, neighbour), parameters));
  }
};

template <class Values>
class Site {
 public:
  Site(const Functions& functions, const SiteSetting<typename Values::Parameter>& setting)
      : u_(functions.dipoles, setting, FunctionOf::distance),
        w_(functions.quadrupoles, setting, FunctionOf::distance) {}

  template <class N>
  void prepare(int centre, std::span<SiteBond<N>> bonds) {
    u_.prepare(lengths_of(centre, bonds));
    w_.prepare(lengths_of(centre, bonds));
  }

  template <class N>
  N energy(int centre, std::span<SiteBond<N>> bonds) const {
    // A bond keeps u r and w r², and their slopes.
    enum { dipole_size, dipole_slope, quadrupole_size, quadrupole_slope };
    Vector3<N> dipole;
    Matrix3<N> quadrupole;
    for (std::size_t b = 0; b < bonds.size(); ++b) {
      SiteBond<N>& bond = bonds[b];
      const Sloped<N> u = u_.at(b, centre, bond.type, bond.r);
      const Sloped<N> w = w_.at(b, centre, bond.type, bond.r);
      bond.work = {u.value * bond.r, u.value + u.slope * bond.r, w.value * bond.r * bond.r,
                   (2.0 * w.value + w.slope * bond.r) * bond.r};
      dipole += bond.work[dipole_size] * bond.direction;
      const Vector3<N> arm = bond.work[quadrupole_size] * bond.direction;
      quadrupole[0] += bond.direction.x * arm;
      quadrupole[1].y += bond.direction.y * arm.y;
      quadrupole[1].z += bond.direction.y * arm.z;
      quadrupole[2].z += bond.direction.z * arm.z;
    }
    quadrupole[1].x = quadrupole[0].y;
    quadrupole[2].x = quadrupole[0].z;
    quadrupole[2].y = quadrupole[1].z;
    const N mean = (1.0 / 3) * (quadrupole[0].x + quadrupole[1].y + quadrupole[2].z);
    quadrupole[0].x -= mean;
    quadrupole[1].y -= mean;
    quadrupole[2].z -= mean;
    const N square = dot(dipole, dipole) + dot(quadrupole[0], quadrupole[0]) +
                     dot(quadrupole[1], quadrupole[1]) + dot(quadrupole[2], quadrupole[2]);
    for (SiteBond<N>& bond : bonds) {
      const Vector3<N> turned = quadrupole * bond.direction;
      bond.by_r += bond.work[dipole_slope] * dot(dipole, bond.direction) +
                   bond.work[quadrupole_slope] * dot(turned, bond.direction);
      bond.by_direction +=
          bond.work[dipole_size] * dipole + N(2.0 * bond.work[quadrupole_size]) * turned;
    }
    return 0.5 * square;
  }

 private:
  Values u_, w_;
};

PairFunctions read_part(const JsonNode& node, const char* key, ParameterTable& table) {
  node.allow_keys({"type", "name", "dipole", "quadrupole"});
  const auto part = node.find(key);
  return part ? read_pair_functions(*part, table) : PairFunctions(table.elements().size());
}

class AdpTerm final : public BondFunctionTermOf<AdpTerm, Site>, public Functions {
 public:
  AdpTerm(const JsonNode& node, ParameterTable& table)
      : Functions{table.elements(), read_part(node, "dipole", table),
                  read_part(node, "quadrupole", table)} {}

  std::vector<NamedFunction> functions() const override {
    std::vector<NamedFunction> result;
    name_pair_functions("dipole ", elements, dipoles, result);
    name_pair_functions("quadrupole ", elements, quadrupoles, result);
    return result;
  }
};

const Register<TermEntry> entry{
    {"adp", "the dipole and the quadrupole of each atom's neighbours, beside eam", R"({
  "elements": ["Al", "Fe"],
  "terms": [
    {"type": "pair",
     "Al-Al": {"form": "morse", "depth": 0.2, "gamma": 1.3, "r0": 3, "cutoff": 5.3, "taper": "quintic", "width": 1},
     "Al-Fe": {"form": "morse", "depth": 0.4, "gamma": 1.3, "r0": 2.7, "cutoff": 5.3, "taper": "quintic", "width": 1},
     "Fe-Fe": {"form": "morse", "depth": 0.3, "gamma": 1.3, "r0": 2.9, "cutoff": 5.3, "taper": "quintic", "width": 1}},
    {"type": "adp",
     "dipole": {
       "Al-Fe": {"form": "exponential", "A": 2, "beta": 1.2, "cutoff": 5, "taper": "quintic", "width": 1},
       "Fe-Fe": {"form": "exponential", "A": -1, "beta": 1, "cutoff": 4.6, "taper": "quintic", "width": 1}},
     "quadrupole": {
       "Al-Al": {"form": "exponential", "A": -0.4, "beta": 1.1, "cutoff": 4.7, "taper": "quintic", "width": 1},
       "Al-Fe": {"form": "exponential", "A": 1.5, "beta": 1.3, "cutoff": 5.2, "taper": "quintic", "width": 1}}}]})",
     "B2:Al,Fe:2.9", make_term<AdpTerm>}};

}  // namespace
}  // namespace bornfit::adp
