// Tables of the kind "simulation". The table names a "simulation" and its "settings"; a row may
// have "settings" of its own, and picks its figure from the result by the JSON pointer "result".

#include "workflows/reproduce/figures.hpp"
#include "workflows/simulate/job.hpp"

namespace bornfit {
namespace {

struct Outcome {
  Json data = Json::object();
  std::string note;
};

Outcome simulate(const FigureRequest& request, const JsonNode& row) {
  const JsonNode name = request.table.at("simulation");
  SimulationJob job(Registry<SimulationEntry>::get(name.string(), name.place()));
  std::string folder = fmt::format("simulate-{}/{}-{}", name.string(), request.potential.name(),
                                   row.string_or("structure", ""));
  std::replace(folder.begin(), folder.end(), ' ', '-');
  std::replace(folder.begin() + folder.find('/') + 1, folder.end(), '/', '-');
  for (const JsonNode& holder : {request.table, row}) {
    if (const auto settings = holder.find("settings")) job.options().read_defaults(*settings);
  }
  job.options().read_defaults(JsonNode::wrap(
      {{"out", folder}, {"resume", request.resume}, {"threads", request.threads}}, name.string()));
  try {
    const Json data = job.run(request.potential).data;
    return {data, fmt::format("{}, in {}; ± is a 95% interval", job.size(), folder)};
  } catch (const CalculationError& error) {
    return {Json::object(), error.what()};
  }
}

std::vector<Figure> simulated_figures(const FigureRequest& request) {
  std::map<std::string, Outcome> outcomes;
  std::vector<Figure> figures;
  for (const JsonNode& row : request.rows) {
    const std::string key = row.has("settings") ? row.at("settings").json().dump() : "";
    if (!outcomes.contains(key)) outcomes[key] = simulate(request, row);
    const Outcome& outcome = outcomes[key];
    const auto pick = [&](const char* suffix) -> std::optional<double> {
      const Json::json_pointer pointer(row.at("result").string() + suffix);
      if (!outcome.data.contains(pointer)) return std::nullopt;
      return row.number_or("factor", 1) * outcome.data.at(pointer).get<double>();
    };
    figures.push_back({pick(""), pick("_error"), outcome.note});
    if (!outcome.data.value("crystalline", true)) figures.back().note += "; the crystal was lost";
  }
  return figures;
}

const Register<TableKindEntry> simulated{{"simulation", true, simulated_figures}};

}  // namespace
}  // namespace bornfit
