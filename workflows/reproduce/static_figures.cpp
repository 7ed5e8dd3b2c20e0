// Tables whose rows are properties, as in a recipe, or parameters of the potential.
#include <algorithm>

#include "fitters/objective/target.hpp"
#include "lib/properties/property.hpp"
#include "workflows/reproduce/figures.hpp"

namespace bornfit {
namespace {

/// Unrelaxed, these are stand-ins for stress and force that only a fit has a use for.
constexpr std::array<std::string_view, 8> geometric{"a",    "b",     "c",        "alpha",
                                                    "beta", "gamma", "position", "volume_per_atom"};

std::vector<Figure> compute_properties(const FigureRequest& request) {
  PropertyContext context(request.potential, request.crystals);
  const auto start = [&] { return context.trial(request.potential.values(), request.relaxed); };
  Trial<double> trial = start();
  std::vector<Figure> figures;
  for (const JsonNode& row : request.rows) {
    const Target target =
        read_target(row, Target::Kind::held_out, {"paper", "reference", "note", "factor", "unit"});
    Figure& figure = figures.emplace_back();
    if (!request.relaxed && std::ranges::count(geometric, target.property) > 0) {
      figure.note = "held at the given cell";
      continue;
    }
    try {
      Material& material = context.material(row.at("structure"));
      const auto property =
          Registry<PropertyEntry>::find(target.property)->make(row, material, context);
      figure.value = row.number_or("factor", 1) * property->evaluate(trial);
      figure.note = context.failures().description;
    } catch (const CalculationError& error) {
      figure.note = error.what();
    }
    if (figure.note.empty()) continue;
    // A failure is reported once in a trial, and later rows must see it too.
    figure.value.reset();
    trial = start();
  }
  return figures;
}

std::vector<Figure> compute_parameters(const FigureRequest& request) {
  std::vector<Figure> figures;
  for (const JsonNode& row : request.rows) {
    const auto index = request.potential.find_parameter(row.at("parameter").string());
    figures.push_back(index ? Figure{request.potential.values()[*index]} : Figure{});
  }
  return figures;
}

const Register<TableKindEntry> properties{{"properties", false, compute_properties}};
const Register<TableKindEntry> parameters{{"parameters", false, compute_parameters}};

}  // namespace
}  // namespace bornfit
