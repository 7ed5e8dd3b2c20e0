#include "lib/engine/kernels/site_kernels.hpp"
#include "lib/terms/ace/kernels.hpp"
#include "lib/terms/ace/site.hpp"

namespace bornfit::ace {
namespace {

BORNFIT_VECTORISED void evaluate_lanes(Site<Lanes>& site, const Polynomials<double>& polynomials,
                                       int centre, std::span<SiteBond<Lanes>> bonds,
                                       Lanes& energy) {
  for (SiteBond<Lanes>& bond : bonds) bond.set(bond.direction, bond.r);
  energy = site.energy(centre, polynomials, bonds);
  for (SiteBond<Lanes>& bond : bonds) bond.by_direction = bond.gradient();
}

class ManyAtoms final : public LaneKernel {
 public:
  ManyAtoms(const Setup& setup, std::span<const double> parameters, std::span<const int> types)
      : LaneKernel(setup.cutoff(types), types),
        polynomials_(multiply_out(setup, parameters)),
        site_(setup) {}

 private:
  void evaluate(int centre, std::span<SiteBond<Lanes>> bonds, Lanes& energy) const override {
    site_.make_room(bonds.size());
    evaluate_lanes(site_, polynomials_, centre, bonds, energy);
  }

  Polynomials<double> polynomials_;
  mutable Site<Lanes> site_;
};

}  // namespace

std::unique_ptr<SiteKernel> make_kernel(const Setup& setup, std::span<const double> parameters,
                                        std::span<const int> types) {
  return std::make_unique<ManyAtoms>(setup, parameters, types);
}

}  // namespace bornfit::ace
