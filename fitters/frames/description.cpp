#include "fitters/frames/description.hpp"

#include "fitters/frames/rough_model.hpp"
#include "structures/io/dft/reading.hpp"
#include "support/io/table.hpp"

namespace bornfit {
namespace {

/// One number for each frame that has it.
struct Measure {
  std::vector<const Configuration*> frames;
  std::vector<double> values;

  void add(const Configuration& frame, double value) {
    frames.push_back(&frame);
    values.push_back(value);
  }

  /// Those further from the median than `least`, and than ten times the usual distance.
  void find_outliers(const char* what, const char* unit, double least,
                     std::vector<std::string>& lines) const {
    if (values.size() < 4) return;
    const double middle = median_of(values);
    std::vector<double> distances;
    for (const double value : values) distances.push_back(std::abs(value - middle));
    const double limit = std::max(least, 10 * median_of(distances));
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (distances[k] <= limit) continue;
      lines.push_back(fmt::format("{} (frame {}): {} is {:.3g} {}, where most have about {:.2g}",
                                  frames[k]->place, frames[k]->frame, what, values[k], unit,
                                  middle));
    }
  }
};

/// The energies per atom less the best sum of an energy for each element.
Measure excess_energies(Measure energies, const std::vector<std::string>& elements) {
  if (energies.values.empty()) return energies;
  std::vector<double> own(elements.size());
  Matrix<double> shares(energies.values.size(), elements.size());
  for (std::size_t k = 0; k < shares.rows(); ++k) {
    const Structure& structure = energies.frames[k]->structure;
    for (const auto& [element, count] : composition(structure))
      shares(k, std::ranges::find(elements, element) - elements.begin()) =
          count / static_cast<double>(structure.size());
    for (std::size_t type = 0; type < own.size(); ++type)
      own[type] += shares(k, type) * energies.values[k];
  }
  Matrix<double> normal;
  gram(shares, normal);
  // With one composition throughout, only one sum of those energies is determined.
  for (std::size_t type = 0; type < own.size(); ++type)
    normal(type, type) += 1e-9 * static_cast<double>(shares.rows());
  SymmetricSolver solver;
  solver.factorise(normal);
  solver.solve(own);
  for (std::size_t k = 0; k < shares.rows(); ++k) energies.values[k] -= dot(shares.row(k), own);
  return energies;
}

std::size_t unknown_forces(const DataFile& file) {
  std::size_t count = 0;
  for (const Configuration& frame : file.configurations) {
    for (std::size_t k = 0; k < 3 * frame.force_weights.size(); ++k)
      count += is_known(frame, k / 3, k % 3) ? 0 : 1;
  }
  return count;
}

}  // namespace

std::string describe_data(const std::string& title, const std::vector<DataFile>& files) {
  Measure energies, forces, stresses;
  std::set<std::string> elements;
  std::map<std::pair<std::string, std::string>, std::vector<std::string>> sources;
  std::vector<std::string> remarks;
  std::size_t frames = 0, atoms = 0;
  for (const DataFile& file : files) {
    sources[{file.format, file.conventions}].push_back(file.source);
    for (const std::string& omission : file.omissions())
      remarks.push_back(file.source + ": " + omission);
    if (const std::size_t count = unknown_forces(file); count > 0) {
      remarks.push_back(
          fmt::format("{}: {} components of forces are left out: they are NaN, have weight zero, "
                      "or were set to zero by a constraint",
                      file.source, count));
    }
    for (const Configuration& frame : file.configurations) {
      ++frames;
      atoms += frame.structure.size();
      elements.insert(frame.structure.elements.begin(), frame.structure.elements.end());
      if (frame.energy)
        energies.add(frame, *frame.energy / static_cast<double>(frame.structure.size()));
      if (!frame.forces.empty())
        forces.add(frame, norm(std::ranges::max(frame.forces, {}, [](const Vec3& force) {
                     return dot(force, force);
                   })));
      if (frame.stress)
        stresses.add(frame, std::ranges::max(*frame.stress, {},
                                             [](double value) { return std::abs(value); }));
    }
  }
  const std::vector<std::string> names(elements.begin(), elements.end());
  std::string text = fmt::format("{}: {} frame{} of {}, with {} atoms in all\n", title, frames,
                                 frames == 1 ? "" : "s", join(names), atoms);
  for (const auto& [kind, paths] : sources) {
    text += fmt::format("  {}{}, as {}: {}\n", paths[0],
                        paths.size() > 1 ? fmt::format(" and {} more", paths.size() - 1) : "",
                        kind.first, kind.second);
  }
  Table ranges{"", {"", "Frames", "From", "To"}};
  for (const auto& [name, measure] : {std::pair{"Energy (eV/atom)", &energies},
                                      {"Largest force (eV/Å)", &forces},
                                      {"Largest stress (GPa)", &stresses}}) {
    ranges.add({name, std::to_string(measure->values.size())});
    if (measure->values.empty()) continue;
    const auto [lowest, highest] = std::ranges::minmax(measure->values);
    ranges.rows.back().insert(ranges.rows.back().end(),
                              {format_number(lowest, 5), format_number(highest, 5)});
  }
  text += to_text(ranges);

  std::vector<std::string> outliers;
  excess_energies(energies, names)
      .find_outliers("the energy, against its composition's,", "eV/atom", 1.5, outliers);
  forces.find_outliers("the largest force", "eV/Å", 15, outliers);
  stresses.find_outliers("the largest stress", "GPa", 100, outliers);
  constexpr std::size_t most_shown = 10;
  for (const auto& [lead, lines] : {std::pair{"", &remarks}, {"Outlier: ", &outliers}}) {
    for (std::size_t k = 0; k < std::min(lines->size(), most_shown); ++k)
      text += fmt::format("  {}{}\n", lead, (*lines)[k]);
    if (lines->size() > most_shown)
      text += fmt::format("  and {} more\n", lines->size() - most_shown);
  }
  return text;
}

}  // namespace bornfit
