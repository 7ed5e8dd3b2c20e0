#pragma once

#include <doctest/doctest.h>

#include <filesystem>
#include <string>

#include "lib/engine/interface/potential.hpp"
#include "structures/crystal/structure.hpp"
#include "structures/io/load.hpp"

namespace bornfit::testing {

/// An absolute tolerance: CHECK(energy == Near{-3.54, 1e-5}).
struct Near {
  double value;
  double tolerance;
  friend bool operator==(double x, const Near& near) {
    return std::abs(x - near.value) <= near.tolerance;
  }
};
doctest::String toString(const Near& near);  // NOLINT(readability-identifier-naming)

/// The message of the InputError that `action` throws; empty if it throws none.
std::string input_error(const std::function<void()>& action);
bool contains(std::string_view text, std::string_view part);

/// A folder that is removed with this object.
class ScratchFolder {
 public:
  ScratchFolder();
  ~ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }
  /// Writes a file in it and returns the path.
  std::string write(const std::string& name, std::string_view text) const;

 private:
  std::filesystem::path path_;
};

/// Says what a test case lacks, and makes its suite show as skipped.
void skip(const std::string& lacking);

std::filesystem::path source_folder();
std::filesystem::path build_folder();

struct Run {
  int exit_code = 0;
  std::string output, errors;
};
Run run_shell(const std::string& command, const std::filesystem::path& folder);
/// Runs the built command line in `folder`.
Run run_bornfit(const std::string& arguments, const std::filesystem::path& folder);
/// What it prints with --json. The test ends if it fails.
Json run_json(const std::string& arguments, const ScratchFolder& folder = {});

Potential parse_potential(std::string_view json);

/// With each atom moved by up to `distance` Å along each axis, and the cell strained at random by
/// up to `strain` in each component.
Structure rattled(Structure structure, double distance, double strain, unsigned seed);
/// With each atom one of `elements`, at random, and each of them there.
Structure alloyed(Structure structure, const std::vector<std::string>& elements, unsigned seed);

}  // namespace bornfit::testing
