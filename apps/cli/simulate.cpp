#include "apps/cli/command.hpp"
#include "workflows/simulate/job.hpp"

namespace bornfit {
namespace {

struct Simulate {
  SimulationJob job;
  PotentialArgument potential;
  bool json = false;

  explicit Simulate(const SimulationEntry& entry) : job(entry) {}

  void declare(Options& arguments) {
    potential.declare(arguments);
    for (const Options::Item& item : job.options().items) arguments.items.push_back(item);
    arguments.allow_json(&json);
  }

  int run() {
    const Presentation result = job.run(potential.load());
    fmt::print("{}", json ? to_text(result.data) : result.text);
    if (job.only_estimates()) {
      if (json) fmt::print(stderr, "{}", result.text);
    } else {
      const std::filesystem::path folder = job.folder();
      fmt::print(stderr, "Plots are in {}, beside the LAMMPS inputs.\n",
                 (folder / "report.html").string());
    }
    return 0;
  }
};

}  // namespace

void register_simulations() {
  const Register<CommandEntry> group{
      {"simulate", "Run molecular dynamics in LAMMPS and analyse it", {}}};
  for (const auto& [name, entry] : Registry<SimulationEntry>::all()) {
    const Register<CommandEntry> subcommand{
        command<Simulate>("simulate " + name, entry.description, entry)};
  }
}

}  // namespace bornfit
