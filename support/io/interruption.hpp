#pragma once

#include <filesystem>
#include <functional>
#include <mutex>

namespace bornfit {

/// From now on SIGINT, SIGTERM and SIGHUP end this process within two seconds, whatever it is
/// doing. First its children and their children are ended, and then each live Cleanup is run. Only
/// the command line calls this: the library leaves the signals of other programs alone.
void end_cleanly_on_signals();

/// Whether such a signal has come.
bool is_interrupted();

/// A signal waits for the holder of this lock, so hold it briefly, and do not take it twice. Once a
/// signal has come, the call does not return.
std::unique_lock<std::mutex> uninterrupted();

/// An action that runs once: when this object is destroyed, or when a signal ends the process. It
/// runs under the lock of `uninterrupted`, and must not throw.
class Cleanup {
 public:
  explicit Cleanup(std::function<void()> action);
  ~Cleanup();
  Cleanup(const Cleanup&) = delete;
  Cleanup& operator=(const Cleanup&) = delete;

 private:
  std::function<void()> action_;
};

/// A new folder in the system's temporary one, removed with all that it holds.
class TemporaryFolder {
 public:
  /// `purpose` becomes part of its name.
  explicit TemporaryFolder(const std::string& purpose);

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
  Cleanup removal_;
};

}  // namespace bornfit
