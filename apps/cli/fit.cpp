#include "apps/cli/command.hpp"
#include "apps/mpi/mpi_ranks.hpp"
#include "structures/io/load.hpp"
#include "workflows/fit/job.hpp"

namespace bornfit {
namespace {

struct Fit {
  std::string recipe_name;
  std::string out;
  std::string seed_text;
  int threads = 0;
  int bootstrap = 0;
  bool resume = false;
  bool strict = false;
  bool verbose = false;
  RecipeOptions options;

  void declare(Options& arguments) {
    arguments.allow("RECIPE", &recipe_name, "A recipe file, or a name from `bornfit list`");
    arguments.allow("--structure", &options.structures, structure_help);
    arguments.allow("--targets", &options.targets, "A CSV or JSON file of targets to add");
    arguments.allow("--from", &options.from, "For the recipe alloy: an element's EAM potential");
    arguments.allow("--out", &out, "The folder for the results; fit-NAME by default");
    arguments.allow("--seed", &seed_text, "Seed of the random search; 1 by default");
    arguments.allow_threads(&threads);
    arguments.allow("--resume", &resume, "Go on from the checkpoint in the folder");
    arguments.allow("--strict", &strict, "Also exit with 1 if the check denies a use");
    arguments.allow("--verbose", &verbose,
                    "Also print what is met, the priors, and what is undetermined");
    arguments
        .allow("--train", &options.train,
               "Files and folders of DFT data to fit: see `bornfit list data`")
        .takes_several = true;
    arguments.allow("--test", &options.test, "The same, to test on").takes_several = true;
    arguments.allow("--stress-unit", &options.stress_unit,
                    "Of extended XYZ: eV/A^3, GPa, kbar or bar");
    arguments.allow("--bootstrap", &bootstrap,
                    "Add error bars, from this many refits to resampled data", 0, 10000);
  }

  /// In `fit --train FILE RECIPE`, the option takes the recipe for one more file.
  void find_recipe() {
    for (std::vector<std::string>* files : {&options.test, &options.train}) {
      if (!recipe_name.empty() || files->size() < 2) continue;
      recipe_name = files->back();
      files->pop_back();
    }
    if (recipe_name.empty())
      throw InputError("RECIPE is required: a file, or a name from `bornfit list recipes`");
  }

  int run() {
    find_recipe();
    const Recipe recipe = load_recipe(recipe_name, options);
    const std::string stem =
        recipe.generated ? recipe.name : std::filesystem::path(recipe_name).stem().string();
    FitJob job{
        .folder = out.empty() ? "fit-" + stem : out, .resume = resume, .bootstrap = bootstrap};
    if (!seed_text.empty()) {
      const long seed = parse_integer(seed_text).value_or(-1);
      if (seed < 0) throw InputError("--seed: \"{}\" is not a whole number from 0 up", seed_text);
      job.seed = seed;
    }
    Checkpoint state = job.first_state(recipe);
    const std::unique_ptr<Ranks> ranks = join_mpi_ranks();
    job.control = {.threads = threads, .ranks = ranks.get()};
    if (ranks && ranks->rank() > 0) {
      job.assist(recipe, state);
      return 0;
    }

    fmt::print("{}", describe_inputs(recipe));
    std::fflush(stdout);
    const FitResult result = job.run(recipe, state);
    fmt::print("\n{}\nResults are in {}; start with report.html\nNext: {}\n",
               summarise_fit(recipe, result, verbose), job.folder.string(),
               next_step(result, job.folder));
    return result.succeeded(strict) ? 0 : 1;
  }
};

const Register<CommandEntry> fit{command<Fit>("fit", "Fit a potential as a recipe describes")};

}  // namespace

}  // namespace bornfit
