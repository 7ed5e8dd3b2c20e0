#pragma once

#include "lib/engine/interface/kernel.hpp"
#include "lib/forms/function.hpp"
#include "structures/io/dft/survey.hpp"

namespace bornfit {

template <class T>
class Assembly;
class ChargeModel;
class SnapshotKernel;
struct Snapshots;

/// One of a term's functions of one variable, for plots and checks.
struct NamedFunction {
  enum class Role { pair, density, embedding, other };
  Role role = Role::other;
  /// "Al-Fe".
  std::string label;
  /// The types that it joins; for a density, the host and then the neighbour.
  std::vector<int> types;
  const Function* function = nullptr;
};

/// Pair functions, which are summed, and an embedding of summed densities. Any part may be missing.
struct EamFunctions {
  const std::vector<std::optional<Function>>* embedding = nullptr;
  const PairFunctions* densities = nullptr;
  std::vector<const PairFunctions*> pairs;
};

/// Makes a kernel for each thread of a fit. They share what they know of the geometry.
using SnapshotKernelFactory = std::function<std::unique_ptr<SnapshotKernel>()>;

/// One part of the energy. A term holds no parameter values and no state, only indices into the
/// potential's flat vector, so one term serves every thread and every trial of a fit.
class Term {
 public:
  virtual ~Term() = default;

  /// The longest distance at which it needs pairs, in a structure of these types.
  virtual double cutoff(std::span<const double> parameters, std::span<const int> types) const = 0;

  /// Hands its energy, and derivatives with respect to distances or bonds, to the assembly.
  virtual void add(Assembly<double>& assembly) const = 0;
  virtual void add(Assembly<Dual>& assembly) const = 0;

  // The rest is what a term may offer besides. Kernels are faster ways to its energy and forces.

  virtual std::vector<NamedFunction> functions() const { return {}; }

  /// If it is nothing but these. Such terms are tabulated and computed together.
  virtual std::optional<EamFunctions> eam_functions() const { return std::nullopt; }

  /// If it is a sum of site energies: a kernel for atoms of these types. The parameters and the
  /// term outlive every kernel.
  virtual bool has_site_kernel() const { return false; }
  virtual std::unique_ptr<SiteKernel> make_site_kernel(std::span<const double> /*parameters*/,
                                                       std::span<const int> /*types*/) const {
    return nullptr;
  }

  /// If it needs the whole structure at once. `types` is by atom.
  virtual std::unique_ptr<CellKernel> make_cell_kernel(std::span<const double> /*parameters*/,
                                                       const Structure& /*structure*/,
                                                       std::span<const int> /*types*/) const {
    return nullptr;
  }

  /// If it can differentiate its forces in all its parameters at once, as one that is linear in
  /// them can. Otherwise a fit to configurations takes a pass of `add` for each eight.
  virtual SnapshotKernelFactory snapshot_kernels(
      const std::shared_ptr<const Snapshots>& /*snapshots*/) const {
    return {};
  }

  /// Whether each row of its Hessian costs several gradients, so that Newton's method should only
  /// finish a relaxation.
  virtual bool has_costly_hessian() const { return false; }

  /// Not null for a term that gives the atoms charges. A potential has at most one.
  virtual const ChargeModel* charge_model() const { return nullptr; }

  /// Whether it splits an ion of any of these types into a core and a shell.
  virtual bool has_shells(std::span<const int> /*types*/) const { return false; }
  /// In a core-shell model a term sees one particle for each atom: its shell, if it has one. With
  /// this it sees the cores too, under the types that ParameterTable::particles_in gives them.
  virtual bool sees_cores() const { return false; }
  /// Whether it gives the shell of this type a radius that can change.
  virtual bool breathes(int /*type*/) const { return false; }
  /// Whether it acts at any distance, so that in a cluster it needs every pair.
  virtual bool has_infinite_range() const { return false; }
};

/// Implements Term::add from `template <class T> void assemble(Assembly<T>&) const`.
template <class Derived>
class TermOf : public Term {
 public:
  void add(Assembly<double>& assembly) const final {
    static_cast<const Derived&>(*this).assemble(assembly);
  }
  void add(Assembly<Dual>& assembly) const final {
    static_cast<const Derived&>(*this).assemble(assembly);
  }
};

struct TermEntry {
  static constexpr const char* kind = "term type";
  std::string name;
  std::string description;
  /// A whole potential that uses it, with two or more elements, as JSON. The tests run it on the
  /// STRUCTURE `example_structure`, near whose geometry it must have a minimum.
  std::string example;
  std::string example_structure;
  /// Reads the term's object, which may also hold "type" and "name".
  std::function<std::unique_ptr<Term>(const JsonNode&, ParameterTable&)> make;
};

template <class T>
std::unique_ptr<Term> make_term(const JsonNode& node, ParameterTable& table) {
  return std::make_unique<T>(node, table);
}

/// Writes the terms of a recipe's potential, with starts and bounds that suit some configurations.
struct StartingModelEntry {
  static constexpr const char* kind = "model";
  std::string name;
  Json (*write_terms)(const JsonNode& options, const Survey& survey);
};

}  // namespace bornfit
