#include "support/io/files.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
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
using namespace std::string_view_literals;

std::string last_error() { return std::generic_category().message(errno); }

char32_t byte_at(std::string_view bytes, std::size_t index) {
  return static_cast<unsigned char>(bytes[index]);
}

/// Collects code points as UTF-8, with the replacements that read_text promises.
class CleanText {
 public:
  CleanText(std::string_view source, std::size_t size) : source_(source) { text_.reserve(size); }

  void add(char32_t code) {
    const bool ends_crlf = code == '\n' && after_return_;
    after_return_ = code == '\r';
    if (ends_crlf) return;
    if (code == 0) throw InputError("{}: this is not a text file: it holds a zero byte", source_);
    if (code == '\r' || code == 0x2028 || code == 0x2029) {
      text_ += '\n';
    } else if (is_space(code)) {
      text_ += ' ';
    } else if (is_minus(code)) {
      text_ += '-';
    } else if (!is_invisible(code)) {
      encode(code);
    }
  }

  /// Printable ASCII, tabs and line feeds, which do not follow a carriage return.
  void add_plain(std::string_view run) { text_ += run; }

  std::string finish() {
    if (!text_.empty() && text_.back() != '\n') text_ += '\n';
    return std::move(text_);
  }

 private:
  static bool is_space(char32_t code) {
    return code == '\f' || code == '\v' || code == 0xA0 || (code >= 0x2000 && code <= 0x200A) ||
           code == 0x202F || code == 0x205F || code == 0x3000;
  }
  static bool is_minus(char32_t code) {
    return code == 0x2212 || (code >= 0x2010 && code <= 0x2013) || code == 0xFE63 || code == 0xFF0D;
  }
  /// Byte-order marks, zero-width characters and the DOS end-of-file mark.
  static bool is_invisible(char32_t code) {
    return code == 0xFEFF || (code >= 0x200B && code <= 0x200F) || code == 0x2060 || code == 0x1A;
  }

  void encode(char32_t code) {
    constexpr std::array<char32_t, 4> leads{0, 0xC0, 0xE0, 0xF0};
    const int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    text_ += static_cast<char>(leads[extra] | (code >> (6 * extra)));
    for (int k = extra - 1; k >= 0; --k) text_ += static_cast<char>(0x80 | ((code >> 6 * k) & 63));
  }

  std::string_view source_;
  std::string text_;
  bool after_return_ = false;
};

/// The UTF-8 character at `position`, which moves past it. A byte that starts none is taken as
/// Windows-1252, in which older programs write Å and dashes.
char32_t next_character(std::string_view bytes, std::size_t& position) {
  const char32_t lead = byte_at(bytes, position++);
  const std::size_t extra = lead >= 0xF5 ? 0 : (lead >= 0xC2) + (lead >= 0xE0) + (lead >= 0xF0);
  char32_t code = lead & (0x3FU >> extra);
  std::size_t found = 0;
  for (; found < extra && position + found < bytes.size(); ++found) {
    const char32_t next = byte_at(bytes, position + found);
    if ((next & 0xC0) != 0x80) break;
    code = code << 6 | (next & 63);
  }
  const bool valid = code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF);
  if (extra == 0 || found < extra || !valid) return lead == 0x96 ? 0x2013 : lead;
  position += extra;
  return code;
}

struct WideEncoding {
  std::size_t width;
  bool big_endian;
};

/// UTF-16 or UTF-32, known by a byte-order mark or by the zeros between ASCII characters.
std::optional<WideEncoding> wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return WideEncoding{4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return WideEncoding{4, true};
  if (bytes.starts_with("\xFF\xFE"sv)) return WideEncoding{2, false};
  if (bytes.starts_with("\xFE\xFF"sv)) return WideEncoding{2, true};
  if (bytes.size() < 2) return std::nullopt;
  std::array<std::size_t, 2> zeros{};
  const std::size_t pairs = std::min<std::size_t>(bytes.size() / 2, 512);
  for (std::size_t i = 0; i < 2 * pairs; ++i) zeros[i % 2] += bytes[i] == 0;
  if (2 * std::max(zeros[0], zeros[1]) > pairs) return WideEncoding{2, zeros[0] > zeros[1]};
  return std::nullopt;
}

void decode_wide(std::string_view bytes, WideEncoding encoding, std::string_view source,
                 CleanText& text) {
  if (bytes.size() % encoding.width != 0) {
    throw InputError("{}: this UTF-{} file ends within a character; save it again as UTF-8", source,
                     8 * encoding.width);
  }
  const auto unit = [&](std::size_t start) {
    char32_t code = 0;
    for (std::size_t k = 0; k < encoding.width; ++k) {
      code = code << 8 | byte_at(bytes, start + (encoding.big_endian ? k : encoding.width - 1 - k));
    }
    return code;
  };
  for (std::size_t i = 0; i < bytes.size(); i += encoding.width) {
    char32_t code = unit(i);
    if (code >> 10 == 0x36 && i + encoding.width < bytes.size() &&
        unit(i + encoding.width) >> 10 == 0x37) {
      i += encoding.width;
      code = 0x10000 + ((code & 0x3FF) << 10) + (unit(i) & 0x3FF);
    }
    text.add(code > 0x10FFFF || code >> 11 == 0x1B ? 0xFFFD : code);
  }
}

void refuse_archives(std::string_view bytes, std::string_view source) {
  if (bytes.starts_with("\x1F\x8B"sv) || bytes.starts_with("\xFD\x37zXZ"sv) ||
      bytes.starts_with("\x28\xB5\x2F\xFD"sv) || bytes.starts_with("BZh91AY"sv)) {
    throw InputError("{}: this file is compressed; unpack it first", source);
  }
  if (bytes.starts_with("PK\x03\x04"sv)) {
    throw InputError("{}: this is a zip archive or a workbook; unpack it, or save it as text",
                     source);
  }
}

}  // namespace

std::string decode_text(std::string_view bytes, std::string_view source) {
  refuse_archives(bytes, source);
  CleanText text(source, bytes.size() + 1);
  if (const auto encoding = wide_encoding(bytes)) {
    decode_wide(bytes, *encoding, source, text);
    return text.finish();
  }
  const auto is_plain = [](char c) { return (c >= ' ' && c <= '~') || c == '\n' || c == '\t'; };
  for (std::size_t position = 0; position < bytes.size();) {
    const char32_t code = next_character(bytes, position);
    text.add(code);
    if (code == '\r') continue;
    const std::size_t start = position;
    while (position < bytes.size() && is_plain(bytes[position])) ++position;
    text.add_plain(bytes.substr(start, position - start));
  }
  return text.finish();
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
      bytes.reserve(check_size(std::min(size, most)));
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
  return decode_text(read_bytes(path), path.string());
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
