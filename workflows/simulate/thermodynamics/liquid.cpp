#include "workflows/simulate/thermodynamics/liquid.hpp"

#include "structures/builders/samples.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/io/load.hpp"
#include "support/limits.hpp"

namespace bornfit {
namespace {

/// Å³ per atom: a tenth more than the close-packed solid.
double liquid_volume(const Potential& potential, const std::string& element) {
  potential.type_of(element);
  return 1.1 * std::pow(mean_spacing(relaxed(potential, load_structure("fcc:" + element))), 3);
}

}  // namespace

void Liquids::declare(Options& arguments) {
  arguments.allow("--temperature", &temperature, "K", 1, 1e4);
  arguments.allow("--points", &points, "The number of compositions, the pure ones included", 3, 33);
  arguments.allow("--atoms", &atoms, "The number of atoms", 32, limits::atoms);
  arguments.allow("--equilibrate", &equilibrate, "Time to melt and settle, ps", 0.05, 1e6);
  arguments.allow("--time", &time, "Time of measuring at each composition, ps", 0.1, 1e6);
}

std::vector<double> Liquids::fractions() const {
  std::vector<double> result = evenly(0, 1, points);
  for (double& fraction : result) fraction = std::round(fraction * atoms) / atoms;
  return result;
}

std::vector<Run> Liquids::plan(const Conditions& conditions, int snapshots) const {
  std::vector<Run> runs = melted(conditions, fractions());
  for (Run& run : runs) record_bulk(run, time, snapshots);
  return runs;
}

std::vector<Run> Liquids::melted(const Conditions& conditions,
                                 const std::vector<double>& fractions) const {
  if (elements[0] == elements[1]) throw InputError("mixing needs two different elements");
  const double first = liquid_volume(conditions.potential, elements[0]);
  const double second = liquid_volume(conditions.potential, elements[1]);
  std::vector<Run> runs;
  for (const double x : fractions) {
    const long count = std::lround(x * atoms);
    std::vector<std::string> members(atoms - count, elements[0]);
    members.resize(atoms, elements[1]);
    const int seed = conditions.seed + static_cast<int>(runs.size());
    runs.push_back(
        conditions.start(fmt::format("{}{}{}{}", elements[0], atoms - count, elements[1], count),
                         loose_lattice(members, atoms * ((1 - x) * first + x * second), seed)));
    runs.back().seed = seed;
    prepare_liquid(runs.back(), temperature, equilibrate);
  }
  return runs;
}

std::array<std::string, 2> read_binary(const std::string& given, const Potential& potential) {
  const std::string list = given.empty() ? join(potential.elements()) : given;
  const auto names = split(list, ',');
  if (names.size() != 2) {
    throw InputError(
        "this needs two elements, not \"{}\"; name them after the potential, as in Au,Si", list);
  }
  return {element_symbol(trim(names[0]), "ELEMENTS"), element_symbol(trim(names[1]), "ELEMENTS")};
}

std::array<std::string, 2> read_binary(const JsonNode& section, const Potential& potential) {
  const JsonNode elements = section.at("elements");
  const std::vector<std::string> names = elements.strings();
  if (names.size() != 2) elements.fail("name two elements");
  if (potential.charge_model() != nullptr) section.fail("the potential must have no charges");
  return {element_symbol(names[0], elements.place()), element_symbol(names[1], elements.place())};
}

std::string why_no_liquid(const BulkState& state, const Run& run) {
  if (!state.flows())
    return run.name + " hardly diffuses, so it is no liquid; raise the temperature";
  if (state.volume.value > 2 * std::pow(mean_spacing(run.sample), 3))
    return run.name + " more than doubled its volume, so it has boiled; lower the temperature";
  return "";
}

RedlichKister redlich_kister_basis(double x, std::size_t size) {
  RedlichKister basis{{1 - x, x, x * (1 - x)}, {-1, 1, 1 - 2 * x}};
  while (basis.values.size() < size) {
    basis.slopes.push_back(basis.slopes.back() * (1 - 2 * x) - 2 * basis.values.back());
    basis.values.push_back(basis.values.back() * (1 - 2 * x));
  }
  return basis;
}

std::size_t redlich_kister_size(std::size_t points) {
  return 2 + std::clamp<std::size_t>((points - 1) / 2, 1, 4);
}

MixingCurve::MixingCurve(const std::vector<double>& fractions)
    : fit_(mapped(fractions, [&](double x) {
        return redlich_kister_basis(x, redlich_kister_size(fractions.size())).values;
      })) {}

std::vector<double> MixingCurve::weights_of(std::vector<double> basis) const {
  basis[0] = basis[1] = 0;  // The pure elements' part is left out.
  return fit_.weights(std::move(basis));
}

std::vector<double> MixingCurve::weights(double x) const {
  return weights_of(redlich_kister_basis(x, fit_.size()).values);
}

std::vector<double> MixingCurve::slope_weights(double x) const {
  return weights_of(redlich_kister_basis(x, fit_.size()).slopes);
}

Estimate MixingCurve::lowest_point(std::span<const Estimate> enthalpies) const {
  const std::vector<double> grid = evenly(0, 1, 501);
  const auto rows = mapped(grid, [&](double x) { return weights(x); });
  Random random(1);
  const auto lowest = [&](double noise) {
    const std::vector<double> values = mapped(enthalpies, [&](const Estimate& enthalpy) {
      return enthalpy.value + noise * enthalpy.error * random.normal();
    });
    const auto height = [&](const std::vector<double>& row) { return dot(row, values); };
    return grid[std::ranges::min_element(rows, {}, height) - rows.begin()];
  };
  std::vector<double> draws(400);
  for (double& draw : draws) draw = lowest(1 / 1.96);
  return {lowest(0), half_interval(draws)};
}

}  // namespace bornfit
