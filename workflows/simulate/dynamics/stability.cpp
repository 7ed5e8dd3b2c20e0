#include "workflows/simulate/dynamics/stability.hpp"

#include "structures/builders/samples.hpp"
#include "structures/io/lammps_data.hpp"
#include "workflows/simulate/dynamics/preparation.hpp"

namespace bornfit {

Run plan_anneal(Run run, double kelvin, bool fixed_cell, double time) {
  const Barostat free_cell{Barostat::lengths_and_angles, barostat_time(kelvin), kelvin};
  run.allows_shells = true;
  run.record_frames(time / 120);
  run.phases.push_back({.time = time,
                        .start_kelvin = kelvin,
                        .thermostat = {Thermostat::langevin, kelvin, 0.3},
                        .barostat = fixed_cell ? Barostat{} : free_cell});
  return run;
}

std::vector<Structure> follow_sample(const Run& run, const std::vector<Frame>& frames) {
  const Structure sample = deformed(run.sample, lammps_rotation(run.sample.cell));
  const Structure& start = frames.front().structure;
  std::vector<Structure> snapshots;
  for (const Frame& frame : frames) {
    const Mat3 strain = inverse(start.cell) * frame.structure.cell;
    Structure& snapshot = snapshots.emplace_back(frame.structure);
    snapshot.cell = sample.cell * strain;
    for (std::size_t atom = 0; atom < sample.size(); ++atom) {
      snapshot.positions[atom] += (sample.positions[atom] - start.positions[atom]) * strain;
    }
  }
  return snapshots;
}

Stability judge_stability(const std::vector<Structure>& snapshots) {
  const Structure& start = snapshots.front();
  const auto last = std::span(snapshots).last(1 + snapshots.size() / 10);
  const double share = 1 / static_cast<double>(last.size());
  const auto atoms = static_cast<double>(start.size());
  Mat3 deformation;
  std::vector<Vec3> moves(start.size());
  for (const Structure& snapshot : last) {
    deformation = deformation + share * (inverse(start.cell) * snapshot.cell);
    const std::vector<Vec3> own = displacements(start, snapshot);
    for (std::size_t atom = 0; atom < start.size(); ++atom) moves[atom] += share * own[atom];
  }

  Stability result;
  const double limit = nearest_neighbour_distance(start) / 3;
  for (const Vec3& move : moves) result.displaced += norm(move) > limit ? 1 / atoms : 0;
  result.volume_change = determinant(deformation) - 1;
  const Mat3 shape = (1 / std::cbrt(determinant(deformation))) * deformation;
  const Mat3 strain = 0.5 * (shape * transpose(shape) - Mat3::identity());
  for (const auto& [i, j] : voigt_axes) {
    result.distortion = std::max(result.distortion, std::abs(strain[i][j]));
  }
  // Heating a sound crystal to its melting point adds under 10% to its volume, and the least of
  // the martensitic changes (bcc to hcp) strains it by about 9%.
  result.crystalline =
      result.displaced <= 0.02 && std::abs(result.volume_change) < 0.15 && result.distortion < 0.05;
  result.reason = fmt::format(
      "{:.1f}% of atoms left their sites, the volume changed by {:+.1f}% and the shape by {:.1f}%",
      100 * result.displaced, 100 * result.volume_change, 100 * result.distortion);
  return result;
}

Stability anneal_test(const Potential& potential, const Structure& cell, double kelvin,
                      const std::filesystem::path& folder) {
  const Structure sample = repeated(relaxed(potential, cell), copies_for(cell, 120));
  const std::string name = fmt::format("{}-{:g}K", formula(cell), kelvin);
  const Run run = plan_anneal(Conditions{potential}.start(name, sample), kelvin, false, 10);
  try {
    LammpsRunner(potential, {run}, {folder.string()}).execute(run);
  } catch (const BlownUp&) {
    return {false, "it blew up"};
  }
  return judge_stability(follow_sample(run, read_frames(folder, run)));
}

}  // namespace bornfit
