#pragma once

#include "lib/formats/gulp/reading.hpp"
#include "lib/formats/gulp/working_cell.hpp"
#include "workflows/gulp/run.hpp"

// The parts of RunJob::run.
namespace bornfit::gulp {

/// The vacancies, impurities and interstitials that make up one defect.
struct Defect {
  /// A place, as an option names it.
  struct Place {
    /// In units of the cell as given, or else in Å.
    std::optional<Vec3> fractional, cartesian;
    /// Otherwise the image of this site that is nearest to the centre.
    int site = 0;
    std::string line;
  };
  struct Change {
    Place place;
    bool removes = false;
    /// The type that is added; empty for a vacancy.
    std::string adds;
  };
  std::optional<Place> centre;
  std::vector<Change> changes;
};

/// None if the structure has no such options.
std::optional<Defect> read_defect(const Configuration& configuration, const Species& species);

/// `crystal` is the working cell, free of forces.
DefectEnergy isolated_defect(const Potential& potential, const WorkingCell& cell,
                             const Structure& crystal, const Defect& defect);

/// V, at the cores of these atoms, from all fixed charges but the ion's own. In a crystal the mean
/// over the cell is 0.
std::vector<double> site_potentials(const Model& model, const State<double>& state,
                                    std::span<const std::size_t> atoms);

/// The free energy of a crystal's harmonic vibrations, as the keyword `free_energy` asks for it.
class Vibrations {
 public:
  Vibrations(const Input& input, const Configuration& configuration, const WorkingCell& cell);

  double kelvin() const { return kelvin_; }
  /// Of the working cell, eV. Throws a CalculationError if a mode is imaginary.
  double free_energy(Model& model, const State<double>& state) const;

 private:
  double kelvin_ = 0;
  bool zero_point_;
  /// The modes that count at each wave vector, numbered from 1 in ascending order.
  double lowest_mode_ = 1, highest_mode_ = HUGE_VAL;
  /// Those of `shrink`, on whose mesh the frequencies are interpolated. Without, `points_` count.
  std::optional<IntVec3> divisions_;
  std::vector<MeshPoint> points_;
};

/// What is to be done with one structure.
struct Task {
  const Configuration* configuration = nullptr;
  WorkingCell cell;
  bool relaxes = false;
  std::vector<MeshPoint> k_points;
  std::optional<Vec3> approach;
  /// eV: of a slab's region 1, if its atoms were in the bulk.
  std::optional<double> bulk_energy;
  std::optional<Defect> defect;
  std::optional<Vibrations> vibrations;
  /// eV, added to its energies.
  double shift = 0;
};

/// Throws an InputError for what cannot be done just as GULP would.
Task read_task(const Input& input, const Configuration& configuration, const Contents& contents);
StructureRun run_task(const Input& input, const Task& task, const Species& species,
                      const Potential& potential);

}  // namespace bornfit::gulp
