// `predict`, `check`, `compare` and `reproduce`.

#include <nlohmann/json.hpp>

#include "apps/cli/command.hpp"
#include "structures/io/load.hpp"
#include "workflows/assess/compare.hpp"
#include "workflows/assess/jobs.hpp"
#include "workflows/report/report.hpp"
#include "workflows/reproduce/paper.hpp"

namespace bornfit {
namespace {

struct Predict {
  PotentialArgument potential;
  std::string structure_name;
  PredictJob job;
  bool json = false;

  void declare(Options& arguments) {
    potential.declare(arguments);
    arguments.require("STRUCTURE", &structure_name, structure_help);
    job.declare(arguments);
    arguments.allow_json(&json);
  }

  int run() const {
    const Potential loaded = potential.load();
    const Prediction prediction = job.run(loaded, load_crystal(structure_name));
    std::vector<std::string> tables;
    for (const Table& table : prediction_tables(prediction)) tables.push_back(to_text(table));
    fmt::print("{}", json ? to_text(to_json(prediction)) : join(tables, "\n"));
    if (!job.out.empty())
      fmt::print(stderr, "The report, structures and curves are in {}\n", job.out);
    for (const auto& failure : prediction.failures)
      fmt::print(stderr, "error: {}\n", failure.reason);
    return prediction.failures.empty() ? 0 : 1;
  }
};

struct Check {
  PotentialArgument potential;
  CheckJob job;
  bool json = false;

  void declare(Options& arguments) {
    potential.declare(arguments);
    job.declare(arguments);
    arguments.allow_json(&json);
  }

  int run() const {
    const Verdict verdict = job.run(potential.load());
    fmt::print("{}", json ? to_text(to_json(verdict))
                          : to_text(findings_table(verdict, true)) + "\n" +
                                verdict_sentence(verdict) + "\n");
    const std::filesystem::path folder = job.out;
    if (!folder.empty())
      fmt::print(stderr, "The report is {}\n", (folder / "report.html").string());
    return verdict.passed() ? 0 : 1;
  }
};

struct Compare {
  std::vector<std::string> names;
  CompareJob job;
  bool json = false;

  void declare(Options& arguments) {
    arguments.require("POTENTIAL", &names, "JSON or LAMMPS files, or names from `bornfit list`");
    job.declare(arguments);
    arguments.allow_json(&json);
  }

  int run() const {
    std::vector<Potential> potentials;
    for (const std::string& name : names) potentials.push_back(load_potential(name));
    const Comparison comparison = job.run(potentials);
    fmt::print("{}", json ? to_text(to_json(comparison)) : to_text(comparison));
    const std::filesystem::path folder = job.out;
    if (!folder.empty())
      fmt::print(stderr, "The report is {}\n", (folder / "report.html").string());
    return 0;
  }
};

const Register<CommandEntry> compare_command{
    command<Compare>("compare", "Set potentials side by side, and against measured or DFT data")};
const Register<CommandEntry> predict_command{
    command<Predict>("predict", "Relax a crystal and compute its properties")};
const Register<CommandEntry> check_command{
    command<Check>("check", "Judge whether a potential is fit to simulate with")};

struct Reproduce {
  std::string paper;
  ReproduceOptions options;
  bool json = false;

  void declare(Options& arguments) {
    arguments.require("PAPER", &paper, "A name from `bornfit list papers`");
    options.declare(arguments);
    arguments.allow_json(&json);
  }

  int run() const {
    const Reproduction result = reproduce_paper(paper, options);
    fmt::print("{}", json ? to_text(to_json(result)) : to_text(result));
    return 0;
  }
};

const Register<CommandEntry> reproduce{
    command<Reproduce>("reproduce", "Set a paper's printed figures beside computed ones")};

}  // namespace

}  // namespace bornfit
