#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bornfit {

/// A text file as clean UTF-8: a byte-order mark is dropped, UTF-16 is decoded, every line ends
/// in "\n", and Unicode minus signs and spaces become ASCII. Every reader starts here.
std::string read_text(const std::filesystem::path& path);

/// A file's bytes, unpacked if it is compressed, as `read_text` has them too. It may stop once it
/// has `most`.
std::string read_bytes(const std::filesystem::path& path, std::size_t most = -1);

/// The same cleaning, for bytes that came from `source` (a name for error messages).
std::string decode_text(std::string_view bytes, std::string_view source);

/// Whether there is something to read at `path`: a file or a pipe, but not a folder.
bool is_file(const std::filesystem::path& path);

/// Writes the file whole or not at all, making its folder if need be.
void write_text(const std::filesystem::path& path, std::string_view text);

/// The files of datasets/, compiled into the library: "recipes/al-fe.json" gives its text.
const std::map<std::string_view, std::string_view>& bundled_files();

/// The text of datasets/FOLDER/NAME.json, if there is one.
std::optional<std::string_view> bundled_text(std::string_view folder, std::string_view name);

/// The NAMEs in a folder.
std::vector<std::string> bundled_names(std::string_view folder);

}  // namespace bornfit
