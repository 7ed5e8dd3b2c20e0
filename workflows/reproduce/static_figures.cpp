// The kinds of table that need no dynamics.

#include "fitters/objective/target.hpp"
#include "lib/properties/property.hpp"
#include "support/units.hpp"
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

/// A table whose rows each give one `Value`, or else the reason why a structure did not relax.
template <auto Value>
std::vector<Figure> compute_rows(const FigureRequest& request) {
  PropertyContext context(request.potential, request.crystals);
  std::vector<Figure> figures;
  for (const JsonNode& row : request.rows) {
    const double found = Value(request, row, context);
    const std::string& failures = context.failures().description;
    figures.push_back(failures.empty() ? Figure{found} : Figure{.note = failures});
  }
  return figures;
}

/// An elastic constant with the ions carried along by the strain, as many papers print them. The
/// row's label says which: "C44", or "(C11-C12)/2".
double clamped_constant(const FigureRequest& request, const JsonNode& row,
                        PropertyContext& context) {
  const Trial<double> trial = context.trial(request.potential.values(), request.relaxed);
  const Voigt66<double> constants =
      context.material(row.at("structure")).bulk.elasticity(trial).clamped();
  const JsonNode label = row.at("label");
  if (label.string() == "(C11-C12)/2") return (constants[0][0] - constants[0][1]) / 2;
  for (std::size_t k = 0; k < 36; ++k) {
    if (label.string() == fmt::format("C{}{}", k / 6 + 1, k % 6 + 1))
      return constants[k / 6][k % 6];
  }
  label.fail(R"text(must be one of "C11" to "C66", or "(C11-C12)/2")text");
}

/// The energy of a reconstructed surface. The row's structure is a slab of one element with vacuum
/// along c, its atoms near where they will settle, and "bulk" names the crystal that it is cut
/// from.
double slab_energy(const FigureRequest& request, const JsonNode& row, PropertyContext& context) {
  const Trial<double> trial = context.trial(request.potential.values());
  RelaxedStructure& bulk = context.material(row.at("bulk")).bulk;
  const Material& material = context.material(row.at("structure"));
  const Structure cut = material.crystal.conventional();
  RelaxedStructure slab(request.potential, cut,
                        {.name = material.name, .freedom = {.atoms = true}});
  const double share =
      static_cast<double>(cut.size()) / static_cast<double>(bulk.structure().size());
  // Vacuum makes c the longest axis, whichever the crystal's setting calls it.
  const double height = std::max({norm(cut.cell[0]), norm(cut.cell[1]), norm(cut.cell[2])});
  return units::millijoule_per_square_metre * (slab.energy(trial) - share * bulk.energy(trial)) /
         (2 * cut.volume() / height);
}

const Register<TableKindEntry> properties{{"properties", false, compute_properties}};
const Register<TableKindEntry> parameters{{"parameters", false, compute_parameters}};
const Register<TableKindEntry> clamped{
    {"clamped_elasticity", false, compute_rows<clamped_constant>}};
const Register<TableKindEntry> slabs{{"slab_energy", false, compute_rows<slab_energy>}};

}  // namespace
}  // namespace bornfit
