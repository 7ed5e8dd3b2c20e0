#include "support/io/process.hpp"

#include <sys/resource.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <boost/process/args.hpp>
#include <boost/process/child.hpp>
#include <boost/process/env.hpp>
#include <boost/process/exe.hpp>
#include <boost/process/extend.hpp>
#include <boost/process/io.hpp>
#include <boost/process/start_dir.hpp>

#include "support/error.hpp"
#include "support/io/interruption.hpp"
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

/// This process's environment, less what would make a program take itself for one of its MPI ranks.
bp::environment child_environment(const std::filesystem::path& temporary) {
  bp::environment variables = boost::this_process::environment();
  if (variables.count("PMIX_RANK") + variables.count("PMI_RANK") > 0) {
    for (const auto& variable : boost::this_process::environment()) {
      const std::string name = variable.get_name();
      const auto starts_name = [&](const char* prefix) { return name.starts_with(prefix); };
      if (std::ranges::any_of(std::array{"OMPI_", "PMIX_", "PMI_", "SLURM_STEP"}, starts_name) &&
          !starts_name("OMPI_ALLOW_"))
        variables.erase(name);
    }
  }
  // Open MPI then starts no daemon that would outlive a lone program, and programs that run side by
  // side do not race to make and remove one session folder.
  variables["OMPI_MCA_ess_singleton_isolated"] = "1";
  variables["TMPDIR"] = temporary.string();
  return variables;
}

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
  const TemporaryFolder temporary("child");
  // No child starts after a signal. The lock also keeps one child from inheriting the writing end
  // of another's pipe, and so holding it open.
  auto lock = uninterrupted();
  bp::ipstream output;
  std::error_code error;
  bp::child child(bp::exe = command[0], bp::args = std::vector(command.begin() + 1, command.end()),
                  bp::start_dir = folder.string(),
                  child_environment(std::filesystem::absolute(temporary.path())),
                  bp::std_in = bp::null, (bp::std_out & bp::std_err) = output,
                  bp::extend::on_exec_setup = prepare_child, error);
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
