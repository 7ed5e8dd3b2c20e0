#include "lib/formats/lammps/eam_table.hpp"

#include <numeric>

#include "structures/crystal/elements.hpp"
#include "support/log.hpp"

namespace bornfit {
namespace {

constexpr std::size_t distance_points = 10000;

using Curve = std::vector<Jet<double>>;

/// Adds the function at the points k · step. Inside the core, where a formula may be singular,
/// it goes on as a straight line.
void add_radial(Curve& curve, const Function* function, std::span<const double> values,
                double step) {
  if (function == nullptr) return;
  const Jet<double> edge = function->at(values, core_radius);
  for (std::size_t k = 0; k < curve.size(); ++k) {
    const double r = static_cast<double>(k) * step;
    curve[k] += r < core_radius
                    ? Jet<double>{edge.value + edge.first * (r - core_radius), edge.first}
                    : function->at(values, r);
  }
}

/// A Buckingham wall turns over into a bottomless well. The core then starts where the wall is
/// steepest.
void add_core(Curve& phi, double step, double bond_length) {
  auto edge = static_cast<std::size_t>(core_radius / step);
  if (phi[edge].first > 0) {
    const auto outside = std::min(phi.size(), static_cast<std::size_t>(0.7 * bond_length / step));
    const auto steepest = std::min_element(
        phi.begin() + static_cast<long>(edge),
        phi.begin() + static_cast<long>(std::max(outside, edge + 1)),
        [](const Jet<double>& a, const Jet<double>& b) { return a.first < b.first; });
    if (steepest->first < 0) edge = steepest - phi.begin();
  }
  constexpr double hardness = 1e5;  // eV/Å³
  for (std::size_t k = 0; k < edge; ++k) {
    const double depth = static_cast<double>(edge - k) * step;
    phi[k].value = phi[edge].value - phi[edge].first * depth + hardness * power<3>(depth);
  }
}

template <class Value>
void write_table(std::string& text, std::size_t count, const std::string& name, Value value) {
  for (std::size_t k = 0; k < count; ++k) {
    const double number = value(k);
    if (!std::isfinite(number)) {
      throw CalculationError("{} is not finite at point {} of its table", name, k);
    }
    fmt::format_to(std::back_inserter(text), "{:.15g}{}", number, k % 5 == 4 ? '\n' : ' ');
  }
}

/// The density among neighbours that contribute this function, packed as fcc with this bond length.
double packed_density(const Function& density, std::span<const double> values, double bond) {
  constexpr std::array<double, 8> fcc_shells{12, 6, 24, 12, 24, 8, 48, 6};
  double total = 0;
  for (std::size_t n = 0; n < fcc_shells.size(); ++n) {
    total += fcc_shells[n] * density.at(values, bond * std::sqrt(static_cast<double>(n + 1))).value;
  }
  return total;
}

}  // namespace

double highest_density(const Potential& potential, const PairFunctions& densities) {
  const std::vector<std::string>& elements = potential.elements();
  double usual = 0;
  double squeezed = 0;
  for (int i = 0; i < std::ssize(elements); ++i) {
    for (int j = 0; j < std::ssize(elements); ++j) {
      const Function* density = densities.get(i, j);
      if (density == nullptr) continue;
      const auto sum = [&](double scale) {
        const double bond = scale * (atomic_radius(elements[i]) + atomic_radius(elements[j]));
        return packed_density(*density, potential.values(), bond);
      };
      usual = std::max(usual, sum(1));
      squeezed = std::max({squeezed, sum(0.8), sum(0.6)});
    }
  }
  return usual > 0 ? std::clamp(squeezed, 4 * usual, 20 * usual) : std::max(squeezed, 1.0);
}

std::size_t count_density_points(const Potential& potential, const PairFunctions& densities,
                                 double highest) {
  double points = 20000;
  for (int i = 0; i < std::ssize(potential.elements()); ++i) {
    const Function* own = densities.get(i, i);
    if (own == nullptr) continue;
    const double usual =
        packed_density(*own, potential.values(), 2 * atomic_radius(potential.elements()[i]));
    if (usual > 0) points = std::max(points, std::min(100 * highest / usual, 2e5));
  }
  return 5 * static_cast<std::size_t>(points / 5);
}

std::string tabulate_eam(const Potential& potential, const EamFunctions& functions) {
  const WarningCapture tables_may_be_extrapolated;
  const std::vector<std::string>& elements = potential.elements();
  const std::span<const double> values = potential.values();
  std::vector<int> types(elements.size());
  std::iota(types.begin(), types.end(), 0);

  const PairFunctions none(elements.size());
  const PairFunctions& densities = functions.densities != nullptr ? *functions.densities : none;
  double cutoff = std::max(densities.cutoff(values, types), 2 * core_radius);
  for (const PairFunctions* pairs : functions.pairs) {
    cutoff = std::max(cutoff, pairs->cutoff(values, types));
  }
  // The last point lies just inside the cutoff, so that a function cut off there without a taper
  // has no step within the table.
  const double step = cutoff * (1 - 1e-12) / (distance_points - 1);
  const double highest = highest_density(potential, densities);
  const std::size_t density_points = count_density_points(potential, densities, highest);
  const double density_step = highest / static_cast<double>(density_points - 1);

  std::string text =
      fmt::format("UNITS: metal\nTabulated by bornfit; see potential.in\n\n{} {}\n{} {} {} {} {}\n",
                  elements.size(), join(elements, " "), density_points, density_step,
                  distance_points, step, cutoff);
  for (const int type : types) {
    const std::string& element = elements[type];
    text += fmt::format("{} {} 0 none\n", atomic_number(element), atomic_mass(element));
    write_table(text, density_points, "the embedding energy of " + element, [&](std::size_t k) {
      if (functions.embedding == nullptr || !(*functions.embedding)[type]) return 0.0;
      return (*functions.embedding)[type]->at(values, static_cast<double>(k) * density_step).value;
    });
    for (const int host : types) {
      Curve density(distance_points);
      add_radial(density, densities.get(host, type), values, step);
      write_table(text, distance_points, "the density of " + element,
                  [&](std::size_t k) { return density[k].value; });
    }
  }
  for (const int i : types) {
    for (int j = 0; j <= i; ++j) {
      Curve phi(distance_points);
      for (const PairFunctions* pairs : functions.pairs)
        add_radial(phi, pairs->get(i, j), values, step);
      if (!functions.pairs.empty()) {
        add_core(phi, step, atomic_radius(elements[i]) + atomic_radius(elements[j]));
      }
      write_table(text, distance_points, fmt::format("the pair {}-{}", elements[j], elements[i]),
                  [&](std::size_t k) { return static_cast<double>(k) * step * phi[k].value; });
    }
  }
  return text;
}

}  // namespace bornfit
