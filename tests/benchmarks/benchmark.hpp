#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "lib/engine/interface/potential.hpp"
#include "structures/crystal/structure.hpp"

namespace bornfit::benchmark {

struct BenchmarkEntry {
  static constexpr const char* kind = "benchmark";
  std::string name;
  /// Gets the value of --data, a file of DFT configurations, which may be empty.
  std::function<void(const std::string& data)> run;
};

enum class Clock { processor, wall };

/// Seconds for one call: the least of several batches that together take about `budget` seconds.
double time_of(const std::function<void()>& work, double budget = 0.5,
               Clock clock = Clock::processor);

/// Prints a row of the table, with the ratio peer / ours. Times in seconds; no peer is 0.
void report(const std::string& work, double ours, const std::string& peer_name, double peer);

/// A file of lammps-data.
std::string lammps_potential(const std::string& name);

/// LAMMPS as a library, in a scratch folder of its own, which is the current one while it lives.
class LammpsLibrary {
 public:
  LammpsLibrary();
  ~LammpsLibrary();
  LammpsLibrary(const LammpsLibrary&) = delete;
  LammpsLibrary& operator=(const LammpsLibrary&) = delete;

  /// Commands, one to a line.
  void run(const std::string& commands);
  /// Starts afresh with this structure, its atom types in the order of `elements`.
  void load(const Structure& structure, const std::vector<std::string>& elements,
            bool charged = false);
  /// The same with the potential's export.
  void load(const Structure& structure, const Potential& potential);
  /// A thermo keyword: "pe", "pxx", "lx".
  double get(const char* keyword);

  /// Columns of C in GPa, by central differences of the stress in the given Voigt strains, with a
  /// minimisation at each. The box must be triclinic.
  std::vector<std::array<double, 6>> elastic_columns(const std::vector<int>& strains);

 private:
  std::filesystem::path folder_, previous_folder_;
  void* handle_ = nullptr;
};

}  // namespace bornfit::benchmark
