#pragma once

#include <algorithm>
#include <set>

#include "structures/crystal/elements.hpp"
#include "structures/io/dft/configuration.hpp"
#include "structures/io/xyz.hpp"
#include "support/limits.hpp"
#include "support/log.hpp"
#include "support/units.hpp"

namespace bornfit {

// What the readers of DFT data share.

/// A file is sound, but has no frame with a label.
class NoFramesError : public InputError {
 public:
  using InputError::InputError;
};

inline bool is_labelled(const Configuration& frame) {
  return frame.energy || !frame.forces.empty() || frame.stress;
}
/// Whether a component of a force is part of the data.
inline bool is_known(const Configuration& frame, std::size_t atom, std::size_t axis) {
  return frame.force_weights.empty() || frame.force_weights[atom][axis] > 0;
}
/// Gives some components of the forces weight zero. If none is left, the frame has no forces.
void forget_forces(Configuration& frame,
                   const std::function<bool(std::size_t atom, std::size_t axis)>& is_unknown);

/// Whether a folder holds type.raw.
bool is_deepmd_system(const std::filesystem::path& folder);
DataFile read_deepmd(const std::filesystem::path& folder, const DataOptions& options);
/// The numbers of a NumPy .npy file, with the last index running fastest.
std::vector<double> parse_npy(std::string_view bytes, const std::string& source);
/// Little-endian numbers of 4 or 8 bytes each: of kind 'f' for floating point, and else integers.
std::vector<double> raw_numbers(std::string_view bytes, char kind, std::size_t size);
/// The numbers in threes.
std::vector<Vec3> vectors_of(std::span<const double> numbers);

/// Six numbers in Voigt's order, or the symmetric part of nine, times a factor.
std::array<double, 6> voigt_of(std::span<const double> numbers, double factor);
/// The stress in GPa for a virial, −stress × volume, whose unit is so many eV.
std::array<double, 6> stress_from_virial(std::span<const double> virial, const Structure& structure,
                                         double unit = 1);
/// Six numbers as VASP prints them after "in kB", in our convention.
std::array<double, 6> stress_from_vasp(std::span<const double> kilobars);
/// The element of an atom type, counted from 0, or an error that says how to name them.
const std::string& element_of_type(const std::vector<std::string>& elements, double type,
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
inline Vec3 vector_on(std::string_view line, const TextReader& reader) {
  return vector_at(numbers_on(line, 3, reader), 0);
}

// Reasons for leaving a frame out.
inline constexpr const char* no_labels = "there is no energy, force or stress";
inline constexpr const char* overflowed = "a number is too large for its field";
inline constexpr const char* cut_short = "the file is cut short there";
inline constexpr const char* not_converged = "the electrons did not converge";

}  // namespace bornfit
