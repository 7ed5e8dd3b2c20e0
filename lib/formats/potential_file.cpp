#include "lib/formats/potential_file.hpp"

#include <nlohmann/json.hpp>

#include "lib/formats/provenance.hpp"
#include "support/io/files.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

const ReaderEntry* find_reader(const std::string& file_name) {
  const std::string name = lowercase(file_name);
  const ReaderEntry* best = nullptr;
  for (const auto& [ending, reader] : Registry<ReaderEntry>::all()) {
    // Downloads are often named Fe.adp.txt or Fe.adp.gz.
    const bool fits =
        name.ends_with(ending) || name.ends_with(ending + ".txt") || name.ends_with(ending + ".gz");
    if (fits && (best == nullptr || ending.size() > best->name.size())) {
      best = &reader;
    }
  }
  return best;
}

/// LAMMPS's potentials that resemble one which bornfit reads, but are other models.
void refuse_other_models(const std::string& file_name) {
  constexpr auto models = std::to_array<std::array<const char*, 3>>({
      {".cdeam", "eam/cd", "its pair functions depend on the local concentration"},
      {".meam.sw.spline", "meam/sw/spline", "it adds a Stillinger-Weber term to meam/spline"},
      {".sw.quip", "quip", "its files are QUIP's XML"},
  });
  for (const auto& [ending, style, difference] : models) {
    if (!lowercase(file_name).ends_with(ending)) continue;
    throw InputError("{}: LAMMPS's pair_style {} is not supported: {}", file_name, style,
                     difference);
  }
}

/// By the reader that the name points to or, if that fails, by any other that reads all of it.
JsonNode read_foreign(const std::string& text, const std::string& source,
                      const LoadOptions& options) {
  std::vector<const ReaderEntry*> readers{find_reader(source)};
  for (const auto& entry : Registry<ReaderEntry>::all()) {
    if (&entry.second != readers[0]) readers.push_back(&entry.second);
  }
  std::string complaint = fmt::format(
      "{}: cannot tell the format; to learn what is wrong, end its name in .json or one of {}",
      source, join(Registry<ReaderEntry>::names()));
  for (const ReaderEntry* reader : readers) {
    if (reader == nullptr) continue;
    std::vector<std::string> warnings;
    Json document;
    try {
      const WarningCapture capture;
      document = reader->read(text, source, options);
      warnings = capture.messages();
    } catch (const InputError& error) {
      if (reader == readers[0]) complaint = error.what();
      continue;
    }
    for (const std::string& warning : warnings) warn(warning);
    return JsonNode::wrap(std::move(document), source);
  }
  throw InputError("{}", complaint);
}

JsonNode load_one(const std::string& argument, const LoadOptions& options) {
  const std::filesystem::path path = options.base / argument;
  refuse_other_models(path.string());
  const ReaderEntry* reader = find_reader(argument);
  if (reader != nullptr && reader->mix && !is_file(path) &&
      argument.find(',') != std::string::npos) {
    std::vector<std::filesystem::path> paths;
    for (const std::string_view name : split(argument, ','))
      paths.push_back(options.base / trim(name));
    return JsonNode::wrap(reader->mix(paths), argument);
  }
  if (reader != nullptr || (is_file(path) && !lowercase(argument).ends_with(".json"))) {
    const std::string text = read_text(path);
    const bool json =
        reader == nullptr && (trim(text).starts_with('{') || trim(text).starts_with("//") ||
                              trim(text).starts_with("/*"));
    return json ? JsonNode::parse(text, path.string()) : read_foreign(text, path.string(), options);
  }
  return JsonNode::read_or_bundled(argument, "potentials", options.base);
}

const Register<ExporterEntry> json_exporter{
    {"json", "bornfit's own format", [](const Potential& potential) {
       return FileSet{{"potential.json", to_text(potential.to_json())}};
     }}};

}  // namespace

JsonNode load_potential_document(const std::string& argument, const LoadOptions& options) {
  JsonNode document = without_stale_verdict(load_one(argument, options));
  if (options.charges.empty()) return document;
  Json merged = document.json();
  merged.erase("verdict");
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
  for (const std::string& reason : reasons_for_doubt(potential))
    warn(fmt::format("{}: {}", potential.name(), reason));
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
