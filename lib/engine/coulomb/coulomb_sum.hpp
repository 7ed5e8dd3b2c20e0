#pragma once

#include "lib/engine/assembly/assembly.hpp"
#include "lib/engine/coulomb/charge_model.hpp"

namespace bornfit {

/// How the model's sum is split in a structure of these types.
template <class T>
Split split_for(const ChargeModel& model, const std::vector<Ion<T>>& ions,
                std::span<const int> types, const std::array<bool, 3>& periodic) {
  double least_decay = std::numeric_limits<double>::infinity();
  for (std::size_t k = 0; model.equilibrates() && k < types.size(); ++k) {
    least_decay = std::min(least_decay, value_of(ions[types[k]].decay));
  }
  return model.summation().split(least_decay, periodic);
}

/// The fixed charge of a particle. In a core-shell model a shell has its element's type, and a core
/// has that plus the number of elements.
template <class T>
T particle_charge(const std::vector<Ion<T>>& ions, std::size_t type) {
  const Ion<T>& ion = ions[type % ions.size()];
  if (!ion.has_shell) return ion.charge;
  return type < ions.size() ? ion.shell_charge : ion.charge - ion.shell_charge;
}

/// Adds the electrostatic energy, at the state's charges if they vary.
template <class T>
void add_coulomb_sum(const ChargeModel& model, Assembly<T>& assembly);

/// The many-atom kernel, however few the atoms. `types` is by atom. None for a shell model.
std::unique_ptr<CellKernel> make_coulomb_kernel(const ChargeModel& model,
                                                std::span<const double> parameters,
                                                const Structure& structure,
                                                std::span<const int> types);

/// The energy of variable charges within their bounds is linear·q + q·matrix q / 2.
template <class T>
struct ChargeEquations {
  std::vector<Ion<T>> ions;
  std::vector<T> linear;
  Matrix<T> matrix;
};

/// With one charge for each site, or for each atom. The assembly must have begun.
template <class T>
const ChargeEquations<T>& charge_equations(const ChargeModel& model, Assembly<T>& assembly,
                                           bool by_site);

}  // namespace bornfit
