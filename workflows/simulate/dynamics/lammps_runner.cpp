#include "workflows/simulate/dynamics/lammps_runner.hpp"

#include <unistd.h>

#include <chrono>
#include <fstream>
#include <nlohmann/json.hpp>

#include "lib/engine/coulomb/charge_model.hpp"
#include "lib/formats/lammps/core_shell.hpp"
#include "lib/formats/potential_file.hpp"
#include "support/io/files.hpp"
#include "support/io/process.hpp"
#include "support/log.hpp"
#include "support/parallel.hpp"
#include "workflows/simulate/dynamics/lammps_script.hpp"

namespace bornfit {
namespace {

std::string find_lammps(std::string program) {
  if (const char* named = std::getenv("BORNFIT_LAMMPS"); program.empty() && named != nullptr) {
    program = named;
  }
  if (!program.empty()) {
    if (const auto path = find_program(program)) return *path;
    throw InputError("{}: no such program; --lammps or BORNFIT_LAMMPS names the LAMMPS executable",
                     program);
  }
  for (const char* name : {"lmp", "lmp_mpi", "lmp_serial"}) {
    if (const auto path = find_program(name)) return *path;
  }
  throw CalculationError(
      "molecular dynamics needs LAMMPS, and there is no `lmp` in PATH. Install it (on Debian or "
      "Ubuntu: sudo apt install lammps), or name it with --lammps PROGRAM or BORNFIT_LAMMPS");
}

/// The potential that LAMMPS is given.
///
/// Charges that act on none of the samples are left out, since LAMMPS would not know to skip them.
/// Variable charges get Wolf's sum: that is the energy which fix qeq/slater minimises, and beside
/// Ewald's forces its charges heat a crystal to destruction within a picosecond.
Potential for_dynamics(const Potential& potential, const std::vector<Run>& runs, double cutoff) {
  const ChargeModel* charges = potential.charge_model();
  if (charges == nullptr) return potential;
  const bool needed = std::any_of(runs.begin(), runs.end(), [&](const Run& run) {
    std::vector<int> types;
    for (const std::string& element : distinct_elements(run.sample)) {
      types.push_back(potential.type_of(element));
    }
    return charges->acts_on(types);
  });
  std::size_t index = 0;
  while (potential.terms()[index].get() != charges) ++index;
  Json document = potential.to_json();
  if (Json& term = document["terms"][index]; !needed) {
    document["terms"].erase(index);
  } else if (charges->equilibrates() && !charges->summation().is_wolf()) {
    term.erase("accuracy");
    // Of the dampings tried on corundum, this comes nearest to Ewald's elastic constants.
    term.update({{"summation", "wolf"}, {"cutoff", cutoff}, {"alpha", 2.45 / cutoff}});
  }
  return Potential(JsonNode::wrap(std::move(document), potential.name()));
}

/// Follows the thermodynamic output. A terminal gets one line that changes, a file one a quarter.
class Progress {
 public:
  explicit Progress(const Run& run) : run_(run) {}

  void read(std::string_view line) {
    const auto words = split_words(line);
    const auto step = words.size() == 5 ? parse_integer(words[0]) : std::nullopt;
    if (!step || !parse_number(words[1]) || *step <= 0 || run_.steps() == 0) return;
    const long percent = std::min(100 * *step / run_.steps(), 100L);
    if (percent / (terminal_ ? 1 : 25) <= shown_ / (terminal_ ? 1 : 25)) return;
    shown_ = percent;
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start_;
    const double left = spent.count() * static_cast<double>(100 - percent) / percent;
    fmt::print(stderr, "{}{}: {} atoms, {:3}% of {:.3g} ps, {:.0f} K, {:.0f} s left{}",
               terminal_ ? "\r\033[K" : "", run_.name, run_.sample.size(), percent,
               static_cast<double>(run_.steps()) * run_.time_step, *parse_number(words[1]), left,
               terminal_ && percent < 100 ? "" : "\n");
  }

 private:
  const Run& run_;
  bool terminal_ = ::isatty(STDERR_FILENO) != 0;
  long shown_ = 0;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace

LammpsRunner::LammpsRunner(const Potential& potential, const std::vector<Run>& runs,
                           LammpsOptions options)
    : potential_(for_dynamics(potential, runs, options.charge_cutoff)),
      options_(std::move(options)),
      format_is_settled_(!options_.format.empty() || potential_.charge_model() != nullptr) {
  if (options_.only_reads) return;
  if (!options_.format.empty()) {
    if (options_.format != "lammps" && options_.format != "kim") {
      throw InputError("--format: LAMMPS cannot run \"{}\"; {}", options_.format,
                       suggest(options_.format, {"lammps", "kim"}));
    }
    export_as(options_.format);
    return;
  }
  if (options_.prefers_kim && potential_.charge_model() == nullptr) {
    try {
      export_as("kim");
      return;
    } catch (const std::runtime_error&) {
      options_.prefers_kim = false;
    }
  }
  try {
    export_as("lammps");
  } catch (const InputError&) {
    if (potential_.charge_model() != nullptr) throw;
    export_as("kim");
    format_is_settled_ = true;
  }
}

void LammpsRunner::export_as(const std::string& format) {
  // KIM finds the angles anew as the atoms move, but cannot run charges.
  if (format == "lammps" && is_bonded(potential_) && potential_.charge_model() == nullptr) {
    throw InputError(
        "{}: simulate runs bond angles without charges through KIM; leave --format out",
        potential_.name());
  }
  export_potential(potential_, format, options_.folder);
  format_ = format;
}

void LammpsRunner::write(const Run& run) const {
  write_text(folder() / (run.name + ".in"), lammps_script(run, potential_));
  write_text(folder() / (run.name + ".data"), lammps_sample(run, potential_));
}

std::vector<std::string> LammpsRunner::command(const Run& run) const {
  const std::string lammps = find_lammps(options_.program);
  std::vector<std::string> words;
  if (options_.ranks > 1) {
    for (const std::string_view word : split_words(options_.launcher)) words.emplace_back(word);
    const auto launcher = words.empty() ? std::nullopt : find_program(words[0]);
    if (!launcher) {
      throw CalculationError(
          "--ranks needs \"{}\", which is not in PATH; install MPI (on Debian: "
          "sudo apt install mpi-default-bin) or give --launcher",
          options_.launcher);
    }
    words[0] = *launcher;
    words.insert(words.end(), {"-n", std::to_string(options_.ranks)});
  }
  // The log is flushed as the run goes, and the screen is not.
  words.insert(words.end(), {lammps, "-in", run.name + ".in", "-log", "/dev/stdout", "-screen",
                             "none", "-nocite"});
  return words;
}

std::string LammpsRunner::attempt(const Run& run, bool shows_progress) {
  // Written as the run goes, so that a long one can be watched.
  const std::filesystem::path path = std::filesystem::path(options_.folder) / (run.name + ".log");
  std::ofstream file(path);
  constexpr std::size_t most_quoted = 1200;
  std::string tail;
  std::string complaint;
  double loop_seconds = 0;
  Progress progress(run);
  const ProcessOutcome outcome =
      run_process(command(run), options_.folder, [&](std::string_view line) {
        tail.append(line).push_back('\n');
        tail.erase(0, tail.size() - std::min(tail.size(), most_quoted));
        file << line << '\n' << std::flush;
        if (line.starts_with("ERROR") && complaint.empty()) complaint = line;
        if (line.starts_with("WARNING") && line.find("did not converge") != std::string::npos) {
          warn("LAMMPS's charges did not converge at some steps; see " + run.name + ".log");
        }
        if (const auto words = split_words(line); line.starts_with("Loop time of ")) {
          loop_seconds = parse_number(words[3]).value_or(0) * options_.ranks;
        } else if (line.find("% CPU use with") != std::string::npos) {
          loop_seconds *= parse_number(trim(line.substr(0, line.find('%')))).value_or(100) / 100;
        }
        if (shows_progress) progress.read(line);
      });
  const std::lock_guard lock(mutex_);
  cpu_seconds_ += outcome.cpu_seconds;
  loop_seconds_ = loop_seconds;
  if (!file) throw CalculationError("{}: could not be written; is the disk full?", path.string());
  if (outcome.exit_code == 0 || !complaint.empty()) return complaint;

  return fmt::format("exit code {}, after:\n{}", outcome.exit_code, tail);
}

void LammpsRunner::settle_format(const Run& like) {
  if (std::exchange(format_is_settled_, true)) return;
  const Run probe{"trial", like.sample, like.time_step};
  write(probe);
  const std::string complaint = attempt(probe, false);
  if (format_ == "kim" && !complaint.empty()) {
    export_as("lammps");
  } else if (complaint.find("pair style") != std::string::npos) {
    fmt::print(stderr, "This LAMMPS lacks the potential's pair style, so it runs through KIM.\n");
    export_as("kim");
  }
  for (const char* ending : {".in", ".data", ".log"})
    std::filesystem::remove(folder() / (probe.name + ending));
}

void LammpsRunner::execute(const Run& run) { execute(std::vector{run}); }

void LammpsRunner::execute(const std::vector<Run>& runs) {
  if (options_.only_reads || runs.empty()) return;
  for (const Run& run : runs) write(run);
  settle_format(runs.front());
  // Several launchers would each bind their ranks to the same first cores.
  ThreadPool pool(options_.ranks > 1 ? 1 : options_.threads);
  pool.for_each(runs.size(), [&](std::size_t index, std::size_t /*worker*/) {
    // Of the runs that are going at once, one speaks for all.
    execute(runs[index], options_.shows_progress && !runs[index].quiet && index % pool.size() == 0);
  });
}

void LammpsRunner::execute(const Run& run, bool shows_progress) {
  std::string complaint = attempt(run, shows_progress);
  const auto mentions = [&](const char* text) { return complaint.find(text) != std::string::npos; };
  // Open MPI can fail to start if another of its programs ends at that moment.
  if (mentions("MPI_Init") || mentions("orte_init")) complaint = attempt(run, shows_progress);
  if (complaint.empty()) return;
  const std::string message =
      fmt::format("LAMMPS stopped: {}\nIts input and log are {}.in and .log", complaint,
                  (std::filesystem::path(options_.folder) / run.name).string());
  if (mentions("Lost atoms") || mentions("unstable") || mentions("Out of range") ||
      mentions("tilted box too far") || mentions("list overflow")) {
    const ChargeModel* charges = potential_.charge_model();
    throw BlownUp(
        "{}\nThe sample blew up: try a shorter --time-step, {}and `bornfit check`", message,
        charges != nullptr && charges->equilibrates() ? "a longer --charge-cutoff, " : "");
  }
  throw CalculationError("{}", message);
}

void LammpsRunner::note(const std::string& line) const {
  if (options_.shows_progress && !options_.only_reads) fmt::print(stderr, "{}\n", line);
}

double LammpsRunner::measure_speed(const Run& like) {
  Run probe{"timing", like.sample, like.time_step};
  // The first steps set up lists and charges, and are not typical.
  constexpr int steps = 40;
  const Thermostat bath{Thermostat::langevin, 300, 1};
  probe.phases = {
      {.time = 5 * probe.time_step, .start_kelvin = 300, .thermostat = bath, .longest_move = 0.02},
      {.time = steps * probe.time_step, .thermostat = bath, .longest_move = 0.02}};
  probe.allows_shells = true;
  execute(probe);
  return loop_seconds_ / steps / static_cast<double>(probe.sample.size());
}

}  // namespace bornfit
