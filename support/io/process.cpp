#include "support/io/process.hpp"

#include <sys/resource.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <boost/process/args.hpp>
#include <boost/process/child.hpp>
#include <boost/process/exe.hpp>
#include <boost/process/extend.hpp>
#include <boost/process/io.hpp>
#include <boost/process/start_dir.hpp>
#include <mutex>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

namespace bp = boost::process;

/// Runs in the child, before its program starts.
const auto prepare_child = [](auto& /*executor*/) {
#ifdef __linux__
  ::prctl(PR_SET_PDEATHSIG, SIGTERM);
#endif
};

}  // namespace

std::optional<std::filesystem::path> find_program(const std::string& name) {
  const char* search = name.find('/') == std::string::npos ? std::getenv("PATH") : ".";
  for (const std::string_view folder : split(search != nullptr ? search : "", ':')) {
    const std::filesystem::path path = std::filesystem::path(folder) / name;
    std::error_code ignored;
    if (std::filesystem::is_regular_file(path, ignored) && ::access(path.c_str(), X_OK) == 0) {
      return std::filesystem::absolute(path);
    }
  }
  return std::nullopt;
}

ProcessOutcome run_process(const std::vector<std::string>& command,
                           const std::filesystem::path& folder,
                           const std::function<void(std::string_view)>& on_line) {
  // One at a time: a child that inherited the writing end of another's pipe would hold it open.
  static std::mutex starting;
  std::unique_lock lock(starting);
  bp::ipstream output;
  std::error_code error;
  bp::child child(bp::exe = command[0], bp::args = std::vector(command.begin() + 1, command.end()),
                  bp::start_dir = folder.string(), bp::std_in = bp::null,
                  (bp::std_out & bp::std_err) = output, bp::extend::on_exec_setup = prepare_child,
                  error);
  lock.unlock();
  if (error) throw CalculationError("cannot start {}: {}", command[0], error.message());
  for (std::string line; std::getline(output, line);) on_line(line);

  // Boost's own wait does not give the processor time.
  child.detach();
  int status = 0;
  rusage usage{};
  while (::wait4(child.id(), &status, 0, &usage) < 0 && errno == EINTR) {
  }
  const auto seconds = [](const timeval& time) {
    return static_cast<double>(time.tv_sec) + 1e-6 * static_cast<double>(time.tv_usec);
  };
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
          seconds(usage.ru_utime) + seconds(usage.ru_stime)};
}

}  // namespace bornfit
