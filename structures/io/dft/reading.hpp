#pragma once

#include <algorithm>
#include <set>

#include "structures/crystal/elements.hpp"
#include "structures/io/dft/configuration.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"
#include "support/units.hpp"

namespace bornfit {

// What the readers of DFT data share.

/// A folder with type.raw.
DataFile read_deepmd(const std::filesystem::path& folder, const DataOptions& options);
/// The numbers of a NumPy .npy file, with the last index running fastest.
std::vector<double> parse_npy(std::string_view bytes, const std::string& source);

/// Six numbers in Voigt's order, or the symmetric part of nine, times a factor.
std::array<double, 6> voigt_of(std::span<const double> numbers, double factor);
/// Six numbers as VASP prints them after "in kB", in our convention.
std::array<double, 6> stress_from_vasp(std::span<const double> kilobars);
/// The element of an atom type, counted from 0, or an error that says how to name them.
const std::string& element_of_type(const std::vector<std::string>& elements, long type,
                                   const std::string& place);
/// The first `count` numbers of a line. A wide negative number may touch the one before it.
std::vector<double> numbers_on(std::string_view line, std::size_t count, const TextReader& reader);
/// Hands over each line. False if the last one was refused, as it may be where a run was stopped.
template <class Read>
bool read_lines(TextReader& reader, Read read) {
  try {
    while (!reader.at_end()) read(reader.line("a line"));
  } catch (const InputError&) {
    if (!reader.at_end()) throw;
    return false;
  }
  return true;
}

inline bool has(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}
/// Empty if there is no such part.
inline std::string_view after(std::string_view line, std::string_view part) {
  return has(line, part) ? line.substr(line.find(part) + part.size()) : std::string_view();
}
inline Vec3 vector_at(std::span<const double> numbers, std::size_t first) {
  return {numbers[first], numbers[first + 1], numbers[first + 2]};
}

inline constexpr const char* cut_short = "the file is cut short there";
inline constexpr const char* not_converged = "the electrons did not converge";

}  // namespace bornfit
