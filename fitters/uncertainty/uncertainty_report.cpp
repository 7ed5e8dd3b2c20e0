// The "uncertainty" of result.json, written and read. Its vectors hold only the parameters that a
// fit moves, which "parameters" names in order.

#include "fitters/uncertainty/uncertainty.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

using Vectors = std::vector<std::vector<double>>;

/// With more parameters than this, the text lists none and the covariance is left to its modes.
constexpr std::size_t most_parameters_listed = 500;

Vectors selected(const Vectors& vectors, const std::map<std::size_t, ErrorBar>& moved) {
  Vectors result(vectors.size());
  for (std::size_t k = 0; k < vectors.size(); ++k) {
    for (const auto& entry : moved) result[k].push_back(vectors[k][entry.first]);
  }
  return result;
}

Vectors covariance_of(const Vectors& modes, std::size_t size) {
  if (size > most_parameters_listed) return {};
  Vectors covariance(size, std::vector<double>(size));
  for (const std::vector<double>& mode : modes) {
    for (std::size_t k = 0; k < size; ++k) {
      for (std::size_t l = 0; l < size; ++l) covariance[k][l] += mode[k] * mode[l];
    }
  }
  return covariance;
}

Json with_error_bar(Json row, const ErrorBar& bar) {
  row["value"] = bar.value;
  row["interval"] = bar.linear ? Json(*bar.linear) : Json();
  if (bar.bootstrap) row["bootstrap_interval"] = *bar.bootstrap;
  return row;
}

Table bar_table(const std::string& heading) {
  return {"", {heading, "Unit", "Value", "± (covariance)", "± (bootstrap)"}, 2};
}

std::vector<std::string> bar_row(const std::string& name, const std::string& unit,
                                 const ErrorBar& bar) {
  return {name, unit, format_number(bar.value),
          bar.linear ? format_number(bar.linear, 2) : "undetermined",
          format_number(bar.bootstrap, 2)};
}

}  // namespace

UncertaintyReport uncertainty_report(Uncertainty uncertainty, const Recipe& recipe,
                                     const Potential& potential) {
  UncertaintyReport report{std::move(uncertainty), {}, recipe.targets};
  const auto add = [&](std::size_t index) {
    report.parameters[index] = parameter_error_bar(report.uncertainty, potential.values(), index);
  };
  for (const FreeParameter& free : recipe.free) add(free.index);
  for (const Tie& tie : recipe.ties) add(tie.follower);
  std::erase_if(report.targets, std::mem_fn(&Target::is_guard_or_prior));
  try {
    report.target_bars =
        property_error_bars(report.uncertainty, potential, recipe.crystals, report.targets);
  } catch (const CalculationError& error) {
    warn(error.what());
    report.targets.clear();
  }
  return report;
}

std::string to_text(const std::vector<Target>& targets, const std::vector<ErrorBar>& bars) {
  Table table = bar_table("Property");
  for (std::size_t k = 0; k < targets.size(); ++k)
    table.add(bar_row(targets[k].structure + " " + targets[k].label, targets[k].unit, bars[k]));
  return targets.empty() ? "" : to_text(table) + "\n";
}

std::string to_text(const UncertaintyReport& report, const Potential& potential) {
  const std::size_t degrees = report.uncertainty.degrees_of_freedom;
  const std::string noise =
      degrees == 0 ? "taking each weight as 1/σ²"
                   : fmt::format("for a noise of {:.3g} at unit weight ({} degrees of freedom)",
                                 report.uncertainty.noise, degrees);
  Table table = bar_table("Parameter");
  for (const auto& [index, bar] : report.parameters)
    table.add(bar_row(potential.parameters()[index].name, "", bar));
  if (table.rows.size() > most_parameters_listed) table.rows.clear();
  return fmt::format("\n95% intervals, {}\n{}\n{}", noise, to_text(table),
                     to_text(report.targets, report.target_bars));
}

Json to_json(const std::vector<Target>& targets, const std::vector<ErrorBar>& bars) {
  Json rows = Json::array();
  for (const Target& target : targets) {
    rows.push_back(with_error_bar({{"structure", target.structure},
                                   {"property", target.property},
                                   {"label", target.label},
                                   {"unit", target.unit}},
                                  bars[rows.size()]));
  }
  return rows;
}

Json to_json(const UncertaintyReport& report, const Potential& potential) {
  const Uncertainty& uncertainty = report.uncertainty;
  const Vectors modes = selected(uncertainty.modes, report.parameters);
  Json parameters = Json::array();
  for (const auto& [index, bar] : report.parameters)
    parameters.push_back(with_error_bar({{"name", potential.parameters()[index].name}}, bar));
  return {{"noise", uncertainty.noise},
          {"degrees_of_freedom", uncertainty.degrees_of_freedom},
          {"parameters", parameters},
          {"targets", to_json(report.targets, report.target_bars)},
          {"covariance", covariance_of(modes, report.parameters.size())},
          {"modes", modes},
          {"undetermined", selected(uncertainty.undetermined, report.parameters)},
          {"ensemble", selected(uncertainty.ensemble, report.parameters)}};
}

Uncertainty read_uncertainty(const JsonNode& report, const Potential& potential) {
  std::vector<std::size_t> indices;
  for (const JsonNode& row : report.at("parameters").items()) {
    const auto index = potential.find_parameter(row.at("name").string());
    if (!index || potential.values()[*index] != row.at("value").number()) {
      row.fail("does not match the potential; both files must come from the same fit");
    }
    indices.push_back(*index);
  }
  const auto read = [&](const char* key, const std::vector<double>& base) {
    Vectors vectors;
    for (const JsonNode& item : report.at(key).items()) {
      const std::vector<double> numbers = item.numbers();
      if (numbers.size() != indices.size()) item.fail("needs one number for each parameter");
      std::vector<double>& vector = vectors.emplace_back(base);
      for (std::size_t k = 0; k < numbers.size(); ++k) vector[indices[k]] = numbers[k];
    }
    return vectors;
  };
  const std::vector<double> values(potential.values().begin(), potential.values().end());
  const std::vector<double> zeros(values.size());
  const long degrees =
      report.at("degrees_of_freedom").integer(0, std::numeric_limits<long>::max() / 2);
  return {read("modes", zeros), read("undetermined", zeros), report.at("noise").number(),
          static_cast<std::size_t>(degrees), read("ensemble", values)};
}

}  // namespace bornfit
