#pragma once

#include <span>

#include "lib/forms/parameters.hpp"
#include "lib/terms/meam/lattices.hpp"

// MEAM as a document states it. Names follow LAMMPS's manual. Each std::size_t is the index of a
// parameter.
namespace bornfit::meam {

struct Element {
  std::size_t embedding_scale = 0, rho0 = 0;
  /// β⁽⁰⁾ to β⁽³⁾ and t⁽¹⁾ to t⁽³⁾ follow these.
  std::size_t beta = 0, t = 0;
  /// Which G(Γ).
  int ibar = 0;
  /// For the ZBL repulsion.
  int atomic_number = 0;
};

/// The reference structure of an element or of two.
struct Pair {
  const Lattice* lattice = nullptr;
  /// By sublattice.
  std::array<int, 2> types{};
  /// The cohesive energy; or, if `by_delta`, the heat of formation from the elements.
  std::size_t energy = 0;
  bool by_delta = false;
  /// This parameter times `length_factor` is the distance of nearest neighbours.
  std::size_t length = 0;
  double length_factor = 1;
  std::size_t alpha = 0, attrac = 0, repuls = 0;
  bool nn2 = false, zbl = true;

  /// Whether the elements may change places. On a lattice that is not ordered, the second
  /// neighbours are screened as those of the first element are.
  bool symmetric() const {
    return lattice->sites[0].share == lattice->sites[1].share && (lattice->ordered || !nn2);
  }
};

/// A whole-number setting, with LAMMPS's default.
struct Switch {
  const char* key;
  int fallback, highest;
};

struct Setup {
  enum SwitchName { augt1, ialloy, mixture_ref_t, erose_form, emb_lin_neg, bkgd_dyn };
  static constexpr std::array<Switch, 6> known_switches{{{"augt1", 1, 1},
                                                         {"ialloy", 0, 2},
                                                         {"mixture_ref_t", 0, 1},
                                                         {"erose_form", 0, 2},
                                                         {"emb_lin_neg", 0, 1},
                                                         {"bkgd_dyn", 0, 1}}};

  Setup(const JsonNode& node, ParameterTable& table);

  int size() const { return static_cast<int>(elements.size()); }
  const Pair& pair(int i, int j) const { return pairs[i * size() + j]; }
  /// Cmin of the pair i-j screened by k. Cmax follows it.
  std::size_t screening(int i, int j, int k) const {
    return screenings[(i * size() + j) * size() + k];
  }

  template <class T>
  T bond_length(std::span<const T> parameters, const Pair& of) const {
    return of.length_factor * parameters[of.length];
  }
  template <class T>
  T cohesive_energy(std::span<const T> parameters, const Pair& of) const {
    if (!of.by_delta) return parameters[of.energy];
    // LAMMPS weights the elements by their shares for L1₂ alone.
    const double share = of.lattice->sites[0].like > 0 ? of.lattice->sites[0].share : 0.5;
    const auto [a, b] = of.types;
    return share * parameters[pair(a, a).energy] + (1 - share) * parameters[pair(b, b).energy] -
           parameters[of.energy];
  }

  std::array<int, known_switches.size()> switches{};
  double gsmooth_factor = 0;
  std::size_t rc = 0, delr = 0;
  std::vector<Element> elements;
  std::vector<Pair> pairs;
  std::vector<std::size_t> screenings;
};

}  // namespace bornfit::meam
