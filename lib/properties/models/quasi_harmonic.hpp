#pragma once

#include "lib/properties/models/context.hpp"
#include "lib/properties/models/phonons.hpp"
#include "support/units.hpp"

namespace bornfit {

/// Sums over quantum harmonic oscillators: eV, eV/K and eV/K.
template <class T>
struct Thermal {
  T free_energy{}, entropy{}, heat_capacity{};

  /// `frequency` is in THz, and must be positive.
  void add(const T& frequency, double weight, double temperature) {
    constexpr double planck = 4.135667696e-3;  // eV/THz
    const T quantum = planck * frequency;
    free_energy += weight / 2 * quantum;
    if (temperature == 0) return;
    const T x = quantum / (units::boltzmann * temperature);
    const T excited = exp(-x);
    const T unexcited = 1.0 - excited;
    const double share = weight * units::boltzmann;
    free_energy += share * temperature * log(unexcited);
    entropy += share * (x * excited / unexcited - log(unexcited));
    heat_capacity += share * excited * power<2>(x / unexcited);
  }
};

/// A material at a few volumes near its own, with its shape and its atoms relaxed. Between
/// them, energies are interpolated by polynomials.
class NearbyVolumes {
 public:
  explicit NearbyVolumes(Material& material);

  /// B′ = dB/dP.
  template <class T>
  T bulk_modulus_derivative(const Trial<T>& trial);

  /// The crystal where its quasi-harmonic free energy is least.
  template <class T>
  struct Heated {
    /// Over the volume of the static lattice.
    T volume_ratio;
    /// A third of that of the volume, 1/K.
    T linear_expansion;
    /// In k per atom. The heat capacity is at constant volume.
    T entropy, heat_capacity;
  };
  /// From the phonons on a mesh of so many divisions, which `add_mesh` must have made.
  template <class T>
  Heated<T> heated(const Trial<T>& trial, double temperature, int divisions);
  void add_mesh(int divisions);

 private:
  /// The waves of one mesh at one volume.
  using Spectrum = std::vector<std::pair<MeshPoint, std::unique_ptr<Phonons>>>;

  /// V / V₀ − 1 of each copy, which a change of shape moves a little, and last of the crystal.
  std::array<double, 5> actual_dilations(const Trial<double>& trial);
  /// Per atom, eV, at each volume.
  template <class T>
  std::array<T, 5> enthalpies(const Trial<T>& trial);

  Material& material_;
  std::vector<std::unique_ptr<RelaxedStructure>> scaled_;
  std::map<int, std::array<Spectrum, 3>> spectra_;
};

}  // namespace bornfit
