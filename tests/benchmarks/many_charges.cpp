// How time and memory grow with the number of variable charges.
#include <malloc.h>

#include <ctime>
#include <nlohmann/json.hpp>
#include <numeric>

#include "lib/engine/statics/calculator.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/crystal/crystal.hpp"
#include "structures/io/load.hpp"
#include "support/random.hpp"
#include "tests/benchmarks/benchmark.hpp"

namespace bornfit::benchmark {
namespace {

double bytes_in_use() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

void run(const std::string& /*data*/) {
  const Potential potential = load_potential("streitz-mintmire-1994");
  Random random(1);
  const auto shake = [&](Structure& structure, double distance) {
    for (Vec3& position : structure.positions) {
      position += distance * Vec3{random.normal(), random.normal(), random.normal()};
    }
  };
  for (const IntVec3& copies : {IntVec3{4, 4, 2}, IntVec3{8, 8, 5}, IntVec3{20, 20, 8}}) {
    Structure structure = repeated(load_structure("corundum"), copies);
    shake(structure, 0.05);
    const double before = bytes_in_use();
    const std::clock_t start = std::clock();
    Calculator calculator(potential, structure);
    calculator.evaluate();
    const double first = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    report(fmt::format("ES+ forces on {} atoms from nothing, in {:.0f} MB", structure.size(),
                       (bytes_in_use() - before) / 1e6),
           first, "", 0);

    shake(structure, 0.003);
    const std::clock_t restart = std::clock();
    calculator.move_to(structure.cell, structure.positions);
    calculator.evaluate();
    report("The same after a step of 0.003 Å",
           static_cast<double>(std::clock() - restart) / CLOCKS_PER_SEC, "", 0);
  }
}

/// The atoms of shaken corundum that are nearest to a point.
Structure sphere_of_corundum(std::size_t atoms) {
  const Structure block = repeated(load_structure("corundum"), {30, 30, 10});
  const Vec3 centre = Vec3{0.5, 0.5, 0.5} * block.cell;
  std::vector<std::size_t> order(block.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](auto i) { return norm(block.positions[i] - centre); });
  order.resize(atoms);
  std::ranges::sort(order);
  Random random(1);
  Structure sphere{.periodic = {}};
  for (const std::size_t i : order) {
    sphere.elements.push_back(block.elements[i]);
    sphere.positions.push_back(block.positions[i] +
                               0.05 * Vec3{random.normal(), random.normal(), random.normal()});
  }
  return sphere;
}

/// Charges and forces from nothing. It keeps the time of its fastest run.
struct ClusterRun {
  Potential potential;
  Structure cluster;
  Evaluation result;
  double seconds = HUGE_VAL, megabytes = 0;

  void run() {
    const double before = bytes_in_use();
    const std::clock_t start = std::clock();
    Calculator calculator(potential, cluster);
    result = calculator.evaluate();
    seconds = std::min(seconds, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    megabytes = std::max(megabytes, (bytes_in_use() - before) / 1e6);
  }
};

void run_clusters(const std::string& /*data*/) {
  const Potential potential = load_potential("streitz-mintmire-1994");
  Json document = potential.to_json();
  document["terms"].back()["multipoles"] = false;
  const Structure small = sphere_of_corundum(10'000);
  ClusterRun fast{potential, small};
  ClusterRun direct{Potential(JsonNode::wrap(document, "direct")), small};
  ClusterRun large{potential, sphere_of_corundum(100'000)};
  // In turn, so that all three meet the same load on the machine.
  for (int round = 0; round < 2; ++round) {
    for (ClusterRun* each : {&fast, &direct, &large}) each->run();
  }

  double charge_error = 0, force_error = 0;
  for (std::size_t i = 0; i < small.size(); ++i) {
    charge_error =
        std::max(charge_error, std::abs(fast.result.charges[i] - direct.result.charges[i]));
    force_error = std::max(force_error, norm(fast.result.forces[i] - direct.result.forces[i]));
  }
  report("ES+ cluster: charges and forces of 10000 atoms from nothing", fast.seconds,
         fmt::format("the direct sum (within {:.0e} eV/atom, {:.0e} e, {:.0e} eV/Å)",
                     std::abs(fast.result.energy - direct.result.energy) / small.size(),
                     charge_error, force_error),
         direct.seconds);
  report(fmt::format("ES+ cluster: the same ({:.0f} MB)", fast.megabytes), fast.seconds,
         fmt::format("ten times as many ({:.0f} MB, {:.1f} times)", large.megabytes,
                     large.megabytes / fast.megabytes),
         large.seconds);
}

const Register<BenchmarkEntry> many_charges{{"many-charges", run}};
const Register<BenchmarkEntry> clusters{{"clusters", run_clusters}};

}  // namespace
}  // namespace bornfit::benchmark
