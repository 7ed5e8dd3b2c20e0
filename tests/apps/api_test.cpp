// The public header's fit and command.
#include <bornfit/bornfit.hpp>

#include "support/io/files.hpp"
#include "tests/harness/support.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

constexpr const char* recipe = R"({
  "potential": {"elements": ["Al"], "terms": [{"type": "pair", "Al-Al": {"form": "morse",
    "depth": {"min": 0.05, "max": 1}, "gamma": 1.2, "r0": 3.1, "cutoff": 6}}]},
  "configurations": {"offsets": 0}, "repair": false, "priors": false,
  "stages": [{"steps": ["levenberg_marquardt"]}]})";

/// A dimer whose Morse bond is 0.27 eV deep.
std::string dimer(double r) {
  const double decay = std::exp(1.2 * (3.1 - r));
  const double pull = 2.4 * 0.27 * decay * (1 - decay);
  return fmt::format(
      "2\nProperties=species:S:1:pos:R:3:forces:R:3 energy={}\nAl 0 0 0 {} 0 0\nAl {} 0 0 {} 0 0\n",
      0.27 * decay * (decay - 2), pull, r, -pull);
}

}  // namespace

TEST_CASE("fit takes one file of data or several, any seed, and a flag that stops it") {
  const ScratchFolder folder;
  const std::string short_bonds = folder.write("short_bonds.xyz", dimer(2.6) + dimer(2.9));
  const std::string long_bonds = folder.write("long_bonds.xyz", dimer(3.4) + dimer(3.8));
  api::FitOptions options{.seed = std::numeric_limits<std::uint64_t>::max(), .threads = 1};
  options.train = short_bonds;
  options.test = "";
  CHECK(api::fit(recipe, options).potential.parameters().front().second == Near{0.27, 1e-3});
  options.train = {short_bonds, long_bonds};
  CHECK(contains(api::fit(recipe, options).result, std::to_string(options.seed)));

  const std::atomic<bool> stop = true;
  options.stop = &stop;
  CHECK_THROWS_AS(api::fit(recipe, options), std::runtime_error);
  options.stress_unit = "furlong";
  CHECK_THROWS_AS(api::fit(recipe, options), std::invalid_argument);
}

TEST_CASE("command runs what the command line does") {
  CHECK(api::command("convert", R"({"structure": "fcc:Al", "supercell": "2"})") ==
        run_bornfit("convert fcc:Al --supercell 2", ".").output);
  CHECK_THROWS_AS(api::command("build", "{}"), std::invalid_argument);
  CHECK_THROWS_AS(api::command("convert", "{}"), std::invalid_argument);
}
