// The file of LAMMPS's pair_style adp: that of eam/alloy, and then the tables of u and of w.
#include "lib/engine/kernels/radial_table.hpp"
#include "lib/formats/lammps/eam_table.hpp"
#include "lib/formats/lammps/export.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

/// The potential's pair and embedding terms, if one such file can hold them and reach so far.
std::optional<EamFile> alloy_tables(const Potential& potential, double reach) {
  const std::vector<EamFunctions> groups = radial_groups(potential);
  if (groups.size() != 1) return std::nullopt;
  const std::vector<EamFile> files = tabulate_eam(potential, groups.front());
  const EamFile& file = files.front();
  if (files.size() > 1 || file.embeddings[0].start < 0 || file.cutoff < reach) return std::nullopt;
  for (std::size_t k = 0; k < file.densities.size(); ++k) {
    if (file.densities[k].values != file.densities[k % file.embeddings.size()].values)
      return std::nullopt;
  }
  return file;
}

void write_adp(const JsonNode& term, ParameterTable& table, std::span<const double> values,
               LammpsExport& lammps) {
  const Potential& potential = lammps.potential();
  const std::vector<std::string>& elements = potential.elements();
  const auto count = static_cast<int>(elements.size());
  std::vector<const Function*> functions;
  std::vector<PairFunctions> parts;
  double reach = 2 * core_radius;
  for (const char* key : {"dipole", "quadrupole"}) {
    const auto part = term.find(key);
    parts.push_back(part ? read_pair_functions(*part, table) : PairFunctions(count));
    for (int i = 0; i < count; ++i) {
      for (int j = 0; j <= i; ++j) {
        const Function* function = functions.emplace_back(parts.back().get(i, j));
        if (function != nullptr) reach = std::max(reach, function->cutoff(values));
      }
    }
  }
  const std::optional<EamFile> shared =
      lammps.holds_radial_terms ? std::nullopt : alloy_tables(potential, reach);
  lammps.holds_radial_terms = lammps.holds_radial_terms || shared;
  const EamFile file = shared ? *shared : blank_eam_file(elements.size(), reach);

  const WarningCapture tables_may_be_extrapolated;
  std::vector<EamTable> tables;
  for (const Function* function : functions) {
    if (function != nullptr && function->cutoff(values) < file.cutoff &&
        ends_abruptly(*function, values)) {
      throw InputError(
          "{}: a function of the term adp ends with a step or a kink at {:g} Å, which LAMMPS's "
          "tables cannot hold; give it a taper, or export it with --format kim",
          potential.name(), function->cutoff(values));
    }
    tables.push_back(tabulate_like(file.pairs[0], function, values, "a function of the term adp"));
  }
  lammps.add_file_style({"adp"}, ".adp", to_text(file, elements, tables));
}

const Register<LammpsTermEntry> adp_writer{{"adp", write_adp}};

}  // namespace
}  // namespace bornfit
