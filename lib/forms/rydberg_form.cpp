#include "lib/forms/formula.hpp"

namespace bornfit {
namespace {

// Rydberg, Z. Phys. 73, 376 (1932).
const Register<FormEntry> rydberg{
    formula("rydberg", "-depth (1 + alpha (r - r0)) exp(-alpha (r - r0))", Argument::distance,
            {{"depth", 0.2}, {"alpha", 1.8}, {"r0", 2.9}},
            [](const auto& r, const auto& depth, const auto& alpha, const auto& r0) {
              const auto x = alpha * (r0 - r);
              return depth * (x - 1.0) * exp(x);
            })};

}  // namespace
}  // namespace bornfit
