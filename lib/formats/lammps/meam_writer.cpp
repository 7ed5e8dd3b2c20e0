#include "lib/formats/lammps/export.hpp"
#include "lib/formats/lammps/meam_files.hpp"
#include "lib/formats/provenance.hpp"
#include "lib/terms/meam/setup.hpp"
#include "structures/crystal/elements.hpp"

namespace bornfit::meam {
namespace {

/// The types in an order for LAMMPS, which puts the lower index on a lattice's first sublattice.
std::vector<int> index_order(const Setup& setup, const Potential& potential) {
  std::vector<int> waiting(setup.size());
  for (int type = 0; type < setup.size(); ++type) waiting[type] = type;
  std::vector<int> order;
  while (!waiting.empty()) {
    const auto next = std::ranges::find_if(waiting, [&](int type) {
      return std::ranges::all_of(waiting, [&](int other) {
        const Pair& pair = setup.pair(type, other);
        return pair.symmetric() || pair.types[0] == type;
      });
    });
    if (next == waiting.end()) {
      throw InputError(
          "{}: LAMMPS numbers the first element of a pair before the second, which matters for l12 "
          "and ch4, and for fcc, bcc and hcp with nn2, and no numbering suits all these pairs; "
          "give one of them another reference lattice",
          potential.name());
    }
    order.push_back(*next);
    waiting.erase(next);
  }
  return order;
}

std::string library_entry(const Setup& setup, const Potential& potential, std::span<const double> p,
                          int type) {
  const std::string& symbol = potential.elements()[type];
  const Element& element = setup.elements[type];
  const Pair& own = setup.pair(type, type);
  return fmt::format("'{}' '{}' {} {} {}\n{} {} {} {} {} {} {} {}\n1 {} {} {} {} {}\n", symbol,
                     own.lattice->name, own.lattice->sites[0].unlike, element.atomic_number,
                     atomic_mass(symbol), p[own.alpha], p[element.beta], p[element.beta + 1],
                     p[element.beta + 2], p[element.beta + 3],
                     p[own.length] * (own.length_factor / own.lattice->bond), p[own.energy],
                     p[element.embedding_scale], p[element.t], p[element.t + 1], p[element.t + 2],
                     p[element.rho0], element.ibar);
}

std::string pair_lines(const Setup& setup, std::span<const double> p, const std::vector<int>& order,
                       int i, int j) {
  const Pair& pair = setup.pair(order[i], order[j]);
  std::string text = "\n";
  const auto add = [&](const char* key, const auto& value) {
    text += fmt::format("{}({},{}) = {}\n", key, i + 1, j + 1, value);
  };
  if (i != j) add("lattce", fmt::format("'{}'", pair.lattice->name));
  add("Ec", setup.cohesive_energy(p, pair));
  add("re", setup.bond_length(p, pair));
  add("alpha", p[pair.alpha]);
  add("attrac", p[pair.attrac]);
  add("repuls", p[pair.repuls]);
  add("nn2", pair.nn2 ? 1 : 0);
  add("zbl", pair.zbl ? 1 : 0);
  for (int k = 0; k < setup.size(); ++k) {
    const std::size_t first = setup.screening(order[i], order[j], order[k]);
    text += fmt::format("Cmin({0},{1},{2}) = {3}\nCmax({0},{1},{2}) = {4}\n", i + 1, j + 1, k + 1,
                        p[first], p[first + 1]);
  }
  return text;
}

/// A library file and a parameter file that states every setting.
void write_meam(const JsonNode& term, ParameterTable& table, std::span<const double> p,
                LammpsExport& lammps) {
  const Setup setup(term, table);
  const Potential& potential = lammps.potential();
  const std::vector<int> order = index_order(setup, potential);
  const std::string heading = "# UNITS: metal\n" + export_heading(potential);

  std::string library = heading +
                        "# elt lat z ielement atwt\n# alpha b0 b1 b2 b3 alat esub asub\n"
                        "# t0 t1 t2 t3 rozero ibar\n";
  std::vector<std::string> labels;
  for (const int type : order) {
    library += library_entry(setup, potential, p, type);
    labels.push_back(potential.elements()[type]);
  }

  std::string settings =
      fmt::format("{}{} {}\nrc = {}\ndelr = {}\ngsmooth_factor = {}\n", heading, elements_comment,
                  join(labels, " "), p[setup.rc], p[setup.delr], setup.gsmooth_factor);
  for (std::size_t k = 0; k < setup.switches.size(); ++k) {
    settings += fmt::format("{} = {}\n", Setup::known_switches[k].key, setup.switches[k]);
  }
  for (int i = 0; i < setup.size(); ++i) {
    for (int j = i; j < setup.size(); ++j) settings += pair_lines(setup, p, order, i, j);
  }

  const std::string library_file = lammps.add_file("library.meam", library);
  const std::string settings_file =
      lammps.add_file(join(potential.elements(), "") + ".meam", settings);
  const std::string files =
      join({library_file, join(labels, " "), settings_file, join(potential.elements(), " ")}, " ");
  lammps.add_style({"meam", "", {{"* *", files}}});
}

const Register<LammpsTermEntry> meam_writer{{"meam", write_meam}};

}  // namespace
}  // namespace bornfit::meam
