// `write_text`, and the rules for an output that is a single file.

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>
#ifdef __linux__
#include <sys/xattr.h>
#endif

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <fstream>

#include "support/error.hpp"
#include "support/io/files.hpp"
#include "support/io/output.hpp"

namespace bornfit {
namespace {

namespace fs = std::filesystem;

std::vector<JobScope*> live_jobs;
thread_local std::vector<JobScope*> jobs_of_thread;

/// A worker thread cannot tell whose work it does, so it answers to every job.
const std::vector<JobScope*>& current_jobs() {
  return jobs_of_thread.empty() ? live_jobs : jobs_of_thread;
}

/// The canonical path; empty if it cannot be found.
fs::path resolved(const fs::path& path) {
  std::error_code ignored;
  return fs::weakly_canonical(fs::absolute(path, ignored), ignored);
}

bool is_among(std::set<fs::path> JobScope::*files, const fs::path& path) {
  return std::ranges::any_of(
      current_jobs(), [&](const JobScope* job) { return (job->*files).contains(resolved(path)); });
}

uLong extend_crc(uLong sum, std::string_view bytes) {
  return crc32_z(sum, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

// Each file carries its checksum in an extended attribute. That tells a single output of bornfit's
// from a user's file, with no list beside it.
constexpr const char* checksum_attribute = "user.bornfit";

void store_checksum([[maybe_unused]] const fs::path& path,
                    [[maybe_unused]] const std::string& checksum) {
#ifdef __linux__
  ::setxattr(path.c_str(), checksum_attribute, checksum.data(), checksum.size(), 0);
#endif
}

bool is_unchanged_output(const fs::path& path) {
  std::array<char, 32> stored{};
#ifdef __linux__
  ::getxattr(path.c_str(), checksum_attribute, stored.data(), stored.size() - 1);
#endif
  return stored[0] != 0 && stored.data() == file_checksum(path);
}

/// Whether writing to `path` would destroy something that the job did not write itself. Throws
/// unless that is an earlier job's output.
bool holds_earlier_output(const fs::path& path) {
  std::error_code error;
  if (current_jobs().empty() || is_among(&JobScope::outputs, path)) return false;
  if (!fs::is_regular_file(path, error) || fs::is_empty(path, error)) return false;
  if (is_input(path) || !is_unchanged_output(path)) refuse_to_replace(path);
  return true;
}

/// Whether the file already holds exactly this text.
bool holds_text(const fs::path& path, std::string_view text) {
  std::error_code error;
  if (fs::file_size(path, error) != text.size()) return false;
  std::ifstream file(path, std::ios::binary);
  return std::equal(text.begin(), text.end(), std::istreambuf_iterator<char>(file), {});
}

/// Writes the text and closes the file.
void fill(int file, std::string_view text, const fs::path& path) {
  int failure = file < 0 ? errno : 0;
  while (failure == 0 && !text.empty()) {
    const ssize_t written = ::write(file, text.data(), text.size());
    if (written < 0 && errno != EINTR) failure = errno;
    if (written > 0) text.remove_prefix(static_cast<std::size_t>(written));
  }
  if (failure == 0 && ::fsync(file) != 0 && errno != EINVAL) failure = errno;
  if (file >= 0 && ::close(file) != 0 && failure == 0) failure = errno;
  if (failure != 0) refuse_to_write(path, failure);
}

}  // namespace

JobScope::JobScope() {
  const auto lock = uninterrupted();
  live_jobs.push_back(this);
  jobs_of_thread.push_back(this);
}

JobScope::~JobScope() {
  const auto lock = uninterrupted();
  std::erase(live_jobs, this);
  std::erase(jobs_of_thread, this);
}

void note_input(const fs::path& path) {
  const fs::path file = resolved(path);
  const auto lock = uninterrupted();
  for (JobScope* job : current_jobs()) job->inputs.insert(file);
}

bool is_input(const fs::path& path) { return is_among(&JobScope::inputs, path); }

void refuse_to_replace(const fs::path& path) {
  if (is_input(path)) {
    throw InputError("{}: this is an input, which the output would replace; name another output",
                     path.string());
  }
  throw InputError(
      "{}: the output would replace this file, which bornfit did not write or which has changed "
      "since; move it away, or name another output",
      path.string());
}

void refuse_to_write(const fs::path& path, int error_number) {
  const std::string message = fmt::format("{}: cannot be written: {}", path.string(),
                                          std::generic_category().message(error_number));
  if (std::ranges::count(std::array{ENOSPC, EDQUOT, EFBIG, EIO}, error_number) > 0)
    throw CalculationError("{}", message);
  throw InputError("{}", message);
}

std::string checksum_of(std::string_view bytes) { return std::to_string(extend_crc(0, bytes)); }

std::string file_checksum(const fs::path& path) {
  uLong sum = 0;
  std::ifstream file(path, std::ios::binary);
  for (std::string block(1 << 16, '\0'); file.read(block.data(), std::ssize(block)).gcount() > 0;)
    sum = extend_crc(sum, std::string_view(block).substr(0, file.gcount()));
  return std::to_string(sum);
}

void check_writable(const fs::path& path) {
  std::error_code error;
  if (fs::is_directory(path, error)) refuse_to_write(path, EISDIR);
  if (fs::is_other(path, error)) return;
  fs::path folder = fs::absolute(path).parent_path();
  while (!fs::exists(folder, error) && folder.has_relative_path()) folder = folder.parent_path();
  if (::access((folder / ".").c_str(), W_OK) != 0) refuse_to_write(path, errno);
}

void check_output_file(const fs::path& path) {
  check_writable(path);
  const auto lock = uninterrupted();
  holds_earlier_output(path);
}

void make_room_for_file(const fs::path& path) {
  if (holds_earlier_output(path)) {
    const fs::path file = resolved(path);
    fs::path backup;
    for (int number = 1; number == 1 || fs::exists(backup); ++number)
      backup = file.parent_path() / fmt::format("#{}.{}#", file.filename().string(), number);
    if (std::rename(file.c_str(), backup.c_str()) != 0) refuse_to_write(path, errno);
    fmt::print(stderr, "The earlier {} is now {}\n", path.string(), backup.filename().string());
  }
  for (JobScope* job : current_jobs()) job->outputs.insert(resolved(path));
}

void claim_output(const fs::path& path) {
  const auto lock = uninterrupted();
  Destination(path).make_room();
}

void write_text(const fs::path& path, std::string_view text) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  // A pipe or a device is written in place. A file is replaced by renaming a draft.
  if (fs::exists(status) && !fs::is_regular_file(status))
    return fill(::open(path.c_str(), O_WRONLY | O_CLOEXEC), text, path);

  const std::string checksum = checksum_of(text);
  const bool unchanged = holds_text(path, text);
  fs::path draft;
  const Cleanup remove_draft([&] { ::unlink(draft.c_str()); });
  auto lock = uninterrupted();
  const Destination destination(path);
  if (unchanged && !destination.is_in_output_folder()) return;
  if (path.has_parent_path() && !fs::create_directories(path.parent_path(), error) && error)
    refuse_to_write(path, error.value());
  draft = destination.draft();
  const int file = ::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file < 0) refuse_to_write(path, errno);
  lock.unlock();

  fill(file, text, path);
  store_checksum(draft, checksum);
  if (fs::is_regular_file(status)) fs::permissions(draft, status.permissions(), error);

  lock = uninterrupted();
  destination.make_room();
  if (std::rename(draft.c_str(), destination.target().c_str()) != 0) refuse_to_write(path, errno);
  destination.record(checksum);
}

}  // namespace bornfit
