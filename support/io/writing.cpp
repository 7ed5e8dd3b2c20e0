#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

#include "support/error.hpp"
#include "support/io/files.hpp"

namespace bornfit {
namespace {

bool write_all(int file, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = ::write(file, text.data(), text.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) text.remove_prefix(static_cast<std::size_t>(written));
  }
  return true;
}

}  // namespace

void write_text(const std::filesystem::path& path, std::string_view text) {
  namespace fs = std::filesystem;
  const auto last_error = [] { return std::generic_category().message(errno); };
  std::error_code error;
  const auto refuse = [&](const std::string& reason) {
    throw InputError("{}: cannot be written: {}", path.string(), reason);
  };
  if (path.has_parent_path()) fs::create_directories(path.parent_path(), error);
  if (error) refuse(error.message());

  // A pipe or a device is written in place. A file is replaced by renaming, behind any link.
  const fs::file_status status = fs::status(path, error);
  const bool in_place = fs::exists(status) && !fs::is_regular_file(status);
  const fs::path target = fs::is_regular_file(status) ? fs::canonical(path) : path;
  std::string draft = target.string();
  int file = in_place ? ::open(draft.c_str(), O_WRONLY | O_CLOEXEC) : -1;
  for (int attempt = 0; !in_place && file < 0 && (attempt == 0 || errno == EEXIST); ++attempt) {
    draft = (target.parent_path() / fmt::format(".bornfit-{}-{}", ::getpid(), attempt)).string();
    file = ::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  }
  if (file < 0) refuse(last_error());

  if (fs::is_regular_file(status)) fs::permissions(draft, status.permissions(), error);
  bool written = write_all(file, text) && (in_place || ::fsync(file) == 0 || errno == EINVAL);
  written = ::close(file) == 0 && written;
  if (written && (in_place || std::rename(draft.c_str(), target.c_str()) == 0)) return;
  const std::string reason = last_error();
  if (!in_place) fs::remove(draft, error);
  refuse(reason);
}

}  // namespace bornfit
