#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "support/error.hpp"
#include "support/io/files.hpp"
#include "support/io/output.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

namespace fs = std::filesystem;

/// It has a line for each file: its command, checksum and name, with tabs between.
constexpr const char* list_name = ".bornfit";
constexpr const char* draft_prefix = ".bornfit-draft-";

std::vector<OutputFolder*> open_folders;

/// Removes the folders between `root` and one of its files, as far as they are empty.
void remove_empty_parents(const fs::path& root, fs::path name) {
  for (name = name.parent_path(); !name.empty(); name = name.parent_path())
    ::rmdir((root / name).c_str());
}

}  // namespace

OutputFolder::OutputFolder(fs::path path, Plan plan)
    : path_(std::move(path)), plan_(std::move(plan)), closing_([this] { close(); }) {
  if (path_.empty()) throw InputError("--out: name a folder");
  lock_list();
  for (const std::string& name : plan_.names) check_writable(path_ / name);
  read_list();
  const auto lock = uninterrupted();
  in_the_way(plan_.names);
  open_folders.push_back(this);
}

void OutputFolder::lock_list() {
  const auto lock = uninterrupted();
  std::error_code error;
  for (fs::path folder = path_; !folder.empty() && !fs::exists(folder, error) && !error;
       folder = folder.parent_path())
    made_.push_back(folder);
  fs::create_directories(path_, error);
  if (error) refuse_to_write(path_, error.value());
  if (::access(path_.c_str(), W_OK) != 0) refuse_to_write(path_, errno);
  root_ = fs::canonical(path_);

  const int file = ::open((root_ / list_name).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (file < 0) refuse_to_write(path_, errno);
  // The lock ends with the process, however that ends. A list with no name was removed by the run
  // that held it a moment ago.
  struct stat status {};
  if ((::flock(file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) ||
      ::fstat(file, &status) != 0 || status.st_nlink == 0) {
    ::close(file);
    throw InputError(
        "{}: another run of bornfit is writing to this folder; wait for it, or give another --out",
        path_.string());
  }
  list_file_ = file;
  for (const auto& entry : fs::directory_iterator(root_)) {
    if (entry.path().filename().string().starts_with(draft_prefix)) fs::remove(entry, error);
  }
}

void OutputFolder::read_list() {
  // Where locks are those of NFS, closing a second descriptor of the list might release its lock.
  std::string text(fs::file_size(root_ / list_name), '\0');
  if (::pread(list_file_, text.data(), text.size(), 0) < 0) refuse_to_write(path_, errno);
  const bool resumes = plan_.mode == Mode::resume;
  if (text.empty()) {
    const std::set<std::string> names = recognise_results(root_);
    // Release 0.2 wrote this file if the checkpoint was of a later fit than the finished one there.
    const bool holds_two_fits = names.contains("best-so-far.json");
    for (const std::string& name : names) {
      const bool own = resumes && (!holds_two_fits || name == "checkpoint.json");
      files_[name] = {own ? plan_.command : "unknown", file_checksum(root_ / name), !own};
    }
  }
  for (const std::string_view line : split(text, '\n')) {
    const auto fields = split(line, '\t');
    if (fields.size() != 3) continue;
    const Entry entry{std::string(fields[0]), std::string(fields[1]),
                      !resumes || fields[0] != plan_.command};
    // A list from elsewhere must not reach outside its folder.
    const fs::path file = root_ / fields[2];
    if (!fs::is_regular_file(file) || fs::canonical(file).lexically_relative(root_) != fields[2] ||
        fields[2].starts_with(".."))
      continue;
    if (entry.checksum.empty() || entry.checksum == file_checksum(file))
      files_.emplace(fields[2], entry);
  }
}

std::string OutputFolder::list_line(const std::string& name) const {
  return fmt::format("{}\t{}\t{}\n", files_.at(name).command, files_.at(name).checksum, name);
}

void OutputFolder::save_list() const {
  std::string text;
  for (const auto& file : files_) text += list_line(file.first);
  // It is rewritten in place, since it holds the lock. A short write sets no error.
  errno = ENOSPC;
  if (::pwrite(list_file_, text.data(), text.size(), 0) != std::ssize(text) ||
      ::ftruncate(list_file_, std::ssize(text)) != 0)
    refuse_to_write(path_ / list_name, errno);
}

void OutputFolder::close() {
  std::erase(open_folders, this);
  if (list_file_ >= 0) {
    if (::lseek(list_file_, 0, SEEK_END) == 0) ::unlink((root_ / list_name).c_str());
    // A child between fork and exec shares the descriptor, so closing it may not be enough.
    ::flock(list_file_, LOCK_UN);
    ::close(list_file_);
  }
  for (const fs::path& folder : made_) ::rmdir(folder.c_str());
  if (!is_interrupted()) return;
  const bool started = written_ || plan_.mode == Mode::resume;
  std::fprintf(stderr, "%s\n", (started ? plan_ : Plan()).how_to_resume.c_str());
}

std::vector<std::string> OutputFolder::in_the_way(const std::vector<std::string>& names) const {
  // Earlier results go by their commands.
  std::set<std::string> obstructing;
  std::map<std::string, std::string> inputs;
  for (const auto& [name, entry] : files_) {
    if (!entry.earlier) continue;
    if (entry.command == plan_.command || std::ranges::count(names, name) > 0)
      obstructing.insert(entry.command);
    if (is_input(root_ / name)) inputs[entry.command] = name;
  }
  for (const std::string& name : names) {
    std::error_code error;
    if (!files_.contains(name) && fs::is_regular_file(root_ / name, error))
      refuse_to_replace(path_ / name);
  }
  for (const auto& [command, name] : inputs) {
    if (!obstructing.contains(command)) continue;
    throw InputError(
        "{}: this input is part of an earlier result, which the new one would displace; give "
        "another --out",
        (path_ / name).string());
  }
  const bool moves_all = plan_.mode == Mode::replace && !obstructing.empty();
  std::vector<std::string> moving;
  for (const auto& [name, entry] : files_) {
    if (entry.earlier && !inputs.contains(entry.command) &&
        (moves_all || obstructing.contains(entry.command)))
      moving.push_back(name);
  }
  return moving;
}

void OutputFolder::make_room(std::vector<std::string> names) {
  if (!written_) names.insert(names.end(), plan_.names.begin(), plan_.names.end());
  const std::vector<std::string> moving = in_the_way(names);
  written_ = true;
  if (moving.empty()) return;

  std::string aside;
  std::error_code error;
  for (int number = 1; number == 1 || fs::exists(root_ / aside); ++number)
    aside = fmt::format("earlier-{}", number);
  fs::create_directory(root_ / aside, error);
  std::ofstream list(root_ / aside / list_name);
  for (const std::string& name : moving) {
    list << list_line(name) << std::flush;
    fs::create_directories((root_ / aside / name).parent_path(), error);
    if (!error) fs::rename(root_ / name, root_ / aside / name, error);
    if (error) refuse_to_write(path_ / aside / name, error.value());
    files_.erase(name);
    remove_empty_parents(root_, name);
  }
  save_list();
  fmt::print(stderr, "The earlier result is now in {}\n", (path_ / aside).string());
}

void OutputFolder::record(const std::string& name, std::string checksum) {
  files_[name] = {plan_.command, std::move(checksum), false};
  save_list();
}

void OutputFolder::write(const std::map<std::string, std::string>& files) {
  std::vector<std::string> names;
  for (const auto& file : files) names.push_back(file.first);
  {
    const auto lock = uninterrupted();
    make_room(names);
  }
  for (const auto& [name, text] : files) write_text(path_ / name, text);
}

Destination::Destination(fs::path path) : path_(std::move(path)) {
  std::error_code error;
  target_ = fs::weakly_canonical(fs::absolute(path_), error);
  if (error) refuse_to_write(path_, error.value());
  for (OutputFolder* open : open_folders) {
    const bool holds_it = std::ranges::mismatch(open->root_, target_).in1 == open->root_.end();
    if (holds_it && (folder_ == nullptr || folder_->root_ < open->root_)) folder_ = open;
  }
}

fs::path Destination::draft() const {
  // A folder's drafts are at its top, where the next run removes any that SIGKILL left.
  static int count = 0;
  const std::string stem =
      folder_ != nullptr ? folder_->root_ / draft_prefix : target_.parent_path() / ".bornfit-";
  fs::path name;
  std::error_code error;
  while (name.empty() || fs::exists(name, error))
    name = fmt::format("{}{}-{}", stem, ::getpid(), ++count);
  return name;
}

void Destination::make_room() const {
  if (folder_ == nullptr) return make_room_for_file(path_);
  folder_->make_room({target_.lexically_relative(folder_->root_)});
  std::error_code error;
  fs::create_directories(target_.parent_path(), error);
  if (error) refuse_to_write(path_, error.value());
  // The file is listed before it exists, so that SIGKILL cannot leave it looking like a user's.
  record("");
}

void Destination::record(const std::string& checksum) const {
  if (folder_ != nullptr) folder_->record(target_.lexically_relative(folder_->root_), checksum);
}

}  // namespace bornfit
