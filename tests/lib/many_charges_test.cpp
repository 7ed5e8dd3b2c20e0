// The sums for many charges: multipoles in clusters, and the kernels within a relaxation.
#include <numeric>

#include "lib/engine/coulomb/charge_model.hpp"
#include "lib/engine/coulomb/far_field.hpp"
#include "lib/engine/statics/cell_forces.hpp"
#include "lib/engine/statics/relax.hpp"
#include "lib/formats/potential_file.hpp"
#include "structures/io/load.hpp"
#include "support/random.hpp"
#include "tests/harness/derivatives.hpp"
#include "tests/harness/lammps.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

Structure cluster_of(Structure structure) {
  structure.periodic = {};
  return structure;
}

/// ES+, with more keys in its last term.
Potential alumina(const Json& settings) {
  Json document = load_potential("streitz-mintmire-1994").to_json();
  document["terms"].back().merge_patch(settings);
  return parse_potential(document.dump());
}

/// Of the potentials and of the forces: the root mean square of the error over that of the value,
/// against plain sums for a sample of the atoms.
std::pair<double, double> multipole_errors(const Structure& cluster,
                                           std::span<const double> charges, double accuracy) {
  ThreadPool pool(1);
  const auto field = make_multipoles(accuracy);
  field->place(cluster, pool);
  std::vector<double> potentials(cluster.size());
  CellSums sums{.gradient = std::vector<Vec3>(cluster.size())};
  field->add_potentials(charges, potentials, pool);
  field->add_derivatives(charges, sums, pool);
  CHECK(sums.energy == Near{dot(charges, potentials) / 2, 1e-11 * std::abs(sums.energy)});

  std::array<double, 4> squares{};
  for (std::size_t i = 0; i < cluster.size(); i += 101) {
    double potential = 0;
    Vec3 gradient;
    for (std::size_t j = 0; j < cluster.size(); ++j) {
      if (j == i) continue;
      const Vec3 bond = cluster.positions[j] - cluster.positions[i];
      const double part = units::coulomb * charges[j] / norm(bond);
      potential += part;
      gradient += (charges[i] * part / dot(bond, bond)) * bond;
    }
    squares[0] += power<2>(potentials[i] - potential);
    squares[1] += power<2>(potential);
    squares[2] += power<2>(norm(sums.gradient[i] - gradient));
    squares[3] += dot(gradient, gradient);
  }
  return {std::sqrt(squares[0] / squares[1]), std::sqrt(squares[2] / squares[3])};
}

}  // namespace

TEST_CASE("multipoles meet the accuracy asked for, in a crystal and in an uneven cloud") {
  const Structure crystal = cluster_of(repeated(load_structure("corundum"), {11, 11, 4}));
  std::vector<double> ionic;
  for (const std::string& element : crystal.elements) ionic.push_back(element == "O" ? -2 : 3);

  // A dense ball in a thin gas, a flat sheet, and one atom far from them all.
  Random random(1);
  Structure cloud{.periodic = {}, .positions = {{4e4, -3e4, 1e3}}};
  for (int k = 0; k < 4000; ++k) {
    const Vec3 place{random.normal(), random.normal(), random.normal()};
    cloud.positions.insert(cloud.positions.end(),
                           {12 * place, 150 * place, {60 * place.y, 60 * place.z, 90}});
  }
  cloud.elements.assign(cloud.positions.size(), "O");
  std::vector<double> mixed(cloud.size());
  for (double& charge : mixed) charge = random.normal();

  for (const double accuracy : {1e-3, 1e-5, 1e-8, 1e-10}) {
    for (const auto& [potential, force] :
         {multipole_errors(crystal, ionic, accuracy), multipole_errors(cloud, mixed, accuracy)}) {
      INFO("accuracy ", accuracy);
      CHECK(potential < accuracy);
      CHECK(force < 30 * accuracy);
      // With every pair summed directly it would be a rounding error.
      CHECK(potential > 1e-4 * accuracy);
    }
  }
  CHECK(multipole_errors(cloud, mixed, 0).first < 1e-13);
  CHECK(multipole_errors(cloud, mixed, 1e-15).first < 1e-13);
}

TEST_CASE("the centre of a cube of rock salt has Madelung's potential") {
  // With the faces' charges halved (Evjen, Phys. Rev. 39, 675, 1932) the error falls as 1/half⁴.
  constexpr int half = 15;
  Structure cube{.periodic = {}};
  std::vector<double> charges;
  const auto share = [](int n) { return (n % 2 == 0 ? 1 : -1) * (std::abs(n) == half ? 0.5 : 1); };
  for (int x = -half; x <= half; ++x) {
    for (int y = -half; y <= half; ++y) {
      for (int z = -half; z <= half; ++z) {
        cube.positions.push_back(2.0 * IntVec3{x, y, z}.cast<double>());
        charges.push_back(share(x) * share(y) * share(z));
      }
    }
  }
  cube.elements.assign(charges.size(), "Na");
  ThreadPool pool(1);
  const auto field = make_multipoles(1e-8);
  field->place(cube, pool);
  std::vector<double> potentials(cube.size());
  field->add_potentials(charges, potentials, pool);
  CHECK(potentials[cube.size() / 2] * 2 / units::coulomb == Near{-1.747564594633182, 3e-6});
}

TEST_CASE("a long chain of fixed charges has the energy and forces of its series") {
  constexpr int count = 20'000;
  constexpr double spacing = 2.5;
  const Vec3 direction{2.0 / 7, 3.0 / 7, 6.0 / 7};
  Structure chain{.periodic = {}};
  double energy = 0;
  for (int k = 0; k < count; ++k) {
    chain.elements.emplace_back(k % 2 == 0 ? "Na" : "Cl");
    chain.positions.push_back(k * spacing * direction);
    if (k > 0) energy += (k % 2 == 0 ? 1.0 : -1.0) * (count - k) / k * units::coulomb / spacing;
  }
  const Potential potential = parse_potential(R"({"elements": ["Cl", "Na"],
    "terms": [{"type": "fixed_charges", "charges": {"Na": 1, "Cl": -1}}]})");
  const Evaluation result = Calculator(potential, chain).evaluate();
  CHECK(result.energy == Near{energy, 1e-8 * std::abs(energy)});
  // 1 − 1/4 + 1/9 − ... = π²/12.
  const double pull = power<2>(std::numbers::pi / spacing) / 12 * units::coulomb;
  CHECK(norm(result.forces[0] - pull * direction) < 1e-6);
}

TEST_CASE("variable charges by multipoles are those of the direct sum, on any number of threads") {
  for (auto [copies, settings] : {std::pair{IntVec3{8, 8, 2}, Json::object()},
                                  {{5, 5, 2}, Json::parse(R"({"Al": {"bounds": [0, 2.8]}})")}}) {
    Structure cluster =
        cluster_of(rattled(repeated(load_structure("corundum"), copies), 0.08, 0, 3));
    Calculator fast(alumina(settings), cluster, 1), threaded(alumina(settings), cluster, 3);
    settings["multipoles"] = false;
    Calculator direct(alumina(settings), cluster);
    for (int step = 0; step < 2; ++step) {
      const Evaluation &ours = fast.evaluate(), &exact = direct.evaluate();
      CHECK(ours.energy != exact.energy);
      check_same(ours, exact, {1e-8, 2e-5, 1e-9});
      double worst = 0;
      for (std::size_t i = 0; i < cluster.size(); ++i)
        worst = std::max(worst, std::abs(ours.charges[i] - exact.charges[i]));
      CHECK(worst < 2e-6);
      CHECK(std::accumulate(ours.charges.begin(), ours.charges.end(), 0.0) == Near{0, 1e-9});

      const Evaluation& same = threaded.evaluate();
      CHECK(same.energy == ours.energy);
      CHECK((same.forces == ours.forces && same.charges == ours.charges));
      cluster = rattled(cluster, 0.02, 0, 4);
      for (Calculator* calculator : {&fast, &threaded, &direct})
        calculator->move_to(cluster.cell, cluster.positions);
    }
  }
}

TEST_CASE("the mesh gives what the table of waves gives, in a crystal and in a slab") {
  for (const bool open : {false, true}) {
    Structure structure = rattled(repeated(load_structure("corundum"), {2, 2, 1}), 0.1, 0.03, 5);
    structure.periodic[2] = !open;
    const Split split = load_potential("streitz-mintmire-1994")
                            .charge_model()
                            ->summation()
                            .split(1, structure.periodic);
    std::vector<double> charges;
    for (const std::string& element : structure.elements)
      charges.push_back(element == "O" ? -2 : 3);
    const auto sum = [&](FarField& field) {
      ThreadPool pool(1);
      CellSums sums{.gradient = std::vector<Vec3>(charges.size()),
                    .charges = std::vector<double>(charges.size())};
      field.place(structure, pool);
      field.add_potentials(charges, sums.charges, pool);
      field.add_derivatives(charges, sums, pool);
      return sums;
    };
    const CellSums mesh = sum(*make_mesh(split)), table = sum(*make_wave_table(split, structure));
    CHECK(mesh.energy == Near{table.energy, 1e-5});
    CHECK(dot(mesh.virial - table.virial, mesh.virial - table.virial) < 1e-8);
    for (std::size_t i = 0; i < charges.size(); i += 7) {
      CHECK(mesh.charges[i] == Near{table.charges[i], 1e-6});
      CHECK(norm(mesh.gradient[i] - table.gradient[i]) < 1e-5);
    }
  }
}

TEST_CASE("a relaxation that starts with the kernels ends where Newton's method does") {
  const Potential potential = alumina(Json::object());
  const Structure start = rattled(repeated(load_structure("corundum"), {2, 1, 1}), 0.05, 0.01, 6);
  Model model(potential, start);
  const Coordinates coordinates = model.all_coordinates({.cell = true, .atoms = true});
  const auto relax = [&](std::size_t most_newton_coordinates) {
    State<double> state = model.initial_state();
    const RelaxSummary summary =
        Relaxer().relax(model, potential.values(), state, coordinates,
                        {.pressure = 2, .most_newton_coordinates = most_newton_coordinates});
    CHECK(summary.converged());
    return std::pair{summary.energy, state.charges[0]};
  };
  const auto [energy, charge] = relax(0);
  const auto [exact_energy, exact_charge] = relax(1000);
  CHECK(CellForces::make(model, potential.values()) != nullptr);
  CHECK(energy == Near{exact_energy, 1e-6});
  CHECK(charge == Near{exact_charge, 1e-6});
}
