// Functions of distance: pair energies and densities.
#include "lib/forms/formula.hpp"

namespace bornfit {
namespace {

const Register<FormEntry> morse{
    formula("morse", "depth (exp(-2 gamma (r - r0)) - 2 exp(-gamma (r - r0)))", Argument::distance,
            {{"depth", 0.3}, {"gamma", 1.3}, {"r0", 2.9}},
            [](const auto& r, const auto& depth, const auto& gamma, const auto& r0) {
              const auto decay = exp(gamma * (r0 - r));
              return depth * decay * (decay - 2.0);
            })};

const Register<FormEntry> buckingham{
    formula("buckingham", "A exp(-r / rho) - C / r^6", Argument::distance,
            {{"A", 3000}, {"rho", 0.3}, {"C", 120}},
            [](const auto& r, const auto& repulsion, const auto& rho, const auto& dispersion) {
              return repulsion * exp(-r / rho) - dispersion / power<6>(r);
            })};

const Register<FormEntry> lennard_jones{formula(
    "lennard_jones", "4 epsilon ((sigma / r)^12 - (sigma / r)^6)", Argument::distance,
    {{"epsilon", 0.2}, {"sigma", 2.5}}, [](const auto& r, const auto& epsilon, const auto& sigma) {
      const auto sixth = power<6>(sigma / r);
      return 4.0 * epsilon * sixth * (sixth - 1.0);
    })};

const Register<FormEntry> inverse_power{formula(
    "inverse_power", "A (r0 / r)^n", Argument::distance, {{"A", 150}, {"r0", 1, true}, {"n", 7}},
    [](const auto& r, const auto& amplitude, const auto& r0, const auto& n) {
      return amplitude * pow(r0 / r, n);
    })};

const Register<FormEntry> exponential{
    formula("exponential", "A exp(-beta (r - r0))", Argument::distance,
            {{"A", 12}, {"beta", 1.6}, {"r0", 0, true}},
            [](const auto& r, const auto& amplitude, const auto& beta, const auto& r0) {
              return amplitude * exp(beta * (r0 - r));
            })};

}  // namespace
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
