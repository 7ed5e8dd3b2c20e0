// The free energies behind melting points and phase diagrams, against closed forms.
#include "lib/engine/statics/calculator.hpp"
#include "lib/formats/potential_file.hpp"
#include "support/units.hpp"
#include "tests/harness/support.hpp"
#include "workflows/sampling/eutectic_estimate.hpp"
#include "workflows/sampling/melting_estimate.hpp"
#include "workflows/simulate/thermodynamics/cooling.hpp"
#include "workflows/simulate/thermodynamics/exchange.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

constexpr std::array latent_heats{0.13, 0.4};
constexpr std::array melting_points{1300.0, 1700.0};

/// A regular liquid with this heat of mixing, whose phases all have one heat capacity.
BinaryMeasurements regular_solution(double omega, double heat_of_solution) {
  const auto curve = [](double enthalpy) {
    std::vector<EnthalpyPoint> points;
    for (const double kelvin : evenly(600, 1900, 8))
      points.push_back({kelvin, enthalpy + 1.5e-4 * kelvin + 1e-8 * kelvin * kelvin});
    return EnthalpyCurve(points);
  };
  BinaryMeasurements measured{1900};
  for (const double x : evenly(0, 1, 7)) {
    measured.liquids.push_back(
        {x, curve(std::lerp(-3, -4, x) + omega * x * (1 - x)), {0.7 + omega * (1 - 2 * x), 0.01}});
  }
  for (const int k : {0, 1})
    measured.solids.push_back(
        {curve(-3 - k - latent_heats[k]), {melting_points[k]}, heat_of_solution});
  return measured;
}

std::optional<EutecticDiagram> diagram_of(const BinaryMeasurements& measured) {
  const BinaryModel model(measured);
  return find_eutectic([&](double kelvin) { return model.at(kelvin); }, 300, 1900);
}

Potential copper(double scale = 1, double decay = 1.8) {
  return parse_potential(fmt::format(
      R"({{"elements": ["Cu"], "terms": [
        {{"type": "pair", "Cu-Cu": {{"form": "morse", "depth": {}, "gamma": 1.6, "r0": 2.7, "cutoff": 4.5, "taper": "voter"}}}},
        {{"type": "eam", "embedding": {{"Cu": {{"form": "square_root", "A": {}}}}},
          "density": {{"Cu": {{"form": "exponential", "A": 0.1, "beta": {}, "r0": 2.6, "cutoff": 4.5, "taper": "voter"}}}}}}]}})",
      0.2 * scale, 1.5 * scale, decay));
}

/// Rattled crystals stand in for both phases.
SolidAndLiquid rattled_phases(const Potential& potential, double kelvin) {
  const Structure crystal = repeated(load_structure("fcc:Cu:3.65"), {2, 2, 2});
  SolidAndLiquid phases{kelvin};
  constexpr unsigned count = 8;
  for (const int k : {0, 1}) {
    BulkState& state = k == 0 ? phases.solid : phases.liquid;
    for (unsigned seed = 1; seed <= count; ++seed) {
      const Structure& snapshot =
          phases.snapshots[k].emplace_back(rattled(crystal, 0.15 + 0.15 * k, 0.004, seed));
      state.enthalpy.value += Calculator(potential, snapshot).evaluate().energy / 32 / count;
      state.volume.value += snapshot.volume() / 32 / count;
    }
  }
  return phases;
}

}  // namespace

TEST_CASE("the energy of an exchange is that of the whole cell, computed twice") {
  const Potential potential = load_potential("au-si");
  const Structure alloy = rattled(
      alloyed(repeated(load_structure("fcc:Au:4.1"), {4, 2, 2}), {"Au", "Si"}, 3), 0.3, 0.02, 5);
  const std::vector atoms{0, 7, 20, 33, 63};
  const std::vector<double> changes = exchange_energies(potential, alloy, {"Si", "Au"}, atoms);
  for (std::size_t k = 0; k < atoms.size(); ++k) {
    Structure other = alloy;
    other.elements[atoms[k]] = alloy.elements[atoms[k]] == "Au" ? "Si" : "Au";
    CHECK(changes[k] == Near{Calculator(potential, other).evaluate().energy -
                                 Calculator(potential, alloy).evaluate().energy,
                             1e-7});
  }
}

TEST_CASE("the acceptance ratio finds the free energy of normally distributed work") {
  Random random(1);
  constexpr double free_energy = 3;
  constexpr double spread = 2.5;
  std::vector<double> forward(40000);
  std::vector<double> backward(5000);
  for (double& work : forward) work = free_energy + spread * (spread / 2 + random.normal());
  for (double& work : backward) work = -free_energy + spread * (spread / 2 + random.normal());
  CHECK(acceptance_ratio(forward, backward) == Near{free_energy, 0.06});
}

TEST_CASE("the liquidus of a regular solution is that of the closed form") {
  constexpr double omega = -0.2;
  const auto diagram = diagram_of(regular_solution(omega, 3));
  REQUIRE(diagram);
  for (const int k : {0, 1}) {
    for (const TieLine& line : diagram->branches[k]) {
      const double guests = std::abs(line.liquid - k);
      CHECK(line.temperature == Near{(latent_heats[k] + omega * guests * guests) /
                                         (latent_heats[k] / melting_points[k] -
                                          units::boltzmann * std::log(1 - guests)),
                                     0.3});
    }
  }
  CHECK(diagram->branches[1].back().temperature == Near{diagram->eutectic().temperature, 0.01});
  CHECK_FALSE(diagram->liquid_separates);
}

TEST_CASE("solids dissolve by Henry's law, and those that mix freely have no eutectic") {
  const auto diagram = diagram_of(regular_solution(0, 0.35));
  REQUIRE(diagram);
  const TieLine& eutectic = diagram->eutectic();
  const double other_solid = diagram->branches[1].back().solid;
  CHECK(eutectic.solid ==
        Near{other_solid * std::exp(-0.35 / units::boltzmann / eutectic.temperature), 1e-4});
  CHECK_FALSE(diagram_of(regular_solution(0, 0)));
}

TEST_CASE("the liquidus crosses a miscibility gap at the monotectic temperature") {
  constexpr double omega = 0.4;
  const auto diagram = diagram_of(regular_solution(omega, 3));
  REQUIRE(diagram);
  CHECK(diagram->liquid_separates);
  // A regular liquid is stable outside its binodal, ln((1 − x) / x) = Ω (1 − 2x) / kT.
  double hottest = INFINITY;
  for (const TieLine& line : diagram->branches[1]) {
    const double x = std::min(line.liquid, 1 - line.liquid);
    CHECK(std::log((1 - x) / x) > omega * (1 - 2 * x) / units::boltzmann / line.temperature - 0.01);
    CHECK(line.temperature < std::exchange(hottest, line.temperature));
  }
}

TEST_CASE("the free energies near a eutectic foretell it") {
  const BinaryMeasurements measured = regular_solution(-0.2, 3);
  const TieLine eutectic = diagram_of(measured)->eutectic();
  const NearbyEutectic nearby = nearby_eutectic(BinaryModel(measured), eutectic.temperature + 20);
  CHECK(nearby.temperature == Near{eutectic.temperature, 1});
  CHECK(nearby.fraction == Near{eutectic.liquid, 0.01});
}

TEST_CASE("a eutectic follows the cross terms as the closed form does, with exact gradients") {
  const auto binary = [](double depth) {
    return parse_potential(fmt::format(
        R"({{"elements": ["Ag", "Ni"], "terms": [{{"type": "pair", "Ag-Ni":
          {{"form": "morse", "depth": {}, "gamma": 1.6, "r0": 2.5456, "cutoff": 3}}}}]}})",
        depth));
  };
  // In a random fcc mixture, an atom has 12 x (1 − x) unlike bonds, each at the bottom of its well.
  const BinaryMeasurements measured = regular_solution(-0.2, 3);
  std::vector<std::vector<Structure>> snapshots;
  for (std::size_t k = 1; k + 1 < measured.liquids.size(); ++k) {
    Structure mixture = repeated(load_structure("fcc:Ag:3.6"), {6, 6, 6});
    Random random(k);
    for (std::size_t atom = 0; atom < mixture.size(); ++atom) {
      if (static_cast<double>(atom) < measured.liquids[k].fraction * 864)
        mixture.elements[atom] = "Ni";
    }
    for (std::size_t atom = mixture.size(); atom > 1; --atom)
      std::swap(mixture.elements[atom - 1], mixture.elements[random.index(atom)]);
    snapshots.push_back({mixture, mixture});
  }
  const TieLine before = diagram_of(measured)->eutectic();
  const TieLine after = diagram_of(regular_solution(-0.2 - 12 * 0.001, 3))->eutectic();
  const EutecticEstimate estimate(binary(0.3), measured, before.temperature, snapshots, 900);
  const Potential deeper = binary(0.301);
  const EutecticValues<double> moved = estimate.at(deeper.values());
  const double drop = moved.temperature - estimate.temperature().value;
  CHECK(drop == Near{after.temperature - before.temperature, 0.05 * std::abs(drop)});
  CHECK(moved.fraction > estimate.fraction().value);

  std::vector<Dual> duals(deeper.values().begin(), deeper.values().end());
  for (std::size_t k = 0; k < duals.size(); ++k)
    duals[k].partials[0] = deeper.parameters()[k].name.ends_with("depth") ? 1 : 0;
  const EutecticValues<Dual> exact = estimate.at(std::span<const Dual>(duals));
  CHECK(0.001 * exact.temperature.partials[0] == Near{drop, 1e-3});
  CHECK(0.001 * exact.fraction.partials[0] ==
        Near{moved.fraction - estimate.fraction().value, 1e-6});
}

TEST_CASE("a cooling liquid's enthalpies end before it freezes") {
  const auto cooled = [](double latent_heat) {
    std::vector<EnthalpyPoint> points;
    for (const double kelvin : evenly(1900, 500, 29)) {
      const double frozen = std::clamp((1000 - kelvin) / 150, 0.0, 1.0);
      points.push_back({kelvin, 2.6e-4 * kelvin - 2e-8 * kelvin * kelvin - frozen * latent_heat});
    }
    std::vector<EnthalpyPoint> liquid;
    append_until_frozen(liquid, points);
    return liquid.back().temperature;
  };
  CHECK(cooled(0) == Near{500, 1e-6});
  CHECK(cooled(0.12) == Near{1100, 101});
}

TEST_CASE("scaling a potential scales its melting point and latent heat, but not the density") {
  const SolidAndLiquid phases = rattled_phases(copper(), 1000);
  const MeltingEstimate estimate(copper(), phases, {1000, 10});
  const MeltingValues<double> scaled = estimate.at(copper(1.2).values());
  CHECK(scaled.temperature == Near{1200, 0.05});
  CHECK(scaled.latent_heat() == Near{1.2 * phases.latent_heat().value, 1e-5});
  CHECK(scaled.liquid.volume == Near{phases.liquid.volume.value, 1e-5});

  const MeltingEstimate carried(copper(1.2), rattled_phases(copper(1.2), 1190), estimate);
  CHECK(carried.melting_point().value == Near{1200, 0.2});
}

TEST_CASE("the melting point, latent heat and liquid volume have exact gradients") {
  const MeltingEstimate estimate(copper(), rattled_phases(copper(), 1000), {1020, 10});
  const Potential moved = copper(1.02, 1.85);
  const std::vector values(moved.values().begin(), moved.values().end());
  const auto properties = []<class T>(const MeltingValues<T>& melting) {
    return std::array{melting.temperature / 1000.0, melting.latent_heat(), melting.liquid.volume};
  };
  for (std::size_t k = 0; k < values.size(); ++k) {
    INFO(moved.parameters()[k].name);
    std::vector<Dual> duals(values.begin(), values.end());
    duals[k].partials[k % Dual::width] = 1;
    const auto exact = properties(estimate.at(std::span<const Dual>(duals)));
    const auto shifted = [&](double step) {
      std::vector<double> other = values;
      other[k] += step;
      return properties(estimate.at(std::span<const double>(other)));
    };
    // The energies come from tables, which limits the agreement.
    constexpr double step = 1e-4;
    for (std::size_t p = 0; p < exact.size(); ++p) {
      const double slope = (shifted(step)[p] - shifted(-step)[p]) / (2 * step);
      CHECK(exact[p].partials[k % Dual::width] == Near{slope, 1e-3 * (1 + std::abs(slope))});
    }
  }
}
