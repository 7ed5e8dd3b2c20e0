#include "workflows/simulate/thermodynamics/bulk.hpp"

#include "structures/crystal/elements.hpp"
#include "support/random.hpp"
#include "support/units.hpp"
#include "workflows/simulate/dynamics/trajectory.hpp"

namespace bornfit {

double mass_density(const Structure& cell, double volume) {
  double mass = 0;
  for (const std::string& element : cell.elements) mass += atomic_mass(element);
  return units::grams_per_cubic_centimetre * mass / static_cast<double>(cell.size()) / volume;
}

Structure loose_lattice(const std::vector<std::string>& elements, double volume, int seed) {
  const auto edge = static_cast<int>(std::ceil(std::cbrt(elements.size()) - 1e-9));
  const Structure site{std::cbrt(volume) / edge * Mat3::identity(), {true, true, true}, {""}, {{}}};
  Structure lattice = repeated(site, {edge, edge, edge});
  Random random(seed);
  for (std::size_t k = lattice.size(); k > 1; --k) {
    std::swap(lattice.positions[k - 1], lattice.positions[random.index(k)]);
  }
  lattice.positions.resize(elements.size());
  lattice.elements = elements;
  return lattice;
}

void prepare_liquid(Run& run, double kelvin, double time) {
  run.phases = {{.time = 0.3 * time,
                 .start_kelvin = 2 * kelvin,
                 .thermostat = {Thermostat::langevin, 2 * kelvin},
                 .longest_move = 0.1},
                {.time = 0.7 * time,
                 .start_kelvin = kelvin,
                 .stops_drift = true,
                 .thermostat = {Thermostat::nose_hoover, kelvin},
                 .barostat = {Barostat::volume}}};
}

void prepare_solid(Run& run, double kelvin, double time) {
  run.phases = {{.time = 0.5 * time,
                 .start_kelvin = kelvin,
                 .thermostat = {Thermostat::langevin, kelvin},
                 .barostat = {.freedom = Barostat::lengths, .drag = 1}},
                {.time = 0.5 * time,
                 .thermostat = {Thermostat::nose_hoover, kelvin},
                 .barostat = {Barostat::lengths}}};
}

void record_bulk(Run& run, double time, int snapshots) {
  run.displacement_origin = run.steps();
  if (snapshots > 0) run.record_frames(time / (snapshots + 1));
  run.record_series({Observable::energy, Observable::volume, Observable::displacement}, time / 100);
  run.hold(time);
}

BulkState read_bulk(const std::filesystem::path& folder, const Run& run) {
  const Records series = read_series(folder, run);
  const std::vector<double>& squares = series.at(Observable::displacement);
  return {time_average(series.at(Observable::energy), 10),
          time_average(series.at(Observable::volume), 10),
          (squares.back() - squares[squares.size() / 2]) / (3 * run.phases.back().time)};
}

std::vector<Structure> read_snapshots(const std::filesystem::path& folder, const Run& run,
                                      int count) {
  const std::vector<Frame> frames = read_frames(folder, run);
  if (std::ssize(frames) < count) {
    throw InputError("{} is too short for {} snapshots; give it more time", run.name, count);
  }
  return mapped(std::span(frames).last(count), &Frame::structure);
}

}  // namespace bornfit
