#pragma once

#include "workflows/simulate/dynamics/trajectory.hpp"
#include "workflows/simulate/thermodynamics/free_energies.hpp"

// Runs that cool a phase at zero pressure, and the enthalpies along them.
namespace bornfit {

struct Cooling {
  /// K.
  double from = 0, to = 0;
  /// ps.
  double time = 0;
  /// How many points of an enthalpy curve it gives.
  std::size_t points = 30;

  /// Appends it to a run whose last phase holds it at `from`.
  void add_to(Run& run) const;
  std::vector<EnthalpyPoint> read(const std::filesystem::path& folder, const Run& run) const;
  /// The first of a run's frames that belongs to it.
  std::size_t first_frame(std::span<const Frame> frames) const;
};

/// The share of these frames, from the first on, after which the atoms still change places.
double flowing_share(std::span<const Frame> frames);

/// Appends those of a cooling liquid's `points` that come before it freezes.
void append_until_frozen(std::vector<EnthalpyPoint>& liquid, std::span<const EnthalpyPoint> points);

}  // namespace bornfit
