#pragma once

#include "lib/engine/statics/model.hpp"

namespace bornfit {

/// A symmetric matrix in Voigt order.
template <class T>
using Voigt66 = std::array<std::array<T, 6>, 6>;

/// Born's elastic constants in GPa: C = (W_ee − W_eu W_uu⁻¹ W_ue) / V, where W holds second
/// derivatives in strain e and internal coordinates u. Under load they carry the correction that
/// makes them the slopes of stress against strain (Wallace, Thermodynamics of Crystals, 1972).
///
/// Call `update` in doubles first; the Dual calls reuse what it solved.
class Elasticity {
 public:
  explicit Elasticity(const Model& model);

  template <class T>
  void update(Model& model, std::span<const T> parameters, const State<T>& state);

  /// With ions and charges relaxed.
  template <class T>
  const Voigt66<T>& relaxed() const {
    return std::get<Tensors<T>>(tensors_).relaxed;
  }
  /// With ions carried along by the strain, and charges relaxed.
  Voigt66<double> clamped() const;
  /// Tension positive, GPa.
  template <class T>
  const Matrix3<T>& stress() const {
    return std::get<Tensors<T>>(tensors_).stress;
  }

  /// Whether every zone-centre motion of ions and charges raises the energy.
  bool internally_stable() const { return solver_.positive_definite(); }
  /// The lowest eigenvalue of W_uu, eV/Å²; none if there are no internal coordinates.
  template <class T>
  std::optional<T> lowest_internal_stiffness();

  /// Voigt's six strains, then displacements with the first atom held still, then charges.
  const Coordinates& coordinates() const { return coordinates_; }
  /// W in those coordinates.
  template <class T>
  const Matrix<T>& hessian() const {
    return std::get<Tensors<T>>(tensors_).hessian;
  }

 private:
  template <class T>
  struct Tensors {
    Matrix<T> hessian;
    T volume{};
    Matrix3<T> stress;
    Voigt66<T> relaxed{};
    std::vector<T> scratch;
  };

  Coordinates coordinates_;
  std::tuple<Tensors<double>, Tensors<Dual>> tensors_;
  Matrix<double> internal_;
  SymmetricSolver solver_;
  /// Row a: −W_uu⁻¹ W_ua, how the internal coordinates follow strain a.
  Matrix<double> response_;
  Eigensystem modes_;
  bool modes_are_current_ = false;
};

/// The lowest eigenvalue of C: positive if the crystal resists every strain.
template <class T>
T lowest_elastic_eigenvalue(const Voigt66<T>& elastic);

/// 1 / Σ S_ij over i, j ≤ 3: the resistance to a hydrostatic load (Reuss's average).
template <class T>
T bulk_modulus(const Voigt66<T>& elastic);

}  // namespace bornfit
