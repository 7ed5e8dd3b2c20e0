#pragma once

#include "lib/engine/assembly/assembly.hpp"
#include "lib/engine/interface/term.hpp"
#include "lib/engine/kernels/lane_kernel.hpp"

namespace bornfit {

/// Makes a whole term (Hessian, parameter gradients and the vectorised path) from
///
///     template <class T, class N>
///     N site_energy(std::span<const T> parameters, int centre, std::span<SiteBond<N>> bonds)
///     const;
///
/// which returns the energy of one atom and adds its derivatives to the bonds, and from
/// `reach(parameters, types)`, the cutoff for parameters of either number type. N may be Lanes, so
/// the energy branches on bonds through `where` and `any`. A bond beyond the cutoff must add
/// nothing.
template <class Derived>
class SiteTermOf : public TermOf<Derived> {
 public:
  template <class T>
  void assemble(Assembly<T>& assembly) const {
    Energy<T> energy(self(), assembly.parameters());
    const double reach = self().reach(assembly.parameters(), assembly.topology().present_types);
    add_site_energies(assembly, reach, energy);
  }

  double cutoff(std::span<const double> parameters, std::span<const int> types) const final {
    return self().reach(parameters, types);
  }

  bool has_site_kernel() const override { return true; }
  std::unique_ptr<SiteKernel> make_site_kernel(std::span<const double> parameters,
                                               std::span<const int> types) const final {
    return make_lane_kernel(cutoff(parameters, types), types, [&](const auto& /*kind*/) {
      return [&term = self(), parameters](int centre, auto bonds) {
        return term.site_energy(parameters, centre, bonds);
      };
    });
  }

 private:
  const Derived& self() const { return static_cast<const Derived&>(*this); }

  template <class T>
  class Energy final : public SiteEnergy<T> {
   public:
    Energy(const Derived& term, std::span<const T> parameters)
        : term_(term), parameters_(parameters) {}

    T evaluate(int centre, std::span<SiteBond<T>> bonds) override {
      return term_.site_energy(parameters_, centre, bonds);
    }
    void differentiate(int centre, std::span<SiteBond<Tangent<T>>> bonds) override {
      term_.site_energy(parameters_, centre, bonds);
    }

   private:
    const Derived& term_;
    std::span<const T> parameters_;
  };
};

}  // namespace bornfit
