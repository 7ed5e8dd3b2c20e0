#include "workflows/reproduce/paper.hpp"

#include <cstdlib>

#include "lib/formats/potential_file.hpp"
#include "support/io/files.hpp"
#include "workflows/fit/job.hpp"

namespace bornfit {
namespace {

/// A potential whose figures stand beside the paper's.
class Column {
 public:
  Column(const JsonNode& node, const ReproduceOptions& options) : node_(node), options_(options) {
    node.allow_keys({"name", "potential", "recipe", "lammps_data", "library", "elements", "charges",
                     "relaxed"});
  }

  std::string name() const { return node_.at("name").string(); }
  bool relaxed() const { return node_.boolean_or("relaxed", true); }

  /// Null if it needs a file of lammps-data that is not installed.
  const Potential* potential() {
    if (potential_) return &*potential_;
    if (node_.has("recipe") && (options_.refit || !node_.has("potential"))) {
      const Recipe recipe =
          read_recipe(JsonNode::read_or_bundled(node_.at("recipe").string(), "recipes"));
      const FitJob job{.check = false, .control = {.threads = options_.threads}};
      return &potential_.emplace(job.run(recipe, job.first_state(recipe)).potential);
    }
    LoadOptions load{node_.string_or("library", ""), {}, node_.string_or("charges", "")};
    if (const auto elements = node_.find("elements")) load.elements = elements->strings();
    const std::string file = node_.at("potential").string();
    if (node_.boolean_or("lammps_data", false)) {
      const char* folder = std::getenv("LAMMPS_POTENTIALS");
      load.base = folder != nullptr ? folder : "/usr/share/lammps/potentials";
      if (!is_file(load.base / file)) return nullptr;
    }
    return &potential_.emplace(load_potential_document(file, load));
  }

 private:
  JsonNode node_;
  ReproduceOptions options_;
  std::optional<Potential> potential_;
};

/// A row with "for_each": {"key": [values]} stands for one row for each value: a curve.
std::vector<JsonNode> expand_rows(const JsonNode& table) {
  std::vector<JsonNode> rows;
  for (const JsonNode& row : table.at("rows").items()) {
    if (!row.has("for_each")) {
      rows.push_back(row);
      continue;
    }
    const auto lists = row.at("for_each").members();
    for (std::size_t k = 0; k < lists.front().second.items().size(); ++k) {
      Json copy = row.json();
      copy.erase("for_each");
      for (const auto& [key, list] : lists) copy[key] = list.json().at(k);
      rows.push_back(JsonNode::wrap(std::move(copy), row.source(), row.path()));
    }
  }
  return rows;
}

Reproduction::Row describe_row(const JsonNode& row, bool is_property) {
  const std::string structure = row.string_or("structure", "");
  if (!is_property)
    return {row, structure, "", row.string_or("label", row.string_or("parameter", "")),
            row.string_or("unit", "")};
  const Target target =
      read_target(row, Target::Kind::held_out, {"paper", "reference", "note", "factor", "unit"});
  return {row, structure, target.property, target.label, row.string_or("unit", target.unit)};
}

Reproduction::Comparison compute_table(const JsonNode& table, std::vector<Column>& columns,
                                       const std::vector<NamedCrystal>& crystals,
                                       const ReproduceOptions& options) {
  const auto& kind =
      Registry<TableKindEntry>::get(table.string_or("kind", "properties"), table.place());
  const std::vector<JsonNode> rows = expand_rows(table);
  Reproduction::Comparison result{table.at("title").string(), table.string_or("note", "")};
  for (const JsonNode& row : rows)
    result.rows.push_back(describe_row(row, kind.name == "properties"));

  const auto only = table.find("columns");
  for (Column& column : columns) {
    if (only && std::ranges::count(only->strings(), column.name()) == 0) continue;
    const bool runs = !kind.slow || options.simulate;
    std::vector<Figure> figures(rows.size(),
                                {.note = runs ? "needs Debian's lammps-data, or $LAMMPS_POTENTIALS"
                                              : "not run: add --simulate"});
    if (const Potential* potential = runs ? column.potential() : nullptr) {
      const bool relaxed = column.relaxed() && table.boolean_or("relaxed", true);
      figures = kind.compute(
          {table, rows, *potential, crystals, relaxed, options.resume, options.threads});
    }
    result.columns.push_back(column.name());
    for (std::size_t k = 0; k < rows.size(); ++k) result.rows[k].figures.push_back(figures[k]);
  }
  return result;
}

}  // namespace

Reproduction reproduce_paper(const std::string& name, const ReproduceOptions& options) {
  std::vector<std::string> papers;
  std::vector<std::string> parts{name};
  for (const std::string& file : bundled_names("papers")) {
    if (file.find('/') == std::string::npos) papers.push_back(file);
    if (file.starts_with(name + "/")) parts.push_back(file);
  }
  if (std::ranges::count(papers, name) == 0) {
    throw InputError("reproduce: unknown paper \"{}\"; {}", name, suggest(name, papers));
  }
  Reproduction result{name};
  for (const std::string& part : parts) {
    const JsonNode document = JsonNode::parse(*bundled_text("papers", part), part);
    document.allow_keys(
        {"format_version", "description", "source", "findings", "columns", "structures", "tables"});
    if (part == name) result.source = document.at("source").string();
    if (const auto findings = document.find("findings")) {
      for (const std::string& finding : findings->strings()) result.findings.push_back(finding);
    }
    std::vector<Column> columns;
    for (const JsonNode& column : document.at("columns").items())
      columns.emplace_back(column, options);
    const auto structures = document.find("structures");
    const auto crystals = structures ? read_crystals(*structures, {}) : std::vector<NamedCrystal>();
    for (const JsonNode& table : document.at("tables").items()) {
      result.tables.push_back(compute_table(table, columns, crystals, options));
    }
  }
  return result;
}

}  // namespace bornfit
