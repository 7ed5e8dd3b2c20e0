#pragma once

#include "lib/engine/statics/elasticity.hpp"

namespace bornfit {

/// The inverse of the elastic constants, 1/GPa.
template <class T>
Voigt66<T> compliance(const Voigt66<T>& elastic) {
  thread_local Matrix<double> plain(6, 6);
  thread_local SymmetricSolver solver;
  for (std::size_t k = 0; k < 36; ++k) plain(k / 6, k % 6) = value_of(elastic[k / 6][k % 6]);
  solver.factorise(plain);
  Voigt66<double> inverse{};
  for (std::size_t a = 0; a < 6; ++a) {
    inverse[a][a] = 1;
    solver.solve(inverse[a]);
  }
  // 2S − S C S is S again, and has its derivative −S dC S.
  Voigt66<T> result{};
  for (std::size_t a = 0; a < 6; ++a) {
    for (std::size_t l = 0; l < 6; ++l) {
      T product{};
      for (std::size_t k = 0; k < 6; ++k) product += inverse[a][k] * elastic[k][l];
      result[a][l] += 2 * inverse[a][l];
      for (std::size_t b = 0; b < 6; ++b) result[a][b] -= product * inverse[l][b];
    }
  }
  return result;
}

/// The elastic constants that GULP prints for a crystal under an applied `pressure`, GPa. Without
/// stress they are the slopes of stress against strain. GULP differentiates stress times volume,
/// which shows where the stress is not the pressure's; and its example 26 has C11 lower than the
/// slope by the pressure, and C44 by half of it.
template <class T>
Voigt66<T> gulp_elastic_constants(const Elasticity& elasticity, double pressure) {
  Voigt66<T> elastic = elasticity.relaxed<T>();
  const auto excess = to_voigt(elasticity.stress<T>() + pressure * Mat3::identity());
  for (std::size_t a = 0; a < 6; ++a) {
    elastic[a][a] -= a < 3 ? pressure : pressure / 2;
    for (std::size_t b = 0; b < 3; ++b) {
      elastic[a][b] += 0.5 * excess[a];
      elastic[b][a] += 0.5 * excess[a];
    }
  }
  return elastic;
}

/// Uniform strain, uniform stress, or their mean (Hill, Proc. Phys. Soc. A 65, 349, 1952).
enum class Average { voigt, reuss, hill };

/// Of an isotropic solid, GPa.
template <class T>
struct Moduli {
  T bulk{}, shear{};

  T young() const { return 9.0 * bulk * shear / (3.0 * bulk + shear); }
  T poisson() const { return (3.0 * bulk - 2.0 * shear) / (6.0 * bulk + 2.0 * shear); }
};

template <class T>
Moduli<T> polycrystal_moduli(const Voigt66<T>& elastic, Average average) {
  if (average == Average::hill) {
    const Moduli<T> upper = polycrystal_moduli(elastic, Average::voigt);
    const Moduli<T> lower = polycrystal_moduli(elastic, Average::reuss);
    return {0.5 * (upper.bulk + lower.bulk), 0.5 * (upper.shear + lower.shear)};
  }
  const Voigt66<T> m = average == Average::voigt ? elastic : compliance(elastic);
  const T axial = m[0][0] + m[1][1] + m[2][2];
  const T lateral = m[0][1] + m[0][2] + m[1][2];
  const T shear = m[3][3] + m[4][4] + m[5][5];
  if (average == Average::voigt) {
    return {(axial + 2.0 * lateral) / 9.0, (axial - lateral + 3.0 * shear) / 15.0};
  }
  return {1.0 / (axial + 2.0 * lateral), 15.0 / (4.0 * (axial - lateral) + 3.0 * shear)};
}

}  // namespace bornfit
