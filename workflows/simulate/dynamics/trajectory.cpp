#include "workflows/simulate/dynamics/trajectory.hpp"

#include "structures/io/lammps_dump.hpp"
#include "support/io/files.hpp"

namespace bornfit {
namespace {

/// The fewest rows or frames from which an error bar can be had.
constexpr std::size_t fewest_records = 4;

void require_records(std::size_t count, const std::filesystem::path& path) {
  if (count >= fewest_records) return;
  throw InputError("{}: only {} records; let the run finish, or make it longer", path.string(),
                   count);
}

}  // namespace

Records read_series(const std::filesystem::path& folder, const Run& run) {
  const std::filesystem::path path = folder / (run.name + ".series");
  const std::string text = read_text(path);
  TextReader reader(text, path.string(), '#');
  Records series;
  std::size_t rows = 0;
  for (; !reader.at_end(); ++rows) {
    reader.number("a step");
    for (const Observable observable : run.series->observables)
      series[observable].push_back(reader.number("a mean"));
  }
  require_records(rows, path);
  return series;
}

std::vector<Frame> read_frames(const std::filesystem::path& folder, const Run& run) {
  const std::filesystem::path path = folder / (run.name + ".dump");
  const std::string text = read_text(path);
  TextReader reader(text, path.string());
  std::vector<Frame> frames;
  while (!reader.at_end()) {
    DumpFrame dumped = read_dump_frame(reader, {}, true);
    if (dumped.structure.size() != run.sample.size()) {
      reader.fail(
          fmt::format("the sample has {} atoms; give the options of this run", run.sample.size()));
    }
    dumped.structure.elements = run.sample.elements;
    dumped.structure.periodic = {true, true, true};
    frames.push_back(
        {run.time_step * dumped.step, std::move(dumped.structure), std::move(dumped.extra)});
  }
  require_records(frames.size(), path);
  return frames;
}

std::vector<Vec3> displacements(const Structure& from, const Structure& to) {
  const Mat3 back = inverse(to.cell) * from.cell;
  std::vector<Vec3> moves;
  Vec3 drift;
  for (std::size_t atom = 0; atom < from.size(); ++atom) {
    moves.push_back(to.positions[atom] * back - from.positions[atom]);
    drift += moves.back() / static_cast<double>(from.size());
  }
  for (Vec3& move : moves) move -= drift;
  return moves;
}

}  // namespace bornfit
