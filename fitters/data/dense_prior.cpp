#include "fitters/data/dense_cells.hpp"
#include "fitters/data/linear_equations.hpp"
#include "lib/properties/models/phases.hpp"
#include "structures/crystal/elements.hpp"
#include "structures/crystal/neighbours.hpp"
#include "structures/io/load.hpp"
#include "support/io/files.hpp"
#include "support/text.hpp"

namespace bornfit {
namespace {

/// The shaken cells of each prototype: for each element, and for all pairs of elements together.
constexpr int shaken_cells = 200, shaken_compounds = 400;
/// A cell is expected to lie above its reference by this (eV per atom), and by this share of the
/// rise in its nuclei's repulsion, since attraction cancels the rest.
constexpr double least_height = 0.5, repulsion_share = 0.4;
/// The prior's width, over the expected height.
constexpr double relative_width = 0.5;
/// eV. It is narrow enough to hold at any strength that validation may choose.
constexpr double cohesion_width = 1e-3;
/// A frame with a smaller share of an element says too little of that element's cohesion.
constexpr double least_share = 0.2;

/// The mean cohesive energy of its elements, eV per atom. NaN if the table lacks one of them.
double mean_cohesion(const Structure& structure) {
  static const JsonNode table =
      JsonNode::parse(bundled_files().at("cohesive_energies.json"), "cohesive energies");
  double sum = 0;
  for (const std::string& type : structure.elements)
    sum += table.at("elements").number_or(element_of_type(type), NAN);
  return sum / static_cast<double>(structure.size());
}

double share_of(const Structure& structure, const std::set<std::string>& elements) {
  const auto count = std::ranges::count_if(
      structure.elements, [&](const std::string& element) { return elements.contains(element); });
  return static_cast<double>(count) / static_cast<double>(structure.size());
}

bool is_lone_atom(const Structure& structure) {
  constexpr double far = 7;  // Å
  return structure.size() == 1 && find_pairs(structure, far).empty();
}

/// For each set of types, the lowest of the periodic frames whose energies are fitted. Those with
/// fewer types come first.
std::vector<std::size_t> lowest_frames(const Training& training) {
  const Snapshots& train = *training.train;
  const auto per_atom = [&](std::size_t k) {
    const Configuration& frame = train.configurations[k];
    return frame.energy.value_or(0) / static_cast<double>(frame.structure.size());
  };
  std::map<std::pair<std::size_t, std::set<int>>, std::size_t> lowest;
  for (std::size_t k = 0; k < train.configurations.size(); ++k) {
    const Structure& structure = train.configurations[k].structure;
    if (training.weights[k].energy == 0 || !structure.fully_periodic() || is_lone_atom(structure))
      continue;
    std::size_t& best =
        lowest.try_emplace({train.present[k].size(), train.present[k]}, k).first->second;
    if (per_atom(k) < per_atom(best)) best = k;
  }
  std::vector<std::size_t> frames;
  frames.reserve(lowest.size());
  for (const auto& entry : lowest) frames.push_back(entry.second);
  return frames;
}

/// The elements whose lone atoms have an energy, from a fixed offset or from a frame.
std::set<std::string> known_lone_atoms(const Training& training) {
  const Snapshots& train = *training.train;
  std::set<std::string> known;
  for (const int type : train.all_types) {
    if (training.offsets[type]) known.insert(train.potential.elements()[type]);
  }
  for (std::size_t k = 0; k < train.configurations.size(); ++k) {
    const Structure& structure = train.configurations[k].structure;
    if (training.weights[k].energy > 0 && is_lone_atom(structure))
      known.insert(structure.elements[0]);
  }
  return known;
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

class DensePrior {
 public:
  DensePrior(const Training& training, const Condensation& request)
      : train_(*training.train), request_(request), survey_(train_.configurations) {}

  /// Holds the frame below its lone atoms by their measured cohesive energies.
  void expect_cohesion(const Structure& frame) {
    if (std::isnan(mean_cohesion(frame))) {
      request_.recipe.at("configurations")
          .fail(fmt::format("no cohesive energy of {} is known, so nothing says how far above the "
                            "data its lone atoms "
                            "lie; add a frame of each lone atom to the data, or give their "
                            "energies under \"offsets\"",
                            formula(frame)));
    }
    std::vector<Configuration> cells{{frame}};
    for (const std::string& element : distinct_elements(frame))
      cells.push_back({deformed(load_crystal("sc:" + element).primitive, 100 * Mat3::identity())});
    Matrix<double> rows = rows_of(cells);
    for (std::size_t k = 1; k < cells.size(); ++k) {
      const double share = share_of(frame, {cells[k].structure.elements[0]});
      for (std::size_t column = 0; column < rows.columns(); ++column)
        rows(0, column) -= share * rows(k, column);
    }
    expect({rows.row(0).begin(), rows.row(0).end()}, -mean_cohesion(frame), cohesion_width);
  }

  /// Expects dense cells of these elements to lie above the frame. One of another composition is
  /// shifted by the difference in cohesion, and left out if that is not known.
  void expect_dense(const std::vector<std::string>& elements, const Structure& frame, int shaken) {
    request_.on_progress("guessing the energies of dense " + join(elements, "-"));
    std::vector<Configuration> cells{{frame}};
    for (Structure& cell : dense_cells(elements, survey_, volume_per_atom(frame), shaken))
      cells.push_back({std::move(cell)});
    const Matrix<double> rows = rows_of(cells);
    const double range = 2 * survey_.pair(elements.front(), elements.back()).bond;
    const double usual = nuclear_repulsion(frame, range);
    for (std::size_t k = 1; k < cells.size(); ++k) {
      const Structure& cell = cells[k].structure;
      const double rise = nuclear_repulsion(cell, range) - usual;
      const double height = least_height + repulsion_share * std::max(rise, 0.0);
      const double shift =
          same_composition(frame, cell) ? 0 : mean_cohesion(frame) - mean_cohesion(cell);
      if (std::isnan(shift)) continue;
      std::vector<double> difference(rows.columns());
      std::ranges::transform(rows.row(k), rows.row(0), difference.begin(), std::minus{});
      expect(std::move(difference), height + shift, relative_width * height);
    }
  }

  void append_to(Matrix<double>& prior_rows) const {
    const Matrix<double> before = std::move(prior_rows);
    prior_rows = Matrix<double>(before.rows() + added_.size(), request_.variables.size() + 1);
    for (std::size_t k = 0; k < prior_rows.rows(); ++k) {
      std::ranges::copy(
          k < before.rows() ? before.row(k) : std::span<const double>(added_[k - before.rows()]),
          prior_rows.row(k).begin());
    }
  }

 private:
  Matrix<double> rows_of(const std::vector<Configuration>& cells) const {
    return energy_rows(std::make_shared<const Snapshots>(train_.potential, cells), request_);
  }

  /// `row` is that of an energy, as energy_rows gives it.
  void expect(std::vector<double> row, double energy, double width) {
    row.back() = energy - row.back();
    for (double& entry : row) entry /= width;
    added_.push_back(std::move(row));
  }

  const Snapshots& train_;
  const Condensation& request_;
  Survey survey_;
  std::vector<std::vector<double>> added_;
};

}  // namespace

void add_dense_prior(const Training& training, Condensation& request) {
  DensePrior prior(training, request);
  const auto types = static_cast<int>(training.train->all_types.size());
  const int for_each_pair = std::max(2, shaken_compounds / std::max(1, types * (types - 1) / 2));
  std::set<std::string> known = known_lone_atoms(training);
  std::set<std::vector<std::string>> covered;
  for (const std::size_t index : lowest_frames(training)) {
    const Structure& frame = training.train->configurations[index].structure;
    std::vector<std::string> elements = distinct_elements(frame);
    if (1 - share_of(frame, known) >= least_share) {
      prior.expect_cohesion(frame);
      known.insert(elements.begin(), elements.end());
    }
    std::erase_if(elements, [&](const std::string& element) { return !known.contains(element); });
    for (std::size_t i = 0; i < elements.size(); ++i) {
      if (covered.insert({elements[i]}).second)
        prior.expect_dense({elements[i]}, frame, shaken_cells);
      for (std::size_t j = 0; j < i; ++j) {
        if (covered.insert({elements[j], elements[i]}).second)
          prior.expect_dense({elements[j], elements[i]}, frame, for_each_pair);
      }
    }
  }
  prior.append_to(request.prior_rows);
}

}  // namespace bornfit
