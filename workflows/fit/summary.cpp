#include "lib/formats/potential_file.hpp"
#include "workflows/fit/result.hpp"
#include "workflows/report/report.hpp"

namespace bornfit {
namespace {

std::string parameter_cell(const Potential& potential, std::string pattern,
                           const std::string& row) {
  if (const std::size_t star = pattern.find('*'); star != std::string::npos)
    pattern.replace(star, 1, row);
  const auto index = potential.find_parameter(pattern);
  return index ? format_number(potential.values()[*index]) : "";
}

/// With a blank line after it, if it has rows.
std::string paragraph(const Table& table) {
  return table.rows.empty() ? "" : to_text(table) + "\n";
}

std::string parameter_list(const FitResult& result) {
  Table table{"Fitted parameters", {"Parameter", "Value", "Min", "Max", ""}};
  for (const FitResult::Fitted& free : result.parameters) {
    table.add({free.name, format_number(free.value), format_number(free.min),
               format_number(free.max), free.on_bound.empty() ? "" : "on bound"});
  }
  return paragraph(table);
}

std::string scan_tables(const FitResult& result) {
  std::string text;
  Table table;
  for (const auto& [stage, values, residual] : result.scan) {
    if (table.title != "Scan in " + stage) {
      text += paragraph(table);
      table = {"Scan in " + stage, {}, 0};
      for (const auto& entry : values) table.headings.push_back(entry.first);
      table.headings.emplace_back("F");
    }
    table.add({});
    for (const auto& entry : values) table.rows.back().push_back(format_number(entry.second));
    table.rows.back().push_back(format_number(residual));
  }
  return text + paragraph(table);
}

std::string target_tables(const FitResult& result) {
  Table fitted{
      "Targets", {"Structure", "Property", "Unit", "Target", "Value", "Paper's", "Weight"}, 3};
  Table held_out{"Held out of the fit", fitted.headings, 3};
  for (const auto& [target, value] : result.targets) {
    const bool counts = target.kind == Target::Kind::fitted;
    (counts ? fitted : held_out)
        .add({target.structure, target.label, target.unit, format_number(target.value),
              format_number(value), format_number(target.published),
              counts ? format_number(target.weight) : ""});
  }
  Table guards{"Guards", {"Structure", "Guard", "Unit", "Min", "Max", "Value", ""}, 3};
  for (const auto& [guard, value] : result.guards) {
    guards.add({guard.structure, guard.label, guard.unit, format_number(guard.min),
                format_number(guard.max), format_number(value),
                guard.met(value) ? "met" : "BROKEN"});
  }
  return paragraph(fitted) + paragraph(held_out) + paragraph(guards);
}

std::string determination(const FitResult& result) {
  std::vector<std::string> bounded;
  for (const FitResult::Fitted& free : result.parameters) {
    if (!free.on_bound.empty()) bounded.push_back(fmt::format("{} ({})", free.name, free.on_bound));
  }
  std::string text =
      bounded.empty() ? "No parameter is on a bound.\n" : "On a bound: " + join(bounded) + "\n";
  const auto& flat = result.undetermined;
  if (flat.empty()) return text + "The targets determine every free parameter.\n\n";
  text += fmt::format(
      "The targets leave {} combination{} undetermined. These can move together unnoticed:\n",
      flat.size(), flat.size() == 1 ? "" : "s");
  constexpr std::size_t most_shown = 12;
  constexpr std::size_t most_names = 4;
  for (std::size_t k = 0; k < std::min(flat.size(), most_shown); ++k) {
    std::vector<std::string> names;
    for (const auto& [name, change] : flat[k]) {
      if (names.size() < most_names) names.push_back(fmt::format("{} {:+.2g}", name, change));
    }
    const std::size_t more = flat[k].size() - names.size();
    text += "  " + join(names) + (more > 0 ? fmt::format(" and {} more\n", more) : "\n");
  }
  return text + (flat.size() > most_shown ? "  (the rest are in result.json)\n\n" : "\n");
}

std::string residuals(const FitResult& result) {
  Table table{"F with unit weights", {"Structure", "Ours", "Paper's"}};
  for (const auto& [structure, sum] : result.unit_weight_residuals) {
    std::optional<double> published;
    for (const auto& [target, value] : result.targets) {
      if (target.structure != structure || target.kind != Target::Kind::fitted) continue;
      if (target.published)
        published = published.value_or(0) + std::pow(*target.published - target.value, 2);
    }
    table.add({structure, format_number(sum, 4), format_number(published, 4)});
  }
  return paragraph(table) +
         fmt::format("F = {} with the recipe's weights\n", format_number(result.residual));
}

}  // namespace

std::string parameter_tables(const Recipe& recipe, const Potential& fitted) {
  const auto tables = recipe.document.find("tables");
  if (!tables) return "";
  std::optional<Potential> printed;
  if (const auto name = recipe.document.find("compare_with")) {
    printed.emplace(load_potential_document(name->string(), {.base = recipe.base}));
  }
  std::string text;
  for (const JsonNode& layout : tables->items()) {
    layout.allow_keys({"title", "rows", "columns"});
    const auto columns = layout.at("columns").members();
    std::vector<std::string> headings{"", ""};
    for (const auto& column : columns) headings.push_back(column.first);
    Table table{"", headings, 2};
    for (const std::string& row : layout.at("rows").strings()) {
      const auto add = [&](std::vector<std::string> cells, const Potential& potential) {
        for (const auto& column : columns)
          cells.push_back(parameter_cell(potential, column.second.string(), row));
        table.add(std::move(cells));
      };
      add({row, printed ? "fitted" : ""}, fitted);
      if (printed) add({"", "printed"}, *printed);
    }
    text += layout.at("title").string() + "\n" + to_text(table) + "\n";
  }
  return text;
}

std::string summarise_fit(const Recipe& recipe, const FitResult& result) {
  std::string text = recipe.document.has("tables") ? parameter_tables(recipe, result.potential)
                                                   : parameter_list(result);
  text += scan_tables(result) + target_tables(result);
  for (const auto& [name, report] : result.data) text += report.text + "\n";
  text += determination(result) + residuals(result);
  for (const std::string& note : result.notes) text += "Note: " + note + "\n";
  for (const std::string& problem : result.problems) text += "PROBLEM: " + problem + "\n";
  if (result.uncertainty) text += to_text(*result.uncertainty, result.potential);
  if (!result.verdict) return text;
  return text + verdict_sentence(*result.verdict) + "\n" +
         to_text(findings_table(*result.verdict, false));
}

std::string describe_inputs(const Recipe& recipe) {
  Table crystals{"Structures, in their conventional cells",
                 {"Name", "Formula", "Space group", "a (Å)", "b", "c"},
                 3};
  for (const NamedCrystal& named : recipe.crystals) {
    const SpaceGroup& group = named.crystal.space_group;
    const CellParameters cell = cell_parameters(named.crystal.conventional_cell());
    crystals.add({named.name, formula(named.crystal.primitive),
                  fmt::format("{} ({})", group.symbol, group.number), format_number(cell.a, 5),
                  format_number(cell.b, 5), format_number(cell.c, 5)});
  }
  std::string text = to_text(crystals);
  for (const auto& entry : recipe.data) text += entry.second->description();
  return text;
}

}  // namespace bornfit
