#pragma once

#include <tuple>

#include "lib/engine/assembly/assembly.hpp"
#include "lib/engine/assembly/pair_list.hpp"
#include "lib/engine/interface/potential.hpp"

namespace bornfit {

class ChargeSolver;
class CoreShell;

/// A potential compiled for one structure: it evaluates any parameters in any state that keeps
/// the structure's symmetry. It holds scratch memory, so each thread needs its own. A result
/// never depends on what was evaluated before.
class Model {
 public:
  /// The structure must have the symmetry exactly: see `symmetrised`.
  Model(Potential potential, Structure structure, Symmetry symmetry);
  /// With no use of symmetry.
  Model(Potential potential, const Structure& structure);
  Model(const Model& other);
  Model(Model&&) = default;
  Model& operator=(const Model& other) { return *this = Model(other); }
  Model& operator=(Model&&) = default;
  ~Model() = default;

  const Potential& potential() const { return potential_; }
  const Structure& structure() const { return structure_; }
  const Topology& topology() const { return pairs_.topology(); }
  /// Whether the atoms of this structure carry charges, fixed or variable.
  bool has_charges() const { return charged_; }
  bool has_variable_charges() const { return charge_solver_ != nullptr; }
  bool has_ion_shells() const { return core_shell_ != nullptr; }
  /// The structure as given. Variable charges start from zero.
  const State<double>& initial_state() const { return initial_state_; }

  /// The coordinates that keep the symmetry, or all of them. The electrons are among them.
  /// `held_shells`, if not empty, marks the atoms whose shells neither move nor breathe.
  Coordinates symmetric_coordinates(const Freedom& freedom,
                                    const std::vector<bool>& held_shells = {}) const;
  Coordinates all_coordinates(const Freedom& freedom) const;

  /// Moves nothing, not even charges. The result lasts until the next call with the same T.
  template <class T>
  const Derivatives<T>& evaluate(std::span<const T> parameters, const State<T>& state,
                                 const Coordinates& coordinates, Order order);

  /// The shortest distance between atoms in the last evaluation in doubles.
  double nearest_distance() const;

  struct ChargeOutcome {
    bool stable = true;
    /// If not stable: how negative the charge matrix's lowest eigenvalue is, eV/e².
    double deficit = 0;
  };
  /// Sets variable charges or ions' shells, if there are any, to those of least energy that keep
  /// the symmetry.
  ChargeOutcome settle_charges(std::span<const double> parameters, State<double>& state);
  /// Whether variable charges are stable against transfers that break the symmetry, too.
  ChargeOutcome check_charges(std::span<const double> parameters, const State<double>& state);
  /// The least curvature of the energy along a neutral change of the cell's charges, eV/e². None
  /// unless there are two or more variable charges.
  template <class T>
  std::optional<T> lowest_charge_eigenvalue(std::span<const T> parameters, const State<T>& state);
  /// By atom, fixed or variable, core and shell together. Empty if the potential has none.
  template <class T>
  std::vector<T> charges(std::span<const T> parameters, const State<T>& state) const;

 private:
  void add_ion_shells(Coordinates& coordinates, const Symmetry& symmetry,
                      const std::vector<bool>& held = {}) const;
  /// Lists the pairs if need be, and begins an assembly.
  template <class T>
  Assembly<T>& begin(std::span<const T> parameters, const State<T>& state,
                     const Coordinates& coordinates, Order order);

  Potential potential_;
  Structure structure_;
  PairList pairs_;
  State<double> initial_state_;
  bool charged_ = false;
  /// Whether it is a cluster in which all pairs interact.
  bool needs_every_pair_ = false;
  /// The potential's cutoff, as of the last `begin`.
  double reach_ = 0;
  std::shared_ptr<ChargeSolver> charge_solver_;
  std::shared_ptr<CoreShell> core_shell_;
  /// The symmetric coordinates of the electrons alone.
  Coordinates electrons_;
  std::vector<double> plain_parameters_;
  std::tuple<Assembly<double>, Assembly<Dual>> assemblies_;
};

}  // namespace bornfit
