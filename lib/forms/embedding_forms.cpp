// Functions of density. Each is zero where there is no density: for an atom on its own.
#include "lib/forms/formula.hpp"

namespace bornfit {
namespace {

template <class X>
bool is_empty(const X& rho) {
  return value_of(rho) < 1e-60;
}

// Eq. 4 of Tomar and Zhou, Phys. Rev. B 73, 174116 (2006). Below ρ = 1 the base is negative, so
// the power keeps its sign; for B = 1 that changes nothing.
const Register<FormEntry> rho_log_rho{
    formula("rho_log_rho", "E0 A (rho ln rho)^B", Argument::density,
            {{"E0", 1, true}, {"A", 1.5}, {"B", 1, true}},
            []<class X>(const X& rho, const auto& energy, const auto& amplitude, const auto& n) {
              if (is_empty(rho)) return X{};
              const X base = rho * log(rho);
              if (value_of(base) == 0) return energy * amplitude * base;
              return energy * amplitude * base * pow(abs(base), n - 1.0);
            })};

// Finnis and Sinclair, Philos. Mag. A 50, 45 (1984).
const Register<FormEntry> square_root{formula("square_root", "-A sqrt(rho)", Argument::density,
                                              {{"A", 1, true}},
                                              []<class X>(const X& rho, const auto& amplitude) {
                                                return is_empty(rho) ? X{} : -amplitude * sqrt(rho);
                                              })};

// Ackland, Mendelev, Srolovitz, Han and Barashev, J. Phys.: Condens. Matter 16, S2629 (2004).
const Register<FormEntry> root_polynomial{
    formula("root_polynomial", "-A sqrt(rho) + B rho^2 + C rho^4", Argument::density,
            {{"A", 1}, {"B", 1e-3}, {"C", 0, true}},
            []<class X>(const X& rho, const auto& root, const auto& second, const auto& fourth) {
              if (is_empty(rho)) return X{};
              const X square = rho * rho;
              return square * (second + fourth * square) - root * sqrt(rho);
            })};

// The offset gives the root a finite slope at ρ = 0, which a single table can follow.
const Register<FormEntry> root_cubic{
    formula("root_cubic", "-A (sqrt(rho + offset) - sqrt(offset)) + B rho + C rho^2 + D rho^3",
            Argument::density,
            {{"A", 1}, {"B", 0, true}, {"C", 0, true}, {"D", 0, true}, {"offset", 0.02, true}},
            []<class X>(const X& rho, const auto& root, const auto& first, const auto& second,
                        const auto& third, const auto& offset) {
              if (is_empty(rho)) return X{};
              return rho * (first + rho * (second + third * rho)) -
                     root * (sqrt(rho + offset) - sqrt(offset));
            })};

// Banerjea and Smith, Phys. Rev. B 37, 6632 (1988), with a linear term.
const Register<FormEntry> universal{
    formula("universal", "F0 (1 - gamma ln rho) rho^gamma + F1 rho", Argument::density,
            {{"F0", -2}, {"gamma", 0.5}, {"F1", 0, true}},
            []<class X>(const X& rho, const auto& depth, const auto& gamma, const auto& slope) {
              if (is_empty(rho)) return X{};
              const X logarithm = gamma * log(rho);
              return depth * (1.0 - logarithm) * exp(logarithm) + slope * rho;
            })};

}  // namespace
}  // namespace bornfit
