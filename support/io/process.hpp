#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace bornfit {

/// The absolute path of a program, looked up in PATH unless the name has a slash.
std::optional<std::filesystem::path> find_program(const std::string& name);

struct ProcessOutcome {
  /// 128 plus the signal, if one ended it.
  int exit_code = 0;
  /// Its children's too.
  double cpu_seconds = 0;
};

/// Runs a program in `folder`, without a shell, and hands over each line that it prints on either
/// stream. The first word is its path. It gets a temporary folder of its own, and is no part of any
/// MPI job that this process is in. On Linux it is ended if this process is.
ProcessOutcome run_process(const std::vector<std::string>& command,
                           const std::filesystem::path& folder,
                           const std::function<void(std::string_view)>& on_line);

}  // namespace bornfit
