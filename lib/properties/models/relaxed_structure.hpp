#pragma once

#include <functional>

#include "lib/engine/statics/elasticity.hpp"
#include "lib/engine/statics/relax.hpp"
#include "lib/properties/models/trial.hpp"

namespace bornfit {

/// The structure must have the symmetry nearly, and is given it exactly.
Model symmetric_model(const Potential& potential, const Structure& structure, Symmetry symmetry);

/// Coordinates that have no strains, with these put first. `scale` is in Å: see Coordinates.
Coordinates with_strains(Coordinates coordinates, std::vector<Mat3> strains, double scale);

/// A structure under study: a crystal, or a slab, defect cell or strained copy made from one.
/// For each trial it relaxes once, within its symmetry and always from the same start, and gives
/// what follows from that with exact parameter derivatives.
class RelaxedStructure {
 public:
  /// A number that may depend on the trial: one generic lambda, twice.
  using VolumeRatio = std::tuple<std::function<double(const Trial<double>&)>,
                                 std::function<Dual(const Trial<Dual>&)>>;

  struct Settings {
    /// For messages.
    std::string name;
    Freedom freedom{.cell = true, .atoms = true};
    RelaxOptions options;
    /// If set, the structure was built from the parent's as given, in the same Cartesian frame,
    /// and each trial starts from it strained as the parent has relaxed.
    RelaxedStructure* parent = nullptr;
    /// If not empty, the parent's atom whose displacement each atom takes on too; −1 for none.
    std::vector<int> parent_atoms;
    /// If not set, it is detected.
    std::optional<Symmetry> symmetry;
    /// If not empty, the only strains that relax. Each must keep the symmetry.
    std::vector<Mat3> strains;
    /// If set, the volume is held at this multiple of the start's. `strains` must be traceless.
    std::optional<VolumeRatio> volume_ratio;
  };

  RelaxedStructure(const Potential& potential, const Structure& structure, Settings settings);

  const std::string& name() const { return settings_.name; }
  /// As given.
  const Structure& structure() const { return model_.structure(); }
  Model& model() { return model_; }
  double pressure() const { return settings_.options.pressure; }

  /// Relaxed if the trial asks for that. If relaxation fails, it stays at its start and the
  /// trial's Failures says so.
  template <class T>
  const State<T>& state(const Trial<T>& trial);

  /// The same if it relaxed. If not, the state one soft spring's step down the stress and forces,
  /// so that a target for a lattice constant or a position becomes one for zero stress or force.
  template <class T>
  const State<T>& geometry(const Trial<T>& trial);

  /// Of the whole cell, eV, without the pressure's work.
  template <class T>
  T energy(const Trial<T>& trial);

  /// The energy plus pressure times volume.
  template <class T>
  T enthalpy(const Trial<T>& trial);

  /// The enthalpy of a state that the caller has found from this trial's start: a minimum or a
  /// saddle in all positions, in the start's cell.
  template <class T>
  T stationary_enthalpy(const Trial<T>& trial, const State<double>& found);

  /// The matrix that takes the rows of the cell as given to those of `state`.
  template <class T>
  Matrix3<T> deformation(const Trial<T>& trial);

  /// Sets `state` to where this trial's relaxation starts.
  template <class T>
  void place_at_start(const Trial<T>& trial, State<T>& state);

  /// From now on, starts with the third cell vector `offset` away from the one given. That slides
  /// the cell over its image, which must not break the symmetry.
  void tilt(const Vec3& offset);
  /// From now on, starts with every vector times `deformation`, which must keep the symmetry.
  void stretch(const Mat3& deformation);

  /// The coordinates that move even if nothing relaxes: the charges.
  const Coordinates& held_coordinates() const { return held_; }

  /// Updated for this trial.
  template <class T>
  Elasticity& elasticity(const Trial<T>& trial);

  /// Of the last relaxation.
  const RelaxSummary& summary() const { return summary_; }

 private:
  template <class T>
  struct Results {
    Cached<State<T>> state, geometry;
    Cached<T> energy;
    Cached<bool> elasticity;
  };

  /// Strains the start, and moves its atoms, as the parent has relaxed.
  template <class T>
  void follow_parent(const Trial<T>& trial, State<T>& state);
  /// Takes out the rotation that successive strains of a cell of low symmetry add up to.
  template <class T>
  void straighten(State<T>& state) const;
  bool can_rotate() const { return relaxed_ && free_.strains.size() > 3; }
  void forget_results();
  void relax(const Trial<double>& trial, State<double>& state);
  /// Mends the change of volume that a change of shape makes to second order.
  RelaxSummary relax_at_volume(const Trial<double>& trial, State<double>& state, double volume);
  /// `plain`, with the derivatives that it has from its start alone.
  void lift(const Trial<Dual>& trial, const State<double>& plain, State<Dual>& lifted);

  Settings settings_;
  Model model_;
  /// The coordinates with and without relaxation, and whether the last trial used the first.
  Coordinates free_, held_;
  bool relaxed_ = false;
  Vec3 tilt_;
  std::optional<Mat3> stretch_;
  Relaxer relaxer_;
  RelaxSummary summary_;
  double energy_ = 0;
  std::optional<Elasticity> elasticity_;
  std::tuple<Results<double>, Results<Dual>> results_;
  std::tuple<std::vector<double>, std::vector<Dual>> steps_;
  State<Dual> lifted_;
};

}  // namespace bornfit
