#pragma once

#include "lib/engine/interface/potential.hpp"

namespace bornfit {

struct LoadOptions {
  /// MEAM's library file.
  std::string library;
  /// MEAM's library entries, in the order that the parameter file's indices follow. For other
  /// files that cover many elements, those to keep.
  std::vector<std::string> elements;
  /// A file whose terms, such as charge equilibration, are added.
  std::string charges;
  /// Where relative paths start.
  std::filesystem::path base;
  /// Whether it is read only to be written again, which mends a file that LAMMPS misreads.
  bool for_export = false;
};

/// A POTENTIAL argument: a bornfit JSON file, a bundled name, or a file that a reader knows. A
/// document's "warning", and a "verdict" that did not pass, are shown to the user.
Potential load_potential(const std::string& argument, const LoadOptions& options = {});

/// Its document alone, before the terms have checked it.
JsonNode load_potential_document(const std::string& argument, const LoadOptions& options = {});

/// Turns another program's file into a bornfit document.
struct ReaderEntry {
  static constexpr const char* kind = "file ending";
  /// ".eam.alloy". The longest ending that fits is tried first.
  std::string name;
  std::string description;
  std::function<Json(std::string_view text, const std::string& source, const LoadOptions&)> read;
  /// Optional: for an argument that lists several such files, with commas between.
  std::function<Json(const std::vector<std::filesystem::path>&)> mix;
};

/// Text by file name.
using FileSet = std::map<std::string, std::string>;

struct ExporterEntry {
  static constexpr const char* kind = "export format";
  std::string name;
  std::string description;
  std::function<FileSet(const Potential&)> write;
};

/// Makes every file in memory, so that a refusal writes nothing, then writes each whole. Returns
/// their paths.
std::vector<std::filesystem::path> export_potential(const Potential& potential,
                                                    std::string_view format,
                                                    const std::filesystem::path& folder);

}  // namespace bornfit
