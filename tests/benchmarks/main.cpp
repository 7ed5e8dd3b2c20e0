// bornfit_benchmark [NAME...] [--data FILE]: prints a Markdown table of times and ratios.
#include <algorithm>
#include <ctime>
#include <limits>

#include "lib/autodiff/lanes.hpp"
#include "tests/benchmarks/benchmark.hpp"

namespace bornfit::benchmark {
namespace {

double now(Clock clock) {
  timespec time{};
  clock_gettime(clock == Clock::wall ? CLOCK_MONOTONIC : CLOCK_PROCESS_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

std::string duration(double seconds) {
  if (seconds >= 1) return fmt::format("{:.3g} s", seconds);
  return seconds >= 1e-3 ? fmt::format("{:.3g} ms", seconds * 1e3)
                         : fmt::format("{:.3g} µs", seconds * 1e6);
}

}  // namespace

double time_of(const std::function<void()>& work, double budget, Clock clock) {
  const auto batch = [&](long calls) {
    const double start = now(clock);
    for (long call = 0; call < calls; ++call) work();
    return (now(clock) - start) / static_cast<double>(calls);
  };
  const double end = now(clock) + budget;
  double best = batch(1);
  while (now(clock) < end)
    best = std::min(best, batch(1 + static_cast<long>(0.05 * budget / best)));
  return best;
}

void report(const std::string& work, double ours, const std::string& peer_name, double peer) {
  fmt::print("| {} | {} | {} | {} | {} |\n", work, duration(ours), peer_name,
             peer > 0 ? duration(peer) : "", peer > 0 ? fmt::format("{:.4g}", peer / ours) : "");
  std::fflush(stdout);
}

std::string lammps_potential(const std::string& name) {
  return "/usr/share/lammps/potentials/" + name;
}

}  // namespace bornfit::benchmark

int main(int argc, char** argv) try {
  using Benchmarks = bornfit::Registry<bornfit::benchmark::BenchmarkEntry>;
  std::vector<std::string> names;
  std::string data;
  for (int k = 1; k < argc; ++k) {
    if (std::string_view(argv[k]) == "--data" && k + 1 < argc) {
      data = std::filesystem::absolute(argv[++k]).string();
    } else {
      names.push_back(Benchmarks::get(argv[k], "benchmark").name);
    }
  }
  fmt::print("Vectors hold {} numbers.\n\n", bornfit::vector_width());
  fmt::print("| Work | bornfit | Peer | Peer's time | Ratio |\n|---|---|---|---|---|\n");
  for (const std::string& name : names.empty() ? Benchmarks::names() : names)
    Benchmarks::find(name)->run(data);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
