#include "support/io/compression.hpp"

#include <archive.h>
#include <zlib.h>

#include <algorithm>
#include <boost/endian/conversion.hpp>
#include <memory>

#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

/// libarchive verifies the checksum of every format but gzip, whose last eight bytes hold the CRC
/// and the length of what was last packed into it (RFC 1952).
bool gzip_checksum_holds(std::string_view packed, std::string_view content) {
  const auto* const trailer = reinterpret_cast<const unsigned char*>(packed.data() + packed.size());
  const std::size_t length = boost::endian::load_little_u32(trailer - 4);
  if (length > content.size()) return false;
  const auto* const end = reinterpret_cast<const unsigned char*>(content.data() + content.size());
  return crc32_z(0, end - length, length) == boost::endian::load_little_u32(trailer - 8);
}

}  // namespace

std::filesystem::path without_compression_ending(const std::filesystem::path& path) {
  const bool packed = std::ranges::count(compression_endings, lowercase(path.extension().string()));
  return packed ? path.parent_path() / path.stem() : path;
}

std::string unpack(std::string bytes, std::string_view source, std::size_t most) {
  const std::unique_ptr<archive, int (*)(archive*)> reader(archive_read_new(), archive_read_free);
  const auto require = [&](bool sound) {
    if (sound) return;
    throw InputError("{}: the compressed data are damaged or cut short; copy it again", source);
  };
  archive_read_support_filter_gzip(reader.get());
  archive_read_support_filter_xz(reader.get());
  archive_read_support_filter_bzip2(reader.get());
  archive_read_support_filter_zstd(reader.get());
  archive_read_support_format_raw(reader.get());
  archive_read_support_format_empty(reader.get());
  require(archive_read_open_memory(reader.get(), bytes.data(), bytes.size()) == ARCHIVE_OK);
  const int format = archive_filter_code(reader.get(), 0);
  if (format == ARCHIVE_FILTER_NONE) return bytes;

  std::string content;
  archive_entry* entry = nullptr;
  int status = archive_read_next_header(reader.get(), &entry);
  while (status == ARCHIVE_OK) {
    if (content.size() >= most) return content;
    const void* block = nullptr;
    std::size_t size = 0;
    la_int64_t offset = 0;
    status = archive_read_data_block(reader.get(), &block, &size, &offset);
    const auto used = static_cast<std::size_t>(archive_filter_bytes(reader.get(), -1));
    const std::size_t limit =
        std::clamp(limits::expansion * used, limits::small_file_bytes, limits::file_bytes);
    if (content.size() + size > limit) {
      throw InputError(
          "{}: unpacks to more than {} MiB. The limit is {} times the packed size, and {} GiB for "
          "any file; if this is the right file, unpack it and split it",
          source, limit >> 20, limits::expansion, limits::file_bytes >> 30);
    }
    content.append(static_cast<const char*>(block), size);
  }
  require(status == ARCHIVE_EOF);
  // With two layers of compression, the checksum in `bytes` is not that of `content`.
  if (format == ARCHIVE_FILTER_GZIP && archive_filter_count(reader.get()) == 2)
    require(gzip_checksum_holds(bytes, content));
  return content;
}

}  // namespace bornfit
