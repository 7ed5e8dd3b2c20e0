#include "lib/properties/models/quasi_harmonic.hpp"

#include "lib/engine/assembly/orthonormal.hpp"
#include "lib/properties/models/phases.hpp"
#include "structures/builders/defects.hpp"

namespace bornfit {
namespace {

/// V / V₀ − 1 of the copies. The first three have phonons, and the last is the crystal itself.
constexpr std::array<double, 5> usual_dilations{-0.02, 0.02, 0.06, -0.06, 0};
/// The polynomials are trusted between these.
constexpr double least_dilation = -0.06, most_dilation = 0.1;

/// The polynomial through values at the first N of the nodes, in Newton's form.
template <class T, std::size_t N>
class Interpolation {
 public:
  Interpolation(const std::array<double, 5>& nodes, std::array<T, N> values)
      : nodes_(nodes), differences_(std::move(values)) {
    for (std::size_t order = 1; order < N; ++order) {
      for (std::size_t k = N - 1; k >= order; --k) {
        differences_[k] = (differences_[k] - differences_[k - 1]) / (nodes_[k] - nodes_[k - order]);
      }
    }
  }

  /// The value and its first three derivatives.
  std::array<T, 4> at(const T& dilation) const {
    std::array<T, 4> result{};
    for (std::size_t k = N; k-- > 0;) {
      const T factor = dilation - nodes_[k];
      for (std::size_t order = 3; order > 0; --order)
        result[order] = result[order] * factor + static_cast<double>(order) * result[order - 1];
      result[0] = result[0] * factor + differences_[k];
    }
    return result;
  }

 private:
  std::array<double, 5> nodes_;
  std::array<T, N> differences_;
};

/// The strains that keep the symmetry and, to first order, the volume.
std::vector<Mat3> changes_of_shape(const Model& model) {
  std::vector<Mat3> basis{(1 / std::sqrt(3.0)) * Mat3::identity()};
  for (const Mat3& strain : model.symmetric_coordinates({.cell = true}).strains)
    extend_basis(basis, strain);
  return {basis.begin() + 1, basis.end()};
}

/// An imaginary mode counts as a very soft one, so that a trial which has some still has a slope.
template <class T>
T made_real(const T& frequency) {
  constexpr double softest = 0.005;  // THz
  return 0.5 * (frequency + sqrt(frequency * frequency + 4 * softest * softest));
}

}  // namespace

Thermal<double> thermal_sums(std::span<const PhononMode> modes, double temperature) {
  Thermal<double> sum;
  for (const PhononMode& mode : modes) sum.add(mode.frequency, mode.weight, temperature);
  return sum;
}

// Newton's method with the static Hessian, beside which that of the vibrations is small. Their
// slope would need third derivatives of the energy, so it is taken by central differences.
int minimise_free_energy(Model& model, State<double>& state, const Coordinates& free,
                         const Coordinates& inner, const RelaxOptions& options,
                         const std::function<double(const State<double>&)>& vibrational) {
  constexpr double small_strain = 1e-3, settled_strain = 2e-6, longest_step = 0.03;
  constexpr int most_steps = 40;
  const std::span<const double> values = model.potential().values();
  const auto moved = [&](std::span<const double> step) {
    State<double> result = state;
    free.move(result, step);
    const RelaxSummary summary = Relaxer().relax(model, values, result, inner, options);
    if (!summary.converged()) throw CalculationError("it {}", summary.describe());
    return result;
  };
  const auto strained_free_energy = [&](std::size_t strain, double amount) {
    std::vector<double> step(free.size());
    step[strain] = amount;
    return vibrational(moved(step));
  };
  for (int steps = 1; steps <= most_steps; ++steps) {
    const Derivatives<double> sums = model.evaluate(values, state, free, Order::hessian);
    std::vector<double> step(free.size());
    for (std::size_t k = 0; k < free.strains.size(); ++k) {
      step[k] = -sums.gradient[k] -
                options.pressure * state.volume() / units::gigapascal *
                    dot(free.strains[k], Mat3::identity()) -
                (strained_free_energy(k, small_strain) - strained_free_energy(k, -small_strain)) /
                    (2 * small_strain);
    }
    SymmetricSolver solver;
    solver.factorise(sums.hessian);
    solver.solve(step);
    double largest = 0;
    for (std::size_t k = 0; k < free.strains.size(); ++k)
      largest = std::max(largest, std::abs(step[k]));
    for (double& part : step) part *= longest_step / std::max(largest, longest_step);
    state = moved(step);
    if (largest < settled_strain) return steps;
  }
  throw CalculationError("its free energy has no minimum at this temperature");
}

RelaxedStructure at_volume(Material& material, double fixed, RelaxedStructure::VolumeRatio ratio) {
  const Structure& own = material.bulk.structure();
  return {material.bulk.model().potential(),
          with_volume(own, fixed * volume_per_atom(own)),
          {.name = "scaled " + material.name,
           .freedom = {.atoms = true},
           .options = {.pressure = material.bulk.pressure()},
           .parent = &material.bulk,
           .parent_atoms = make_supercell(material.crystal, IntMat3::identity()).primitive_atom,
           .strains = changes_of_shape(material.bulk.model()),
           .volume_ratio = std::move(ratio)}};
}

NearbyVolumes::NearbyVolumes(Material& material, double span) : material_(material), span_(span) {
  for (std::size_t k = 0; k + 1 < dilations_.size(); ++k) {
    dilations_[k] = span * usual_dilations[k];
    const auto one = [](const auto& /*trial*/) { return 1.0; };
    scaled_.push_back(
        std::make_unique<RelaxedStructure>(at_volume(material, 1 + dilations_[k], {one, one})));
  }
}

void NearbyVolumes::add_mesh(int divisions) {
  if (meshes_.contains(divisions)) return;
  for (const MeshPoint& point : irreducible_mesh(find_symmetry(material_.bulk.structure()),
                                                 {divisions, divisions, divisions})) {
    for (std::size_t k = 0; k < vibrating; ++k) {
      meshes_[divisions].waves[k].emplace_back(
          point, std::make_unique<Phonons>(*scaled_[k], point.wave.repeating_rows()));
    }
  }
}

template <class T>
const NearbyVolumes::Spectra<T>& NearbyVolumes::spectra(const Trial<T>& trial, int divisions) {
  Mesh& mesh = meshes_.at(divisions);
  const std::size_t branches = 3 * material_.bulk.structure().size();
  return std::get<Cached<Spectra<T>>>(mesh.spectra).get(trial, [&](Spectra<T>& result) {
    for (std::size_t k = 0; k < vibrating; ++k) {
      result[k].clear();
      for (const auto& [point, phonons] : mesh.waves[k]) {
        for (std::size_t branch = point.wave.period == 1 ? 3 : 0; branch < branches; ++branch) {
          result[k].emplace_back(made_real(phonons->frequency(trial, point.wave.q(), branch)),
                                 point.share);
        }
      }
    }
  });
}

template <class T>
std::array<T, 5> NearbyVolumes::enthalpies(const Trial<T>& trial) {
  std::array<T, 5> result;
  for (std::size_t k = 0; k < result.size(); ++k)
    result[k] = enthalpy_per_atom(k < scaled_.size() ? *scaled_[k] : material_.bulk, trial);
  return result;
}

template <class T>
T NearbyVolumes::bulk_modulus_derivative(const Trial<T>& trial) {
  const std::array<T, 4> energy = Interpolation(dilations_, enthalpies(trial)).at(T{});
  return -1.0 - energy[3] / energy[2];
}

template <class T>
NearbyVolumes::Heated<T> NearbyVolumes::heated(const Trial<T>& trial, double temperature,
                                               const Spectra<T>& spectra) {
  std::array<T, vibrating> free_energies, entropies, capacities;
  for (std::size_t k = 0; k < vibrating; ++k) {
    // The translations are left out, so the other modes make up the three of an atom.
    double total = 0;
    for (const auto& mode : spectra[k]) total += mode.second;
    Thermal<T> sum;
    for (const auto& [frequency, weight] : spectra[k])
      sum.add(frequency, 3 * weight / total, temperature);
    free_energies[k] = sum.free_energy;
    entropies[k] = sum.entropy;
    capacities[k] = sum.heat_capacity;
  }

  // Newton's method, whose derivatives converge with it. A crystal that has no minimum nearby is
  // held at the edge of the range, and kept from softening to nothing.
  const Interpolation cold(dilations_, enthalpies(trial));
  const Interpolation warm(dilations_, free_energies);
  const T softest = 0.2 * abs(cold.at(T{})[2]);
  T dilation{}, curvature{};
  bool held = false;
  for (int step = 0; step < 12; ++step) {
    const std::array<T, 4> lattice = cold.at(dilation);
    const std::array<T, 4> vibration = warm.at(dilation);
    curvature = lattice[2] + vibration[2];
    held = value_of(curvature) < value_of(softest);
    if (held) curvature = softest;
    dilation -= (lattice[1] + vibration[1]) / curvature;
    const double within =
        std::clamp(value_of(dilation), span_ * least_dilation, span_ * most_dilation);
    if (within == value_of(dilation)) continue;
    dilation = T(within);
    held = true;
  }
  const T ratio = 1.0 + dilation;
  const T cold_volume =
      material_.bulk.state(trial).volume() / static_cast<double>(material_.bulk.structure().size());
  // dV/dT = (∂S/∂V) / (∂²F/∂V²).
  const std::array<T, 4> entropy = Interpolation(dilations_, entropies).at(dilation);
  return {ratio,
          entropy[1] / (3.0 * ratio * curvature),
          entropy[0] / units::boltzmann,
          Interpolation(dilations_, capacities).at(dilation)[0] / units::boltzmann,
          units::gigapascal * ratio * curvature / cold_volume,
          !held};
}

template double NearbyVolumes::bulk_modulus_derivative(const Trial<double>&);
template Dual NearbyVolumes::bulk_modulus_derivative(const Trial<Dual>&);
template const NearbyVolumes::Spectra<double>& NearbyVolumes::spectra(const Trial<double>&, int);
template const NearbyVolumes::Spectra<Dual>& NearbyVolumes::spectra(const Trial<Dual>&, int);
template NearbyVolumes::Heated<double> NearbyVolumes::heated(const Trial<double>&, double,
                                                             const Spectra<double>&);
template NearbyVolumes::Heated<Dual> NearbyVolumes::heated(const Trial<Dual>&, double,
                                                           const Spectra<Dual>&);

}  // namespace bornfit
