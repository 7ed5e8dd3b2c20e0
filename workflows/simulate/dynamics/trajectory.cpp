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

void record_series(Run& run, const std::vector<std::string>& expressions, double time, long rows) {
  // A sample every few steps is as good as all of them, and spares the computing of energies.
  const long length = run.steps_in(time / static_cast<double>(rows));
  const long every = length >= 10 ? 5 : 1;
  const long samples = (length + every / 2) / every;
  std::string columns;
  for (std::size_t k = 0; k < expressions.size(); ++k) {
    run.add("variable column{} equal {}", k + 1, expressions[k]);
    columns += fmt::format(" v_column{}", k + 1);
  }
  run.add("fix series all ave/time {} {} {}{} start {} format \" %.10g\" file {}.series", every,
          samples, every * samples, columns, run.steps + 1, run.name);
  run.advance(time);
}

std::vector<std::vector<double>> read_series(const std::filesystem::path& folder, const Run& run,
                                             std::size_t columns) {
  const std::filesystem::path path = folder / (run.name + ".series");
  const std::string text = read_text(path);
  TextReader reader(text, path.string(), '#');
  std::vector<std::vector<double>> series(columns);
  while (!reader.at_end()) {
    reader.number("a step");
    for (std::vector<double>& column : series) column.push_back(reader.number("a mean"));
  }
  require_records(series[0].size(), path);
  return series;
}

void record_frames(Run& run, double interval, const std::string& extra) {
  run.add("dump frames all custom {} {}.dump id type xu yu zu {}", run.steps_in(interval), run.name,
          extra);
  run.add("dump_modify frames sort id first yes format float %.8g");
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

}  // namespace bornfit
