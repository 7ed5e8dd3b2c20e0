#pragma once

#include "lib/autodiff/jet.hpp"
#include "lib/engine/assembly/state.hpp"
#include "support/io/json.hpp"
#include "support/units.hpp"

namespace bornfit {

/// Falls from 1 at x = 0 to 0 at x = 1, with two continuous derivatives.
template <class T>
inline Jet<T> cutoff_function(const T& x) {
  const T both = x * (1.0 - x);
  return {1.0 - x * x * x * (10.0 + x * (6.0 * x - 15.0)), -30.0 * (both * both),
          both * (120.0 * x - 60.0)};
}

/// How 1/r is divided, for one structure, into a sum over pairs and a sum over waves.
struct Split {
  enum class Method { ewald, wolf, direct };
  Method method = Method::ewald;
  /// Å⁻¹.
  double alpha = 0;
  /// What is short-ranged is tapered to zero over the last Å before this.
  double cutoff = 0;
  /// −ln(accuracy). A wave is tapered to zero as k²/4α² goes from this to one more.
  double depth = 0;
  /// Wolf's sum takes shift + slope r from erfc(αr)/r, so that it ends with zero value and force.
  double shift = 0, slope = 0;

  double longest_wavevector() const { return 2 * alpha * std::sqrt(depth + 1); }
  /// Each charge has the energy self_hardness() q²/2 on its own.
  double self_hardness() const {
    return -units::coulomb * (2 * alpha * std::numbers::inv_sqrtpi + shift);
  }

  /// e²/r, tapered to zero.
  template <class T>
  Jet<T> tapered_reciprocal(const T& r) const {
    if (value_of(r) >= cutoff) return {};
    const Jet<T> whole = reciprocal(r);
    return value_of(r) > cutoff - 1 ? whole * cutoff_function<T>(r - (cutoff - 1)) : whole;
  }

  /// The pair sum's part of the energy of two unit point charges. `tapered` is
  /// tapered_reciprocal(r).
  template <class T>
  Jet<T> points(const T& r, const Jet<T>& tapered) const {
    if (method == Method::direct) return reciprocal(r);
    if (value_of(r) >= cutoff) return {};
    const T x = alpha * r;
    const T gaussian = (-2 * alpha * std::numbers::inv_sqrtpi) * exp(-(x * x));
    const Jet<T> screen{erfc(x), gaussian, (-2 * alpha) * x * gaussian};
    if (method == Method::ewald) return screen * tapered;
    return screen * reciprocal(r) - units::coulomb * (shift + slope * Jet<T>::variable(r));
  }

  /// The energy of a wave and its opposite is this, times |Σ q exp(ik·x)|² / V, as a function of
  /// k².
  template <class T>
  Jet<T> wave_weight(const T& squared) const {
    const double rate = 1 / (4 * alpha * alpha);
    const T inverse = 1.0 / squared;
    const T value = (4 * std::numbers::pi * units::coulomb) * exp(-rate * squared) * inverse;
    const T fall = inverse + rate;
    const Jet<T> weight{value, -(value * fall), value * (fall * fall + inverse * inverse)};
    if (rate * value_of(squared) <= depth) return weight;
    const Jet<T> edge = cutoff_function<T>(rate * squared - depth);
    return weight * Jet<T>{edge.value, rate * edge.first, rate * rate * edge.second};
  }

 private:
  template <class T>
  static Jet<T> reciprocal(const T& r) {
    const T inverse = 1.0 / r;
    const T value = units::coulomb * inverse;
    const T first = -(value * inverse);
    return {value, first, -2.0 * (first * inverse)};
  }
};

/// The choice of sum that a potential's document makes: "summation", "accuracy", "cutoff", "alpha"
/// and "multipoles".
class Summation {
 public:
  explicit Summation(const JsonNode& term);

  bool is_wolf() const { return wolf_; }
  /// Whether 1/r is summed as it stands, with no damping: in a cluster.
  bool is_direct(const std::array<bool, 3>& periodic) const {
    return !wolf_ && periodic == std::array<bool, 3>{};
  }
  double accuracy() const { return accuracy_; }
  /// Whether a large cluster's distant pairs may be summed by multipoles.
  bool allows_multipoles() const { return multipoles_; }

  /// Of the pair sum. `least_decay` is the ξ of the widest orbital; infinite for point charges.
  double cutoff(double least_decay) const;
  Split split(double least_decay, const std::array<bool, 3>& periodic) const;

 private:
  bool wolf_ = false, multipoles_ = true;
  double accuracy_ = 0;
  std::optional<double> cutoff_, alpha_;
};

/// A length above any distance between two atoms of a cluster.
template <class T>
double extent(const State<T>& state) {
  Vec3 centre;
  for (const auto& position : state.positions) centre += value_of(position);
  centre = centre / static_cast<double>(state.positions.size());
  double radius = 0;
  for (const auto& position : state.positions) {
    radius = std::max(radius, norm(value_of(position) - centre));
  }
  return 2 * radius + 1;
}

}  // namespace bornfit
