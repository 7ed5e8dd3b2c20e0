#pragma once

#include "lib/autodiff/jet.hpp"
#include "lib/terms/meam/setup.hpp"

namespace bornfit::meam {

/// The square root of the smooth step f_c(x) = (1 − (1 − x)⁴)², for x between 0 and 1.
template <class X>
inline X step_root(const X& x) {
  const X span = x * (2.0 - x);
  return span * (2.0 - span);
}

/// MEAM's functions of one variable, for one set of parameters. Equation numbers are those of
/// Jelinek et al., Phys. Rev. B 85, 245102 (2012).
template <class T>
class Functions {
 public:
  /// What follows from an element's parameters.
  struct Constants {
    /// t⁽¹⁾ to t⁽³⁾, augmented if need be.
    std::array<T, 3> t;
    /// β⁽ᵏ⁾ / rₑ.
    std::array<T, 4> decay;
    T bond_length, rho0;
    /// 1 / ρ⁰ of Eq. A7. Under mixture_ref_t it lacks G(Γ_ref), which then differs by atom.
    T inverse_background;
    /// ∂Γ_ref/∂t⁽ᵏ⁾, Eq. A8.
    std::array<double, 3> reference_shape;
    bool mixed_background;
  };

  Functions(const Setup& setup, std::span<const T> parameters);

  const Setup& setup() const { return setup_; }
  std::span<const T> parameters() const { return parameters_; }
  const Constants& element(int type) const { return elements_[type]; }

  /// G(Γ), Eq. A6 or whichever `ibar` selects.
  Jet<T> angular_factor(int type, const Jet<T>& gamma) const;
  /// F(ρ̄), Eq. A3.
  Jet<T> embedding(int type, const Jet<T>& density) const;
  /// φ(r) before screening: what gives the reference structure Rose's energy at every spacing.
  Jet<T> pair(int first, int second, const T& r) const;

 private:
  Jet<T> atomic_density(int type, int order, const Jet<T>& r) const;
  Jet<T> rose_energy(const Pair& pair, const Jet<T>& r) const;
  /// The number of second neighbours on a sublattice, times their screening.
  T second_neighbours(const Pair& pair, int site) const;
  Jet<T> reference_embedding(const Pair& pair, int site, const Jet<T>& r) const;
  Jet<T> first_neighbour_pair(const Pair& pair, const Jet<T>& r) const;
  Jet<T> second_neighbour_pair(const Pair& pair, const Jet<T>& r) const;
  Jet<T> unblended_pair(const Pair& pair, const Jet<T>& r) const;

  const Setup& setup_;
  std::span<const T> parameters_;
  std::vector<Constants> elements_;
};

extern template class Functions<double>;
extern template class Functions<Dual>;

}  // namespace bornfit::meam
