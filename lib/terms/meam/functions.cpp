#include "lib/terms/meam/functions.hpp"

#include "lib/forms/zbl.hpp"

namespace bornfit::meam {
namespace {

/// Below this a density counts as none.
constexpr double least_density = 1e-60;

}  // namespace

template <class T>
Functions<T>::Functions(const Setup& setup, std::span<const T> parameters)
    : setup_(setup), parameters_(parameters), elements_(setup.elements.size()) {
  for (int type = 0; type < setup.size(); ++type) {
    const Element& given = setup.elements[type];
    const Pair& own = setup.pair(type, type);
    const Sublattice& site = own.lattice->sites[0];
    Constants& element = elements_[type];
    element.bond_length = setup.bond_length(parameters, own);
    element.rho0 = parameters[given.rho0];
    for (int k = 0; k < 4; ++k) element.decay[k] = parameters[given.beta + k] / element.bond_length;
    for (int k = 0; k < 3; ++k) {
      element.t[k] = parameters[given.t + k];
      element.reference_shape[k] = site.shape[k] / (site.unlike * site.unlike);
    }
    if (setup.switches[Setup::augt1] == 1) element.t[0] += 0.6 * element.t[2];

    // G(Γ_ref) enters for a positive ibar alone.
    const bool mixture = setup.switches[Setup::mixture_ref_t] == 1;
    element.mixed_background = mixture && given.ibar > 0;
    T background = site.unlike * element.rho0;
    if (!mixture && setup.switches[Setup::bkgd_dyn] == 0) {
      const Jet<T> far{own.lattice->second_ratio * element.bond_length};
      if (own.nn2) background += second_neighbours(own, 0) * atomic_density(type, 0, far).value;
      Jet<T> gamma;
      for (int k = 0; k < 3; ++k) gamma.value += element.reference_shape[k] * element.t[k];
      if (given.ibar > 0) background = background * angular_factor(type, gamma).value;
    }
    element.inverse_background = 1.0 / background;
  }
}

template <class T>
Jet<T> Functions<T>::angular_factor(int type, const Jet<T>& gamma) const {
  constexpr double largest_exponent = 200;
  const double plain = value_of(gamma);
  switch (setup_.elements[type].ibar) {
    case 1:
      return exp(0.5 * (plain < largest_exponent ? gamma : Jet<T>{T(largest_exponent)}));
    case 3:
      return plain < -largest_exponent ? Jet<T>{} : 2.0 / (1.0 + exp(-gamma));
    case -5:
      if (plain == -1) return {};
      return plain > -1 ? sqrt(1.0 + gamma) : -sqrt(-1.0 - gamma);
    default:
      // Before 1 + Γ reaches zero, a power law with the same value and slope takes over from it.
      const double exponent = setup_.gsmooth_factor;
      const double joint = -exponent / (exponent + 1);
      if (plain >= joint) return sqrt(1.0 + gamma);
      return pow(joint / gamma, exponent / 2) / std::sqrt(exponent + 1);
  }
}

template <class T>
Jet<T> Functions<T>::embedding(int type, const Jet<T>& density) const {
  const T scale = parameters_[setup_.elements[type].embedding_scale] *
                  parameters_[setup_.pair(type, type).energy];
  if (value_of(density) > least_density) {
    const T logarithm = log(density.value);
    return chain(density, scale * density.value * logarithm, scale * (logarithm + 1.0),
                 scale / density.value);
  }
  return setup_.switches[Setup::emb_lin_neg] == 1 ? -scale * density : Jet<T>{};
}

// Eq. A10.
template <class T>
Jet<T> Functions<T>::atomic_density(int type, int order, const Jet<T>& r) const {
  const Constants& element = elements_[type];
  return element.rho0 * exp(element.decay[order] * (element.bond_length - r));
}

// Eq. B1, and the other two forms of LAMMPS's manual.
template <class T>
Jet<T> Functions<T>::rose_energy(const Pair& pair, const Jet<T>& r) const {
  const Jet<T> ratio = r / setup_.bond_length(parameters_, pair);
  const Jet<T> a = parameters_[pair.alpha] * (ratio - 1.0);
  const T& attraction = parameters_[pair.attrac];
  const T& repulsion = parameters_[pair.repuls];
  Jet<T> cubic{value_of(a) < 0 ? repulsion : attraction};
  if (setup_.switches[Setup::erose_form] == 0) cubic = cubic.value / ratio;
  if (setup_.switches[Setup::erose_form] == 1) cubic = repulsion / r - attraction;
  return -setup_.cohesive_energy(parameters_, pair) * (1.0 + a + cubic * power<3>(a)) * exp(-a);
}

template <class T>
T Functions<T>::second_neighbours(const Pair& pair, int site) const {
  const Lattice& lattice = *pair.lattice;
  T count(lattice.second_count);
  // Each screening atom is a nearest neighbour of both ends.
  const double ellipse = 4 / (lattice.second_ratio * lattice.second_ratio) - 1;
  const int own = pair.types[site];
  const auto screen = [&](int by, int atoms) {
    const T* limits = &parameters_[setup_.screening(own, own, by)];
    if (atoms == 0 || ellipse >= value_of(limits[1])) return;
    const T root = ellipse <= value_of(limits[0])
                       ? T{}
                       : step_root((ellipse - limits[0]) / (limits[1] - limits[0]));
    for (int k = 0; k < 2 * atoms; ++k) count = count * root;
  };
  screen(pair.types[1 - site], lattice.sites[site].unlike_screens);
  screen(own, lattice.sites[site].like_screens);
  return count;
}

// Eq. A4 to A11 for an atom of the reference structure.
template <class T>
Jet<T> Functions<T>::reference_embedding(const Pair& pair, int site, const Jet<T>& r) const {
  const Sublattice& sublattice = pair.lattice->sites[site];
  const int own = pair.types[site];
  const int other = pair.types[1 - site];
  const int rule = setup_.switches[Setup::ialloy];
  const bool mixed = sublattice.like > 0;
  const Constants& element = elements_[own];

  const Jet<T> unlike = sublattice.unlike * atomic_density(other, 0, r);
  const Jet<T> like = mixed ? sublattice.like * atomic_density(own, 0, r) : Jet<T>{};
  Jet<T> density = unlike + like;
  if (const T seconds = pair.nn2 ? second_neighbours(pair, site) : T{}; !is_zero(seconds)) {
    density += seconds * atomic_density(own, 0, pair.lattice->second_ratio * r);
  }
  if (value_of(density) < least_density) return {};

  Jet<T> gamma;
  Jet<T> reference_gamma;
  for (int k = 0; k < 3; ++k) {
    if (sublattice.shape[k] == 0 && !element.mixed_background) continue;
    const T& own_t = element.t[k];
    const T& other_t = elements_[other].t[k];
    Jet<T> t{rule == 2 ? own_t : other_t};
    if (mixed && rule != 2) t = (own_t * like + other_t * unlike) / (like + unlike);
    reference_gamma += element.reference_shape[k] * t;

    Jet<T> partial = atomic_density(other, k + 1, r);
    if (mixed && rule == 1) {
      const Jet<T> squares = (own_t * own_t) * like + (other_t * other_t) * unlike;
      partial = other_t * partial - own_t * atomic_density(own, k + 1, r);
      if (value_of(squares) > 0) t = t * (like + unlike) / squares;
    } else if (mixed) {
      partial = partial - atomic_density(own, k + 1, r);
    }
    partial = partial / density;
    gamma += sublattice.shape[k] * t * (partial * partial);
  }
  density = element.inverse_background * density * angular_factor(own, gamma);
  if (element.mixed_background) density = density / angular_factor(own, reference_gamma);
  return embedding(own, density);
}

// Eq. A13: all of the reference energy that is not embedding, shared among the unlike bonds.
template <class T>
Jet<T> Functions<T>::first_neighbour_pair(const Pair& pair, const Jet<T>& r) const {
  const std::array<Sublattice, 2>& sites = pair.lattice->sites;
  const Jet<T> first = reference_embedding(pair, 0, r);
  const Jet<T> second = pair.types[0] == pair.types[1] ? first : reference_embedding(pair, 1, r);
  return (rose_energy(pair, r) - sites[0].share * first - sites[1].share * second) /
         (sites[0].share * sites[0].unlike);
}

// Lee and Baskes, Phys. Rev. B 62, 8564 (2000). The second neighbours' φ has a correction of its
// own, and so on; ten of them give LAMMPS's energies.
template <class T>
Jet<T> Functions<T>::second_neighbour_pair(const Pair& pair, const Jet<T>& r) const {
  const T ratio = second_neighbours(pair, 0) / -pair.lattice->sites[0].unlike;
  Jet<T> phi = first_neighbour_pair(pair, r);
  T factor = ratio;
  Jet<T> far = r;
  for (int n = 0; n < 10 && std::abs(value_of(factor)) > 1e-18; ++n) {
    far = pair.lattice->second_ratio * far;
    phi += factor * first_neighbour_pair(pair, far);
    factor = factor * ratio;
  }
  return phi;
}

template <class T>
Jet<T> Functions<T>::unblended_pair(const Pair& pair, const Jet<T>& r) const {
  const Lattice& lattice = *pair.lattice;
  const bool alike = pair.types[0] == pair.types[1];
  if (pair.nn2 && (alike || !lattice.ordered)) return second_neighbour_pair(pair, r);
  // In a compound, the bonds between like atoms take their share. To agree with LAMMPS, their φ has
  // its series here even if their own element has no second neighbours.
  Jet<T> phi = first_neighbour_pair(pair, r);
  const double bonds = lattice.sites[0].share * lattice.sites[0].unlike;
  for (int site = 0; site < 2; ++site) {
    const Pair& own = setup_.pair(pair.types[site], pair.types[site]);
    const double weight = -0.5 * lattice.sites[site].share / bonds;
    if (const double like = lattice.sites[site].like; like > 0) {
      phi += (weight * like) * second_neighbour_pair(own, r);
    }
    if (const T seconds = pair.nn2 ? second_neighbours(pair, site) : T{}; !is_zero(seconds)) {
      phi += (weight * seconds) * second_neighbour_pair(own, lattice.second_ratio * r);
    }
  }
  return phi;
}

template <class T>
Jet<T> Functions<T>::pair(int first, int second, const T& r) const {
  const Pair& of = setup_.pair(first, second);
  const Jet<T> distance = Jet<T>::variable(r);
  // ZBL takes over as Rose's scaled distance a* falls from −1 to −3.
  const Jet<T> x =
      (0.5 * parameters_[of.alpha]) * (distance / setup_.bond_length(parameters_, of) - 1.0) + 1.5;
  if (!of.zbl || value_of(x) >= 1) return unblended_pair(of, distance);
  const double z1 = setup_.elements[first].atomic_number,
               z2 = setup_.elements[second].atomic_number;
  const Jet<T> core =
      universal_screening.repulsion(z1 * z2, universal_screening.rate(z1, z2), distance);
  if (value_of(x) <= 0) return core;
  const Jet<T> root = step_root(x);
  return core + root * root * (unblended_pair(of, distance) - core);
}

template class Functions<double>;
template class Functions<Dual>;

}  // namespace bornfit::meam
