#include "fitters/data/dense_prior.hpp"

#include "lib/forms/zbl.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/io/dft/survey.hpp"
#include "structures/io/load.hpp"
#include "support/random.hpp"

namespace bornfit {
namespace {

constexpr std::array prototypes{"fcc", "bcc", "sc", "hcp", "diamond"};
/// Of each prototype: so many perfect cells, and so many that are strained and shaken.
constexpr int perfect_cells = 12, disordered_cells = 200;
constexpr double most_disorder = 0.2;

/// A cell is expected to lie above the data's lowest frame by this (eV per atom), and by this share
/// of the rise in its nuclei's repulsion, since attraction cancels the rest.
constexpr double least_height = 0.5, repulsion_share = 0.4;
/// The prior's width, over the expected height.
constexpr double relative_width = 0.5;
/// eV. Without a guess at a lone atom's height too, the cells would leave the crystal unbound.
constexpr double usual_cohesion = 4, cohesion_width = 1;

double nearest_distance(const Structure& structure, double at_most) {
  double nearest = at_most;
  for (const AtomPair& pair : find_pairs(structure, at_most))
    nearest = std::min(nearest, norm(pair_vector(structure, pair)));
  return nearest;
}

/// eV per atom, for one element.
double nuclear_repulsion(const Structure& structure, double range) {
  const double charge = atomic_number(structure.elements[0]);
  double sum = 0;
  for (const AtomPair& pair : find_pairs(structure, range))
    sum += universal_screening.repulsion(charge, charge, norm(pair_vector(structure, pair)));
  return sum / static_cast<double>(structure.size());
}

/// `disorder` is the size of its strains, and of its atoms' displacements in bond lengths.
Structure disordered(Structure cell, double bond, double disorder, Random& random) {
  const auto draw = [&] {
    return disorder * Vec3{random.uniform(-1, 1), random.uniform(-1, 1), random.uniform(-1, 1)};
  };
  if (cell.size() == 1 && random.index(2) == 0) cell = repeated(cell, {2, 1, 1});
  for (Vec3& position : cell.positions) position += bond * draw();
  Mat3 deformation = Mat3::identity();
  for (Vec3& row : deformation.rows) row += draw();
  return deformed(std::move(cell), deformation);
}

/// They run from touching at the data's closest distance, up to this volume for each atom. Any
/// closer, a nuclear core would take over; any looser, the guess would be far too low.
std::vector<Configuration> dense_cells(const std::string& element, const Survey::Pair& lengths,
                                       double volume) {
  Random random(0);
  std::vector<Configuration> cells;
  const auto add = [&](const Structure& cell, double place) {
    const double least = lengths.closest / nearest_distance(cell, 2 * lengths.bond);
    const double most = std::cbrt(volume * static_cast<double>(cell.size()) / cell.volume());
    if (least < most)
      cells.push_back({deformed(cell, std::lerp(least, most, place) * Mat3::identity())});
  };
  for (const char* prototype : prototypes) {
    const Structure cell = load_crystal(fmt::format("{}:{}", prototype, element)).primitive;
    for (int k = 0; k < perfect_cells; ++k) add(cell, k / (perfect_cells - 1.0));
    for (int k = 0; k < disordered_cells; ++k) {
      add(disordered(cell, lengths.bond, random.uniform(0, most_disorder), random),
          k / (disordered_cells - 1.0));
    }
  }
  return cells;
}

/// Among the periodic frames of this type alone whose energies are fitted. Null if there is none.
const Configuration* lowest_frame(const Training& training, int type) {
  const Snapshots& train = *training.train;
  const auto per_atom = [](const Configuration& frame) {
    return frame.energy.value_or(0) / static_cast<double>(frame.structure.size());
  };
  const Configuration* lowest = nullptr;
  for (std::size_t k = 0; k < train.configurations.size(); ++k) {
    if (training.weights[k].energy == 0 || train.present[k] != std::set{type}) continue;
    if (!train.configurations[k].structure.fully_periodic()) continue;
    if (lowest == nullptr || per_atom(train.configurations[k]) < per_atom(*lowest))
      lowest = &train.configurations[k];
  }
  return lowest;
}

/// For each configuration, the derivatives of its energy per atom in the variables, and then that
/// energy.
Matrix<double> energy_rows(const std::shared_ptr<const Snapshots>& snapshots,
                           const Condensation& request) {
  const std::vector<Direction> directions = unit_directions(request.variables);
  Matrix<double> rows(snapshots->configurations.size(), directions.size() + 1);
  std::vector<double> energies(rows.rows());
  const SnapshotRequest trial{request.variables.base, energies, &rows, 0, directions};
  const std::unique_ptr<SnapshotKernel> kernel = snapshot_kernels(snapshots)();
  kernel->prepare(trial, request.pool.size());
  request.pool.for_each(rows.rows(), [&](std::size_t k, std::size_t worker) {
    kernel->add({.configuration = k, .first = k}, trial, worker);
    rows.row(k).back() = energies[k];
  });
  return rows;
}

}  // namespace

void add_dense_prior(const Training& training, Condensation& request) {
  const Snapshots& train = *training.train;
  const Survey survey(train.configurations);
  std::vector<std::vector<double>> added;
  for (const int type : train.all_types) {
    const Configuration* lowest = lowest_frame(training, type);
    if (lowest == nullptr) continue;
    const std::string& element = train.potential.elements()[type];
    request.on_progress("guessing the energies of dense " + element);
    const Survey::Pair& lengths = survey.pair(element, element);
    std::vector<Configuration> cells =
        dense_cells(element, lengths,
                    lowest->structure.volume() / static_cast<double>(lowest->structure.size()));
    const std::size_t count = cells.size();
    cells.push_back({deformed(load_crystal("sc:" + element).primitive, 100 * Mat3::identity())});
    cells.push_back(*lowest);
    const Matrix<double> rows =
        energy_rows(std::make_shared<const Snapshots>(train.potential, cells), request);
    const std::span<const double> reference = rows.row(cells.size() - 1);
    const auto expect = [&](std::size_t k, double height, double width) {
      std::vector<double>& row = added.emplace_back(reference.size());
      std::ranges::transform(rows.row(k), reference, row.begin(), std::minus{});
      row.back() = height - row.back();
      for (double& entry : row) entry /= width;
    };
    const double range = 2 * lengths.bond, usual = nuclear_repulsion(lowest->structure, range);
    for (std::size_t k = 0; k < count; ++k) {
      const double rise = nuclear_repulsion(cells[k].structure, range) - usual;
      const double height = least_height + repulsion_share * std::max(rise, 0.0);
      expect(k, height, relative_width * height);
    }
    expect(count, usual_cohesion, cohesion_width);
  }
  const Matrix<double> before = std::move(request.prior_rows);
  request.prior_rows = Matrix<double>(before.rows() + added.size(), request.variables.size() + 1);
  for (std::size_t k = 0; k < request.prior_rows.rows(); ++k) {
    std::ranges::copy(
        k < before.rows() ? before.row(k) : std::span<const double>(added[k - before.rows()]),
        request.prior_rows.row(k).begin());
  }
}

}  // namespace bornfit
