#include "support/io/interruption.hpp"

#include <fcntl.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <array>
#include <atomic>
#include <csignal>
#include <cstring>
#include <fstream>
#include <map>
#include <set>
#include <sstream>
#include <thread>

#include "support/error.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

// A signal handler can reach nothing but globals. It wakes the thread that does the work.
std::atomic<int> caught_signal = 0;
std::array<int, 2> wake_pipe{};

std::mutex cleanup_mutex;
std::vector<const std::function<void()>*> live_cleanups;

void on_signal(int number) {
  caught_signal = number;
  [[maybe_unused]] const ssize_t sent = ::write(wake_pipe[1], "!", 1);
}

/// The running children of this process, their children, and so on, from Linux's /proc.
std::vector<pid_t> descendants() {
  std::multimap<pid_t, pid_t> children;
  std::error_code no_proc;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", no_proc)) {
    const auto id = parse_integer(entry.path().filename().string());
    std::string line;
    if (!id || !std::getline(std::ifstream(entry.path() / "stat"), line)) continue;
    // The line is "ID (NAME) STATE PARENT ...", and NAME may hold anything.
    char state = 0;
    pid_t parent = 0;
    std::istringstream(line.substr(line.rfind(')') + 1)) >> state >> parent;
    if (state != 'Z') children.emplace(parent, *id);
  }
  std::vector<pid_t> found{::getpid()};
  for (std::size_t k = 0; k < found.size(); ++k) {
    const auto [first, last] = children.equal_range(found[k]);
    for (auto child = first; child != last; ++child) found.push_back(child->second);
  }
  return {found.begin() + 1, found.end()};
}

/// Each gets SIGTERM, so that a launcher can remove its own files, and SIGKILL if it stays.
void end_descendants() {
  using namespace std::chrono_literals;
#ifdef __linux__
  // A process whose parent ends now becomes a child of this one, and so is still found.
  ::prctl(PR_SET_CHILD_SUBREAPER, 1);
#endif
  const auto start = std::chrono::steady_clock::now();
  std::set<pid_t> asked;
  for (auto left = descendants(); !left.empty(); left = descendants()) {
    const auto waited = std::chrono::steady_clock::now() - start;
    for (const pid_t id : left) {
      if (asked.insert(id).second) ::kill(id, SIGTERM);
      if (waited > 1200ms) ::kill(id, SIGKILL);
    }
    if (waited > 1500ms) return;
    std::this_thread::sleep_for(10ms);
  }
}

void await_signal() {
  for (char byte = 0; caught_signal == 0;) {
    if (::read(wake_pipe[0], &byte, 1) < 0 && errno != EINTR) return;
  }
  // The lock is never released, so no other thread changes a file from here on.
  cleanup_mutex.lock();
  // Ctrl-C also ends whatever reads this process's output through a pipe.
  std::signal(SIGPIPE, SIG_IGN);
  end_descendants();
  std::fputs("\nInterrupted.\n", stderr);
  for (; !live_cleanups.empty(); live_cleanups.pop_back()) (*live_cleanups.back())();
  // A shell stops its script only if the signal itself ended the command.
  std::signal(caught_signal, SIG_DFL);
  std::raise(caught_signal);
  ::_exit(128 + caught_signal);
}

}  // namespace

void end_cleanly_on_signals() {
  if (::pipe(wake_pipe.data()) != 0)
    throw CalculationError("cannot make a pipe: {}", std::strerror(errno));
  for (const int end : wake_pipe) ::fcntl(end, F_SETFD, FD_CLOEXEC);
  std::thread(await_signal).detach();
  std::signal(SIGINT, on_signal);
  std::signal(SIGTERM, on_signal);
  // Under nohup, SIGHUP stays ignored.
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) std::signal(SIGHUP, on_signal);
  // A write past the limit on a file's size then fails as it does on a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
}

bool is_interrupted() { return caught_signal != 0; }

std::unique_lock<std::mutex> uninterrupted() {
  while (is_interrupted()) ::pause();
  return std::unique_lock(cleanup_mutex);
}

Cleanup::Cleanup(std::function<void()> action) : action_(std::move(action)) {
  const auto lock = uninterrupted();
  live_cleanups.push_back(&action_);
}

Cleanup::~Cleanup() {
  const auto lock = uninterrupted();
  std::erase(live_cleanups, &action_);
  action_();
}

TemporaryFolder::TemporaryFolder(const std::string& purpose)
    : removal_([this] {
        std::error_code ignored;
        if (!path_.empty()) std::filesystem::remove_all(path_, ignored);
      }) {
  std::string name = std::filesystem::temp_directory_path() / ("bornfit-" + purpose + "-XXXXXX");
  const auto lock = uninterrupted();
  if (::mkdtemp(name.data()) == nullptr) {
    throw CalculationError("{}: cannot be made: {}; set TMPDIR to a folder that can be written",
                           name, std::strerror(errno));
  }
  path_ = name;
}

}  // namespace bornfit
