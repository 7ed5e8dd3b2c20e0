#include "structures/io/dft/configuration.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "structures/io/dft/reading.hpp"

namespace bornfit {
namespace {

/// Leaves no NaN among the labels. A component of a force that is not known gets weight zero.
void remove_unknown_labels(Configuration& frame) {
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (frame.energy && !is_finite(*frame.energy)) frame.energy.reset();
  if (frame.stress &&
      !(frame.structure.fully_periodic() && std::ranges::all_of(*frame.stress, is_finite)))
    frame.stress.reset();
  for (std::size_t k = 0; k < 3 * frame.force_weights.size(); ++k) {
    const double weight = frame.force_weights[k / 3][k % 3];
    if (!(weight >= 0 && is_finite(weight)))
      throw InputError("{}: the weight of a force must be a number, and not negative", frame.place);
  }
  forget_forces(frame, [&](std::size_t atom, std::size_t axis) {
    return !is_finite(frame.forces[atom][axis]);
  });
}

template <class Stored>
std::vector<double> widened(std::string_view data) {
  static_assert(std::endian::native == std::endian::little);
  std::vector<double> numbers(data.size() / sizeof(Stored));
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    Stored value;
    std::memcpy(&value, data.data() + k * sizeof value, sizeof value);
    numbers[k] = static_cast<double>(value);
  }
  return numbers;
}

}  // namespace

void forget_forces(Configuration& frame,
                   const std::function<bool(std::size_t atom, std::size_t axis)>& is_unknown) {
  bool any_known = false;
  for (std::size_t atom = 0; atom < frame.forces.size(); ++atom) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (is_unknown(atom, axis)) {
        frame.force_weights.resize(frame.forces.size(), {1, 1, 1});
        frame.forces[atom][axis] = frame.force_weights[atom][axis] = 0;
      }
      any_known = any_known || is_known(frame, atom, axis);
    }
  }
  if (!any_known) frame.forces = frame.force_weights = {};
}

void DataFile::add(Configuration configuration) {
  configuration.frame = ++frames;
  complete_cell(configuration.structure);
  validate(configuration.structure, configuration.place);
  remove_unknown_labels(configuration);
  if (is_labelled(configuration)) {
    // The readers grow these atom by atom, which can leave them twice the size.
    configuration.structure.elements.shrink_to_fit();
    configuration.structure.positions.shrink_to_fit();
    configuration.forces.shrink_to_fit();
    configurations.push_back(std::move(configuration));
  } else {
    left_out[no_labels].push_back(frames);
  }
}

std::vector<std::string> DataFile::omissions() const {
  constexpr std::size_t most_listed = 8;
  std::vector<std::string> lines;
  for (const auto& [reason, numbers] : left_out) {
    std::vector<std::string> listed;
    for (std::size_t k = 0; k < std::min(numbers.size(), most_listed); ++k)
      listed.push_back(std::to_string(numbers[k]));
    if (numbers.size() > most_listed)
      listed.back() += fmt::format(" and {} more", numbers.size() - most_listed);
    lines.push_back(fmt::format("{} {} {} left out: {}", numbers.size() > 1 ? "frames" : "frame",
                                join(listed), numbers.size() > 1 ? "are" : "is", reason));
  }
  return lines;
}

std::vector<double> raw_numbers(std::string_view bytes, char kind, std::size_t size) {
  if (kind == 'f') return size == 8 ? widened<double>(bytes) : widened<float>(bytes);
  return size == 8 ? widened<std::int64_t>(bytes) : widened<std::int32_t>(bytes);
}

std::vector<Vec3> vectors_of(std::span<const double> numbers) {
  std::vector<Vec3> vectors(numbers.size() / 3);
  for (std::size_t k = 0; k < vectors.size(); ++k) vectors[k] = vector_at(numbers, 3 * k);
  return vectors;
}

std::array<double, 6> voigt_of(std::span<const double> numbers, double factor) {
  std::array<double, 6> voigt{};
  for (std::size_t v = 0; v < 6; ++v) {
    const auto [i, j] = voigt_axes[v];
    voigt[v] =
        factor * (numbers.size() == 6 ? numbers[v] : (numbers[3 * i + j] + numbers[3 * j + i]) / 2);
  }
  return voigt;
}

std::array<double, 6> stress_from_virial(std::span<const double> virial, const Structure& structure,
                                         double unit) {
  return voigt_of(virial, -unit * units::gigapascal / std::abs(structure.volume()));
}

std::array<double, 6> stress_from_vasp(std::span<const double> kilobars) {
  const std::span<const double> k = kilobars;
  return voigt_of(std::array{k[0], k[1], k[2], k[4], k[5], k[3]}, -0.1);
}

const std::string& element_of_type(const std::vector<std::string>& elements, double type,
                                   const std::string& place) {
  if (type >= 0 && type + 0.5 < static_cast<double>(elements.size()))
    return elements[std::lround(type)];
  throw InputError(
      "{}: atom type {} has no element; name them in the order of the types, from 0, after the "
      "path, as in train.cfg:Fe,Al",
      place, type);
}

std::vector<double> numbers_on(std::string_view line, std::size_t count, const TextReader& reader) {
  std::string spaced;
  for (const char c : line) {
    if (c == '-' && !spaced.empty() && spaced.back() >= '0' && spaced.back() <= '9') spaced += ' ';
    spaced += c;
  }
  const auto words = split_words(spaced);
  if (words.size() < count) reader.fail(fmt::format("expected {} numbers on this line", count));
  std::vector<double> values;
  for (std::size_t k = 0; k < count; ++k)
    values.push_back(number_or_nan(words[k], "a number", reader));
  return values;
}

}  // namespace bornfit
