#pragma once

#include <functional>
#include <optional>

#include "workflows/simulate/thermodynamics/free_energies.hpp"

namespace bornfit {

/// A liquid and a solid that share a tangent.
struct TieLine {
  /// K.
  double temperature = 0;
  /// Fractions of the second element.
  double liquid = 0, solid = 0;
};

struct EutecticDiagram {
  /// For each solid, from its melting point down to the eutectic, which is the last of both.
  std::array<std::vector<TieLine>, 2> branches;
  /// Whether some liquids split in two before they freeze. The branches leave those out, and so
  /// cross their gap at the monotectic temperature.
  bool liquid_separates = false;

  const TieLine& eutectic() const { return branches[0].back(); }
};

/// The common tangents of the liquid and each solid, which is taken to be a dilute solution.
/// Nothing if the two liquidus lines do not meet between these temperatures, in a single liquid.
std::optional<EutecticDiagram> find_eutectic(
    const std::function<BinaryFreeEnergies(double)>& free_energies, double coldest, double hottest);

/// The eutectic as the free energies near one temperature foretell it, to first order. There is
/// always an answer, however far off the eutectic is.
struct NearbyEutectic {
  /// K, and the fraction of the second element.
  double temperature = 0, fraction = 0;
  /// Of the liquid beside the solids, per atom: the entropy in eV/K, and ∂²G/∂x² in eV. If the
  /// liquid's free energy rises by g(x), the temperature does by g / entropy, and the fraction by
  /// −g′ / curvature.
  double entropy = 0, curvature = 0;
};
NearbyEutectic nearby_eutectic(const BinaryModel& model, double kelvin);

}  // namespace bornfit
