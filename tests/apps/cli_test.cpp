// The command line, as a user meets it.
#include <nlohmann/json.hpp>

#include "support/io/files.hpp"
#include "tests/harness/support.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Json read_json(const std::filesystem::path& path) { return Json::parse(read_text(path)); }

std::string fixture(const std::string& name) {
  return (source_folder() / "tests/fixtures/v1" / name).string();
}

}  // namespace

TEST_CASE("init, fit, predict, eval and export work together") {
  const ScratchFolder folder;
  REQUIRE(run_bornfit("init al-fe", folder.path()).exit_code == 0);
  CHECK(contains(run_bornfit("init al-fe", folder.path()).errors, "already exists"));
  const Run fit = run_bornfit("fit al-fe.json --out out --seed 2", folder.path());
  REQUIRE(fit.exit_code == 0);
  CHECK(contains(fit.output, "Table VI"));
  CHECK(contains(fit.output, "Next: bornfit predict"));
  CHECK(contains(run_bornfit("fit al-fe.json --out out --resume --verbose", folder.path()).output,
                 "undetermined"));
  for (const char* name : {"potential.json", "lammps/potential.in", "report.html"}) {
    CHECK(is_file(folder.path() / "out" / name));
  }
  const Json result = read_json(folder.path() / "out/result.json");
  double sum = 0;
  for (const Json& row : result["targets"]) {
    sum += row["weight"].get<double>() *
           std::pow(row["target"].get<double>() - row["value"].get<double>(), 2);
  }
  CHECK(result["residual"].get<double>() == Near{sum, 0.01});

  const Json bulk = run_json("predict out/potential.json fcc:Al", folder);
  CHECK(bulk["space_group"] == 225);
  CHECK(bulk["cell"]["a"].get<double>() == Near{4.05, 1e-4});
  CHECK(bulk["elastic"][3][3].get<double>() == Near{31.6, 0.1});
  CHECK(bulk["stable"] == true);

  REQUIRE(
      run_bornfit("export out/potential.json --format json --out copy", folder.path()).exit_code ==
      0);
  const Json direct = run_json("eval copy/potential.json B2:Fe,Al:2.9", folder);
  CHECK(direct["energy"].get<double>() == Near{-8.15, 0.01});
  CHECK(direct["forces"].size() == 2);
  CHECK(run_json("eval out/lammps/AlFe.eam.fs B2:Fe,Al:2.9", folder)["energy"].get<double>() ==
        Near{direct["energy"].get<double>(), 1e-7});
}

TEST_CASE("a fit that is interrupted or killed keeps its best so far, and goes on") {
  for (const char* signal : {"TERM", "KILL"}) {
    INFO(std::string(signal));
    const ScratchFolder folder;
    const Run stopped = run_shell(
        fmt::format("'{}' fit '{}' --out out --threads 1 & while [ ! -f out/potential.json ]; do "
                    "sleep 0.01; done; "
                    "kill -{} $!; wait $!",
                    (build_folder() / "bornfit").string(), fixture("recipe.json"), signal),
        folder.path());
    CHECK(stopped.exit_code != 0);
    CHECK(contains(read_text(folder.path() / "out/potential.json"), "unfinished"));
    CHECK(contains(run_bornfit("fit al-fe --out out --resume", folder.path()).errors,
                   "another recipe"));
    CHECK(run_bornfit(fmt::format("fit '{}' --out out --resume", fixture("recipe.json")),
                      folder.path())
              .exit_code == 0);
    CHECK(read_json(folder.path() / "out/result.json")["residual"] < 1e-6);
    CHECK(!read_json(folder.path() / "out/potential.json").contains("warning"));
  }
}

TEST_CASE("files of format version 1 open") {
  const ScratchFolder folder;
  CHECK(run_json(fmt::format("predict '{}' fcc:Cu", fixture("potential.json")), folder)["cell"]["a"]
            .get<double>() == Near{3.615, 1e-5});
  folder.write("out/checkpoint.json", read_text(fixture("checkpoint.json")));
  REQUIRE(
      run_bornfit(fmt::format("fit '{}' --out out --resume", fixture("recipe.json")), folder.path())
          .exit_code == 0);
  const Json now = read_json(folder.path() / "out/result.json");
  const Json then = read_json(fixture("result.json"));
  for (const auto& item : then.items()) CHECK(now.contains(item.key()));
  for (const auto& item : then["targets"][0].items()) CHECK(now["targets"][0].contains(item.key()));
  CHECK(now["seed"] == then["seed"]);
}

TEST_CASE("bad input exits with 2, and a failed calculation with 1") {
  const ScratchFolder folder;
  const std::string copper = fmt::format("'{}'", fixture("potential.json"));
  folder.write("overlap.xyz", "2\nLattice=\"4 0 0 0 4 0 0 0 4\"\nCu 0 0 0\nCu 4 0 0\n");
  folder.write("nan.xyz", "1\nLattice=\"4 0 0 0 4 0 0 0 4\"\nCu 0 nan 0\n");
  folder.write("short.eam", "comment\n29 63.55\n5 0.1 5 1.0 4.0\n0 1 2 3 4\n4 3\n");
  const std::vector<std::pair<std::string, std::string>> cases{
      {"fti al-fe", R"(did you mean "fit"?)"},
      {"fit al-fee", "did you mean"},
      {"fit al-fe --seed -3", "--seed"},
      {"fit al-fe --resume", "checkpoint.json"},
      {"predict " + copper, "STRUCTURE"},
      {"predict " + copper + " fcc:Xq", "Xq"},
      {"predict " + copper + " fcc:Al", "covers only Cu"},
      {"eval " + copper + " overlap.xyz", "overlap.xyz"},
      {"eval " + copper + " nan.xyz", "nan.xyz:3"},
      {"eval short.eam fcc:Cu", "short.eam:5"},
      {"export " + copper + " --format lamps --out x", R"(did you mean "lammps"?)"},
      {"reproduce tomar", "tomar-zhou-2006"}};
  for (const auto& item : cases) {
    INFO(item.first);
    const Run run = run_bornfit(item.first, folder.path());
    CHECK(run.exit_code == 2);
    CHECK(run.output.empty());
    CHECK(contains(run.errors, item.second));
  }
  const Run stretched = run_bornfit("predict " + copper + " fcc:Cu --pressure -500", folder.path());
  CHECK(stretched.exit_code == 1);
  CHECK(contains(stretched.errors, "flew apart"));
}
