#pragma once

#include <span>
#include <vector>

#include "lib/autodiff/tangent.hpp"

// For terms that are a sum over atoms of site energies, each a function of the bonds of one atom.
// The term gives a site's energy and its gradient. The Hessian follows by running the same code in
// Tangents.
namespace bornfit {

template <class T>
class Assembly;

/// A bond from the centre atom to a neighbour.
template <class N>
struct SiteBond {
  /// The neighbour's.
  int type = 0;
  /// Its place in the assembly's geometry; bonds of one shell are equally long. −1 if there is
  /// none.
  int shell = -1;
  N r{};
  N inverse_r{};
  Vector3<N> direction;

  /// To be added to: ∂E/∂r, and ∂E/∂direction as if its three components were free.
  N by_r{};
  Vector3<N> by_direction;
  /// For the term's own use.
  std::array<N, 4> work{};

  void set(const Vector3<N>& vector, const N& length) {
    r = length;
    inverse_r = 1.0 / length;
    direction = inverse_r * vector;
    by_r = N{};
    by_direction = {};
  }
  /// ∂E/∂(the bond vector).
  Vector3<N> gradient() const {
    const Vector3<N> turning = inverse_r * by_direction;
    return turning + (by_r - dot(turning, direction)) * direction;
  }
};

/// The bonds of one atom in plain numbers. Each array may be read for `padding` places more.
struct Neighbourhood {
  static constexpr int padding = 4;
  int count = 0;
  const int* types = nullptr;
  const double *x = nullptr, *y = nullptr, *z = nullptr, *r = nullptr;
};

/// A site energy for one set of parameters. For each site the calls come in the order below, so
/// one may keep what the next needs.
template <class T>
class SiteEnergy {
 public:
  virtual ~SiteEnergy() = default;

  /// Lists the neighbours that count, in the order in which their bonds are wanted, and returns how
  /// many. `chosen` has room for all.
  virtual int choose(int /*centre*/, const Neighbourhood& neighbours, int* chosen) {
    for (int k = 0; k < neighbours.count; ++k) chosen[k] = k;
    return neighbours.count;
  }
  /// The energy of an atom of type `centre`. Adds its derivatives to the bonds.
  virtual T evaluate(int centre, std::span<SiteBond<T>> bonds) = 0;
  /// The same, once for each motion of the site.
  virtual void differentiate(int centre, std::span<SiteBond<Tangent<T>>> bonds) = 0;
};

/// Adds the energy of every atom, with as many derivatives as the assembly wants.
template <class T>
void add_site_energies(Assembly<T>& assembly, double cutoff, SiteEnergy<T>& energy);

}  // namespace bornfit
