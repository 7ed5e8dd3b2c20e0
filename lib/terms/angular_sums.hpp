#pragma once

#include "lib/autodiff/lanes.hpp"
#include "lib/engine/assembly/site_energy.hpp"

// The sums over pairs of bonds in the Stillinger-Weber and Tersoff potentials, which the
// angular-dependent EAM uses too. T is the number type of parameters, and N that of bonds. Each sum
// looks its parameters up only when a neighbour's type changes.
namespace bornfit {

/// h(θ) = square x² + linear x + constant, with x = cos θ − origin.
template <class T>
struct AnglePenalty {
  T origin{}, square{}, linear{}, constant{};

  template <class N>
  Sloped<N> at(const N& cosine) const {
    const N x = cosine - origin;
    const N half_slope = square * x;
    const N secant = half_slope + linear;
    return {secant * x + constant, secant + half_slope};
  }
};

/// Σ over j < k of h(θ) gⱼ gₖ, where a bond's work[0] is g and its work[1] is g′(r).
/// `penalty(type j, type k)` gives h.
template <class N, class Penalty>
inline N sum_angle_penalties(std::span<SiteBond<N>> bonds, Penalty penalty) {
  N sum{};
  decltype(penalty(0, 0)) h;
  std::pair loaded(-1, -1);
  for (std::size_t j = 0; j < bonds.size(); ++j) {
    SiteBond<N>& first = bonds[j];
    const Vector3<N> direction = first.direction;
    const N weight = first.work[0];
    N by_weight{};
    Vector3<N> by_direction;
    for (SiteBond<N>& second : bonds.subspan(j + 1)) {
      if (loaded != std::pair(first.type, second.type)) {
        loaded = {first.type, second.type};
        h = penalty(first.type, second.type);
      }
      const auto [value, slope] = h.at(N(dot(direction, second.direction)));
      const N by_cosine = slope * (weight * second.work[0]);
      by_weight += value * second.work[0];
      second.by_r += value * weight * second.work[1];
      by_direction += by_cosine * second.direction;
      second.by_direction += by_cosine * direction;
    }
    sum += by_weight * weight;
    first.by_r += by_weight * first.work[1];
    first.by_direction += by_direction;
  }
  return sum;
}

/// Tersoff's f_C: 1 below R − D, 0 above R + D, and half a sine wave between.
template <class T, class N>
inline Sloped<N> tersoff_cutoff(const N& r, const T& middle, const T& half_width) {
  const auto inside = value_of(r) <= value_of(middle) - value_of(half_width);
  const auto between = !inside && value_of(r) < value_of(middle) + value_of(half_width);
  const N step = where(inside, N(1.0));
  if (!any(between)) return {step, N{}};
  const T rate = (std::numbers::pi / 2) / half_width;
  const N phase = where(between, rate * (r - middle));
  return {where(between, 0.5 - 0.5 * sin(phase), step), where(between, -0.5 * rate * cos(phase))};
}

/// What bond k adds to the ζ of bond j: f_C(rₖ) g(θ) exp((λ₃ (rⱼ − rₖ))ᵐ), with
/// g = floor + depth x² / (width + x²) (1 + boost exp(−narrowing x²)) and x = cos θ − origin.
template <class T>
struct TersoffAngle {
  T floor{}, depth{}, width{}, origin{}, lambda3{};
  bool cubic = true;
  /// Only Kumagai's form has these.
  T boost{}, narrowing{};
};

/// Tersoff's own g = γ (1 + c²/d² − c²/(d² + x²)).
template <class T>
TersoffAngle<T> tersoff_angle(const T& gamma, const T& c, const T& d, const T& origin,
                              const T& lambda3, bool cubic) {
  const T width = d * d;
  return {gamma, gamma * c * c / width, width, origin, lambda3, cubic};
}

/// b = (1 + (β ζ)ⁿ)^(−1/2n′) and ∂b/∂ζ, in a form that cannot overflow.
template <class T, class N>
inline Sloped<N> bond_order(const N& zeta, const T& beta, const T& n, const T& outer_n) {
  const N scaled = beta * zeta;
  const auto crowded = value_of(scaled) > 1e-100;
  if (!any(crowded)) return {N(1.0), N{}};
  const N exponent = n * log(where(crowded, scaled, N(1.0)));
  const auto large = value_of(exponent) > 0.0;
  const N small = exp(where(large, -exponent, exponent));
  const N order = exp((-0.5 / outer_n) * (log(1.0 + small) + where(large, exponent)));
  const N slope = (-0.5 * n / outer_n) * order * where(large, N(1.0), small) /
                  ((1.0 + small) * where(crowded, zeta, N(1.0)));
  return {where(crowded, order, N(1.0)), where(crowded, slope)};
}

/// For each bond j, finds ζ and calls `use(bond, ζ, f_C)`, which returns ∂E/∂ζ; then adds what that
/// implies to all the bonds. `cutoff(type j, bond k)` gives f_C, and `angle(type j, type k)` the
/// rest. It takes the bonds' work arrays for itself.
template <class N, class Cutoff, class AngleOf, class Use>
inline void for_each_zeta(std::span<SiteBond<N>> bonds, Cutoff cutoff, AngleOf angle_of, Use use) {
  enum { cutoff_value, cutoff_slope, zeta_by_r, zeta_by_cosine };
  // exp(69) is 10³⁰: a bond with such a ζ has no strength left.
  constexpr double largest_exponent = 69;
  decltype(angle_of(0, 0)) angle;
  std::pair loaded(-1, -1);
  int cutoffs_are_for = -1;
  for (SiteBond<N>& bond : bonds) {
    if (cutoffs_are_for != bond.type) {
      cutoffs_are_for = bond.type;
      for (SiteBond<N>& other : bonds) {
        const Sloped<N> f = cutoff(bond.type, other);
        other.work[cutoff_value] = f.value;
        other.work[cutoff_slope] = f.slope;
      }
    }
    N zeta{};
    N zeta_by_own_r{};
    for (SiteBond<N>& other : bonds) {
      if (&other == &bond) continue;
      if (loaded != std::pair(bond.type, other.type)) {
        loaded = {bond.type, other.type};
        angle = angle_of(bond.type, other.type);
      }
      const N x = dot(bond.direction, other.direction) - angle.origin;
      const N peak = 1.0 / (angle.width + x * x);
      const N rise = angle.depth * x * peak;
      N g = angle.floor + rise * x;
      N g_by_cosine = (2.0 * angle.width) * rise * peak;
      if (!is_zero(angle.boost)) {
        const N bump = angle.boost * exp(-angle.narrowing * (x * x));
        g += bump * rise * x;
        g_by_cosine += bump * (g_by_cosine - (2.0 * angle.narrowing) * rise * (x * x));
      }
      N by_difference{};
      if (!is_zero(angle.lambda3)) {
        const N y = angle.lambda3 * (bond.r - other.r);
        const N exponent = angle.cubic ? y * y * y : y;
        const N growth =
            exp(where(value_of(exponent) < largest_exponent, exponent, N(largest_exponent)));
        g = g * growth;
        g_by_cosine = g_by_cosine * growth;
        by_difference =
            angle.lambda3 * other.work[cutoff_value] * (angle.cubic ? 3.0 * y * y * g : g);
      }
      zeta += other.work[cutoff_value] * g;
      zeta_by_own_r += by_difference;
      other.work[zeta_by_r] = other.work[cutoff_slope] * g - by_difference;
      other.work[zeta_by_cosine] = other.work[cutoff_value] * g_by_cosine;
    }

    const N by_zeta = use(bond, zeta, Sloped<N>{bond.work[cutoff_value], bond.work[cutoff_slope]});
    Vector3<N> by_direction;
    for (SiteBond<N>& other : bonds) {
      if (&other == &bond) continue;
      const N by_cosine = by_zeta * other.work[zeta_by_cosine];
      other.by_r += by_zeta * other.work[zeta_by_r];
      other.by_direction += by_cosine * bond.direction;
      by_direction += by_cosine * other.direction;
    }
    bond.by_r += by_zeta * zeta_by_own_r;
    bond.by_direction += by_direction;
  }
}

}  // namespace bornfit
