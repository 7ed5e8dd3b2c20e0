#include "lib/formats/potential_file.hpp"

#include <nlohmann/json.hpp>

#include "support/io/files.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

const ReaderEntry* find_reader(const std::string& file_name) {
  const std::string name = lowercase(file_name);
  const ReaderEntry* best = nullptr;
  for (const auto& [ending, reader] : Registry<ReaderEntry>::all()) {
    if (name.ends_with(ending) && (best == nullptr || ending.size() > best->name.size())) {
      best = &reader;
    }
  }
  return best;
}

/// LAMMPS's potentials that resemble one which bornfit reads, but are other models.
void refuse_other_models(const std::string& file_name) {
  struct Model {
    const char* ending;
    const char* style;
    const char* difference;
  };
  constexpr auto models = std::to_array<Model>({
      {".eam.he", "eam/he", "its densities may be negative"},
      {".cdeam", "eam/cd", "its pair functions depend on the local concentration"},
      {".adp", "adp", "it adds dipoles and quadrupoles to EAM"},
      {".tersoff.mod", "tersoff/mod", "it has Kumagai's angular function"},
      {".tersoff.modc", "tersoff/mod/c", "it has Kumagai's angular function"},
      {".tersoff.zbl", "tersoff/zbl", "it has a screened nuclear core"},
      {".meam.spline", "meam/spline", "it is not Baskes's MEAM"},
      {".meam.sw.spline", "meam/sw/spline", "it is not Baskes's MEAM"},
      {".sw.quip", "quip", "its files are QUIP's XML"},
  });
  for (const Model& model : models) {
    if (!lowercase(file_name).ends_with(model.ending)) continue;
    throw InputError("{}: LAMMPS's pair_style {} is not supported: {}", file_name, model.style,
                     model.difference);
  }
}

JsonNode load_one(const std::string& argument, const LoadOptions& options) {
  const std::filesystem::path path = options.base / argument;
  refuse_other_models(path.string());
  if (const ReaderEntry* reader = find_reader(argument)) {
    return JsonNode::wrap(reader->read(read_text(path), path.string(), options), path.string());
  }
  if (std::filesystem::is_regular_file(path) && !lowercase(argument).ends_with(".json")) {
    const std::string text = read_text(path);
    if (!trim(text).starts_with('{') && !trim(text).starts_with('/')) {
      throw InputError("{}: cannot tell the format; the name should end in .json or one of {}",
                       path.string(), join(Registry<ReaderEntry>::names()));
    }
  }
  return JsonNode::read_or_bundled(argument, "potentials", options.base);
}

const Register<ExporterEntry> json_exporter{
    {"json", "bornfit's own format", [](const Potential& potential) {
       return FileSet{{"potential.json", to_text(potential.to_json())}};
     }}};

}  // namespace

JsonNode load_potential_document(const std::string& argument, const LoadOptions& options) {
  JsonNode document = load_one(argument, options);
  if (options.charges.empty()) return document;
  Json merged = document.json();
  LoadOptions for_charges{.base = options.base};
  for_charges.elements = document.at("elements").strings();
  document.at("terms").items();
  for (const JsonNode& term : load_one(options.charges, for_charges).at("terms").items()) {
    merged["terms"].push_back(term.json());
  }
  return JsonNode::wrap(std::move(merged), document.source() + " with " + options.charges);
}

Potential load_potential(const std::string& argument, const LoadOptions& options) {
  Potential potential(load_potential_document(argument, options));
  if (const auto warning = potential.document().find("warning")) {
    warn(fmt::format("{}: {}", potential.name(), warning->string()));
  }
  return potential;
}

std::vector<std::filesystem::path> export_potential(const Potential& potential,
                                                    std::string_view format,
                                                    const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> paths;
  for (const auto& [name, text] :
       Registry<ExporterEntry>::get(format, "--format").write(potential)) {
    paths.push_back(folder / name);
    write_text(paths.back(), text);
  }
  return paths;
}

}  // namespace bornfit
