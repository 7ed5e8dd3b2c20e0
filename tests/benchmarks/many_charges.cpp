// How time and memory grow with the number of variable charges.
#include <malloc.h>

#include <ctime>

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

const Register<BenchmarkEntry> many_charges{{"many-charges", run}};

}  // namespace
}  // namespace bornfit::benchmark
