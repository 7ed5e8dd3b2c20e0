// Tables whose rows are properties, as in a recipe, or parameters of the potential.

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

const Register<TableKindEntry> properties{{"properties", false, compute_properties}};
const Register<TableKindEntry> parameters{{"parameters", false, compute_parameters}};

}  // namespace
// Tables of elastic constants with the ions carried along by the strain, as many papers print them.
// A row's label says which: "C44", or "(C11-C12)/2".

namespace {

double pick(const Voigt66<double>& constants, const JsonNode& label) {
  if (label.string() == "(C11-C12)/2") return (constants[0][0] - constants[0][1]) / 2;
  for (std::size_t k = 0; k < 36; ++k) {
    if (label.string() == fmt::format("C{}{}", k / 6 + 1, k % 6 + 1))
      return constants[k / 6][k % 6];
  }
  label.fail(R"text(must be one of "C11" to "C66", or "(C11-C12)/2")text");
}

std::vector<Figure> compute_clamped(const FigureRequest& request) {
  PropertyContext context(request.potential, request.crystals);
  std::vector<Figure> figures;
  for (const JsonNode& row : request.rows) {
    const Trial<double> trial = context.trial(request.potential.values(), request.relaxed);
    RelaxedStructure& crystal = context.material(row.at("structure")).bulk;
    const double value = pick(crystal.elasticity(trial).clamped(), row.at("label"));
    const std::string& failures = context.failures().description;
    figures.push_back(failures.empty() ? Figure{value} : Figure{.note = failures});
  }
  return figures;
}

const Register<TableKindEntry> clamped{{"clamped_elasticity", false, compute_clamped}};

// Tables of reconstructed surfaces. A row's structure is a slab of one element with vacuum along c,
// its atoms near where they will settle, and "bulk" names the crystal that it is cut from.

std::vector<Figure> compute_slabs(const FigureRequest& request) {
  PropertyContext context(request.potential, request.crystals);
  std::vector<Figure> figures;
  for (const JsonNode& row : request.rows) {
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
    const double value = units::millijoule_per_square_metre *
                         (slab.energy(trial) - share * bulk.energy(trial)) /
                         (2 * cut.volume() / height);
    const std::string& failures = context.failures().description;
    figures.push_back(failures.empty() ? Figure{value} : Figure{.note = failures});
  }
  return figures;
}

const Register<TableKindEntry> slabs{{"slab_energy", false, compute_slabs}};

}  // namespace

}  // namespace bornfit
