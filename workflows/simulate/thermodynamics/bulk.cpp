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

void prepare_liquid(Run& run, double kelvin, double time, int seed) {
  run.add("velocity all create {:g} {} mom yes", 2 * kelvin, seed);
  run.add("fix melt all langevin {0:g} {0:g} 0.1 {1} zero yes", 2 * kelvin, seed);
  run.add("fix move all nve/limit 0.1");
  run.advance(0.3 * time);
  run.add("unfix melt\nunfix move\nvelocity all scale {:g}", kelvin);
  run.add("velocity all zero linear");
  run.add("fix move all npt temp {0:g} {0:g} 0.1 iso 0 0 1", kelvin);
  run.advance(0.7 * time);
}

void prepare_solid(Run& run, double kelvin, double time, int seed) {
  run.add("velocity all create {:g} {} mom yes", kelvin, seed);
  run.add("fix heat all langevin {0:g} {0:g} 0.1 {1} zero yes", kelvin, seed);
  run.add("fix move all nph aniso 0 0 1 drag 1");
  run.advance(0.5 * time);
  run.add("unfix heat\nunfix move");
  run.add("fix move all npt temp {0:g} {0:g} 0.1 aniso 0 0 1", kelvin);
  run.advance(0.5 * time);
}

void record_bulk(Run& run, double time, int snapshots) {
  run.add("compute wandering all msd com yes");
  if (snapshots > 0) record_frames(run, time / (snapshots + 1));
  record_series(run, {"pe/atoms", "vol/atoms", "c_wandering[4]"}, time, 100);
}

BulkState read_bulk(const std::filesystem::path& folder, const Run& run, double time) {
  const auto series = read_series(folder, run, 3);
  const std::vector<double>& wandering = series[2];
  return {time_average(series[0], 10), time_average(series[1], 10),
          (wandering.back() - wandering[wandering.size() / 2]) / (3 * time)};
}

std::vector<Structure> read_snapshots(const std::filesystem::path& folder, const Run& run,
                                      int count) {
  const std::vector<Frame> frames = read_frames(folder, run);
  if (std::ssize(frames) < count) {
    throw InputError("{} is too short for {} snapshots; give it more time", run.name, count);
  }
  std::vector<Structure> snapshots;
  for (const Frame& frame : std::span(frames).last(count)) snapshots.push_back(frame.structure);
  return snapshots;
}

}  // namespace bornfit
