#include "workflows/simulate/dynamics/trajectory.hpp"

#include "structures/io/lammps_dump.hpp"
#include "support/io/files.hpp"

namespace bornfit {
namespace {

/// The fewest rows or frames from which an error bar can be had.
constexpr std::size_t fewest_records = 4;

/// A file that a full disk or a broken copy cut short ends within a line, or before the last step.
void require_whole(const std::filesystem::path& path, std::string_view text, const Run& run,
                   std::size_t count, double last_step, long interval) {
  const long expected = run.steps() / interval * interval;
  const bool may_halt = run.phases.back().halts_beyond > 0;
  if (!text.ends_with('\n') || (count > 0 && last_step != expected && !may_halt)) {
    throw InputError("{}: this is incomplete: it ends at step {:.0f} of {}; copy or run it again",
                     path.string(), last_step, expected);
  }
  if (count < fewest_records)
    throw InputError("{}: only {} records; make the run longer", path.string(), count);
}

}  // namespace

Records read_series(const std::filesystem::path& folder, const Run& run) {
  const std::filesystem::path path = folder / (run.name + ".series");
  const std::string text = read_text(path);
  TextReader reader(text, path.string(), '#');
  Records series;
  std::size_t rows = 0;
  double step = 0;
  for (; !reader.at_end(); ++rows) {
    step = reader.number("a step");
    for (const Observable observable : run.series->observables)
      series[observable].push_back(reader.number("a mean"));
  }
  require_whole(path, text, run, rows, step, run.series->interval);
  return series;
}

std::vector<Frame> read_frames(const std::filesystem::path& folder, const Run& run) {
  const std::filesystem::path path = folder / (run.name + ".dump");
  const std::string text = read_text(path);
  TextReader reader(text, path.string());
  std::vector<Frame> frames;
  double step = 0;
  DumpReader dump(reader);
  while (!reader.at_end()) {
    DumpFrame dumped = dump.next(true);
    if (dumped.structure.size() != run.sample.size()) {
      reader.fail(
          fmt::format("the sample has {} atoms; give the options of this run", run.sample.size()));
    }
    step = dumped.step;
    dumped.structure.elements = run.sample.elements;
    dumped.structure.periodic = {true, true, true};
    frames.push_back({run.time_step * step, std::move(dumped.structure), std::move(dumped.extra)});
  }
  require_whole(path, text, run, frames.size(), step, run.frames->interval);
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
