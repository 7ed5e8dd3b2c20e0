#include "lib/engine/coulomb/waves.hpp"

#include <numeric>
#include <tuple>

#include "lib/engine/coulomb/far_field.hpp"
#include "support/error.hpp"

namespace bornfit {
namespace {

auto key(const IntVec3& v) { return std::tuple(v.x, v.y, v.z); }

/// The direction that is not periodic, or 3.
std::size_t open_axis(const std::array<bool, 3>& periodic) {
  return std::find(periodic.begin(), periodic.end(), false) - periodic.begin();
}

/// The longest period along which a charge in the plane of a and b can be modulated.
double longest_wavelength(Vec3 a, Vec3 b) {
  // Lagrange's reduction ends with the shortest lattice vector in a.
  for (int pass = 0; pass < 100; ++pass) {
    b -= std::round(dot(a, b) / dot(a, a)) * a;
    if (!(dot(b, b) < dot(a, a))) break;
    std::swap(a, b);
  }
  return norm(cross(a, b)) / norm(a);
}

}  // namespace

template <class T>
Matrix3<T> wave_box(const State<T>& state, const std::array<bool, 3>& periodic,
                    const Split& split) {
  Matrix3<T> box = state.cell;
  const std::size_t open = open_axis(periodic);
  if (open == 3) return box;
  const Vector3<T>& a = box[(open + 1) % 3];
  const Vector3<T>& b = box[(open + 2) % 3];
  const Vector3<T> normal = cross(a, b) / norm(cross(a, b));
  double lowest = std::numeric_limits<double>::infinity();
  double highest = -lowest;
  for (const Vector3<T>& position : state.positions) {
    const double height = dot(value_of(position), value_of(normal));
    lowest = std::min(lowest, height);
    highest = std::max(highest, height);
  }
  // The field of a modulation of wavelength λ falls as exp(−2πz/λ).
  const double gap =
      std::max(split.cutoff, split.depth * longest_wavelength(value_of(a), value_of(b)) / two_pi);
  box[open] = std::ceil(highest - lowest + gap + 0.37) * normal;
  return box;
}

template <class T>
void Waves<T>::list_indices(const IntVec3& limits, const Symmetry& symmetry) {
  if (limits.x <= limits_.x && limits.y <= limits_.y && limits.z <= limits_.z) return;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    limits_[axis] = std::max(limits_[axis], limits[axis]);
  }
  indices_.clear();
  const auto star_of = [&](const IntVec3& miller) {
    int fixed = 0;
    for (const SymmetryOperation& operation : symmetry) {
      const IntVec3 image = miller * operation.rotation;
      const auto upper = std::max(key(image), key(-image));
      if (upper > key(miller)) return 0;
      if (upper == key(miller)) ++fixed;
    }
    return static_cast<int>(symmetry.size()) / fixed;
  };
  for (int h = 0; h <= limits_.x; ++h) {
    for (int k = -limits_.y; k <= limits_.y; ++k) {
      for (int l = -limits_.z; l <= limits_.z; ++l) {
        const IntVec3 miller{h, k, l};
        if (key(miller) > key({})) indices_.push_back({miller, star_of(miller)});
      }
    }
  }
}

template <class T>
template <class Weight, class Visit>
void Waves<T>::for_each_wave(const Split& split, Assembly<T>& assembly, bool by_star, Weight weight,
                             Visit visit) {
  constexpr double most_indices = 5e7;
  const State<T>& state = assembly.state();
  const std::size_t atoms = state.positions.size();
  const Matrix3<T> box = wave_box(state, assembly.topology().periodic, split);
  const Matrix3<T> to_angles = two_pi * inverse(box);
  const Mat3 plain_to_angles = value_of(to_angles);
  const T per_volume = 1.0 / determinant(box);
  const double longest = split.longest_wavevector();

  Vec3 reach;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    reach[axis] = longest * norm(value_of(box[axis])) / two_pi;
  }
  if (4 * (reach.x + 1) * (reach.y + 1) * (reach.z + 1) > most_indices) {
    throw CalculationError("this cell is too large or too skewed for Ewald's sum at this accuracy");
  }
  phases_ = assembly.template scratch<Complex>(atoms);
  if (std::isnan(reach.x + reach.y + reach.z)) return;
  const IntVec3 limits = reach.cast<int>();
  list_indices(limits, assembly.topology().symmetry);

  // exp(i n θ) by axis, n and atom, where θ is 2π times a fractional coordinate.
  const auto angles = assembly.template scratch<Vector3<T>>(atoms);
  for (std::size_t j = 0; j < atoms; ++j) angles[j] = state.positions[j] * to_angles;
  std::array<std::complex<double>*, 3> turns{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::size_t most = limits[axis];
    std::complex<double>* zero =
        assembly.template scratch<std::complex<double>>((2 * most + 1) * atoms).data() +
        most * atoms;
    turns[axis] = zero;
    for (std::size_t j = 0; j < atoms; ++j) {
      const std::complex<double> step = std::polar(1.0, value_of(angles[j][axis]));
      zero[j] = 1;
      for (std::size_t n = 1; n <= most; ++n) {
        zero[n * atoms + j] = zero[(n - 1) * atoms + j] * step;
        (zero - n * atoms)[j] = std::conj(zero[n * atoms + j]);
      }
    }
  }

  for (const Index& index : indices_) {
    if (by_star && index.star == 0) continue;
    const Vec3 miller = index.miller.template cast<double>();
    const Vec3 plain = plain_to_angles * miller;
    if (dot(plain, plain) >= longest * longest * (1 - 1e-12)) continue;
    const std::complex<double>* x = turns[0] + index.miller.x * std::ssize(angles);
    const std::complex<double>* y = turns[1] + index.miller.y * std::ssize(angles);
    const std::complex<double>* z = turns[2] + index.miller.z * std::ssize(angles);
    for (std::size_t j = 0; j < atoms; ++j) {
      const double real = x[j].real() * y[j].real() - x[j].imag() * y[j].imag();
      const double imaginary = x[j].real() * y[j].imag() + x[j].imag() * y[j].real();
      const double cosine = real * z[j].real() - imaginary * z[j].imag();
      const double sine = real * z[j].imag() + imaginary * z[j].real();
      if constexpr (is_dual<T>) {
        const Dual angle = dot(angles[j], miller);
        phases_[j] = {chain(angle, cosine, -sine), chain(angle, sine, cosine)};
      } else {
        phases_[j] = {cosine, sine};
      }
    }
    const Vector3<T> k = to_angles * miller;
    const T factor = static_cast<double>(by_star ? index.star : 1) * per_volume;
    visit(Mode{k, weight(dot(k, k)) * factor});
  }
}

template <class T>
template <class Visit>
void Waves<T>::for_each_mode(const Split& split, Assembly<T>& assembly, bool by_star, Visit visit) {
  const auto weight = [&](const T& squared) { return split.wave_weight<T>(squared); };
  for_each_wave(split, assembly, by_star, weight, visit);

  const State<T>& state = assembly.state();
  const Matrix3<T> box = wave_box(state, assembly.topology().periodic, split);
  const T uniform = (std::numbers::pi * units::coulomb) * (1.0 / determinant(box));
  if (const std::size_t open = open_axis(assembly.topology().periodic); open < 3) {
    const Vector3<T> normal = box[open] / norm(box[open]);
    for (std::size_t j = 0; j < phases_.size(); ++j) phases_[j] = {dot(normal, state.positions[j])};
    visit(Mode{normal, {2.0 * uniform}, true});
  } else if (state.charges.empty()) {
    std::fill(phases_.begin(), phases_.end(), Complex{T(1.0)});
    visit(Mode{{}, {uniform * (-0.5 / (split.alpha * split.alpha))}});
  }
}

/// The derivatives of the modes, summed. A strain leaves k·x as it is, and changes only k and V.
template <class T>
class Waves<T>::Sums {
 public:
  /// `variable`: whether these are the state's own charges, which may be coordinates.
  Sums(std::span<const T> charges, bool variable, Assembly<T>& assembly)
      : charges_(charges),
        variable_(variable),
        coordinates_(assembly.coordinates()),
        result_(assembly.result()),
        order_(assembly.order()),
        gradients_(assembly.template scratch<Vector3<T>>(charges.size())),
        slopes_(assembly.template scratch<Complex>(result_.hessian.rows())),
        strains_(assembly.template scratch<Strain>(coordinates_.strains.size())) {}

  void add(const Mode& mode, std::span<const Complex> phases) {
    Complex sum;
    for (std::size_t j = 0; j < phases.size(); ++j) {
      sum.real += charges_[j] * phases[j].real;
      sum.imaginary += charges_[j] * phases[j].imaginary;
    }
    const T intensity = inner(sum, sum);
    const T energy = mode.weight.value * intensity;
    energy_ += energy;
    if (order_ == Order::energy) return;

    const Vector3<T>& k = mode.wavevector;
    const T stretch = mode.is_dipole ? 2.0 * energy : -2.0 * mode.weight.first * intensity;
    result_.virial = result_.virial + outer(stretch * k, k);
    const bool curved = order_ == Order::hessian;
    if (curved) std::fill(slopes_.begin(), slopes_.end(), Complex{});
    const T twice = 2.0 * mode.weight.value;
    const Complex field{twice * sum.real, twice * sum.imaginary};
    for (std::size_t j = 0; j < phases.size(); ++j) {
      const Complex turn =
          mode.is_dipole ? Complex{T(1.0)} : Complex{-phases[j].imaginary, phases[j].real};
      const T potential = inner(field, phases[j]);
      const T field_along_wave = inner(field, turn);
      gradients_[j] += (charges_[j] * field_along_wave) * k;
      if (variable_) result_.charge_gradient[j] += potential;
      if (curved)
        add_atom(j, k, phases[j], turn, mode.is_dipole ? T{} : -potential, field_along_wave);
    }
    if (!curved) return;
    for (std::size_t a = strains_.size(); a < slopes_.size(); ++a) {
      const Complex left{twice * slopes_[a].real, twice * slopes_[a].imaginary};
      T* row = &result_.hessian(a, 0);
      for (std::size_t b = a; b < slopes_.size(); ++b) row[b] += inner(left, slopes_[b]);
    }
    add_strains(mode, sum, intensity);
  }

  void finish() {
    result_.energy += energy_;
    if (order_ == Order::energy) return;
    for (std::size_t axis = 0; axis < 3; ++axis) result_.virial[axis][axis] -= energy_;
    for (std::size_t j = 0; j < gradients_.size(); ++j) {
      result_.position_gradient[j] += gradients_[j];
    }
    const std::vector<Mat3>& strains = coordinates_.strains;
    for (std::size_t a = 0; order_ == Order::hessian && a < strains.size(); ++a) {
      for (std::size_t b = a; b < strains.size(); ++b) {
        result_.hessian(a, b) += (trace(a) * trace(b) + dot(strains[a], strains[b])) * energy_;
      }
      // A displacement u turns the phase by k·u, with the strained k.
      for (std::size_t j = 0; j < gradients_.size(); ++j) {
        const Coordinates::Atom& atom = coordinates_.atoms[j];
        for (int l = 0; l < atom.count; ++l) {
          result_.hessian(a, atom.first + l) -= dot(gradients_[j], strains[a] * atom.directions[l]);
        }
      }
    }
  }

 private:
  /// E k and k·E k, for a strain E.
  struct Strain {
    Vector3<T> moved;
    T along{};
  };

  static T inner(const Complex& a, const Complex& b) {
    return a.real * b.real + a.imaginary * b.imaginary;
  }
  double trace(std::size_t a) const { return dot(coordinates_.strains[a], Mat3::identity()); }

  /// Atom j's part in the slopes of the structure factor, and in its curvature.
  void add_atom(std::size_t j, const Vector3<T>& k, const Complex& phase, const Complex& turn,
                const T& bend, const T& field_along_wave) {
    const Coordinates::Atom& atom = coordinates_.atoms[j];
    std::array<T, 3> rates;
    for (int l = 0; l < atom.count; ++l) {
      rates[l] = dot(k, atom.directions[l]);
      const T moment = charges_[j] * rates[l];
      slopes_[atom.first + l].real += moment * turn.real;
      slopes_[atom.first + l].imaginary += moment * turn.imaginary;
      const T curvature = moment * bend;
      for (int m = 0; m <= l; ++m) {
        result_.hessian(atom.first + m, atom.first + l) += curvature * rates[m];
      }
      if (variable_ && atom.charge >= 0)
        result_.hessian(atom.first + l, atom.charge) += field_along_wave * rates[l];
    }
    if (!variable_ || atom.charge < 0) return;
    slopes_[atom.charge].real += phase.real;
    slopes_[atom.charge].imaginary += phase.imaginary;
  }

  // Under strain, k² becomes k² − 2 k·εk + 3 |εk|², and 1/V gains −tr ε + ((tr ε)² + tr ε²)/2.
  void add_strains(const Mode& mode, const Complex& sum, const T& intensity) {
    if (strains_.empty()) return;
    const Jet<T>& weight = mode.weight;
    for (std::size_t b = strains_.size(); b < slopes_.size(); ++b) {
      slopes_[b].real = 2.0 * inner(sum, slopes_[b]);
    }
    const T first = weight.first * intensity;
    const T second = 4.0 * weight.second * intensity;
    for (std::size_t a = 0; a < strains_.size(); ++a) {
      Strain& own = strains_[a];
      own.moved = coordinates_.strains[a] * mode.wavevector;
      own.along = dot(own.moved, mode.wavevector);
      for (std::size_t b = 0; b <= a; ++b) {
        const Strain& other = strains_[b];
        result_.hessian(b, a) += first * (2 * trace(a) * other.along + 2 * trace(b) * own.along +
                                          6.0 * dot(own.moved, other.moved)) +
                                 second * own.along * other.along;
      }
      const T slope = -trace(a) * weight.value - 2.0 * own.along * weight.first;
      for (std::size_t b = strains_.size(); b < slopes_.size(); ++b) {
        result_.hessian(a, b) += slope * slopes_[b].real;
      }
    }
  }

  std::span<const T> charges_;
  bool variable_;
  const Coordinates& coordinates_;
  Derivatives<T>& result_;
  Order order_;
  T energy_{};
  std::span<Vector3<T>> gradients_;
  /// Of the structure factor, by coordinate.
  std::span<Complex> slopes_;
  std::span<Strain> strains_;
};

template <class T>
void Waves<T>::add(const Split& split, std::span<const T> charges, Assembly<T>& assembly) {
  Sums sums(charges, !assembly.state().charges.empty(), assembly);
  const bool by_star = assembly.coordinates().symmetric || assembly.order() == Order::energy;
  for_each_mode(split, assembly, by_star, [&](const Mode& mode) { sums.add(mode, phases_); });
  sums.finish();
}

template <class T>
void Waves<T>::add_dispersion(const Split& split, const T& coefficient, std::span<const T> weights,
                              Assembly<T>& assembly) {
  const double root_pi = 1 / std::numbers::inv_sqrtpi;
  const T strength = (-power<3>(root_pi * split.alpha) / 3) * coefficient;
  const auto weight = [&](const T& squared) {
    const Jet<T> x = Jet<T>::variable(squared) * (0.25 / (split.alpha * split.alpha));
    const Jet<T> root = sqrt(x);
    return ((1.0 - 2.0 * x) * exp(-x) + (2 * root_pi) * x * root * erfc(root)) * strength;
  };
  Sums sums(weights, false, assembly);
  const bool by_star = assembly.coordinates().symmetric || assembly.order() == Order::energy;
  for_each_wave(split, assembly, by_star, weight,
                [&](const Mode& mode) { sums.add(mode, phases_); });
  std::fill(phases_.begin(), phases_.end(), Complex{T(1.0)});
  sums.add(Mode{{}, {0.5 * strength / assembly.state().volume()}}, phases_);
  sums.finish();
}

template <class T>
void Waves<T>::add_charge_matrix(const Split& split, Assembly<T>& assembly, bool by_site,
                                 Matrix<T>& matrix) {
  const std::vector<int>& site_of = assembly.topology().site_of;
  const auto factors = assembly.template scratch<Complex>(matrix.rows());
  for_each_mode(split, assembly, by_site, [&](const Mode& mode) {
    std::fill(factors.begin(), factors.end(), Complex{});
    for (std::size_t j = 0; j < phases_.size(); ++j) {
      Complex& factor = factors[by_site ? site_of[j] : j];
      factor.real += phases_[j].real;
      factor.imaginary += phases_[j].imaginary;
    }
    for (std::size_t a = 0; a < factors.size(); ++a) {
      const T real = 2.0 * mode.weight.value * factors[a].real;
      const T imaginary = 2.0 * mode.weight.value * factors[a].imaginary;
      T* row = &matrix(a, 0);
      for (std::size_t b = a; b < factors.size(); ++b) {
        row[b] += real * factors[b].real + imaginary * factors[b].imaginary;
      }
    }
  });
}

template Mat3 wave_box(const State<double>&, const std::array<bool, 3>&, const Split&);
template class Waves<double>;
template class Waves<Dual>;

}  // namespace bornfit
