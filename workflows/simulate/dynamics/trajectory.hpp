#pragma once

#include "workflows/simulate/dynamics/lammps_runner.hpp"

// What a run records, and the reading of it.
namespace bornfit {

/// From here on, NAME.series gets `rows` rows within `time` ps, each the mean of these LAMMPS
/// expressions over its stretch. Then advances by that time.
void record_series(Run& run, const std::vector<std::string>& expressions, double time, long rows);

/// A column for each expression.
std::vector<std::vector<double>> read_series(const std::filesystem::path& folder, const Run& run,
                                             std::size_t columns);

/// From here on, NAME.dump gets a frame now and after each `interval` ps. `extra` is one more
/// column of LAMMPS's `dump custom`, or empty.
void record_frames(Run& run, double interval, const std::string& extra = "");

struct Frame {
  /// ps.
  double time = 0;
  /// In LAMMPS's frame and cell, with the atoms in their order and never wrapped back.
  Structure structure;
  /// By atom, the extra column.
  std::vector<double> extra;
};

std::vector<Frame> read_frames(const std::filesystem::path& folder, const Run& run);

}  // namespace bornfit
