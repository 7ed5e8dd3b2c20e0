#include "support/io/files.hpp"

#include <unicode/uchar.h>
#include <unicode/ucsdet.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <span>
#include <system_error>

#include "support/error.hpp"
#include "support/io/compression.hpp"
#include "support/io/output.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

namespace fs = std::filesystem;

std::string last_error() { return std::generic_category().message(errno); }

/// The encoding that ICU recognises in the start of these bytes. It can tell the Unicode ones for
/// certain; among the 8-bit ones it guesses by language, which tables of numbers do not have.
std::string encoding_of(std::string_view bytes) {
  constexpr int certain = 25;  // %
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  ucsdet_setText(detector.getAlias(), bytes.data(),
                 static_cast<int>(std::min<std::size_t>(bytes.size(), 8000)), &status);
  int count = 0;
  const UCharsetMatch** const found = ucsdet_detectAll(detector.getAlias(), &count, &status);
  for (const UCharsetMatch* match : std::span(found, count)) {
    const std::string_view name = ucsdet_getName(match, &status);
    if (name.starts_with("UTF") && ucsdet_getConfidence(match, &status) >= certain)
      return std::string(name);
  }
  return "windows-1252";
}

/// The ASCII character that a reader should see for a space, a line end or a minus sign, or 0 for
/// one that is invisible, such as a byte-order mark or DOS's end of file.
char16_t plain_character(char16_t code) {
  if (code >= ' ' && code <= '~') return code;
  if (code == 0x2028 || code == 0x2029) return '\n';
  if (code == 0x2212 || (code >= 0x2010 && code <= 0x2013) || code == 0xFE63 || code == 0xFF0D)
    return '-';
  if (code == '\f' || code == '\v' || u_charType(code) == U_SPACE_SEPARATOR) return ' ';
  return code == 0x1A || u_charType(code) == U_FORMAT_CHAR ? 0 : code;
}

std::string to_utf8(std::string_view bytes, std::string_view source) {
  // ICU counts with 32 bits.
  if (bytes.size() > std::size_t{1} << 29)
    throw InputError(
        "{}: a text with other characters than ASCII may have 512 MiB; remove them, or split it",
        source);
  const std::string encoding = encoding_of(bytes);
  const icu::UnicodeString decoded(bytes.data(), static_cast<int>(bytes.size()), encoding.c_str());
  std::u16string plain;
  for (const char16_t code : std::u16string_view(decoded.getBuffer(), decoded.length())) {
    if (code == 0)
      throw InputError("{}: this is not a text file; save it as text, and unpack any zip archive",
                       source);
    if (const char16_t shown = plain_character(code)) plain += shown;
  }
  if (encoding != "UTF-8" && plain.ends_with(u'\uFFFD'))
    throw InputError("{}: this {} file ends within a character; copy it again", source, encoding);
  std::string text;
  return icu::UnicodeString(false, plain.data(), static_cast<int>(plain.size())).toUTF8String(text);
}

/// decode_text in place, so that a large ASCII file is held only once.
std::string cleaned(std::string text, std::string_view source) {
  const auto is_plain = [](char c) {
    return (c >= ' ' && c <= '~') || c == '\n' || c == '\t' || c == '\r';
  };
  // Leading lines of ASCII need no decoding. A line feed in the first byte may be half of UTF-16's.
  if (const auto other = std::ranges::find_if_not(text, is_plain); other != text.end()) {
    const std::size_t line = text.rfind('\n', other - text.begin()) + 1;
    const std::size_t start = line == 1 ? 0 : line;
    text.replace(start, std::string::npos, to_utf8(std::string_view(text).substr(start), source));
  }
  if (std::size_t kept = text.find('\r'); kept != std::string::npos) {
    for (std::size_t k = kept; k < text.size(); ++k) {
      if (text[k] != '\r' || text[k + 1] != '\n') text[kept++] = text[k] == '\r' ? '\n' : text[k];
    }
    text.resize(kept);
  }
  if (!text.empty() && text.back() != '\n') text += '\n';
  return text;
}

}  // namespace

std::string decode_text(std::string_view bytes, std::string_view source) {
  return cleaned(std::string(bytes), source);
}

std::string read_bytes(const fs::path& path, std::size_t most) {
  // A file whose start is only looked at is no input.
  if (most == std::string::npos) note_input(path);
  const std::string name = path.string();
  std::error_code error;
  if (fs::is_directory(path, error)) throw InputError("{}: this is a folder, not a file", name);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(name.c_str(), "rbe"),
                                                             std::fclose);
  if (!file) throw InputError("{}: cannot be read: {}", name, last_error());
  const auto check_size = [&](std::size_t size) {
    if (size <= limits::file_bytes) return size;
    throw InputError("{}: larger than the limit of {} GiB", name, limits::file_bytes >> 30);
  };
  // bzip2 gives nothing until it has a whole block, of up to 900 kB.
  const std::size_t enough = std::min(most, limits::file_bytes) + (1 << 20);
  try {
    std::string bytes;
    if (const auto size = fs::file_size(path, error); !error)
      bytes.reserve(check_size(std::min(size, most)) + 1);
    std::string block(std::size_t{1} << 16, '\0');
    while (bytes.size() < enough && std::feof(file.get()) == 0) {
      bytes.append(block, 0, std::fread(block.data(), 1, block.size(), file.get()));
      if (std::ferror(file.get()) != 0)
        throw InputError("{}: cannot be read: {}", name, last_error());
      check_size(bytes.size());
    }
    return unpack(std::move(bytes), name, most);
  } catch (const std::bad_alloc&) {
    throw InputError(
        "{}: too large for the memory at hand (the limit for any file is {} GiB); split it", name,
        limits::file_bytes >> 30);
  }
}

std::string read_text(const fs::path& path) {
  // Binary data shows at the start, so there is no need to read it all. A device may have no end.
  std::error_code error;
  if (!fs::is_fifo(path, error) && !fs::equivalent(path, "/dev/stdin", error))
    decode_text(read_bytes(path, 1), path.string());
  return cleaned(read_bytes(path), path.string());
}

bool is_file(const fs::path& path) {
  std::error_code error;
  return fs::exists(path, error) && !fs::is_directory(path, error);
}

std::optional<std::string_view> bundled_text(std::string_view folder, std::string_view name) {
  const auto& files = bundled_files();
  auto found = files.find(fmt::format("{}/{}.json", folder, name));
  if (found != files.end()) return found->second;
  // Stored recipes and checkpoints may name a file that is no longer offered.
  found = files.find(fmt::format("retired/{}/{}.json", folder, name));
  if (found == files.end()) return std::nullopt;
  warn(std::string(trim(files.at(fmt::format("retired/{}.txt", name)))));
  return found->second;
}

std::vector<std::string> bundled_names(std::string_view folder) {
  const std::string prefix = fmt::format("{}/", folder);
  constexpr std::string_view suffix = ".json";
  std::vector<std::string> names;
  for (const auto& file : bundled_files()) {
    const std::string_view path = file.first;
    if (path.starts_with(prefix) && path.ends_with(suffix)) {
      names.emplace_back(path.substr(prefix.size(), path.size() - prefix.size() - suffix.size()));
    }
  }
  return names;
}

}  // namespace bornfit
