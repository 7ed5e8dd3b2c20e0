// Every property of a metal and an oxide, converged in size, and the check that follows a fit.
#include <ctime>

#include "lib/analysis/check.hpp"
#include "lib/analysis/predict.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/io/load.hpp"
#include "tests/benchmarks/benchmark.hpp"

namespace bornfit::benchmark {
namespace {

void run(const std::string& /*data*/) {
  for (const auto& metal :
       {std::pair{"Cu_mishin1.eam.alloy", "fcc:Cu"}, {"Fe_mm.eam.fs", "bcc:Fe"}}) {
    const Potential potential = load_potential(lammps_potential(metal.first));
    const Crystal crystal = load_crystal(metal.second);
    const double predicting = time_of([&] {
      if (!predict(potential, crystal, {.all = true}).failures.empty()) {
        throw CalculationError("a part of the prediction with {} failed", metal.first);
      }
    });
    report(fmt::format("predict --all, {}", metal.first), predicting, "", 0);
    report(fmt::format("check, {}", metal.first), time_of([&] { check_potential(potential); }), "",
           0);
  }
  const Potential alumina = load_potential("streitz-mintmire-1994");
  const std::clock_t start = std::clock();
  predict(alumina, load_crystal("corundum"), {.all = true});
  report("predict --all, corundum under ES+",
         static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC, "", 0);
}

const Register<BenchmarkEntry> predict_all{{"predict", run}};

}  // namespace
}  // namespace bornfit::benchmark
