// The runs behind `simulate`: whose records they are, stopping and resuming them, and MPI.
#include <nlohmann/json.hpp>

#include "support/io/files.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

/// A folder with a cheap potential, nickel.json.
class Bench : public ScratchFolder {
 public:
  Bench() { write_potential(0.4); }

  void write_potential(double depth) const {
    write("nickel.json", fmt::format(R"({{"elements": ["Ni", "Co"], "terms": [{{"type": "pair",
      "Ni-Ni": {0}, "Co-Co": {0}, "Co-Ni": {0}}}]}})",
                                     fmt::format(R"({{"form": "morse", "gamma": 1.9, "r0": 2.6,
      "cutoff": 4.2, "taper": "voter", "depth": {}}})",
                                                 depth)));
  }
  void write_program(const std::string& name, const std::string& commands) const {
    std::filesystem::permissions(write(name, "#!/bin/sh\n" + commands),
                                 std::filesystem::perms::owner_all);
  }
  /// Shell commands, in which `bornfit` is the built program.
  Run shell(const std::string& commands) const {
    return run_shell(fmt::format("PATH='{}':$PATH; {}", build_folder().string(), commands), path());
  }
  void check_refusal(const std::string& arguments, int exit_code, const std::string& words) const {
    const Run run = run_bornfit(arguments, path());
    INFO(arguments, "\n", run.errors);
    CHECK(run.exit_code == exit_code);
    CHECK(contains(run.errors, words));
  }
};

const std::string anneal =
    "simulate anneal nickel.json fcc:Ni --atoms 32 --equilibrate 0.1 --time 0.4 --out out";
const std::string expansion =
    "simulate expansion nickel.json fcc:Ni --atoms 32 --equilibrate 0.1 --time 0.4 --threads 1";

}  // namespace

TEST_CASE("--analyse refuses the records of other inputs") {
  if (!have_lammps()) return;
  const Bench bench;
  const Json first = run_json(anneal, bench);
  const std::string result = read_text(bench.path() / "out/result.json");
  bench.check_refusal(anneal + " --analyse --temperature 3000", 2, "create 300 1");
  bench.check_refusal(anneal + " --analyse --seed 2", 2, "not made with these inputs");
  bench.check_refusal(anneal + " --analyse --as-given", 2, "its sample is another");
  bench.write_potential(0.5);
  bench.check_refusal(anneal + " --analyse", 2, "its potential");
  bench.check_refusal(anneal + " --resume", 2, "another potential");
  CHECK(read_text(bench.path() / "out/result.json") == result);
  bench.write_potential(0.4);
  CHECK(run_json(anneal + " --analyse", bench)["volume_per_atom"] == first["volume_per_atom"]);

  // New inputs, beside the old records.
  REQUIRE(bench
              .shell(fmt::format("bornfit {} --temperature 3000 --estimate && "
                                 "cp out/earlier-1/anneal.dump out/earlier-1/anneal.done out",
                                 anneal))
              .exit_code == 0);
  bench.check_refusal(anneal + " --analyse --temperature 3000", 2, "has not finished");
}

TEST_CASE("--analyse takes a run made elsewhere, but only if it is whole") {
  if (!have_lammps()) return;
  const Bench bench;
  REQUIRE(bench.shell("bornfit " + anneal + " --estimate && cp -r out far").exit_code == 0);
  // This copy is stopped a quarter of the way through.
  REQUIRE(bench
              .shell("cd far && sed 's/^run 125 .*/run 32\\nquit/' anneal.in | lmp && "
                     "cp anneal.* ../out")
              .exit_code == 0);
  bench.check_refusal(anneal + " --analyse", 2, "has not finished");
  REQUIRE(bench.shell("cd far && lmp -in anneal.in && cp anneal.* ../out").exit_code == 0);
  CHECK(run_json(anneal + " --analyse", bench)["crystalline"] == true);
  // A frame has 41 lines.
  bench.shell("head -n 1353 far/anneal.dump > out/anneal.dump");
  bench.check_refusal(anneal + " --analyse", 2, "ends at step 32 of 125");

  run_json(expansion, bench);
  bench.shell("sed -i '29,$d' simulate-expansion/373K.series");
  bench.check_refusal(expansion + " --analyse", 2, "373K.series: this is incomplete");
}

TEST_CASE("an interrupted simulation leaves nothing running, and goes on from its finished runs") {
  if (!have_lammps()) return;
  const Bench bench;
  const Json whole = run_json(expansion + " --out whole", bench);
  // While the file `stall` exists, the second run waits in a child of its own.
  bench.write_program("slow-lmp", R"(echo "$2" >> ../started
if [ "$2" = 373K.in ] && [ -e ../stall ]; then
  sleep 30 &
  echo $! > ../waiting
  kill -$(cat ../stall) $PPID
  wait
fi
exec lmp "$@")");
  for (const std::string signal : {"INT", "TERM"}) {
    INFO(signal);
    const std::string command =
        fmt::format("TMPDIR=$PWD/tmp bornfit {} --lammps ./slow-lmp --out {}", expansion, signal);
    bench.write("stall", signal);
    CHECK(bench.shell("mkdir -p tmp; " + command + "; echo $?").output ==
          (signal == "INT" ? "130\n" : "143\n"));
    CHECK(bench.shell("grep -v ') Z' /proc/$(cat waiting)/stat").output == "");
    CHECK(std::filesystem::is_empty(bench.path() / "tmp"));

    const Run resumed = bench.shell("rm stall started; " + command +
                                    (signal == "INT" ? " --resume" : "") + " --json");
    CHECK(read_text(bench.path() / "started") == "trial.in\n373K.in\n");
    CHECK(Json::parse(resumed.output)["temperatures"] == whole["temperatures"]);
  }
}

TEST_CASE("--ranks refuses a LAMMPS that runs as separate copies") {
  if (!have_lammps()) return;
  const Bench bench;
  // As mpirun does with a program that knows nothing of it.
  bench.write_program("copies", R"(shift 2; "$@"; "$@")");
  bench.check_refusal(anneal + " --ranks 2 --launcher ./copies", 2, "built without MPI");
  CHECK_FALSE(is_file(bench.path() / "out/anneal.dump"));
}

TEST_CASE("LAMMPS starts from within an MPI job, and runs on ranks of its own") {
  if (!have_lammps()) return;
  const Bench bench;
  const std::string mpi =
      "export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1; timeout 60 ";
  const Run inside = bench.shell(
      fmt::format("{} mpirun --oversubscribe -n 2 sh -c 'bornfit {}$PMIX_RANK'", mpi, anneal));
  INFO(inside.errors);
  CHECK(inside.exit_code == 0);
  for (const char* log : {"out0/anneal.log", "out1/anneal.log"})
    CHECK(contains(read_text(bench.path() / log), "on 1 procs"));
  CHECK(bench.shell(mpi + "bornfit " + anneal + " --ranks 2 --launcher 'mpirun --oversubscribe'")
            .exit_code == 0);
  CHECK(contains(read_text(bench.path() / "out/anneal.log"), "on 2 procs"));
}

TEST_CASE("a run whose charges did not converge gives no result") {
  if (!have_lammps()) return;
  const Bench bench;
  // Two iterations do not suffice, and the pursuit of so tight a tolerance divides by zero.
  bench.write_program("hasty lmp", R"(sed -i 's/} 500 /} 2 /' potential.in; exec lmp "$@")");
  bench.write_program("strict-lmp", R"(exec lmp -var charge_tolerance 1e-300 "$@")");
  const std::string arguments =
      "simulate oxidation streitz-mintmire-1994 fcc:Al --diameter 6 --box 16 --gas O --time 0.02 "
      "--charge-cutoff 10";
  bench.check_refusal(arguments + " --lammps ./strict-lmp --out other", 1, "The sample blew up");
  bench.check_refusal(arguments + " --lammps './hasty lmp'", 1, "convergence failed");
  bench.check_refusal(arguments + " --analyse", 1, "convergence failed");
}

TEST_CASE("a solid that melted has no expansion, and a liquid that froze no enthalpy of mixing") {
  if (!have_lammps()) return;
  const Bench bench;
  bench.check_refusal(
      "simulate expansion nickel.json fcc:Ni --atoms 32 --to 4500 --equilibrate 2 --time 2", 1,
      "at 4500 K the atoms left their sites");
  bench.check_refusal(
      "simulate mixing nickel.json --atoms 32 --points 3 --temperature 200 --equilibrate 8 --time "
      "4",
      1, "it is no liquid");
}
