#pragma once

#include <map>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include "support/io/interruption.hpp"

// What keeps bornfit from destroying files. `write_text` and `read_bytes` consult it, so a job only
// has to open its OutputFolder before it starts its work.
namespace bornfit {

/// One command, or one call of the public interface. While it lives, `write_text` refuses to
/// replace a file that the job has read, or one that bornfit did not write. Outside an
/// OutputFolder, a file NAME from an earlier job is kept as #NAME.1#.
class JobScope {
 public:
  JobScope();
  ~JobScope();
  JobScope(const JobScope&) = delete;
  JobScope& operator=(const JobScope&) = delete;

  /// Canonical paths.
  std::set<std::filesystem::path> inputs, outputs;
};

/// Records that the current job reads this file.
void note_input(const std::filesystem::path& path);

/// Refuses now a single output file that `write_text` would refuse after the work.
void check_output_file(const std::filesystem::path& path);

/// Call this before a stream or another program writes `path`. It refuses, or makes room, as
/// `write_text` does, and from then on the file counts as bornfit's.
void claim_output(const std::filesystem::path& path);

/// The folder that a job writes its result to, locked for as long as this object lives. The file
/// .bornfit in it lists what bornfit wrote there.
///
/// The first write moves an earlier result, whole, into FOLDER/earlier-N, so a job that is refused
/// before then leaves the folder as it was. The job's inputs and the user's files stay where they
/// are; if one of them is in the way, the job is refused. A file that was edited is the user's.
class OutputFolder {
 public:
  enum class Mode {
    /// If an earlier result is in the way, all earlier results are moved aside.
    replace,
    /// Only a result that is in the way is moved aside.
    add,
    /// The earlier result of the same command is this job's own, and its files may be rewritten.
    resume
  };
  struct Plan {
    /// "fit", "simulate", "export gulp".
    std::string command;
    /// The files that are known beforehand, which are checked at once. Others may be written too.
    std::vector<std::string> names;
    Mode mode = Mode::replace;
    /// Printed if a signal ends the job after its first write.
    std::string how_to_resume = "Run the same command to start again.";
  };

  /// Throws InputError if the folder cannot be written, is in use, or has a file in the way.
  OutputFolder(std::filesystem::path path, Plan plan);

  /// Writes text by name, after checking that nothing is in the way of any.
  void write(const std::map<std::string, std::string>& files);

 private:
  friend class Destination;
  struct Entry {
    std::string command;
    /// Empty if the file may hold anything, as when another program writes it.
    std::string checksum;
    bool earlier = true;
  };

  void lock_list();
  void read_list();
  std::string list_line(const std::string& name) const;
  void save_list() const;
  void close();
  /// The earlier files that must be moved before these are written.
  std::vector<std::string> in_the_way(const std::vector<std::string>& names) const;
  void make_room(std::vector<std::string> names);
  void record(const std::string& name, std::string checksum);

  /// As the user gave it, and canonical.
  std::filesystem::path path_, root_;
  Plan plan_;
  /// By path from the folder.
  std::map<std::string, Entry> files_;
  /// The folders that were made for it, innermost first.
  std::vector<std::filesystem::path> made_;
  int list_file_ = -1;
  bool written_ = false;
  Cleanup closing_;
};

/// For an optional --out: no folder if `path` is empty.
inline std::optional<OutputFolder> open_if_named(const std::filesystem::path& path,
                                                 OutputFolder::Plan plan) {
  if (path.empty()) return std::nullopt;
  return std::optional<OutputFolder>(std::in_place, path, std::move(plan));
}

// What the sources behind this header share. Destination, and whatever asks about a job's files,
// needs the lock of `uninterrupted`.

/// A path that is about to be written, with the rules that apply to it.
class Destination {
 public:
  explicit Destination(std::filesystem::path path);

  bool is_in_output_folder() const { return folder_ != nullptr; }
  /// An unused name for the file's draft.
  std::filesystem::path draft() const;
  /// Refuses an input or a user's file, and moves an earlier output aside.
  void make_room() const;
  /// Records what the file now holds.
  void record(const std::string& checksum) const;
  /// Behind any link.
  const std::filesystem::path& target() const { return target_; }

 private:
  std::filesystem::path path_, target_;
  /// The innermost open folder that holds it, if any.
  OutputFolder* folder_ = nullptr;
};

bool is_input(const std::filesystem::path& path);
/// Refuses to replace an input, or else a user's file.
[[noreturn]] void refuse_to_replace(const std::filesystem::path& path);
/// A full or failing disk is a CalculationError, and any other cause an InputError.
[[noreturn]] void refuse_to_write(const std::filesystem::path& path, int error_number);
/// Refuses a path at which no file can be made.
void check_writable(const std::filesystem::path& path);
/// The rules for a file outside any OutputFolder.
void make_room_for_file(const std::filesystem::path& path);

std::string checksum_of(std::string_view bytes);
std::string file_checksum(const std::filesystem::path& path);

/// The files that bornfit wrote to a folder that has no list, as those of release 0.2 have not.
/// They are known by their names and their text.
std::set<std::string> recognise_results(const std::filesystem::path& folder);

}  // namespace bornfit
