#include "lib/formats/lammps/eam_table.hpp"

#include "lib/engine/kernels/radial_table.hpp"
#include "lib/forms/table_form.hpp"
#include "structures/crystal/elements.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

constexpr std::size_t usual_distance_points = 10000;

using Curve = std::vector<Jet<double>>;

/// Å. A table of r φ can follow the repulsion of two nuclei down to here.
constexpr double nuclear_radius = 0.02;

/// Whether it is a formula that ends in that repulsion, e² Z Z′/r.
bool has_nuclear_core(const Function& function, std::span<const double> values) {
  const auto strength = [&](double r) { return r * function.at(values, r).value; };
  return function.form().grid_step() == 0 && strength(1e-4) > 10 &&
         std::abs(strength(2e-4) / strength(1e-4) - 1) < 0.01;
}

/// Adds the function at the points k · step. Inside the core, where a formula may be singular,
/// it goes on as a straight line.
void add_radial(Curve& curve, const Function* function, std::span<const double> values,
                double step) {
  if (function == nullptr) return;
  const double core = has_nuclear_core(*function, values) ? nuclear_radius : core_radius;
  const Jet<double> edge = function->at(values, core);
  // A table on its own grid goes on to the point past its cutoff.
  const bool own_grid = function->form().grid_step() == step;
  for (std::size_t k = 0; k < curve.size(); ++k) {
    const double r = static_cast<double>(k) * step;
    curve[k] += r < core ? Jet<double>{edge.value + edge.first * (r - core), edge.first}
                         : (own_grid ? function->form().at(values, r) : function->at(values, r));
  }
}

/// A Buckingham wall turns over into a bottomless well. The core then starts where the wall is
/// steepest.
void add_core(Curve& phi, double step, double bond_length) {
  auto edge = static_cast<std::size_t>(core_radius / step);
  if (phi[edge].first > 0) {
    const auto outside = std::min(phi.size(), static_cast<std::size_t>(0.7 * bond_length / step));
    const auto steepest = std::ranges::min_element(
        phi.begin() + static_cast<long>(edge),
        phi.begin() + static_cast<long>(std::max(outside, edge + 1)), {}, &Jet<double>::first);
    if (steepest->first < 0) edge = steepest - phi.begin();
  }
  constexpr double hardness = 1e5;  // eV/Å³
  for (std::size_t k = 0; k < edge; ++k) {
    const double depth = static_cast<double>(edge - k) * step;
    phi[k].value = phi[edge].value - phi[edge].first * depth + hardness * power<3>(depth);
  }
}

void write_table(std::string& text, const EamTable& table) {
  for (std::size_t k = 0; k < table.values.size(); ++k) {
    const bool ends_line = k % 5 == 4 || k + 1 == table.values.size();
    fmt::format_to(std::back_inserter(text), "{:.15g}{}", table.values[k], ends_line ? '\n' : ' ');
  }
}

template <class Value>
EamTable sampled(double start, double step, std::size_t count, const std::string& name,
                 Value value) {
  EamTable table{start, step};
  for (std::size_t k = 0; k < count; ++k) {
    if (std::isfinite(table.values.emplace_back(value(k)))) continue;
    throw CalculationError("{} is not finite at point {} of its table", name, k);
  }
  return table;
}

class EamTabulation {
 public:
  EamTabulation(const Potential& potential, const EamFunctions& functions,
                std::size_t distance_points)
      : potential_(potential),
        functions_(functions),
        distance_points_(distance_points),
        values_(potential.values()),
        count_(static_cast<int>(potential.elements().size())),
        densities_(functions.densities != nullptr ? *functions.densities : PairFunctions(count_)) {}

  /// The first has the embedding, and every pair function that fits in its range. One that ends
  /// abruptly elsewhere needs a file that ends there.
  std::vector<EamFile> files() const {
    std::set<double> abrupt;
    double longest = 2 * core_radius, density_range = 0;
    bool density_is_abrupt = false;
    for (int k = 0; k < count_ * count_; ++k) {
      for (const Function* phi : pair_functions(functions_, k / count_, k % count_)) {
        longest = std::max(longest, phi->cutoff(values_));
        if (ends_abruptly(*phi, values_)) abrupt.insert(phi->cutoff(values_));
      }
      const Function* density = densities_.get(k / count_, k % count_);
      if (density == nullptr) continue;
      density_range = std::max(density_range, density->cutoff(values_));
      density_is_abrupt = density_is_abrupt || ends_abruptly(*density, values_);
    }
    const double range = density_is_abrupt ? density_range : std::max(longest, density_range);
    const auto home = [&](const Function& phi) {
      if (ends_abruptly(phi, values_)) return phi.cutoff(values_);
      return phi.cutoff(values_) <= range ? range : longest;
    };
    if (longest > range) abrupt.insert(longest);
    abrupt.erase(range);
    std::vector<EamFile> result{with_pairs(blank(range), true, home)};
    for (const double cutoff : abrupt) result.push_back(with_pairs(blank(cutoff), false, home));
    add_densities(result.front());
    add_embeddings(result.front(), 0);
    return result;
  }

  /// For functions that were read from such a file: that file again, on its own grids, with so many
  /// `spare` points past the cutoff.
  std::optional<EamFile> on_own_grids(std::size_t spare) const {
    const double density_step = shared_density_step();
    if (density_step == 0) return std::nullopt;
    std::set<double> steps, cutoffs;
    for (int k = 0; k < count_ * count_; ++k) {
      for (const auto& list : {pair_functions(functions_, k / count_, k % count_),
                               density_functions(functions_, k / count_, k % count_)}) {
        for (const Function* function : list) {
          steps.insert(function->form().grid_step());
          cutoffs.insert(function->cutoff(values_));
        }
      }
    }
    if (steps.size() != 1 || cutoffs.size() != 1) return std::nullopt;
    const double step = *steps.begin(), cutoff = *cutoffs.begin();
    const double density_points = highest_density(potential_, densities_) / density_step + 5;
    if (step < 1e-5 || step > 0.1 || !(density_points < 2e6)) return std::nullopt;
    EamFile file =
        with_pairs(blank(cutoff, step, spare), true, [&](const Function&) { return cutoff; });
    add_densities(file);
    for (int type = 0; type < count_; ++type) {
      file.embeddings[type] = sampled(
          0, density_step, static_cast<std::size_t>(density_points), "the embedding energy",
          [&](std::size_t k) { return embedding(type, static_cast<double>(k) * density_step); });
    }
    return file;
  }

  /// From `lowest` or just below, so that zero is a point of the table. It has `fineness` times the
  /// usual points.
  void add_embeddings(EamFile& file, double lowest, std::size_t fineness = 1) const {
    const double highest = highest_density(potential_, densities_);
    std::size_t points = fineness * count_density_points(potential_, densities_, highest);
    double step = std::max(highest, -lowest / 10) / static_cast<double>(points - 1);
    // Tables are followed exactly only on their own grid.
    if (const double own = shared_density_step(); lowest == 0 && own > 0 && highest / own < 5e5) {
      step = own;
      points = static_cast<std::size_t>(highest / own) + 5;
    }
    const double below = std::ceil(-lowest / step);
    for (int type = 0; type < count_; ++type) {
      file.embeddings[type] = sampled(
          0.0 - below * step, step, points + static_cast<std::size_t>(below),
          "the embedding energy of " + potential_.elements()[type],
          [&](std::size_t k) { return embedding(type, (static_cast<double>(k) - below) * step); });
    }
  }

  /// Twice the least that a probe has; zero if no density is negative.
  double lowest_density(const EamFile& file) const {
    double lowest = 0;
    for (int k = 0; k < count_ * count_; ++k) {
      const Function* density = densities_.get(k / count_, k % count_);
      for (double bond = tightest_probe * usual_bond(potential_, k / count_, k % count_);
           density != nullptr && bond < file.cutoff; bond += 0.01) {
        lowest = std::min({lowest, packed_density(*density, values_, bond),
                           12 * density->at(values_, bond).value});
      }
    }
    return 2 * lowest;
  }

  /// What the files so far miss of F in the first few intervals of the finest. A root or a
  /// logarithm has no slope at zero, so no even grid follows it there.
  EamFile correction(const std::vector<EamFile>& files) const {
    constexpr std::size_t points = 100'000;
    const EamFile& finest = files.back().correction ? files.back() : files.front();
    const double step = 16 * finest.embeddings[0].step / (points - 1);
    EamFile file = blank(finest.cutoff);
    file.correction = true;
    file.densities = finest.densities;
    for (int type = 0; type < count_; ++type) {
      file.embeddings[type] = sampled(0, step, points, "the embedding energy", [&](std::size_t k) {
        // Flat ends keep it zero for any density outside the table. One that is so far past
        // its end that LAMMPS's index overflows is read at the third point.
        if (k < 5 || k + 3 >= points) return 0.0;
        double missing = embedding(type, static_cast<double>(k) * step);
        for (const EamFile& other : files)
          missing -= other.embeddings[type].at(static_cast<double>(k) * step).value;
        return missing;
      });
    }
    return file;
  }

 private:
  /// Zero unless every embedding function is a table of one step.
  double shared_density_step() const {
    std::set<double> steps;
    for (int type = 0; functions_.embedding != nullptr && type < count_; ++type) {
      const std::optional<Function>& function = (*functions_.embedding)[type];
      steps.insert(function ? function->form().grid_step() : 0);
    }
    return steps.size() == 1 ? *steps.begin() : 0;
  }

  double embedding(int type, double density) const {
    if (functions_.embedding == nullptr || !(*functions_.embedding)[type]) return 0;
    return (*functions_.embedding)[type]->at(values_, density).value;
  }

  EamFile blank(double cutoff, double step = 0, std::size_t spare = 0) const {
    const std::size_t points =
        step > 0 ? static_cast<std::size_t>(std::ceil(cutoff / step - 1e-6)) + 1 + spare
                 : distance_points_;
    return blank_eam_file(count_, cutoff, points, step);
  }

  template <class Home>
  EamFile with_pairs(EamFile file, bool first, Home home) const {
    const double step = file.pairs[0].step;
    const std::size_t points = file.pairs[0].values.size();
    for (int k = 0; k < count_ * count_; ++k) {
      Curve phi(points);
      bool needs_core = first && !functions_.pairs.empty(), has_core = false;
      for (const Function* function : pair_functions(functions_, k / count_, k % count_)) {
        if (home(*function) != file.cutoff) continue;
        add_radial(phi, function, values_, step);
        needs_core = true;
        has_core = has_core || has_nuclear_core(*function, values_);
      }
      if (needs_core && !has_core)
        add_core(phi, step, usual_bond(potential_, k / count_, k % count_));
      const std::string name = fmt::format("the pair {}-{}", potential_.elements()[k / count_],
                                           potential_.elements()[k % count_]);
      file.pairs[k] = sampled(0, step, points, name, [&](std::size_t n) {
        return static_cast<double>(n) * step * phi[n].value;
      });
    }
    return file;
  }

  void add_densities(EamFile& file) const {
    for (int k = 0; k < count_ * count_; ++k) {
      file.densities[k] =
          tabulate_like(file.pairs[0], densities_.get(k / count_, k % count_), values_,
                        "the density of " + potential_.elements()[k % count_]);
    }
  }

  const Potential& potential_;
  const EamFunctions& functions_;
  std::size_t distance_points_;
  std::span<const double> values_;
  int count_;
  PairFunctions densities_;
};

/// With what negative and vanishing densities need. Throws if they still differ from the functions.
std::vector<EamFile> proved_files(const Potential& potential, const EamFunctions& functions,
                                  const EamTabulation& tabulation) {
  constexpr int most_corrections = 4;
  constexpr std::size_t most_points = 500'000;
  std::vector<EamFile> files = tabulation.files();
  std::optional<EamDifference> difference = find_difference(potential, functions, files);
  const double step = files[0].embeddings[0].step;
  const auto differs_near_zero = [&] {
    return difference && std::abs(difference->density) < 16 * step;
  };
  double lowest = difference ? tabulation.lowest_density(files[0]) : 0;
  if (lowest < -0.1 * step) {
    tabulation.add_embeddings(files[0], lowest);
    difference = find_difference(potential, functions, files);
  } else {
    lowest = 0;
  }
  // If F is steep at zero but has a slope there, a finer table spares LAMMPS a second one.
  for (std::size_t fineness = 4;
       differs_near_zero() && fineness * files[0].embeddings[0].values.size() < most_points;
       fineness *= 4) {
    std::vector<EamFile> finer = files;
    tabulation.add_embeddings(finer[0], lowest, fineness);
    if (!find_difference(potential, functions, finer)) return finer;
  }
  for (int level = 0; differs_near_zero() && level < most_corrections; ++level) {
    files.push_back(tabulation.correction(files));
    difference = find_difference(potential, functions, files);
  }
  if (!difference) return files;
  throw InputError(
      "{}: LAMMPS's tables cannot hold this potential: {}. {}; or export it with --format kim, "
      "which LAMMPS runs exactly",
      potential.name(), difference->description,
      differs_near_zero()
          ? "The embedding function is too steep where the density passes zero. Keep each density "
            "positive, with a taper that ends flat"
          : "A function has a step or a sharp bend there. Give each density a taper that ends "
            "flat, and join a "
            "function's pieces smoothly");
}

}  // namespace

double usual_bond(const Potential& potential, int first, int second) {
  return atomic_radius(potential.elements()[first]) + atomic_radius(potential.elements()[second]);
}

double packed_density(const Function& density, std::span<const double> values, double bond) {
  double total = 0;
  for (std::size_t n = 0; n < fcc_shells.size(); ++n) {
    total += fcc_shells[n] * density.at(values, bond * std::sqrt(static_cast<double>(n + 1))).value;
  }
  return total;
}

double highest_density(const Potential& potential, const PairFunctions& densities) {
  const std::vector<std::string>& elements = potential.elements();
  double usual = 0, squeezed = 0, probed = 0;
  for (int i = 0; i < std::ssize(elements); ++i) {
    for (int j = 0; j < std::ssize(elements); ++j) {
      const Function* density = densities.get(i, j);
      if (density == nullptr) continue;
      const auto sum = [&](double scale) {
        return packed_density(*density, potential.values(), scale * usual_bond(potential, i, j));
      };
      usual = std::max(usual, sum(1));
      for (int k = 0; k <= 40; ++k)
        probed = std::max(probed, 1.02 * sum(tightest_probe + 0.02 * k));
      squeezed = std::max({squeezed, sum(0.8), sum(0.6)});
    }
  }
  return std::max(
      probed, usual > 0 ? std::clamp(squeezed, 4 * usual, 20 * usual) : std::max(squeezed, 1.0));
}

std::size_t count_density_points(const Potential& potential, const PairFunctions& densities,
                                 double highest) {
  double points = 20000;
  for (int i = 0; i < std::ssize(potential.elements()); ++i) {
    const Function* own = densities.get(i, i);
    if (own == nullptr) continue;
    const double usual = packed_density(*own, potential.values(), usual_bond(potential, i, i));
    if (usual > 0) points = std::max(points, std::min(100 * highest / usual, 2e5));
  }
  return 5 * static_cast<std::size_t>(points / 5);
}

bool ends_abruptly(const Function& function, std::span<const double> values) {
  const Jet<double> edge = function.at(values, function.cutoff(values) * (1 - 1e-10));
  return std::abs(edge.value) > 1e-7 || std::abs(edge.first) > 5e-4;
}

EamFile blank_eam_file(std::size_t types, double cutoff, std::size_t points, double step) {
  const std::vector<EamTable> zeros(
      types * types, {0, step > 0 ? step : cutoff * (1 - 1e-12) / static_cast<double>(points - 1),
                      std::vector<double>(points)});
  return {cutoff, std::vector<EamTable>(types, {0, 1, std::vector<double>(5)}), zeros, zeros};
}

EamTable tabulate_like(const EamTable& grid, const Function* function,
                       std::span<const double> values, const std::string& name) {
  Curve curve(grid.values.size());
  add_radial(curve, function, values, grid.step);
  return sampled(0, grid.step, curve.size(), name, [&](std::size_t n) { return curve[n].value; });
}

Jet<double> EamTable::at(double x) const {
  const std::vector<double>& y = values;
  const long last = std::ssize(y) - 1;
  const auto slope = [&](long k) { return table_slope(y, k); };
  const double place = (x - start) / step;
  if (!(place < static_cast<double>(last)))
    return {y[last] + slope(last) * (place - static_cast<double>(last)), slope(last) / step};
  const auto k = static_cast<long>(std::max(place, 0.0));
  const double t = place - static_cast<double>(k);
  const auto c = hermite(y[k], slope(k), y[k + 1], slope(k + 1));
  return {((c[3] * t + c[2]) * t + c[1]) * t + c[0], ((3 * c[3] * t + 2 * c[2]) * t + c[1]) / step};
}

std::vector<EamFile> tabulate_eam(const Potential& potential, const EamFunctions& functions) {
  const WarningCapture tables_may_be_extrapolated;
  const EamTabulation usual(potential, functions, usual_distance_points);
  for (const std::size_t spare : {2, 1, 0}) {
    const std::optional<EamFile> same = usual.on_own_grids(spare);
    if (same && !find_difference(potential, functions, {*same})) return {*same};
  }
  std::vector<EamFile> files = proved_files(potential, functions, usual);
  if (!find_difference(potential, functions, files, Rounding::of_jumps)) return files;
  // The error at a bend, such as the end of a narrow taper, falls only as the step does.
  return proved_files(potential, functions, {potential, functions, 5 * usual_distance_points});
}

std::string to_text(const EamFile& file, const std::vector<std::string>& elements,
                    std::span<const EamTable> angular) {
  const EamTable& first = file.embeddings[0];
  const double highest = first.start + first.step * static_cast<double>(first.values.size() - 1);
  std::string text = fmt::format(
      "UNITS: metal\nTabulated by bornfit; see potential.in\n\n{} {}\n{} {} {} {} {}{}\n",
      elements.size(), join(elements, " "), first.values.size(), first.step,
      file.pairs[0].values.size(), file.pairs[0].step, file.cutoff,
      file.is_eam_he() ? fmt::format(" {}", highest) : "");
  const std::size_t count = elements.size();
  for (std::size_t type = 0; type < count; ++type) {
    text +=
        fmt::format("{} {} 0 none\n", atomic_number(elements[type]), atomic_mass(elements[type]));
    write_table(text, file.embeddings[type]);
    for (std::size_t host = 0; host < (angular.empty() ? count : 1); ++host)
      write_table(text, file.densities[host * count + type]);
  }
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j <= i; ++j) write_table(text, file.pairs[i * count + j]);
  }
  for (const EamTable& table : angular) write_table(text, table);
  return text;
}

}  // namespace bornfit
