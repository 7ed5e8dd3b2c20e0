// Through the command line: MPI ranks, and error bars from a fit's folder.
#include "support/io/files.hpp"
#include "tests/harness/support.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

// The genetic algorithm shares out candidates; the last step has one, and shares configurations.
constexpr const char* recipe = R"({
  "potential": {"elements": ["Al"], "terms": [{"type": "pair", "Al-Al": {"form": "morse",
    "depth": {"min": 0.05, "max": 1}, "gamma": {"min": 0.5, "max": 2.5}, "r0": {"min": 2.5, "max": 3.5},
    "cutoff": 6, "taper": "voter"}}]},
  "configurations": {"train": "dimers.xyz", "loss": "huber"},
  "structures": {"Al": "fcc:Al:4.05"},
  "targets": [{"structure": "Al", "property": "a", "target": 4.05, "tolerance": 0.1}],
  "stages": [{"steps": [{"method": "ga", "population": 11, "iterations": 4, "polish": 2, "rounds": 1, "keep": 3},
                        {"method": "rfo", "iterations": 2, "keep": 1}, "levenberg_marquardt"]}]})";

void write_inputs(const ScratchFolder& folder) {
  folder.write("recipe.json", recipe);
  std::string frames;
  for (int k = 0; k < 15; ++k) {
    const double r = 2.3 + 0.13 * k;
    const double decay = std::exp(1.2 * (3.1 - r));
    const double pull = 0.65 * decay * (1 - decay) + 0.01 * std::sin(5.0 * k);
    frames += fmt::format(
        "2\nProperties=species:S:1:pos:R:3:forces:R:3 energy={}\nAl 0 0 0 {} 0 0\nAl {} 0 0 {} 0 "
        "0\n",
        0.27 * decay * (decay - 2), pull, r, -pull);
  }
  folder.write("dimers.xyz", frames);
}

}  // namespace

TEST_CASE("two MPI ranks give the result of one") {
  const ScratchFolder folder;
  write_inputs(folder);
  if (run_shell("command -v mpirun", folder.path()).exit_code != 0) {
    MESSAGE("skipped: there is no mpirun");
    return;
  }
  // Open MPI's settings for a container: any user, few cores, shared memory and no network.
  const Run two = run_shell(
      "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 "
      "OMPI_MCA_rmaps_base_oversubscribe=1 "
      "OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1 OMPI_MCA_mpi_yield_when_idle=1 timeout 120 mpirun "
      "-n 2 '" +
          (build_folder() / "bornfit").string() + "' fit recipe.json --out two",
      folder.path());
  if (two.errors.find("built without MPI") != std::string::npos) {
    MESSAGE("skipped: built without MPI");
    return;
  }
  INFO(two.errors);
  // A pair potential may well fail the check, which is all that may make the exit code 1.
  const JsonNode result = JsonNode::read(folder.path() / "two/result.json");
  CHECK(result.at("problems").items().empty());
  CHECK(two.exit_code == (result.at("check").at("passed").boolean() ? 0 : 1));
  const Run one = run_bornfit("fit recipe.json --out one", folder.path());
  REQUIRE(one.exit_code == two.exit_code);
  CHECK(two.output.find("Results are in") == two.output.rfind("Results are in"));
  for (const char* name : {"potential.json", "result.json"}) {
    CHECK(read_text(folder.path() / "one" / name) == read_text(folder.path() / "two" / name));
  }
}

TEST_CASE("error-bars carries a fit's uncertainty to another crystal") {
  const ScratchFolder folder;
  write_inputs(folder);
  const Run fit = run_bornfit("fit recipe.json --out fit --bootstrap 5", folder.path());
  CHECK(contains(fit.output, "± (bootstrap)"));
  const Run run = run_bornfit("error-bars fit hcp:Al --json", folder.path());
  INFO(run.errors);
  REQUIRE(run.exit_code == 0);
  const JsonNode c = JsonNode::parse(run.output, "output").at("properties").items().at(1);
  CHECK(c.at("property").string() == "c");
  for (const char* key : {"interval", "bootstrap_interval"}) {
    CHECK(c.at(key).number() > 1e-4);
    CHECK(c.at(key).number() < 0.2);
  }

  // As version 1 wrote them.
  const auto stored = source_folder() / "tests/fixtures/v1/uncertainty";
  CHECK(contains(run_bornfit("error-bars '" + stored.string() + "' fcc:Al", folder.path()).output,
                 "C44"));
}
