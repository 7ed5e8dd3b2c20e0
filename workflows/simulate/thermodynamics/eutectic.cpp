#include "workflows/simulate/thermodynamics/eutectic.hpp"

#include "support/units.hpp"

namespace bornfit {
namespace {

/// The shares of a solid's sites that its own element and the other would take at the chemical
/// potentials of a liquid. Where they add up to one, the solid touches that liquid's tangent; where
/// to more, it lies below.
std::array<double, 2> occupancies(const BinaryFreeEnergies& state, std::size_t host, double x) {
  const std::array<double, 2> potentials = state.chemical_potentials(x);
  const double thermal = units::boltzmann * state.temperature;
  const std::size_t guest = 1 - host;
  return {std::exp((potentials[host] - state.solids[host]) / thermal),
          std::exp((potentials[guest] - state.solids[guest] - state.heats_of_solution[host]) /
                   thermal)};
}

/// Where a solid first forms as the liquid x cools through `states`; at 0 K if it never does.
TieLine freezing(const std::vector<BinaryFreeEnergies>& states, std::size_t host, double x) {
  double drive_before = 0;
  double guests_before = 0;
  for (std::size_t k = 0; k < states.size(); ++k) {
    const auto [own, guests] = occupancies(states[k], host, x);
    const double drive = std::log(own + guests);
    if (drive > 0 && k > 0) {
      const double part = drive_before / (drive_before - drive);
      const double solubility = std::lerp(guests_before, guests, part);
      return {std::lerp(states[k - 1].temperature, states[k].temperature, part), x,
              host == 0 ? solubility : 1 - solubility};
    }
    if (drive > 0) return {states[0].temperature, x, static_cast<double>(host)};
    drive_before = drive;
    guests_before = guests;
  }
  return {0, x, static_cast<double>(host)};
}

/// Whether some other liquid lies below this one's tangent, so that it would split in two.
bool splits(const BinaryFreeEnergies& state, double x) {
  const std::array<double, 2> tangent = state.chemical_potentials(x);
  return std::ranges::any_of(evenly(0.01, 0.99, 50), [&](double other) {
    return state.liquid_at(other) < std::lerp(tangent[0], tangent[1], other) - 1e-9;
  });
}

/// The liquid that is most stable beside the solids, and how far it lies above them, in eV.
struct LowestLiquid {
  double fraction = 0, height = INFINITY;
};

LowestLiquid lowest_liquid(const BinaryFreeEnergies& state) {
  LowestLiquid lowest;
  for (const double x : evenly(0.001, 0.999, 999)) {
    const auto drive = [&](std::size_t host) {
      const auto [own, guests] = occupancies(state, host, x);
      return units::boltzmann * state.temperature * std::log(own + guests);
    };
    if (const double height = std::lerp(drive(0), drive(1), x); height < lowest.height)
      lowest = {x, height};
  }
  return lowest;
}

}  // namespace

NearbyEutectic nearby_eutectic(const BinaryModel& model, double kelvin) {
  constexpr double least_entropy = 0.5 * units::boltzmann;
  const BinaryFreeEnergies state = model.at(kelvin);
  const auto [x, height] = lowest_liquid(state);
  const double warmer = 1.02 * kelvin;
  const double entropy = std::max(
      least_entropy, (height - lowest_liquid(model.at(warmer)).height) / (warmer - kelvin));
  const double step = 0.1 * x * (1 - x);
  const double curvature =
      (state.liquid_at(x + step) - 2 * state.liquid_at(x) + state.liquid_at(x - step)) /
      (step * step);
  const double ideal_curvature = units::boltzmann * kelvin / (x * (1 - x));
  return {kelvin + height / entropy, x, entropy, std::max(curvature, ideal_curvature)};
}

std::optional<EutecticDiagram> find_eutectic(
    const std::function<BinaryFreeEnergies(double)>& free_energies, double coldest,
    double hottest) {
  constexpr std::size_t temperatures = 100;
  constexpr std::size_t points_of_a_branch = 40;
  constexpr double pure = 1e-9;
  const auto states = mapped(evenly(hottest, coldest, temperatures), free_energies);

  const auto first_freezes_first = [&](double x) {
    return freezing(states, 0, x).temperature > freezing(states, 1, x).temperature;
  };
  double low = pure;
  double high = 1 - pure;
  if (!first_freezes_first(low) || first_freezes_first(high)) return std::nullopt;
  while (high - low > 1e-7) {
    const double middle = (low + high) / 2;
    (first_freezes_first(middle) ? low : high) = middle;
  }
  if (freezing(states, 1, high).temperature == 0) return std::nullopt;

  EutecticDiagram diagram;
  for (const std::size_t host : {0U, 1U}) {
    for (const double x : evenly(host == 0 ? pure : 1 - pure, low, points_of_a_branch)) {
      const TieLine line = freezing(states, host, x);
      const bool two_liquids = splits(free_energies(std::max(line.temperature, coldest)), x);
      diagram.liquid_separates |= two_liquids;
      if (!two_liquids) diagram.branches[host].push_back(line);
    }
    if (diagram.branches[host].empty() ||
        std::abs(diagram.branches[host].back().liquid - low) > pure)
      return std::nullopt;
  }
  // At a eutectic, the liquid lies between the solids.
  const bool between =
      diagram.branches[0].back().solid < low && low < diagram.branches[1].back().solid;
  return between ? std::optional(diagram) : std::nullopt;
}

}  // namespace bornfit
