#include <csignal>

#include "apps/cli/command.hpp"
#include "apps/mpi/mpi_ranks.hpp"
#include "workflows/fit/job.hpp"

namespace bornfit {
namespace {

// A signal handler can reach nothing but a global.
std::atomic<bool> interrupted = false;

void on_signal(int number) {
  interrupted = true;
  std::signal(number, SIG_DFL);
}

void handle_signals(void (*handler)(int)) {
  std::signal(SIGINT, handler);
  std::signal(SIGTERM, handler);
}

struct Fit {
  std::string recipe_name;
  std::string out;
  std::string seed_text;
  int threads = 0;
  int bootstrap = 0;
  bool resume = false;
  RecipeOptions options;

  void declare(Options& arguments) {
    arguments.require("RECIPE", &recipe_name, "A recipe file, or a name from `bornfit list`");
    arguments.allow("--out", &out, "The folder for the results; fit-NAME by default");
    arguments.allow("--seed", &seed_text, "Seed of the random search; 1 by default");
    arguments.allow_threads(&threads);
    arguments.allow("--resume", &resume, "Go on from the checkpoint in the folder");
    arguments.allow("--train", &options.train, "Configurations to fit: extended XYZ or OUTCAR");
    arguments.allow("--test", &options.test, "Configurations to test on");
    arguments.allow("--bootstrap", &bootstrap,
                    "Add error bars, from this many refits to resampled data", 0, 10000);
  }

  int run() const {
    const Recipe recipe = load_recipe(recipe_name, options);
    FitJob job{
        .folder = out.empty() ? "fit-" + std::filesystem::path(recipe_name).stem().string() : out,
        .resume = resume,
        .bootstrap = bootstrap};
    if (!seed_text.empty()) {
      const long seed = parse_integer(seed_text).value_or(-1);
      if (seed < 0) throw InputError("--seed: \"{}\" is not a whole number from 0 up", seed_text);
      job.seed = seed;
    }
    Checkpoint state = job.first_state(recipe);
    const std::unique_ptr<Ranks> ranks = join_mpi_ranks();
    job.control = {.threads = threads, .ranks = ranks.get(), .interrupt = &interrupted};
    if (ranks && ranks->rank() > 0) {
      run_fit(recipe, state, {.threads = threads, .ranks = ranks.get()});
      return 0;
    }

    handle_signals(on_signal);
    job.after_search = [] { handle_signals(SIG_DFL); };
    try {
      const FitResult result = job.run(recipe, state);
      fmt::print("\n{}\nResults are in {}; start with report.html\n", summarise_fit(recipe, result),
                 job.folder.string());
      return result.problems.empty() ? 0 : 1;
    } catch (const Interrupted& stop) {
      fmt::print(stderr, "\n{}\n", stop.what());
      return 1;
    }
  }
};

const Register<CommandEntry> fit{command<Fit>("fit", "Fit a potential as a recipe describes")};

}  // namespace

}  // namespace bornfit
