#include "fitters/data/inspection.hpp"

#include <algorithm>
#include <set>

#include "structures/io/dft/survey.hpp"
#include "support/io/table.hpp"
#include "support/log.hpp"
#include "support/matrix.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

/// The x that brings A x closest to b, from sums over the rows of A. What they leave open is zero.
class LeastSquares {
 public:
  explicit LeastSquares(std::size_t size) : normal_(size, size), moments_(size) {}

  void add(std::span<const double> row, double value) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      moments_[k] += row[k] * value;
      for (std::size_t l = 0; row[k] != 0 && l < row.size(); ++l) normal_(k, l) += row[k] * row[l];
    }
  }

  std::vector<double> solve() const {
    Eigensystem modes;
    diagonalise(normal_, modes);
    std::vector<double> x(moments_.size());
    for (std::size_t mode = 0; mode < x.size(); ++mode) {
      if (!(modes.values[mode] > 1e-6 * modes.values.back())) continue;
      const double amount = dot(modes.vectors.row(mode), moments_) / modes.values[mode];
      for (std::size_t k = 0; k < x.size(); ++k) x[k] += amount * modes.vectors(mode, k);
    }
    return x;
  }

 private:
  Matrix<double> normal_;
  std::vector<double> moments_;
};

/// Given stresses beside those that the forces imply. A rough pair potential is fitted to the
/// forces alone, so no model can bend to follow the stresses. It says little of the mean pressure,
/// which is left out.
std::pair<std::vector<double>, std::vector<double>> implied_stresses(
    const std::vector<Configuration>& frames) {
  constexpr std::size_t knots = 10;
  const Survey survey(frames);
  const std::size_t size = knots * survey.pairs.size();
  LeastSquares slopes(size);
  Matrix<double> stresses(6 * frames.size(), size);
  double reach = 0;
  for (const auto& entry : survey.pairs) reach = std::max(reach, 1.9 * entry.second.bond);
  for (std::size_t k = 0; k < frames.size(); ++k) {
    const Structure& structure = frames[k].structure;
    Matrix<double> forces(3 * structure.size(), size);
    for (const AtomPair& pair : find_pairs(structure, reach)) {
      const auto kind = survey.pairs.find(
          std::minmax(structure.elements[pair.first], structure.elements[pair.second]));
      const Vec3 bond = pair_vector(structure, pair);
      const double start = 0.8 * kind->second.bond;
      const double place = knots * (norm(bond) - start) / (reach - start);
      const auto knot = static_cast<std::size_t>(std::clamp(place, 0.0, knots - 1.0));
      // φ′ runs straight between the knots, and ends at zero.
      for (std::size_t n = knot; n < std::min(knot + 2, knots); ++n) {
        const double t = place - static_cast<double>(knot);
        const Vec3 pull = (n == knot ? 1 - t : t) / norm(bond) * bond;
        const std::size_t column = knots * std::distance(survey.pairs.begin(), kind) + n;
        for (int axis = 0; axis < 3; ++axis) {
          forces(3 * pair.first + axis, column) += pull[axis];
          forces(3 * pair.second + axis, column) -= pull[axis];
        }
        for (std::size_t v = 0; v < 6; ++v)
          stresses(6 * k + v, column) += pull[voigt_axes[v][0]] * bond[voigt_axes[v][1]] *
                                         units::gigapascal / structure.volume();
      }
    }
    for (std::size_t row = 0; row < forces.rows(); ++row)
      slopes.add(forces.row(row), frames[k].forces[row / 3][row % 3]);
  }
  const std::vector<double> fitted = slopes.solve();
  std::vector<double> given, implied;
  for (std::size_t row = 0; row < stresses.rows(); ++row) {
    given.push_back((*frames[row / 6].stress)[row % 6]);
    implied.push_back(dot(stresses.row(row), fitted));
  }
  for (std::vector<double>* values : {&given, &implied}) {
    for (std::size_t first = 0; first < values->size(); first += 6) {
      const std::span<double> diagonal = std::span(*values).subspan(first, 3);
      const double mean = (diagonal[0] + diagonal[1] + diagonal[2]) / 3;
      for (double& value : diagonal) value -= mean;
    }
  }
  return {given, implied};
}

double median(std::vector<double> values) {
  std::nth_element(values.begin(), values.begin() + std::ssize(values) / 2, values.end());
  return values[values.size() / 2];
}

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
    const double middle = median(values);
    std::vector<double> distances;
    for (const double value : values) distances.push_back(std::abs(value - middle));
    const double limit = std::max(least, 10 * median(distances));
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (distances[k] <= limit) continue;
      lines.push_back(fmt::format("{} (frame {}): {} is {:.3g} {}, where most have about {:.2g}",
                                  frames[k]->place, frames[k]->frame, what, values[k], unit,
                                  middle));
    }
  }
};

/// Less the best sum of an energy for each element.
Measure excess_energies(Measure energies, const std::vector<std::string>& elements) {
  LeastSquares fit(elements.size());
  Matrix<double> shares(energies.values.size(), elements.size());
  for (std::size_t k = 0; k < shares.rows(); ++k) {
    const Structure& structure = energies.frames[k]->structure;
    for (const auto& [element, count] : composition(structure))
      shares(k, std::ranges::find(elements, element) - elements.begin()) =
          count / static_cast<double>(structure.size());
    fit.add(shares.row(k), energies.values[k]);
  }
  const std::vector<double> own = fit.solve();
  for (std::size_t k = 0; k < shares.rows(); ++k) energies.values[k] -= dot(shares.row(k), own);
  return energies;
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

void check_stresses(const DataFile& file, bool fitted) {
  std::vector<double> sizes;
  std::vector<Configuration> sample;
  for (std::size_t k = 0; k < file.configurations.size(); ++k) {
    const Configuration& frame = file.configurations[k];
    if (!frame.stress) continue;
    sizes.push_back(std::sqrt(dot(*frame.stress, *frame.stress)));
    const bool modest = frame.structure.size() <= 2000 && composition(frame.structure).size() <= 6;
    if (!frame.forces.empty() && modest && k % (1 + file.configurations.size() / 40) == 0)
      sample.push_back(frame);
  }
  if (sizes.empty()) return;
  double correlation = 0, ratio = 1;
  if (sample.size() >= 3 && Survey(sample).elements.size() <= 6) {
    const auto [given, implied] = implied_stresses(sample);
    // Forces and stresses that symmetry makes zero tell nothing.
    if (std::min(dot(implied, implied), dot(given, given)) >
        1e-4 * static_cast<double>(given.size())) {
      ratio = std::sqrt(dot(given, given) / dot(implied, implied));
      correlation = dot(given, implied) / (ratio * dot(implied, implied));
    }
  }
  const char* mend =
      R"(set "stress_unit" under "configurations", or --stress-unit, to GPa, kbar or bar)";
  if (median(sizes) > 1e4 || (std::abs(correlation) > 0.6 && ratio > 40)) {
    const std::string message = fmt::format(
        "{}: stresses of about {:.3g} GPa are far too large for these forces, so they are in "
        "another unit; {}",
        file.source, median(sizes), mend);
    if (fitted) throw InputError("{}", message);
    warn(message);
  } else if (correlation < -0.5) {
    warn(fmt::format(
        R"({}: the stresses that the forces imply run against the given ones (correlation {:.2f}), so their sign is probably the opposite of what was assumed; see "stress_unit" and "keys")",
        file.source, correlation));
  }
}

}  // namespace bornfit
