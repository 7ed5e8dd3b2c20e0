#include "workflows/gulp/vibrations.hpp"

#include <numeric>

#include "lib/engine/statics/dielectric.hpp"
#include "lib/properties/models/phonons.hpp"
#include "lib/properties/models/quasi_harmonic.hpp"
#include "structures/crystal/lattice.hpp"
#include "support/units.hpp"

namespace bornfit::gulp {
namespace {

/// The wave vector as a fraction, if it repeats within the longest period.
std::optional<Wave> as_fraction(const Vec3& q) {
  for (int period = 1; period <= longest_period; ++period) {
    const IntVec3 steps = rounded(period * q);
    if (norm(q - steps / period) < 5e-5) return Wave{steps, period};
  }
  return std::nullopt;
}

/// THz, with shells and charges following the cores. `field` is by atom: see Phonons.
std::vector<double> centre_frequencies(Model& model, const State<double>& state,
                                       const std::vector<Vec3>& field) {
  const Potential& potential = model.potential();
  const Coordinates all = model.all_coordinates({.atoms = true, .pin_translations = false});
  Matrix<double> matrix = eliminate_electrons(
      model.evaluate(potential.values(), state, all, Order::hessian).hessian, all);
  std::vector<double> roots;
  for (const std::string& element : model.structure().elements)
    roots.insert(roots.end(), 3, std::sqrt(potential.mass(element)));
  for (std::size_t k = 0; k < roots.size(); ++k) {
    for (std::size_t l = 0; l < roots.size(); ++l) {
      if (!field.empty()) matrix(k, l) += field[k / 3][k % 3] * field[l / 3][l % 3];
      matrix(k, l) /= roots[k] * roots[l];
    }
  }
  Eigensystem modes;
  diagonalise(matrix, modes);
  for (double& value : modes.values)
    value = std::copysign(terahertz * std::sqrt(std::abs(value)), value);
  return modes.values;
}

/// By atom, the vectors w with which the field of a longitudinal wave adds the energy ½ (Σ w·u)².
std::vector<Vec3> field_of_wave(Model& model, const State<double>& state, const Vec3& direction) {
  if (!model.has_charges() || model.has_variable_charges()) return {};
  const Dielectric<double> response = dielectric_response(model, model.potential().values(), state);
  const Vec3 wave = inverse(state.cell) * direction;
  const double scale =
      std::sqrt(4 * std::numbers::pi * units::coulomb /
                (state.volume() * dot(wave, response.high_frequency_constant * wave)));
  std::vector<Vec3> field;
  for (const Mat3& charge : response.born_charges) field.push_back(scale * (wave * charge));
  return field;
}

Vec3 cartesian_wave(const State<double>& state, const Vec3& wave) {
  return 2 * std::numbers::pi * (inverse(state.cell) * wave);
}

double read_kelvin(Line line) {
  constexpr double freezing_point = 273.15;
  line.take_word("=");
  line.take_word("k");
  const bool celsius = line.take_word("c");
  const double kelvin = line.numbers(1, 1, "one temperature")[0] + (celsius ? freezing_point : 0);
  if (kelvin < 0) line.fail("this temperature is below 0 K");
  return kelvin;
}

}  // namespace

bool repeats_soon(const Vec3& wave) { return as_fraction(wave).has_value(); }

std::vector<double> frequencies_at(Model& model, const State<double>& state, const Vec3& wave,
                                   const std::optional<Vec3>& approach) {
  const Wave fraction = as_fraction(wave).value();
  if (fraction.period == 1) {
    return centre_frequencies(
        model, state, approach ? field_of_wave(model, state, *approach) : std::vector<Vec3>());
  }
  // In a supercell in which the wave repeats, nothing is interpolated.
  return Phonons(model.potential(), moved_to(model.structure(), state), fraction.repeating_rows())
      .frequencies(cartesian_wave(state, fraction.q()));
}

Vibrations::Vibrations(const Input& input, const Configuration& configuration,
                       const WorkingCell& cell)
    : zero_point_(!input.has_keyword("nozeropt")), given_(cell.structure) {
  if (configuration.dimensions != 3)
    Line{configuration.place}.fail(R"("free_energy" is supported for crystals only)");
  std::vector<double> weights;
  for (const Option* option : configuration.options) {
    if (option->name == "temperature") kelvin_ = read_kelvin(option->joined());
    if (option->name == "shrink") read_mesh(*option);
    if (option->name == "lowest_mode") {
      const auto x = option->joined().numbers(1, 2, "the lowest mode, and perhaps the highest");
      lowest_mode_ = x[0];
      highest_mode_ = x.size() > 1 ? x[1] : HUGE_VAL;
      if (lowest_mode_ > std::min(highest_mode_, 3.0 * static_cast<double>(given_.size())))
        option->head.fail("this range holds none of the cell's modes");
    }
    if (option->name != "kpoints") continue;
    for (const Line& line : option->lines_with_head()) {
      const auto x = line.numbers(3, 4, "a wave vector and perhaps a weight");
      weights.push_back(x.size() > 3 ? x[3] : 1);
      if (weights.back() <= 0) line.fail("a weight must be positive");
    }
  }
  if (mesh_ && !weights.empty())
    Line{configuration.place}.fail(R"(for a free energy, give "shrink" or "kpoints", not both)");
  if (mesh_) return;
  for (const Vec3& wave : read_wave_vectors(input, configuration, cell)) {
    if (!repeats_soon(wave)) {
      Line{configuration.place}.fail(
          fmt::format("each of its k points must repeat within {} cells", longest_period));
    }
    waves_.emplace_back(wave, weights.empty() ? 1 : weights[waves_.size()]);
  }
}

// The mesh of Monkhorst and Pack. A wave stands for its opposite too, which has its frequencies.
void Vibrations::read_mesh(const Option& option) {
  constexpr double most_divisions = 32;
  const Line line = option.joined();
  std::vector<double> x = line.numbers(1, 3, "one number of divisions, or three");
  if (x.size() == 2 || std::ranges::any_of(x, [](double n) {
        return n < 1 || n > most_divisions || n != std::round(n);
      })) {
    line.fail(fmt::format("give one whole number or three, from 1 to {}", most_divisions));
  }
  x.resize(3, x.back());
  const IntVec3 n = rounded(Vec3{x[0], x[1], x[2]});
  const int count = n.x * n.y * n.z;
  waves_.clear();
  for (int k = 0; 2 * k < count; ++k) {
    const IntVec3 at{k % n.x, k / n.x % n.y, k / (n.x * n.y)};
    waves_.emplace_back(Vec3{(at.x + 0.5) / n.x, (at.y + 0.5) / n.y, (at.z + 0.5) / n.z},
                        2 * k + 1 == count ? 1 : 2);
  }
  mesh_ = true;
}

double Vibrations::free_energy(Model& model, const State<double>& state) const {
  constexpr std::size_t most_atoms = 260;
  std::optional<Phonons> interpolated;
  if (mesh_) {
    interpolated.emplace(model.potential(), moved_to(model.structure(), state),
                         phonon_supercell(model.potential(), given_, most_atoms));
  }
  Thermal<double> sum, at_zero;
  double weights = 0;
  for (const auto& [wave, weight] : waves_) {
    std::vector<double> modes = mesh_ ? interpolated->frequencies(cartesian_wave(state, wave))
                                      : frequencies_at(model, state, wave);
    std::vector<std::size_t> branches(modes.size());
    std::iota(branches.begin(), branches.end(), 0);
    if (norm(wave - rounded(wave) / 1) < 1e-4) {
      std::ranges::sort(branches, {}, [&](std::size_t k) { return std::abs(modes[k]); });
      branches.erase(branches.begin(), branches.begin() + 3);  // The translations.
    }
    for (const std::size_t branch : branches) {
      const auto number = static_cast<double>(branch + 1);
      if (number < lowest_mode_ || number > highest_mode_) continue;
      const double frequency = modes[branch];
      if (!(frequency > 0))
        throw CalculationError("it has an imaginary mode, and so no harmonic free energy");
      sum.add(frequency, weight, kelvin_);
      at_zero.add(frequency, weight, 0);
    }
    weights += weight;
  }
  return (sum.free_energy - (zero_point_ ? 0 : at_zero.free_energy)) / weights;
}

// Newton's method with the static Hessian, beside which that of the vibrations is small. Their
// slope would need third derivatives of the energy, so it is taken by central differences.
int Vibrations::minimise(Model& model, State<double>& state, const Coordinates& free,
                         const Coordinates& inner, const RelaxOptions& options) const {
  constexpr double small_strain = 1e-3, settled_strain = 2e-6, longest_step = 0.03;
  constexpr int most_steps = 40;
  const std::span<const double> values = model.potential().values();
  const auto moved = [&](std::span<const double> step) {
    State<double> result = state;
    free.move(result, step);
    const RelaxSummary summary = Relaxer().relax(model, values, result, inner, options);
    if (!summary.converged()) throw CalculationError("it {}", summary.describe());
    return result;
  };
  const auto strained_free_energy = [&](std::size_t strain, double amount) {
    std::vector<double> step(free.size());
    step[strain] = amount;
    return free_energy(model, moved(step));
  };
  for (int steps = 1; steps <= most_steps; ++steps) {
    const Derivatives<double> sums = model.evaluate(values, state, free, Order::hessian);
    std::vector<double> step(free.size());
    for (std::size_t k = 0; k < free.strains.size(); ++k) {
      step[k] = -sums.gradient[k] -
                options.pressure * state.volume() / units::gigapascal *
                    dot(free.strains[k], Mat3::identity()) -
                (strained_free_energy(k, small_strain) - strained_free_energy(k, -small_strain)) /
                    (2 * small_strain);
    }
    SymmetricSolver solver;
    solver.factorise(sums.hessian);
    solver.solve(step);
    double largest = 0;
    for (std::size_t k = 0; k < free.strains.size(); ++k)
      largest = std::max(largest, std::abs(step[k]));
    for (double& part : step) part *= longest_step / std::max(largest, longest_step);
    state = moved(step);
    if (largest < settled_strain) return steps;
  }
  throw CalculationError("its free energy has no minimum at {:g} K", kelvin_);
}

}  // namespace bornfit::gulp
