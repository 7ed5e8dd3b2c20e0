#pragma once

#include "lib/engine/assembly/site_energy.hpp"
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
      if (v < 3) third[v] += uu[v] * weighted;
    }
    third[3].x += uu[3] * weighted.x;
  }

  /// Fills in the symmetric entries, takes the traces out, and returns (ρ⁽ᵏ⁾)², the square of what
  /// is left.
  std::array<N, 3> finish() {
    third[3] = {third[3].x, third[1].z, third[2].y};
    third[4] = {third[0].z, third[3].x, third[2].x};
    third[5] = {third[0].y, third[1].x, third[3].x};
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

/// What Site needs to know of a bond that is not screened off, and what it answers.
template <class N>
struct OpenBond {
  /// The product S of the factors of its screening atoms, and φ.
  N screening{};
  Sloped<N> pair;
  /// ∂E/∂ln S.
  N by_log_screening{};
};

template <class T, class N>
class Site {
 public:
  /// Adds the derivatives at fixed screening to the bonds. `open` has an entry for each.
  N energy(const Functions<T>& functions, int centre, std::span<SiteBond<N>> bonds,
           std::span<OpenBond<N>> open) {
    const Setup& setup = functions.setup();
    const T cutoff = functions.parameters()[setup.rc];
    const T width = functions.parameters()[setup.delr];
    rule_ = setup.switches[Setup::ialloy];
    sums_ = {};
    moments_ = {};
    // Until the last loop, by_log_screening holds the slope in r of the radial cutoff's logarithm.
    for (std::size_t j = 0; j < bonds.size(); ++j) {
      open[j].by_log_screening = N{};
      if (any(value_of(bonds[j].r) > value_of(cutoff) - value_of(width))) {
        const Sloped<N> step = smooth_step(N(cutoff - bonds[j].r), T(1.0 / width));
        open[j].screening = open[j].screening * step.value;
        open[j].by_log_screening = -step.slope;
      }
      find_densities(functions.element(bonds[j].type), bonds[j], open[j].screening);
    }
    for (SiteBond<N>& bond : bonds) add_densities(functions.element(bond.type), bond);
    N result = embed(functions, centre);
    for (std::size_t j = 0; j < bonds.size(); ++j) {
      SiteBond<N>& bond = bonds[j];
      const N half = 0.5 * open[j].screening;
      const N pair = half * open[j].pair.value;
      const N weight = pair + pull_densities(functions.element(bond.type), bond);
      result += pair;
      bond.by_r += half * open[j].pair.slope + weight * open[j].by_log_screening;
      open[j].by_log_screening = weight;
    }
    return result;
  }

 private:
  struct Sums {
    /// ρ⁽⁰⁾, and the same with each part times its t⁽ᵏ⁾ and its (t⁽ᵏ⁾)², for Eq. A11.
    N density{};
    std::array<N, 3> t{}, t_squared{};
  };

  using Constants = typename Functions<T>::Constants;

  /// Leaves S ρᵃ⁽ᵏ⁾ of Eq. A10 in the bond's work array.
  static void find_densities(const Constants& element, SiteBond<N>& bond, const N& screening) {
    const N squeeze = element.bond_length - bond.r;
    const N scale = element.rho0 * screening;
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) bond.work[k] = scale * exp(element.decay[k] * squeeze);
  }

  /// Under ialloy = 1, it also multiplies those by t⁽ᵏ⁾.
  void add_densities(const Constants& element, SiteBond<N>& bond) {
    std::array<N, 4>& w = bond.work;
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
    const auto dense = value_of(sums_.density) > 1e-60;
    if (!any(dense)) return N{};
    sums_.density = where(dense, sums_.density, N(1.0));
    const Constants& element = functions.element(centre);
    const auto factor = [&](const N& x) {
      return with_slope([&](const Jet<T>& y) { return functions.angular_factor(centre, y); }, x);
    };
    const N inverse = 1.0 / sums_.density;
    std::array<N, 3> ratios = moments_.finish();
    std::array<N, 3> t{};
    std::array<N, 3> inverse_weight{};
    N gamma{};
    N reference_gamma{};
    for (int k = 0; k < 3; ++k) {
      if (rule_ == 0) inverse_weight[k] = inverse;
      if (rule_ == 1) {
        const auto weighted = value_of(sums_.t_squared[k]) > 0.0;
        inverse_weight[k] = where(weighted, N(1.0 / where(weighted, sums_.t_squared[k], N(1.0))));
      }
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
    Sloped<N> f =
        with_slope([&](const Jet<T>& y) { return functions.embedding(centre, y); }, density);
    f = {where(dense, f.value), where(dense, f.slope)};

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

  /// ialloy: how the neighbours' t⁽ᵏ⁾ are averaged.
  int rule_ = 0;
  Moments<N> moments_;
  Sums sums_, by_sums_;
  /// ∂F/∂(ρ⁽ᵏ⁾)².
  std::array<N, 3> by_squares_{};
};

}  // namespace bornfit::meam
