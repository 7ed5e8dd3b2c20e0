// Tables of elastic constants with the ions carried along by the strain, as many papers print them.
// A row's label says which: "C44", or "(C11-C12)/2".
#include "workflows/reproduce/figures.hpp"

namespace bornfit {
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

}  // namespace
}  // namespace bornfit
