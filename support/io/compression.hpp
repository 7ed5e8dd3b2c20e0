#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>

namespace bornfit {

/// The usual endings of the compressed files that can be read. The content tells which one it is.
inline constexpr std::array<std::string_view, 4> compression_endings{".gz", ".xz", ".bz2", ".zst"};

/// "run/OUTCAR" for "run/OUTCAR.xz". Any other path is returned as it is.
std::filesystem::path without_compression_ending(const std::filesystem::path& path);

/// The content of a compressed file, or `bytes` themselves if they are not compressed. It may stop
/// once it has `most`. `source` is a name for error messages.
std::string unpack(std::string bytes, std::string_view source, std::size_t most = -1);

}  // namespace bornfit
