#pragma once

#include "lib/autodiff/pack.hpp"
#include "lib/terms/meam/functions.hpp"
#include "lib/terms/meam/screening.hpp"

// The energy of one atom and its gradient. Equation numbers are those of Jelinek et al., Phys. Rev.
// B 85, 245102 (2012). T is the number type of parameters, and N that of bonds.
namespace bornfit::meam {

/// Eq. A9b to A9d: the first three moments of the directions u of the bonds, with weights w⁽ᵏ⁾.
/// Symmetric pairs of indices are in Voigt's order.
template <class N>
struct Moments {
  Vector3<N> first;
  std::array<N, 6> second{};
  std::array<Vector3<N>, 6> third{};

  static std::array<N, 6> products(const Vector3<N>& u) {
    return {u.x * u.x, u.y * u.y, u.z * u.z, u.y * u.z, u.x * u.z, u.x * u.y};
  }

  void add(const std::array<N, 3>& w, const Vector3<N>& u) {
    const std::array<N, 6> uu = products(u);
    const Vector3<N> weighted = w[2] * u;
    first += w[0] * u;
#pragma GCC unroll 6
    for (int v = 0; v < 6; ++v) {
      second[v] += w[1] * uu[v];
      third[v] += uu[v] * weighted;
    }
  }

  /// Takes the traces out, and returns (ρ⁽ᵏ⁾)², the square of what is left.
  std::array<N, 3> finish() {
    const N mean = (1.0 / 3) * (second[0] + second[1] + second[2]);
    const Vector3<N> trace = 0.2 * (third[0] + third[1] + third[2]);
    std::array<N, 3> squares{dot(first, first), N{}, N{}};
#pragma GCC unroll 6
    for (int v = 0; v < 6; ++v) {
      const auto [i, j] = voigt_axes[v];
      if (i == j) second[v] -= mean;
      if (i == j) third[v] -= trace;
      third[v][i] -= trace[j];
      third[v][j] -= trace[i];
      squares[1] += (i == j ? 1.0 : 2.0) * (second[v] * second[v]);
      squares[2] += (i == j ? 1.0 : 2.0) * dot(third[v], third[v]);
    }
    return squares;
  }

  /// Each moment with all its indices but one contracted with u.
  std::array<Vector3<N>, 3> toward(const Vector3<N>& u) const {
    const std::array<N, 6> uu = products(u);
    const std::array<N, 6>& m = second;
    return {first,
            {m[0] * u.x + m[5] * u.y + m[4] * u.z, m[5] * u.x + m[1] * u.y + m[3] * u.z,
             m[4] * u.x + m[3] * u.y + m[2] * u.z},
            uu[0] * third[0] + uu[1] * third[1] + uu[2] * third[2] +
                2.0 * (uu[3] * third[3] + uu[4] * third[4] + uu[5] * third[5])};
  }
};

template <class T, class N>
class Site {
 public:
  /// Call before `energy`, which allocates nothing.
  void make_room(const Screening& screening) {
    if (screens_.size() < screening.screens().size())
      screens_.resize(2 * screening.screens().size());
    if (std::ssize(open_) < screening.open_count()) open_.resize(2 * screening.open_count());
  }

  /// `bonds` are as `screening` chose them, and `pairs` is φ for each open one.
  N energy(const Functions<T>& functions, const Screening& screening, int centre,
           std::span<SiteBond<N>> bonds, std::span<const Jet<T>> pairs) {
    const int count = screening.open_count();
    rule_ = functions.setup().switches[Setup::ialloy];
    sums_ = {};
    moments_ = {};
    places_ = screening.screens().data();
    for (int j = 0; j < count; ++j) screen(functions, screening, centre, bonds, j);
    for (int j = 0; j < count; ++j)
      add_densities(functions.element(bonds[j].type), bonds[j], open_[j].screening);
    N result = embed(functions, centre);
    for (int j = 0, n = 0; j < count; ++j) {
      SiteBond<N>& bond = bonds[j];
      const Sloped<N> phi = along(pairs[j], bond.r);
      const N half = 0.5 * open_[j].screening;
      result += half * phi.value;
      // S ∂E/∂S, which the derivatives of ln S multiply.
      const N weight = half * phi.value + pull_densities(functions.element(bond.type), bond);
      bond.by_r += half * phi.slope + weight * open_[j].by_r;
      for (; n < screening.end(j); ++n) {
        SiteBond<N>& other = bonds[places_[n]];
        const N by_cosine = weight * screens_[n].by_cosine;
        other.by_r += weight * screens_[n].by_r;
        other.by_direction += by_cosine * bond.direction;
        bond.by_direction += by_cosine * other.direction;
      }
    }
    return result;
  }

 private:
  /// An open bond's S, and ∂ln S/∂(its length).
  struct Open {
    N screening{}, by_r{};
  };
  /// ∂ln S in the distance of one screening atom, and in the cosine of its angle with the bond.
  struct Screen {
    N by_r{}, by_cosine{};
  };
  struct Sums {
    /// ρ⁽⁰⁾, and the same with each part times its t⁽ᵏ⁾ and its (t⁽ᵏ⁾)², for Eq. A11.
    N density{};
    std::array<N, 3> t{}, t_squared{};
  };

  /// Multiplies `product` by f_c(x), and returns ∂ln f_c/∂x.
  static N apply_step(const N& x, N& product) {
    const N root = step_root(x);
    product = product * (root * root);
    return 8.0 * power<3>(1.0 - x) / root;
  }

  /// Eq. A16, with C = q (1 − cos²θ) / (cos θ (1 − q cos θ)) and q = rₖ / rⱼ.
  void screen(const Functions<T>& functions, const Screening& screening, int centre,
              std::span<SiteBond<N>> bonds, int j) {
    const Setup& setup = functions.setup();
    const std::span<const T> p = functions.parameters();
    const SiteBond<N>& bond = bonds[j];
    Open open{N(1.0), N{}};
    if (value_of(bond.r) > value_of(p[setup.rc]) - value_of(p[setup.delr])) {
      const T rate = 1.0 / p[setup.delr];
      open.by_r = -rate * apply_step(rate * (p[setup.rc] - bond.r), open.screening);
    }
    for (int n = j == 0 ? 0 : screening.end(j - 1); n < screening.end(j); ++n) {
      const SiteBond<N>& other = bonds[places_[n]];
      const T* limits = &p[setup.screening(centre, bond.type, other.type)];
      const T rate = 1.0 / (limits[1] - limits[0]);
      const N cosine = dot(bond.direction, other.direction);
      const N q = other.r * bond.inverse_r;
      const N projection = q * cosine;
      const N inverse = 1.0 / (cosine * (1.0 - projection));
      const N ellipse = (q - projection * cosine) * inverse;
      const N by_ellipse =
          rate * apply_step(rate * (ellipse - limits[0]), open.screening) * inverse;
      const N by_log_q = by_ellipse * ellipse * cosine;
      open.by_r -= by_log_q * bond.inverse_r;
      screens_[n] = {by_log_q * other.inverse_r,
                     by_ellipse * (2.0 * projection * (ellipse - 1.0) - ellipse)};
    }
    open_[j] = open;
  }

  using Constants = typename Functions<T>::Constants;

  /// Leaves S ρᵃ⁽ᵏ⁾ of Eq. A10 in the bond's work array, under ialloy = 1 times t⁽ᵏ⁾.
  void add_densities(const Constants& element, SiteBond<N>& bond, const N& screening) {
    std::array<N, 4>& w = bond.work;
    const N squeeze = element.bond_length - bond.r;
    const N scale = element.rho0 * screening;
    if constexpr (std::is_same_v<N, double>) {
      simd::store(w.data(), scale * simd::exp(squeeze * simd::load(element.decay.data())));
    } else {
      for (int k = 0; k < 4; ++k) w[k] = scale * exp(element.decay[k] * squeeze);
    }
    sums_.density += w[0];
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k) {
      if (rule_ == 2) break;
      const N part = element.t[k] * w[0];
      sums_.t[k] += part;
      if (rule_ == 0) continue;
      sums_.t_squared[k] += element.t[k] * part;
      w[k + 1] = element.t[k] * w[k + 1];
    }
    moments_.add({w[1], w[2], w[3]}, bond.direction);
  }

  /// F of Eq. A3 to A8. Sets by_sums_ and by_squares_.
  N embed(const Functions<T>& functions, int centre) {
    by_sums_ = {};
    by_squares_ = {};
    if (value_of(sums_.density) < 1e-60) return N{};
    const Constants& element = functions.element(centre);
    const auto factor = [&](const N& x) {
      return along(functions.angular_factor(centre, Jet<T>::variable(at_rest(x))), x);
    };
    const N inverse = 1.0 / sums_.density;
    std::array<N, 3> ratios = moments_.finish();
    std::array<N, 3> t{};
    std::array<N, 3> inverse_weight{};
    N gamma{};
    N reference_gamma{};
    for (int k = 0; k < 3; ++k) {
      if (rule_ == 0) inverse_weight[k] = inverse;
      if (rule_ == 1 && value_of(sums_.t_squared[k]) > 0)
        inverse_weight[k] = 1.0 / sums_.t_squared[k];
      t[k] = rule_ == 2 ? N(element.t[k]) : sums_.t[k] * inverse_weight[k];
      ratios[k] = ratios[k] * inverse * inverse;
      gamma += t[k] * ratios[k];
      reference_gamma += element.reference_shape[k] * t[k];
    }
    const Sloped<N> g = factor(gamma);
    const Sloped<N> reference =
        element.mixed_background ? factor(reference_gamma) : Sloped<N>{N(1.0), N{}};
    const N scale = element.inverse_background / reference.value;
    const N density = scale * sums_.density * g.value;
    const Sloped<N> f =
        along(functions.embedding(centre, Jet<T>::variable(at_rest(density))), density);

    const N by_gamma = f.slope * scale * sums_.density * g.slope;
    const N by_reference_gamma = -(f.slope * density * reference.slope / reference.value);
    by_sums_.density = (f.slope * density - 2.0 * by_gamma * gamma) * inverse;
    for (int k = 0; k < 3; ++k) {
      by_squares_[k] = by_gamma * t[k] * inverse * inverse;
      by_sums_.t[k] = (by_gamma * ratios[k] + element.reference_shape[k] * by_reference_gamma) *
                      inverse_weight[k];
      (rule_ == 0 ? by_sums_.density : by_sums_.t_squared[k]) -= by_sums_.t[k] * t[k];
    }
    return f.value;
  }

  /// Adds the derivatives of F at fixed S to a bond, and returns S ∂F/∂S.
  N pull_densities(const Constants& element, SiteBond<N>& bond) const {
    N by_density = by_sums_.density;
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k) {
      if (rule_ == 2) break;
      by_density += element.t[k] * (by_sums_.t[k] + element.t[k] * by_sums_.t_squared[k]);
    }
    N total = by_density * bond.work[0];
    bond.by_r -= element.decay[0] * total;
    const std::array<Vector3<N>, 3> toward = moments_.toward(bond.direction);
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k) {
      const N weight = 2.0 * by_squares_[k] * bond.work[k + 1];
      const N part = weight * dot(toward[k], bond.direction);
      total += part;
      bond.by_r -= element.decay[k + 1] * part;
      bond.by_direction += ((k + 1.0) * weight) * toward[k];
    }
    return total;
  }

  std::vector<Open> open_;
  std::vector<Screen> screens_;
  /// By screen, its place among the bonds.
  const int* places_ = nullptr;
  /// ialloy: how the neighbours' t⁽ᵏ⁾ are averaged.
  int rule_ = 0;
  Moments<N> moments_;
  Sums sums_, by_sums_;
  /// ∂F/∂(ρ⁽ᵏ⁾)².
  std::array<N, 3> by_squares_{};
};

}  // namespace bornfit::meam
