#pragma once

#include "workflows/simulate/dynamics/lammps_runner.hpp"

// Reading what a run has recorded.
namespace bornfit {

using Records = std::map<Observable, std::vector<double>>;

Records read_series(const std::filesystem::path& folder, const Run& run);

struct Frame {
  /// ps.
  double time = 0;
  /// In LAMMPS's frame and cell, with the atoms in their order and never wrapped back.
  Structure structure;
  /// By atom, its charge or centrosymmetry, if the run asked for that.
  std::vector<double> extra;
};

std::vector<Frame> read_frames(const std::filesystem::path& folder, const Run& run);

/// How each atom moved between two frames, apart from the cell's change and the sample's drift.
std::vector<Vec3> displacements(const Structure& from, const Structure& to);

}  // namespace bornfit
