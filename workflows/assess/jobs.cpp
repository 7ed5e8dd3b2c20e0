#include "workflows/assess/jobs.hpp"

#include <nlohmann/json.hpp>

#include "lib/analysis/check_finding.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/io/load.hpp"
#include "structures/io/xyz.hpp"
#include "support/io/output.hpp"
#include "workflows/report/report.hpp"
#include "workflows/simulate/dynamics/stability.hpp"

namespace bornfit {
namespace {

void add_anneals(const Potential& potential, double kelvin, const std::filesystem::path& folder,
                 Verdict& verdict) {
  for (std::size_t k = 0; k < verdict.crystals.size(); ++k) {
    const Verdict::Examined& crystal = verdict.crystals[k];
    const std::filesystem::path place = folder / fmt::format("anneal-{}", k + 1);
    fmt::print(stderr, "Annealing {} in {}\n", crystal.name, place.string());
    const Stability found =
        anneal_test(potential, crystal.prediction.crystal.conventional(), kelvin, place);
    verdict.findings.push_back(anneal_finding(crystal, kelvin, found.crystalline, found.reason));
  }
}

}  // namespace

void PredictJob::declare(Options& arguments) {
  arguments.allow("--all", &options.all, "Every property that applies to the crystal");
  arguments.allow("--surface", &options.surfaces, "A surface by its Miller indices, as 111 or 0001")
      .key = "surfaces";
  arguments.allow("--vacancy", &options.vacancy, "A vacancy on each distinct site");
  arguments.allow("--migration", &options.migration,
                  "Those vacancies, and the barriers to their jumps");
  arguments.allow("--interstitials", &options.interstitials, "Atoms in holes, and dumbbells");
  arguments.allow("--substitute", &options.substitutes, "An element to put on each distinct site")
      .key = "substitutes";
  arguments.allow("--stacking-fault", &options.stacking_fault,
                  "The stacking-fault curve of the usual slip");
  arguments.allow("--slip", &options.slip,
                  "The same for a plane and a vector, as 110:1/2,-1/2,1/2 or 0001:1/3,1/3,-2/3,0");
  arguments
      .allow("--grain-boundary", &options.grain_boundaries,
             "A symmetric tilt or twin boundary, as \"5(310)\" or \"(10-12)\"")
      .key = "grain_boundaries";
  arguments.allow("--bain", &options.bain,
                  "The Bain path of a cubic crystal, and its ideal strength");
  arguments.allow("--ideal-strength", &options.ideal_strength,
                  "The peak stress in tension along low-index directions");
  arguments.allow("--equation-of-state", &options.equation_of_state,
                  "Energy against volume, with a fit");
  arguments.allow("--phases", &options.phases,
                  "Prototypes of the same elements, and heats of formation");
  arguments.allow("--phonons", &options.phonons, "Dispersion and density of states");
  arguments.allow("--path", &options.path, "A corner of your own path for phonons, as 1/2,1/2,0");
  arguments.allow("--thermal-expansion", &options.thermal_expansion,
                  "In the quasi-harmonic approximation");
  arguments.allow("--dielectric", &options.dielectric, "Dielectric constants and Born charges");
  arguments.allow("--pressure", &options.pressure, "Hydrostatic pressure in GPa", -1e4, 1e4);
  arguments.allow("--downhill", &options.downhill,
                  "If the crystal is a saddle, go on to a minimum");
  arguments.allow("--cells", &options.cells, "Cells along a defect's supercell; 0 to converge", 0,
                  20);
  arguments.allow("--layers", &options.layers,
                  "Layers in a slab, fault cell or grain; 0 to converge", 0, 400);
  arguments.allow("--out", &out, "A folder for report.html, structures (XYZ) and curves (CSV)");
  arguments.allow_threads(&options.threads);
}

Prediction PredictJob::run(const Potential& potential, const Crystal& crystal) const {
  if (out.empty()) return predict(potential, crystal, options);
  OutputFolder output(out, {"predict", {"prediction.json", "report.html", "crystal.xyz"}});
  Prediction prediction = predict(potential, crystal, options);
  FileSet files{{"prediction.json", to_text(to_json(prediction))},
                {"report.html", prediction_report(potential, prediction)}};
  for (const auto& [name, structure] : prediction.structures)
    files[name + ".xyz"] = to_xyz({.structure = structure});
  for (const auto& [name, plot] : prediction_plots(prediction)) files[name + ".csv"] = to_csv(plot);
  output.write(files);
  return prediction;
}

void CheckJob::declare(Options& arguments) {
  arguments
      .allow("STRUCTURE", &structures,
             "Crystals that should be ground states; by default, those of --data or the known ones "
             "of its elements")
      .key = "structures";
  arguments
      .allow(
          "--data", &data,
          "DFT data: their crystals are checked, and nothing may lie far below their convex hull")
      .takes_several = true;
  arguments.allow("--anneal", &kelvin,
                  "Also hold each crystal at this many kelvin in LAMMPS; 0 for no", 0, 1e4);
  arguments.allow("--out", &out, "A folder for report.html, check.json and any lower structures");
  arguments.allow_threads(&threads);
}

Verdict CheckJob::run(const Potential& potential) const {
  std::vector<NamedCrystal> crystals;
  for (const std::string& name : structures) crystals.push_back({name, load_crystal(name)});
  std::vector<Configuration> frames;
  for (const std::string& name : data) {
    for (const DataFile& file : read_data(name))
      frames.insert(frames.end(), file.configurations.begin(), file.configurations.end());
  }
  const std::filesystem::path folder = out.empty() ? "check-anneal" : out;
  std::optional<OutputFolder> output;
  if (!out.empty() || kelvin > 0)
    output.emplace(folder, OutputFolder::Plan{"check", {"check.json", "report.html"}});
  Verdict verdict = check_potential(potential, std::move(crystals), {threads, evidence_of(frames)});
  if (kelvin > 0) add_anneals(potential, kelvin, folder, verdict);
  if (out.empty()) return verdict;
  FileSet files = rival_files(verdict);
  files["check.json"] = to_text(to_json(verdict));
  files["report.html"] = check_report(potential, verdict);
  output->write(files);
  return verdict;
}

FileSet rival_files(const Verdict& verdict) {
  FileSet files;
  for (const Structure& rival : rival_structures(verdict))
    files.emplace(fmt::format("rival-{}.xyz", files.size() + 1), to_xyz({.structure = rival}));
  return files;
}

std::vector<std::filesystem::path> export_to_folder(const Potential& potential,
                                                    const std::string& format,
                                                    const std::filesystem::path& folder) {
  const ExporterEntry& exporter = Registry<ExporterEntry>::get(format, "--format");
  OutputFolder output(folder, {"export " + format, {}, OutputFolder::Mode::add});
  const FileSet files = exporter.write(potential);
  output.write(files);
  std::vector<std::filesystem::path> paths;
  for (const auto& file : files) paths.push_back(folder / file.first);
  return paths;
}

}  // namespace bornfit
