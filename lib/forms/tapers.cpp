#include "lib/forms/formula.hpp"
#include "lib/forms/taper.hpp"

namespace bornfit {
namespace {

/// What a taper is made from: the form's value and slope at the cutoff, or a width.
enum class Uses { edge, width };

template <class Expression, Uses Input>
class TaperFormula final : public Taper {
 public:
  explicit TaperFormula(std::size_t width) : width_(width) {}

  void apply(const Form& form, std::span<const double> parameters, const double& cutoff,
             std::span<const double> r, std::span<Jet<double>> values) const override {
    run(form, parameters, cutoff, r, values);
  }
  void apply(const Form& form, std::span<const Dual> parameters, const Dual& cutoff,
             std::span<const Dual> r, std::span<Jet<Dual>> values) const override {
    run(form, parameters, cutoff, r, values);
  }

 private:
  template <class T>
  void run(const Form& form, std::span<const T> parameters, const T& cutoff, std::span<const T> r,
           std::span<Jet<T>> values) const {
    const auto input = [&] {
      if constexpr (Input == Uses::edge) {
        return form.at(parameters, cutoff);
      } else {
        return parameters[width_];
      }
    }();
    for (std::size_t k = 0; k < r.size(); ++k) {
      if (value_of(r[k]) >= value_of(cutoff)) continue;
      values[k] = Expression{}(values[k], Jet<T>::variable(r[k]), cutoff, input);
    }
  }

  std::size_t width_;
};

/// `expression` takes the form's value, r, the cutoff, and the edge or the width.
template <Uses Input, class Expression>
TaperEntry taper(const char* name, const char* equation, Expression /*expression*/) {
  TaperEntry entry{name, equation};
  static constexpr std::array<FormulaParameter, 1> width{{{"width", 1.0}}};
  if (Input == Uses::width) describe(width, entry.keys, entry.example);
  entry.make = [](const JsonNode& node, ParameterTable& table) {
    if (Input == Uses::width && node.at("width").number() <= 0) {
      node.at("width").fail("must be positive");
    }
    return std::make_unique<TaperFormula<Expression, Input>>(
        Input == Uses::width ? add_parameters(width, node, table) : 0);
  };
  return entry;
}

const Register<TaperEntry> shift{taper<Uses::edge>(
    "shift", "f(r) - f(cutoff)",
    [](const auto& f, const auto&, const auto&, const auto& edge) { return f - edge.value; })};

const Register<TaperEntry> shift_force{
    taper<Uses::edge>("shift_force", "f(r) - f(cutoff) - (r - cutoff) f'(cutoff)",
                      [](const auto& f, const auto& r, const auto& cutoff, const auto& edge) {
                        return f - edge.value - (r - cutoff) * edge.first;
                      })};

// Eq. 5 of Tomar and Zhou, Phys. Rev. B 73, 174116 (2006), after Voter and Chen. The curvature
// jumps at the cutoff.
const Register<TaperEntry> voter{taper<Uses::edge>(
    "voter", "f(r) - f(cutoff) + (cutoff / 20) (1 - (r / cutoff)^20) f'(cutoff)",
    [](const auto& f, const auto& r, const auto& cutoff, const auto& edge) {
      return f - edge.value + (cutoff / 20.0 * edge.first) * (1.0 - power<20>(r / cutoff));
    })};

// Mishin, Mehl and Papaconstantopoulos, Acta Mater. 53, 4029 (2005).
const Register<TaperEntry> quartic{
    taper<Uses::width>("quartic", "f(r) x^4 / (1 + x^4), x = (r - cutoff) / width",
                       [](const auto& f, const auto& r, const auto& cutoff, const auto& width) {
                         const auto fourth = power<4>((r - cutoff) / width);
                         return f * (fourth / (1.0 + fourth));
                       })};

const Register<TaperEntry> quintic{taper<Uses::width>(
    "quintic", "f(r) x^3 (10 - 15 x + 6 x^2), x = (cutoff - r) / width, where x < 1",
    [](const auto& f, const auto& r, const auto& cutoff, const auto& width) {
      const auto x = (cutoff - r) / width;
      return value_of(x) >= 1 ? f : f * power<3>(x) * (10.0 + x * (6.0 * x - 15.0));
    })};

const Register<TaperEntry> cosine{
    taper<Uses::width>("cosine", "f(r) (1 - cos(pi x)) / 2, x = (cutoff - r) / width, where x < 1",
                       [](const auto& f, const auto& r, const auto& cutoff, const auto& width) {
                         const auto x = (cutoff - r) / width;
                         return value_of(x) >= 1 ? f : f * (0.5 - 0.5 * cos(std::numbers::pi * x));
                       })};

}  // namespace
}  // namespace bornfit
