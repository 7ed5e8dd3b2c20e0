#include "lib/engine/kernels/lane_kernel.hpp"
#include "lib/terms/ace/kernels.hpp"
#include "lib/terms/ace/site.hpp"

namespace bornfit::ace {

std::unique_ptr<SiteKernel> make_kernel(const Setup& setup, std::span<const double> parameters,
                                        std::span<const int> types) {
  return make_lane_kernel(setup.cutoff(types), types, [&]<class N>(const N& /*kind*/) {
    return [polynomials = multiply_out(setup, parameters), site = Site<N>(setup)](
               int centre, std::span<SiteBond<N>> bonds) mutable {
      site.make_room(bonds.size());
      return site.energy(centre, polynomials, bonds);
    };
  });
}

}  // namespace bornfit::ace
