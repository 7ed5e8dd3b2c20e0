#pragma once

#include <cstddef>

/// The largest input that is accepted. Each is far above real use, so that passing one means a
/// damaged file or a wrong unit, which is refused before time or memory is spent on it.
namespace bornfit::limits {

/// Bytes in one input file.
inline constexpr std::size_t file_bytes = std::size_t{4} << 30;
/// How many times larger a compressed file may become, unless it stays within `small_file_bytes`.
/// Tables of numbers shrink by a factor of 3 to 20.
inline constexpr std::size_t expansion = 100;
inline constexpr std::size_t small_file_bytes = std::size_t{256} << 20;
/// Atoms in one structure.
inline constexpr long atoms = 10'000'000;
/// Atoms in the cell of a crystal, whose symmetry must be found.
inline constexpr long crystal_atoms = 20'000;
/// Neighbours of an atom within a cutoff.
inline constexpr long neighbours = 50'000;
/// Pairs in one neighbour list.
inline constexpr long pairs = 400'000'000;
/// Points in one tabulated function.
inline constexpr long table_points = 10'000'000;
/// Free parameters of one fit. Its memory grows with their square, to about 3 GB at this many.
inline constexpr long free_parameters = 5000;
/// Depth of nested arrays, objects or brackets.
inline constexpr int nesting = 64;
/// Size of a coordinate or a cell vector, Å.
inline constexpr double length = 1e6;
/// Atoms closer than this overlap, Å.
inline constexpr double overlap = 0.1;
/// Symmetry operators listed in one file. No space group has more than 192.
inline constexpr long symmetry_operators = 1536;
/// Size of a Miller index.
inline constexpr int miller_index = 50;

}  // namespace bornfit::limits
