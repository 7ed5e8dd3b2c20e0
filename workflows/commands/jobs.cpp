// The commands whose options and work are those of a job in another folder.

#include <mutex>

#include "workflows/assess/compare.hpp"
#include "workflows/commands/command.hpp"
#include "workflows/gulp/run.hpp"
#include "workflows/reproduce/paper.hpp"
#include "workflows/simulate/job.hpp"

namespace bornfit {
namespace {

struct CompareCommand : Command {
  std::vector<std::string> names;
  CompareJob job;

  void declare(Options& arguments) override {
    if (caller.potentials.empty())
      arguments.require("POTENTIAL", &names, "JSON or LAMMPS files, or names from `bornfit list`");
    job.declare(arguments);
    declare_json(arguments);
  }

  Reply run() override {
    for (const std::string& name : names) caller.potentials.push_back(load_potential(name));
    return {shown(job.run(caller.potentials)), true, report_remark(job.out)};
  }
};

struct RunCommand : Command {
  gulp::RunJob job;

  void declare(Options& arguments) override {
    job.declare(arguments);
    declare_json(arguments);
  }

  Reply run() override {
    job.shows_progress = caller.is_command_line;
    const gulp::Run result = job.run();
    return {shown(result), result.succeeded()};
  }
};

struct ReproduceCommand : Command {
  std::string paper;
  ReproduceOptions options;

  void declare(Options& arguments) override {
    arguments.require("PAPER", &paper, "A name from `bornfit list papers`");
    arguments.allow("--simulate", &options.simulate,
                    "Also run the figures that need molecular dynamics");
    arguments.allow("--refit", &options.refit,
                    "Run our fits again, in place of their bundled results");
    arguments.allow("--resume", &options.resume,
                    "With --simulate, keep the runs that have finished");
    arguments.allow_threads(&options.threads);
    declare_json(arguments);
  }

  Reply run() override { return {shown(reproduce_paper(paper, options))}; }
};

struct SimulateCommand : Command {
  SimulationJob job;

  explicit SimulateCommand(const SimulationEntry& entry) : job(entry) {}

  void declare(Options& arguments) override {
    declare_potential(arguments);
    for (const Options::Item& item : job.options().items) arguments.items.push_back(item);
    declare_json(arguments);
  }

  Reply run() override {
    const Presentation result = job.run(potential());
    const std::string cost = caller.wants_json ? result.text : "";
    return {caller.wants_json ? to_text(result.data) : result.text, true,
            job.only_estimates() ? cost : report_remark(job.folder())};
  }
};

const Register<CommandEntry> compare_command{
    {"compare", "Set potentials side by side, and against measured or DFT data",
     make_command<CompareCommand>}};
const Register<CommandEntry> run_command{
    {"run", "Do what the keywords of a GULP input ask", make_command<RunCommand>}};
const Register<CommandEntry> reproduce_command{
    {"reproduce", "Set a paper's printed figures beside computed ones",
     make_command<ReproduceCommand>}};
const Register<CommandEntry> simulate_group{
    {"simulate", "Run molecular dynamics in LAMMPS and analyse it"}};

}  // namespace

void register_simulations() {
  static std::once_flag once;
  std::call_once(once, [] {
    for (const auto& named : Registry<SimulationEntry>::all()) {
      const SimulationEntry& entry = named.second;
      const Register<CommandEntry> subcommand{
          {"simulate " + entry.name, entry.description,
           [&entry] { return std::make_unique<SimulateCommand>(entry); }}};
    }
  });
}

}  // namespace bornfit
