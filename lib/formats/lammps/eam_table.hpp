#pragma once

#include "lib/engine/interface/potential.hpp"

namespace bornfit {

/// Values on an even grid, read as LAMMPS's EAM styles read theirs.
struct EamTable {
  double start = 0, step = 1;
  std::vector<double> values;

  /// The value and its slope. Past the end it goes on straight; before the start, the first cubic
  /// goes on.
  Jet<double> at(double x) const;
};

/// One file of pair_style eam/fs, or of eam/he, whose densities may start below zero.
struct EamFile {
  double cutoff = 0;
  /// By type.
  std::vector<EamTable> embeddings;
  /// By host · types + neighbour: the density, and r φ.
  std::vector<EamTable> densities, pairs;
  /// Whether it only corrects another file's F where the density is nearly zero.
  bool correction = false;

  /// Every ordinary density lies past the end of a correction. eam/fs warns of that; eam/he does
  /// not.
  bool is_eam_he() const { return correction || embeddings[0].start < 0; }
};

/// The fewest files whose sum in LAMMPS equals these functions, as `find_difference` judges. Throws
/// an InputError with the cause and the mend if there are none.
///
/// Their densities cover strong compression. Each pair gets a repulsive core inside `core_radius`,
/// or further out if its repulsion turns over before that, so that fast atoms cannot fall into each
/// other.
std::vector<EamFile> tabulate_eam(const Potential& potential, const EamFunctions& functions);
/// With `angular` tables, for pair_style adp, which has one density for each element.
std::string to_text(const EamFile& file, const std::vector<std::string>& elements,
                    std::span<const EamTable> angular = {});

/// A file of zeros. Without a `step`, the last point lies just inside the cutoff, so that a
/// function cut off there has no step within the table.
EamFile blank_eam_file(std::size_t types, double cutoff, std::size_t points = 10000,
                       double step = 0);
/// A function of distance, or zero if it is null, on the grid of another table.
EamTable tabulate_like(const EamTable& grid, const Function* function,
                       std::span<const double> values, const std::string& name);
/// Whether the function's value or slope jumps at its cutoff, which the middle of a table cannot
/// hold.
bool ends_abruptly(const Function& function, std::span<const double> values);

/// What a table may round off over a few of its points: jumps of the force, or its sharp bends too.
enum class Rounding { of_jumps, of_bends };

struct EamDifference {
  /// The probe and the two results.
  std::string description;
  /// At the probe's atom.
  double density = 0;
};
/// Compares the files with the functions for each pair of elements: as a dimer, as an atom above
/// three others and as a close-packed crystal, from strong compression out to the cutoff.
std::optional<EamDifference> find_difference(const Potential& potential,
                                             const EamFunctions& functions,
                                             const std::vector<EamFile>& files,
                                             Rounding allowed = Rounding::of_bends);

/// The density among neighbours that contribute this function, packed as fcc with this bond length.
double packed_density(const Function& density, std::span<const double> values, double bond);

/// eV/Å. A table may round off a density's slope at its cutoff if, times dF/dρ in a crystal, that
/// is less than this. The force is then out by a part of it, within a point or two of the cutoff.
inline constexpr double harmless_kink = 5e-3;

/// Where a table of F ends: the density at a close-packed site among neighbours of any one type,
/// squeezed to 60% of the usual bond length; but not so far above the usual density that the table
/// gets coarse there.
double highest_density(const Potential& potential, const PairFunctions& densities);

/// The points of that table, a multiple of five. Where one element's usual density is far below its
/// end, as a metal's is below packed oxygen's, it still needs a fine grid.
std::size_t count_density_points(const Potential& potential, const PairFunctions& densities,
                                 double highest);

/// Å.
inline constexpr double core_radius = 0.5;

/// The sum of the atomic radii of two of the potential's types, Å.
double usual_bond(const Potential& potential, int first, int second);

/// The neighbours of an atom of fcc, at √1, √2, ... times the bond.
inline constexpr std::array<double, 12> fcc_shells{12, 6, 24, 12, 24, 8, 48, 6, 36, 24, 24, 24};
/// The most that a probe crystal is squeezed, against the sum of two atomic radii.
inline constexpr double tightest_probe = 0.75;

}  // namespace bornfit
