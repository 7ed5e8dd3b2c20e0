#include "fitters/objective/journal.hpp"

#include "support/io/files.hpp"

namespace bornfit {

void Fingerprint::add(std::string_view text) {
  for (const char c : text) hash_ = (hash_ ^ static_cast<unsigned char>(c)) * 0x100000001B3ULL;
}

void Fingerprint::add(std::span<const double> numbers) {
  add({reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes()});
}

std::string Fingerprint::text() const { return fmt::format("{:016x}", hash_); }

Journal::Journal(std::filesystem::path folder, Fingerprint start, Ranks* ranks)
    : folder_(std::move(folder)), key_(start), ranks_(ranks) {}

void Journal::load() {
  if (!is_first() || !std::filesystem::is_directory(folder_)) return;
  for (const auto& file : std::filesystem::directory_iterator(folder_)) {
    if (file.path().extension() != ".cbor") continue;
    try {
      nlohmann::json document = nlohmann::json::from_cbor(read_bytes(file.path()));
      if (document.at("format_version") > format_version)
        throw InputError("{}: a later version of bornfit wrote this", file.path().string());
      for (const auto& [key, result] : document.at("results").items())
        loaded_[key] = std::move(result.get_binary());
    } catch (const nlohmann::json::exception&) {
      throw InputError("{}: this file is damaged; delete it, and --resume will do its work again",
                       file.path().string());
    }
  }
}

void Journal::save() {
  last_save_ = std::chrono::steady_clock::now();
  if (unsaved_.empty()) return;
  const std::string name = unsaved_.begin().key() + ".cbor";
  nlohmann::json document = {{"format_version", format_version}};
  document["results"] = std::exchange(unsaved_, nullptr);
  std::string bytes;
  nlohmann::json::to_cbor(document, bytes);
  write_text(folder_ / name, bytes);
}

Journal::Bytes Journal::take() {
  auto found = loaded_.extract(key_.text());
  return found ? std::move(found.mapped()) : Bytes{};
}

void Journal::add(Bytes result) {
  if (folder_.empty()) return;
  unsaved_[key_.text()] = nlohmann::json::binary(std::move(result));
  if (std::chrono::steady_clock::now() > last_save_ + std::chrono::seconds(1)) save();
}

Journal::Bytes Journal::shared(Bytes bytes) const {
  if (ranks_ == nullptr) return bytes;
  auto size = static_cast<double>(bytes.size());
  ranks_->sum({&size, 1});
  bytes.resize(static_cast<std::size_t>(size));
  // Ranks can only add numbers, and the bytes of all but the first are zero.
  constexpr std::size_t at_a_time = 1 << 20;
  for (std::size_t first = 0; first < bytes.size(); first += at_a_time) {
    const auto part = std::span(bytes).subspan(first, std::min(at_a_time, bytes.size() - first));
    std::vector<double> numbers(part.begin(), part.end());
    ranks_->sum(numbers);
    std::ranges::copy(numbers, part.begin());
  }
  return bytes;
}

}  // namespace bornfit
