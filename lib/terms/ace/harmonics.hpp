#pragma once

#include "lib/terms/ace/coupling.hpp"
#include "support/vec3.hpp"

namespace bornfit::ace {

/// The place of (l, m) among all harmonics.
constexpr int harmonic_index(int l, int m) { return l * (l + 1) + m; }
inline constexpr int harmonic_count = (highest_l + 1) * (highest_l + 1);

/// Q_{lm}(z) is the m-th derivative of Legendre's P_l, scaled so that each harmonic has a mean
/// square of 1. Q_{lm} = rise z Q_{l−1,m} − fall Q_{l−2,m}, and Q′_{lm} = slope Q_{l,m+1}.
struct LegendreRecurrence {
  LegendreRecurrence() {
    double diagonal = 1;
    for (int m = 0; m <= highest_l; ++m) {
      if (m > 0) diagonal *= std::sqrt((m == 1 ? 2.0 : 1.0) * (2 * m + 1) / (2 * m));
      rise[harmonic_index(m, m)] = diagonal;
      for (int l = m + 1; l <= highest_l; ++l) {
        const int k = harmonic_index(l, m);
        rise[k] = std::sqrt((4.0 * l * l - 1) / (l * l - m * m));
        fall[k] = l == m + 1 ? 0 : rise[k] / rise[harmonic_index(l - 1, m)];
        slope[k] = std::sqrt((m == 0 ? 0.5 : 1.0) * (l - m) * (l + m + 1));
      }
    }
  }
  /// For l = m, `rise` is the constant Q_{mm}.
  std::array<double, harmonic_count> rise{}, fall{}, slope{};
};
inline const LegendreRecurrence legendre;

/// The real spherical harmonics of a unit vector, as polynomials: Q_{lm}(z) Re (x + iy)^m for m ≥
/// 0, and Q_{l|m|}(z) Im (x + iy)^|m| for m < 0.
template <class N>
class Harmonics {
 public:
  void set(const Vector3<N>& unit, int most_l) {
    most_l_ = most_l;
    real_[0] = N{} + 1.0;
    for (int m = 1; m <= most_l; ++m) {
      real_[m] = unit.x * real_[m - 1] - unit.y * imaginary_[m - 1];
      imaginary_[m] = unit.x * imaginary_[m - 1] + unit.y * real_[m - 1];
    }
    for (int m = 0; m <= most_l; ++m) {
      N before{}, now = before + legendre.rise[harmonic_index(m, m)];
      for (int l = m; l <= most_l; ++l) {
        const int k = harmonic_index(l, m);
        if (l > m) {
          const N next = legendre.rise[k] * unit.z * now - legendre.fall[k] * before;
          before = now;
          now = next;
        }
        q_[k] = now;
        values_[k - 2 * m] = now * imaginary_[m];
        values_[k] = now * real_[m];
      }
    }
  }

  /// For m from −l to l.
  const N* of(int l) const { return &values_[harmonic_index(l, -l)]; }

  /// Calls visit(index, gradient) for each harmonic with l > 0, as if x, y and z were free.
  template <class Visit>
  void for_each_gradient(Visit visit) const {
    for (int l = 1; l <= most_l_; ++l) {
      const int middle = harmonic_index(l, 0);
      visit(middle, Vector3<N>{N{}, N{}, legendre.slope[middle] * q_[middle + 1]});
      for (int m = 1; m <= l; ++m) {
        const N turn = static_cast<double>(m) * q_[middle + m];
        const N x = turn * real_[m - 1], y = turn * imaginary_[m - 1];
        const N z = m < l ? legendre.slope[middle + m] * q_[middle + m + 1] : N{};
        visit(middle + m, Vector3<N>{x, -y, z * real_[m]});
        visit(middle - m, Vector3<N>{y, x, z * imaginary_[m]});
      }
    }
  }

 private:
  int most_l_ = 0;
  std::array<N, highest_l + 1> real_{}, imaginary_{};
  std::array<N, harmonic_count> q_{}, values_{};
};

}  // namespace bornfit::ace
