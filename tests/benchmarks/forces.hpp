#pragma once

#include "tests/benchmarks/benchmark.hpp"

namespace bornfit::benchmark {

/// At least this many atoms of a cubic prototype, each moved by 0.08 Å (rms) along each axis.
Structure rattled_block(const std::string& prototype, std::size_t atoms);

/// Reports the time per atom for energy and forces over a standing neighbour list: beside LAMMPS,
/// which `commands` set up and which has the same skin, and on two threads beside one.
void compare_forces(const std::string& work, const Potential& potential, const Structure& structure,
                    const std::string& peer_name, const std::string& commands);

/// Bytes that the program has allocated and not freed.
double memory_in_use();

/// A row for ten times the size: the time of each, and how memory grew.
void report_growth(const std::string& work, const std::array<double, 2>& times,
                   const std::array<double, 2>& bytes);

}  // namespace bornfit::benchmark
