// DFT data in extended XYZ.

#include "structures/io/dft/keyed_frames.hpp"

namespace bornfit {
namespace {

bool is_labelled_xyz(std::string_view start) {
  const std::string lower = lowercase(trim(start));
  const auto lines = split(std::string_view(lower).substr(0, 10'000), '\n');
  return lines.size() > 2 && parse_integer(trim(lines[0])) && has(lines[1], "=") &&
         (has(lower, "energy") || has(lower, "force"));
}

void read_labelled_xyz(TextReader& reader, const DataOptions& options, DataFile& file) {
  KeyedFrames frames(options, file);
  do {
    frames.add(read_xyz_frame(reader, options.elements));
  } while (!reader.at_end());
  frames.finish();
}

const Register<DataFormat> xyz_data{{"xyz", "extended XYZ", is_labelled_xyz, read_labelled_xyz}};

}  // namespace

std::string to_xyz(std::span<const Configuration> frames) {
  std::string text;
  for (const Configuration& given : frames) {
    XyzFrame frame{given.structure};
    if (given.energy) frame.keys.emplace_back("energy", fmt::format("{}", *given.energy));
    std::vector<std::string> stress;
    for (std::size_t v = 0; given.stress && v < 9; ++v)
      stress.push_back(fmt::format(
          "{}", (*given.stress)[v / 3 == v % 3 ? v % 3 : 6 - v / 3 - v % 3] / units::gigapascal));
    if (given.stress) frame.keys.emplace_back("stress", join(stress, " "));
    if (!given.group.empty()) frame.keys.emplace_back("config_type", given.group);
    for (const auto& [name, weight] : {std::pair{"config_weight", given.weight},
                                       {"config_energy_weight", given.part_weights[0]},
                                       {"config_forces_weight", given.part_weights[1]},
                                       {"config_stress_weight", given.part_weights[2]}}) {
      if (weight != 1) frame.keys.emplace_back(name, fmt::format("{}", weight));
    }
    // A force that is not known is written as NaN, so that no other program takes it for zero.
    XyzColumn forces{"forces", 'R', 3}, weights{"force_weights", 'R', 3};
    for (std::size_t k = 0; k < 3 * given.forces.size(); ++k) {
      forces.numbers.push_back(is_known(given, k / 3, k % 3) ? given.forces[k / 3][k % 3] : NAN);
      if (!given.force_weights.empty())
        weights.numbers.push_back(given.force_weights[k / 3][k % 3]);
    }
    for (const XyzColumn* column : {&forces, &weights}) {
      if (!column->numbers.empty()) frame.columns.push_back(*column);
    }
    text += to_xyz(frame);
  }
  return text;
}

std::string to_xyz(const std::vector<DataFile>& files) {
  std::string text;
  for (const DataFile& file : files) text += to_xyz(file.configurations);
  return text;
}

}  // namespace bornfit
