#pragma once

#include "lib/engine/assembly/assembly.hpp"
#include "lib/engine/kernels/site_kernels.hpp"
#include "lib/terms/named_functions.hpp"

// For site energies that are built of functions of each bond's length, in any form.
namespace bornfit {

/// SiteEnergy::choose that lists the neighbours by type, each type within `reach(type)`.
template <class Reach>
int choose_by_type(int types, const Neighbourhood& neighbours, int* chosen, Reach reach) {
  int count = 0;
  for (int type = 0; type < types; ++type) {
    const double limit = reach(type);
    for (int k = 0; k < neighbours.count; ++k) {
      if (neighbours.types[k] == type && neighbours.r[k] < limit) chosen[count++] = k;
    }
  }
  return count;
}

/// Zero if there is no function.
template <class T>
double cutoff_of(const Function* function, std::span<const T> parameters) {
  return function != nullptr ? function->cutoff(parameters) : 0;
}

/// One function's values at the bonds of the present site.
template <class T>
class BondValues {
 public:
  /// Each function is evaluated at once for a run of neighbours of one type.
  void evaluate(const PairFunctions& functions, std::span<const T> parameters, int centre,
                std::span<const SiteBond<T>> bonds) {
    values_.assign(bonds.size(), {});
    lengths_.resize(bonds.size());
    for (std::size_t first = 0, last = 0; first < bonds.size(); first = last) {
      for (; last < bonds.size() && bonds[last].type == bonds[first].type; ++last)
        lengths_[last] = bonds[last].r;
      if (const Function* function = functions.get(centre, bonds[first].type)) {
        function->evaluate(parameters, std::span<const T>(lengths_).subspan(first, last - first),
                           std::span(values_).subspan(first, last - first));
      }
    }
  }

  const Jet<T>& operator[](std::size_t bond) const { return values_[bond]; }

 private:
  std::vector<T> lengths_;
  std::vector<Jet<T>> values_;
};

/// Makes a term from `Energy<T>`, a SiteEnergy that is built from the term and the parameters, and
/// from `reach(parameters, centre, neighbour)`.
template <class Derived, template <class> class Energy>
class BondFunctionTermOf : public TermOf<Derived> {
 public:
  double cutoff(std::span<const double> parameters, std::span<const int> types) const final {
    return longest_reach(parameters, types);
  }

  template <class T>
  void assemble(Assembly<T>& assembly) const {
    Energy<T> energy(self(), assembly.parameters());
    add_site_energies(
        assembly, longest_reach(assembly.parameters(), assembly.topology().present_types), energy);
  }

  bool has_site_kernel() const final { return true; }
  std::unique_ptr<SiteKernel> make_site_kernel(std::span<const double> parameters,
                                               std::span<const int> types) const final {
    return make_serial_kernel(std::make_unique<Energy<double>>(self(), parameters),
                              cutoff(parameters, types));
  }

 private:
  const Derived& self() const { return static_cast<const Derived&>(*this); }

  template <class T>
  double longest_reach(std::span<const T> parameters, std::span<const int> types) const {
    double longest = 0;
    for (const int i : types) {
      for (const int j : types) longest = std::max(longest, self().reach(parameters, i, j));
    }
    return longest;
  }
};

}  // namespace bornfit
