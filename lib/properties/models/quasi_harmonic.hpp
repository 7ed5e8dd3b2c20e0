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

Thermal<double> thermal_sums(std::span<const PhononMode> modes, double temperature);

/// From a static minimum, strains the cell to the minimum of the Gibbs energy, of which
/// `vibrational` gives the vibrations' part in any state. For each strain, the `inner` coordinates
/// are at their static minimum (Allan, Barron and Bruno's zero static internal stress
/// approximation). `free` has the strains besides. Returns the number of steps.
int minimise_free_energy(Model& model, State<double>& state, const Coordinates& free,
                         const Coordinates& inner, const RelaxOptions& options,
                         const std::function<double(const State<double>&)>& vibrational);

/// The material's crystal with its volume times `fixed` and times `ratio`, and its shape and its
/// atoms relaxed. Its supercells follow `ratio` only in a trial that relaxes.
RelaxedStructure at_volume(Material& material, double fixed, RelaxedStructure::VolumeRatio ratio);

/// A material at a few volumes near its own. Between them, energies are interpolated by
/// polynomials. Targets and `predict` both take their quasi-harmonic values from here.
class NearbyVolumes {
 public:
  /// The volumes lie within 6% of the crystal's, times `span`.
  explicit NearbyVolumes(Material& material, double span = 1);

  /// B′ = dB/dP.
  template <class T>
  T bulk_modulus_derivative(const Trial<T>& trial);

  /// So many of the volumes have phonons.
  static constexpr std::size_t vibrating = 3;
  RelaxedStructure& vibrating_copy(std::size_t index) { return *scaled_[index]; }
  /// For each of them, the frequencies in THz of a mesh's modes, with their relative weights.
  template <class T>
  using Spectra = std::array<std::vector<std::pair<T, double>>, vibrating>;

  /// Prepares for `spectra` on a mesh of so many divisions.
  void add_mesh(int divisions);
  template <class T>
  const Spectra<T>& spectra(const Trial<T>& trial, int divisions);

  /// The crystal where its quasi-harmonic free energy is least.
  template <class T>
  struct Heated {
    /// Over the volume of the static lattice.
    T volume_ratio;
    /// A third of that of the volume, 1/K.
    T linear_expansion;
    /// In k per atom. The heat capacity is at constant volume.
    T entropy, heat_capacity;
    /// Isothermal, GPa.
    T bulk_modulus;
    /// If false, there is no minimum near these volumes, and the rest is only a rough guide.
    bool at_minimum = true;
  };
  template <class T>
  Heated<T> heated(const Trial<T>& trial, double temperature, const Spectra<T>& spectra);

 private:
  struct Mesh {
    std::array<std::vector<std::pair<MeshPoint, std::unique_ptr<Phonons>>>, vibrating> waves;
    std::tuple<Cached<Spectra<double>>, Cached<Spectra<Dual>>> spectra;
  };

  /// Per atom, eV, at each volume.
  template <class T>
  std::array<T, 5> enthalpies(const Trial<T>& trial);

  Material& material_;
  double span_;
  /// V / V₀ − 1 of each copy, and last of the crystal.
  std::array<double, 5> dilations_{};
  std::vector<std::unique_ptr<RelaxedStructure>> scaled_;
  std::map<int, Mesh> meshes_;
};

}  // namespace bornfit
