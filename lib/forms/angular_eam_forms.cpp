// The pieces from which Dongare et al., Composites B 40, 461 (2009), build their angular-dependent
// EAM: a metal in the form of Zhou, Johnson and Wadley, Phys. Rev. B 69, 144113 (2004), and the
// Stillinger-Weber and Tersoff potentials recast as pair, density and embedding functions.
#include "lib/forms/formula.hpp"

namespace bornfit {
namespace {

/// exp(−rate (x − 1)) / (1 + (x − onset)²⁰).
template <class T>
Jet<T> zhou_decay(const Jet<T>& x, const T& rate, const T& onset) {
  return exp(rate * (1.0 - x)) / (1.0 + power<20>(x - onset));
}

const Register<FormEntry> zhou_pair{formula(
    "zhou_pair",
    "A exp(-alpha (x - 1)) / (1 + (x - kappa)^20) - B exp(-beta (x - 1)) / (1 + (x - lambda)^20), "
    "x = r / re",
    Argument::distance,
    {{"re", 2.885},
     {"A", 0.23},
     {"alpha", 9.5},
     {"kappa", 0.357},
     {"B", 0.357},
     {"beta", 5.1},
     {"lambda", 0.749}},
    [](const auto& r, const auto& re, const auto& repulsion, const auto& alpha, const auto& kappa,
       const auto& attraction, const auto& beta, const auto& lambda) {
      const auto x = r / re;
      return repulsion * zhou_decay(x, alpha, kappa) - attraction * zhou_decay(x, beta, lambda);
    })};

const Register<FormEntry> zhou_density{
    formula("zhou_density", "fe exp(-beta (x - 1)) / (1 + (x - lambda)^20), x = r / re",
            Argument::distance, {{"re", 2.885}, {"fe", 0.1}, {"beta", 5.1}, {"lambda", 0.749}},
            [](const auto& r, const auto& re, const auto& scale, const auto& beta,
               const auto& lambda) { return scale * zhou_decay(r / re, beta, lambda); })};

const Register<FormEntry> zhou_embedding{formula(
    "zhou_embedding",
    "sum Fn_i (rho / (0.85 rho_e) - 1)^i below 0.85 rho_e; sum F_i (rho / rho_e - 1)^i below 1.15 "
    "rho_e; else Fe (1 - eta ln(rho / rho_s)) (rho / rho_s)^eta",
    Argument::density,
    {{"rho_e", 19.991632},
     {"rho_s", 19.991509},
     {"Fn0", -2.937772},
     {"Fn1", -0.500288},
     {"Fn2", 1.601954},
     {"Fn3", -0.835530},
     {"F0", -2.98},
     {"F1", 0},
     {"F2", 1.706587},
     {"F3", -1.134778},
     {"eta", 1.021095},
     {"Fe", -2.978815}},
    []<class T>(const Jet<T>& rho, const T& rho_e, const T& rho_s, const T& low0, const T& low1,
                const T& low2, const T& low3, const T& middle0, const T& middle1, const T& middle2,
                const T& middle3, const T& eta, const T& depth) {
      const double ratio = value_of(rho) / value_of(rho_e);
      if (ratio < 0.85) {
        const Jet<T> x = rho / (0.85 * rho_e) - 1.0;
        return low0 + x * (low1 + x * (low2 + x * low3));
      }
      if (ratio < 1.15) {
        const Jet<T> x = rho / rho_e - 1.0;
        return middle0 + x * (middle1 + x * (middle2 + x * middle3));
      }
      const Jet<T> logarithm = eta * log(rho / rho_s);
      return depth * (1.0 - logarithm) * exp(logarithm);
    })};

/// exp(rate / (r − end)), and zero from `end` on.
template <class T>
Jet<T> vanishing(const Jet<T>& r, const T& rate, const T& end) {
  return value_of(r) < value_of(end) ? exp(rate / (r - end)) : Jet<T>{};
}

// Eq. 7.
const Register<FormEntry> stillinger_weber{
    formula("stillinger_weber",
            "A epsilon (B (sigma / r)^p - (sigma / r)^q) exp(sigma / (r - a sigma)) below a sigma",
            Argument::distance,
            {{"epsilon", 0.3},
             {"sigma", 2.3},
             {"a", 1.8},
             {"A", 7.05},
             {"B", 0.602},
             {"p", 4, true},
             {"q", 0, true}},
            [](const auto& r, const auto& epsilon, const auto& sigma, const auto& range,
               const auto& amplitude, const auto& repulsion, const auto& p, const auto& q) {
              const auto ratio = sigma / r;
              return amplitude * epsilon * (repulsion * pow(ratio, p) - pow(ratio, q)) *
                     vanishing(r, sigma, range * sigma);
            })};

// Eq. 11.
const Register<FormEntry> stillinger_weber_density{
    formula("stillinger_weber_density", "fe exp(gamma sigma / (r - a sigma)) below a sigma",
            Argument::distance, {{"fe", 1, true}, {"gamma", 1.2}, {"sigma", 2.3}, {"a", 1.8}},
            [](const auto& r, const auto& scale, const auto& gamma, const auto& sigma,
               const auto& range) { return scale * vanishing(r, gamma * sigma, range * sigma); })};

// Eq. 21, with the taper "cosine" for Tersoff's f_C.
const Register<FormEntry> double_exponential{
    formula("double_exponential", "A exp(-lambda1 r) - B exp(-lambda2 r)", Argument::distance,
            {{"A", 400}, {"lambda1", 2.6}, {"B", 20}, {"lambda2", 1.3}},
            [](const auto& r, const auto& repulsion, const auto& lambda1, const auto& attraction,
               const auto& lambda2) {
              return repulsion * exp(-lambda1 * r) - attraction * exp(-lambda2 * r);
            })};

// Eq. 9 and 22.
const Register<FormEntry> quadratic{
    formula("quadratic", "A rho^2", Argument::density, {{"A", 0.02}},
            [](const auto& rho, const auto& amplitude) { return amplitude * (rho * rho); })};

}  // namespace
}  // namespace bornfit
