// Energy and forces of many atoms.
#include "tests/benchmarks/forces.hpp"

#include <malloc.h>

#include <algorithm>
#include <limits>
#include <thread>

#include "lib/engine/statics/calculator.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/crystal/crystal.hpp"
#include "structures/io/load.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"
#include "support/registry.hpp"

namespace bornfit::benchmark {
namespace {

/// By the wall clock, from single calls after a rest, of which some get both cores even on a
/// machine that is in use.
double quickest(const std::function<void()>& work) {
  double best = std::numeric_limits<double>::infinity();
  for (int burst = 0; burst < 20; ++burst) {
    std::this_thread::sleep_for(std::chrono::milliseconds(30));
    for (int call = 0; call < 4; ++call) best = std::min(best, time_of(work, 0, Clock::wall));
  }
  return best;
}

}  // namespace

Structure rattled_block(const std::string& prototype, std::size_t atoms) {
  const Structure cell = load_structure(prototype);
  IntVec3 counts{1, 1, 1};
  for (std::size_t axis = 0; cell.size() * counts.x * counts.y * counts.z < atoms; ++axis) {
    ++counts[axis % 3];
  }
  Structure block = repeated(cell, counts);
  Random random(1);
  for (Vec3& position : block.positions) {
    position += 0.08 * Vec3{random.normal(), random.normal(), random.normal()};
  }
  return block;
}

void compare_forces(const std::string& work, const Potential& potential, const Structure& structure,
                    const std::string& peer_name, const std::string& commands) {
  const auto atoms = static_cast<double>(structure.size());
  LammpsLibrary lammps;
  lammps.load(structure, distinct_elements(structure));
  lammps.run(commands + "\nneighbor 0.3 bin\nneigh_modify once yes\nrun 0 post no");
  Calculator one(potential, structure, 1);
  if (std::abs(one.evaluate().energy - lammps.get("pe")) > 1e-5 * atoms) {
    throw CalculationError("{}: LAMMPS gives {} eV, against {}", work, lammps.get("pe"),
                           one.evaluate().energy);
  }
  // LAMMPS sums energy and stress on the last of the five steps alone, which is in its favour.
  // The two take turns, so that both meet a shared machine at its best.
  double theirs = std::numeric_limits<double>::infinity(), ours = theirs;
  for (int turn = 0; turn < 10; ++turn) {
    theirs = std::min(theirs, time_of([&] { lammps.run("run 5 pre no post no"); }, 0.15) / 5);
    ours = std::min(ours, time_of([&] { one.evaluate(); }, 0.15));
  }
  report(fmt::format("{}: energy and forces, per atom of {}", work, structure.size()), ours / atoms,
         peer_name, theirs / atoms);

  Calculator two(potential, structure, 2);
  report(work + ": the same on two threads, by the wall clock",
         quickest([&] { two.evaluate(); }) / atoms, "one thread", ours / atoms);
}

double memory_in_use() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

void report_growth(const std::string& work, const std::array<double, 2>& times,
                   const std::array<double, 2>& bytes) {
  report(fmt::format("{} ({:.3g} MB)", work, bytes[0] / 1e6), times[0],
         fmt::format("ten times as many ({:.3g} MB, {:.3g} times)", bytes[1] / 1e6,
                     bytes[1] / bytes[0]),
         times[1]);
}

namespace {

void run_eam(const std::string& /*data*/) {
  const std::string file = lammps_potential("Cu_mishin1.eam.alloy");
  const Potential potential = load_potential(file);
  const Structure block = rattled_block("fcc:Cu:3.615", 10'000);
  compare_forces("EAM Cu", potential, block, "LAMMPS `eam/alloy/opt`",
                 "pair_style eam/alloy/opt\npair_coeff * * " + file + " Cu");

  // Two processors that share a core or a cache cannot give twice the speed to any program.
  std::array<Calculator, 2> copies{Calculator(potential, block), Calculator(potential, block)};
  ThreadPool pool(2);
  const auto both = [&] {
    pool.for_each(2, [&](std::size_t k, std::size_t) { copies[k].evaluate(); });
  };
  const double together = quickest(both) / 2;
  const auto atoms = static_cast<double>(block.size());
  report("EAM Cu: two separate copies at once, the most that this machine allows", together / atoms,
         "one copy", time_of([&] { copies[0].evaluate(); }, 0.3) / atoms);
}

/// A benchmark of one file of lammps-data, under the name of its pair style.
BenchmarkEntry of_style(const std::string& style, const std::string& work, const std::string& name,
                        const std::string& crystal) {
  return {style, [=](const std::string& /*data*/) {
            const std::string file = lammps_potential(name);
            const Structure block = rattled_block(crystal, 10'000);
            compare_forces(
                work, load_potential(file), block, "LAMMPS `" + style + "`",
                fmt::format("pair_style {}\npair_coeff * * {} {}", style, file, block.elements[0]));
          }};
}

void run_meam(const std::string& /*data*/) {
  compare_forces(
      "MEAM Al", load_potential("jelinek-2012"), rattled_block("fcc:Al:4.05", 10'000),
      "LAMMPS's MEAM through KIM",
      "pair_style kim MEAM_LAMMPS_JelinekGrohHorstemeyer_2012_AlSiMgCuFe__MO_262519520678_000"
      "\npair_coeff * * Al");
}

void run_scaling(const std::string& /*data*/) {
  const Potential potential = load_potential(lammps_potential("Cu_mishin1.eam.alloy"));
  const Structure small = rattled_block("fcc:Cu:3.615", 10'000);
  std::array<double, 2> first_times{}, times{}, bytes{};
  for (const int k : {0, 1}) {
    const Structure structure = k == 0 ? small : repeated(small, {5, 2, 1});
    const auto from_nothing = [&] {
      malloc_trim(0);  // Or else the small one alone would find its memory ready.
      Calculator(potential, structure).evaluate();
    };
    first_times[k] = time_of(from_nothing, 1);
    const double before = memory_in_use();
    Calculator calculator(potential, structure);
    calculator.evaluate();
    times[k] = time_of([&] { calculator.evaluate(); }, 0.8);
    bytes[k] = memory_in_use() - before;
  }
  report_growth(fmt::format("EAM Cu: energy and forces of {} atoms", small.size()), times, bytes);
  report("EAM Cu: the same, with tables and neighbour lists made anew", first_times[0],
         "ten times as many", first_times[1]);
}

const Register<BenchmarkEntry> eam{{"eam", run_eam}};
const Register<BenchmarkEntry> sw{
    of_style("sw", "Stillinger-Weber Si", "Si.sw", "diamond:Si:5.431")};
const Register<BenchmarkEntry> tersoff{
    of_style("tersoff", "Tersoff Si", "Si.tersoff", "diamond:Si:5.431")};
const Register<BenchmarkEntry> adp{of_style("adp", "ADP Ni", "Ni.adp", "fcc:Ni:3.52")};
const Register<BenchmarkEntry> spline{
    of_style("meam/spline", "Spline MEAM Ti", "Ti.meam.spline", "bcc:Ti:3.26")};
const Register<BenchmarkEntry> meam{{"meam", run_meam}};
const Register<BenchmarkEntry> scaling{{"eam-scaling", run_scaling}};

}  // namespace
}  // namespace bornfit::benchmark
