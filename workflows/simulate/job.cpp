#include "workflows/simulate/job.hpp"

#include <fstream>

#include "support/io/files.hpp"
#include "support/io/output.hpp"
#include "workflows/report/page.hpp"
#include "workflows/simulate/dynamics/lammps_script.hpp"

namespace bornfit {
namespace {

std::string duration(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", std::ceil(seconds));
  if (seconds < 6000) return fmt::format("{:.0f} minutes", seconds / 60);
  if (seconds < 2e5) return fmt::format("{:.1f} hours", seconds / 3600);
  return fmt::format("{:.0f} days", seconds / 86400);
}

}  // namespace

SimulationJob::SimulationJob(const SimulationEntry& entry)
    : name_(entry.name), simulation_(entry.make()) {
  simulation_->declare(options_);
  options_.allow("--time-step", &time_step_, "fs; 0 for one that suits the masses", 0, 20);
  options_.allow("--charge-cutoff", &lammps_.charge_cutoff,
                 "Of Wolf's sum over variable charges, Å; 0 for one that suits the potential", 0,
                 30);
  options_.allow("--seed", &seed_, "For the sample and the velocities", 1, 9e8);
  physical_options_ = options_.items.size();
  options_.allow("--paper-size", &paper_size_, "Take the size and length of the published run");
  options_.allow("--estimate", &estimate_, "Write the inputs and give their cost, but stop");
  options_.allow("--analyse", &lammps_.only_reads,
                 "Only analyse runs that were made with these options");
  options_.allow("--resume", &resume_, "Go on with these inputs, and keep their finished runs");
  lammps_.prefers_kim = simulation_->prefers_kim();
  lammps_.folder = "simulate-" + name_;
  options_.allow("--out", &lammps_.folder, "The folder to write to; default " + lammps_.folder);
  options_.allow("--threads", &lammps_.threads, "Cores for independent runs; 0 for all", 0, 4096);
  options_.allow("--ranks", &lammps_.ranks, "MPI ranks for LAMMPS", 1, 1e6);
  options_.allow("--launcher", &lammps_.launcher, "What starts the ranks; default mpirun");
  options_.allow("--lammps", &lammps_.program, "The program; default $BORNFIT_LAMMPS or lmp");
  options_.allow("--format", &lammps_.format,
                 "Give LAMMPS the potential as lammps or kim; default the first that it runs");
}

Presentation SimulationJob::run(const Potential& potential) {
  if (estimate_ && lammps_.only_reads) throw InputError("give --estimate or --analyse, not both");
  const Conditions conditions{potential, seed_, time_step_};
  std::vector<Run> runs = simulation_->plan(conditions);
  // A large run is timed on the usual, small sample.
  const Run small = runs.empty() ? simulation_->typical_follow_up().front() : runs[runs.size() / 2];
  if (paper_size_) {
    const auto published = JsonNode::read_or_bundled("paper-sizes", "simulations").find(name_);
    if (!published) throw InputError("--paper-size: no paper gives a size for {}", name_);
    options_.read_defaults(published->at("settings"));
    runs = simulation_->plan(conditions);
  }
  const std::vector<Run> later = simulation_->typical_follow_up();
  Json data = describe(potential, later.empty() ? runs : later);
  const std::vector<Run>& first = runs.empty() ? later : runs;
  const Json given = inputs(potential, first.front());
  lammps_.resumes = !lammps_.only_reads && continues(given);
  using enum OutputFolder::Mode;
  const std::filesystem::path folder = lammps_.folder;
  const OutputFolder output(folder, {"simulate",
                                     {"inputs.json", "result.json", "report.html"},
                                     lammps_.resumes || lammps_.only_reads ? resume : replace,
                                     "Run the same command to go on from the finished runs."});
  if (!lammps_.only_reads) write_text(folder / "inputs.json", to_text(given));
  LammpsRunner runner(potential, first, lammps_);
  if ((paper_size_ || estimate_) && !lammps_.only_reads) {
    for (const Run& run : first) runner.write(run);
    std::vector<Run> all = runs;
    all.insert(all.end(), later.begin(), later.end());
    const std::string cost = estimate_cost(runner, small, all, data);
    if (estimate_) return {data, cost};
    fmt::print(stderr, "{}", cost);
  }
  runner.execute(runs);
  simulation_->follow_up(runner);
  if (!later.empty()) data = describe(potential, simulation_->typical_follow_up());
  if (!lammps_.only_reads) {
    data["format"] = runner.format();
    data["cpu_seconds"] = runner.cpu_seconds();
  }

  Presentation result = simulation_->analyse(runs, folder);
  data.update(result.data);
  result.data = std::move(data);
  result.text += fmt::format("\n{}; error bars are 95% intervals.\n", size_);
  write_text(folder / "result.json", to_text(result.data));
  Page page(fmt::format("{}: {}", potential.name(), name_));
  page.add_text(result.text);
  page.add_plots(result.plots);
  write_text(folder / "report.html", page.html());
  return result;
}

Json SimulationJob::inputs(const Potential& potential, const Run& first) const {
  Json all = {{"simulation", name_}};
  for (const Options::Item& item : std::span(options_.items).first(physical_options_))
    std::visit([&](const auto* value) { all[item.name] = *value; }, item.destination);
  all["potential"] = checksum_of_model(potential);
  all["sample"] = checksum_of(lammps_sample(first, potential));
  return all;
}

bool SimulationJob::continues(const Json& inputs) const {
  const std::filesystem::path folder = lammps_.folder;
  const Json earlier = Json::parse(std::ifstream(folder / "inputs.json"), nullptr, false);
  if (!resume_) return earlier == inputs && !is_file(folder / "result.json");
  if (!earlier.is_object()) return false;
  for (const auto& [key, value] : inputs.items()) {
    if (earlier.value(key, Json()) == value) continue;
    throw InputError(
        "--resume: the runs in {} were made with another {}; give the inputs that its inputs.json "
        "lists, or leave --resume out to start anew",
        folder.string(), key);
  }
  return true;
}

Json SimulationJob::describe(const Potential& potential, const std::vector<Run>& runs) {
  const double time = static_cast<double>(runs[0].steps()) * runs[0].time_step;
  size_ = fmt::format("{}{} atoms for {:.4g} ps",
                      runs.size() > 1 ? fmt::format("{} runs of ", runs.size()) : "",
                      runs[0].sample.size(), time);
  return {{"format_version", 1},
          {"simulation", name_},
          {"potential", potential.name()},
          {"runs", runs.size()},
          {"atoms", runs[0].sample.size()},
          {"time", time},
          {"time_step", 1e3 * runs[0].time_step},
          {"seed", seed_}};
}

std::string SimulationJob::estimate_cost(LammpsRunner& runner, const Run& small,
                                         const std::vector<Run>& runs, Json& data) const {
  const double speed = runner.measure_speed(small);
  double seconds = 0;
  for (const Run& run : runs)
    seconds += speed * static_cast<double>(run.steps() * run.sample.size());
  data["estimated_cpu_seconds"] = seconds;
  return fmt::format(
      "{}: about {} on one core, at {:.2g} µs per atom and step.\nThe inputs are in {}.\n", size_,
      duration(seconds), 1e6 * speed, lammps_.folder);
}

}  // namespace bornfit
