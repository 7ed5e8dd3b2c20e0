// The Coulomb sum of a cluster, by the fast multipole method.
#include <map>
#include <optional>
#include <tuple>

#include "lib/autodiff/pack.hpp"
#include "lib/engine/coulomb/far_field.hpp"
#include "lib/engine/far_field/octree.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"

namespace bornfit {
namespace {

/// By atom: the potential, and then its gradient if that is wanted.
using Fields = std::vector<std::vector<double>>;

/// Some atoms, each of which meets all those after it, and then the others that they meet.
template <class Real>
struct PairBlock {
  using Vector [[gnu::vector_size(32), gnu::aligned(sizeof(Real))]] = Real;
  static constexpr std::size_t lanes = 32 / sizeof(Real);

  std::size_t rows = 0, count = 0;
  /// If not, the rows meet only the others.
  bool among_rows = false;
  /// x, y, z and the charge. A pack of distant, uncharged atoms follows the last.
  std::array<std::vector<Real>, 4> atoms;
  std::array<std::vector<Real>, 4> fields;

  template <bool with_gradient>
  void sum() {
    const auto at = [](Real* place) -> Vector& { return *reinterpret_cast<Vector*>(place); };
    Real *x = atoms[0].data(), *y = atoms[1].data(), *z = atoms[2].data(), *q = atoms[3].data();
    Real *potentials = fields[0].data(), *along_x = fields[1].data();
    Real *along_y = fields[2].data(), *along_z = fields[3].data();
    for (std::size_t i = 0, end = count; i < rows; ++i) {
      const Real own_x = x[i], own_y = y[i], own_z = z[i], own_charge = q[i];
      Vector potential{}, slope_x{}, slope_y{}, slope_z{};
      for (std::size_t j = among_rows ? i + 1 : rows; j < end; j += lanes) {
        const Vector dx = at(x + j) - own_x, dy = at(y + j) - own_y, dz = at(z + j) - own_z;
        const Vector squared = dx * dx + dy * dy + dz * dz;
        Vector distance;
#pragma GCC unroll 1  // Left as a loop, it becomes one vector instruction.
        for (std::size_t k = 0; k < lanes; ++k) distance[k] = std::sqrt(squared[k]);
        const Vector inverse = 1 / distance;
        const Vector charge = at(q + j);
        potential += charge * inverse;
        at(potentials + j) += own_charge * inverse;
        if constexpr (with_gradient) {
          const Vector cube = inverse * inverse * inverse;
          const Vector here = charge * cube, there = own_charge * cube;
          slope_x += here * dx;
          slope_y += here * dy;
          slope_z += here * dz;
          at(along_x + j) -= there * dx;
          at(along_y + j) -= there * dy;
          at(along_z + j) -= there * dz;
        }
      }
      const auto total = [](const Vector& parts) {
        Real result = 0;
#pragma GCC unroll 8
        for (std::size_t k = 0; k < lanes; ++k) result += parts[k];
        return result;
      };
      potentials[i] += total(potential);
      if constexpr (with_gradient) {
        along_x[i] += total(slope_x);
        along_y[i] += total(slope_y);
        along_z[i] += total(slope_z);
      }
    }
  }
};

BORNFIT_VECTORISED void sum_block(PairBlock<float>& block, bool /*with_gradient*/) {
  block.sum<false>();
}
BORNFIT_VECTORISED void sum_block(PairBlock<double>& block, bool with_gradient) {
  with_gradient ? block.sum<true>() : block.sum<false>();
}

/// The direct pairs of a tree, in a fixed number of shares with sums of their own.
template <class Real>
class DirectPairs {
 public:
  void place(const Octree& tree, std::span<const Vec3> positions) {
    const std::vector<Octree::Box>& boxes = tree.boxes();
    positions_ = positions;
    // The fuller box of a pair gives the rows, which spreads the cost of gathering the other.
    std::vector<std::vector<Range>> partners(boxes.size());
    std::vector<double> pairs(boxes.size());
    for (auto [first, second, order] : tree.direct_pairs()) {
      if (boxes[second].count() > boxes[first].count()) std::swap(first, second);
      partners[first].push_back({boxes[second].begin, boxes[second].end});
      pairs[first] += boxes[first].count() * boxes[second].count() / (first == second ? 2 : 1);
    }
    const double per_share = (std::accumulate(pairs.begin(), pairs.end(), 0.0) + 1) / share_count;
    for (Share& share : shares_) share.tasks.clear();
    double done = 0;
    for (std::size_t box = 0; box < boxes.size(); ++box) {
      if (partners[box].empty()) continue;
      add_tasks({boxes[box].begin, boxes[box].end}, partners[box],
                shares_[static_cast<std::size_t>(done / per_share)].tasks);
      done += pairs[box];
    }
  }

  void add(std::span<const double> charges, Fields& fields, ThreadPool& pool) {
    pool.for_each(share_count, [&](std::size_t s, std::size_t) {
      Share& share = shares_[s];
      share.fields.resize(fields.size());
      for (std::vector<double>& field : share.fields) field.assign(positions_.size(), 0.0);
      for (const Task& task : share.tasks) {
        gather(task, charges, share.block, fields.size());
        sum_block(share.block, fields.size() > 1);
        for (std::size_t f = 0; f < fields.size(); ++f) {
          const Real* part = share.block.fields[f].data();
          for (const auto& [begin, end] : task.ranges) {
            for (int i = begin; i < end; ++i) share.fields[f][i] += *part++;
          }
        }
      }
    });
    for (const Share& share : shares_) {
      for (std::size_t f = 0; f < fields.size(); ++f) {
        for (std::size_t i = 0; i < positions_.size(); ++i) fields[f][i] += share.fields[f][i];
      }
    }
  }

 private:
  static constexpr std::size_t share_count = 8;
  using Range = std::pair<int, int>;
  /// The first range gives the rows of a block.
  struct Task {
    std::vector<Range> ranges;
    std::size_t count = 0;
    bool among_rows = false;
  };
  struct Share {
    std::vector<Task> tasks;
    PairBlock<Real> block;
    Fields fields;
  };

  static void add_tasks(const Range& rows, std::vector<Range>& partners, std::vector<Task>& tasks) {
    constexpr std::size_t atoms_in_cache = 600;
    const Task start{{rows}, static_cast<std::size_t>(rows.second - rows.first)};
    tasks.push_back(start);
    tasks.back().among_rows = std::erase(partners, rows) > 0;
    std::sort(partners.begin(), partners.end());
    for (const auto& [begin, end] : partners) {
      if (tasks.back().count > start.count + atoms_in_cache) tasks.push_back(start);
      Task& task = tasks.back();
      task.count += end - begin;
      if (task.ranges.size() > 1 && task.ranges.back().second == begin) {
        task.ranges.back().second = end;
      } else {
        task.ranges.emplace_back(begin, end);
      }
    }
  }

  void gather(const Task& task, std::span<const double> charges, PairBlock<Real>& block,
              std::size_t field_count) const {
    constexpr Real far_away = 1e12;
    const std::size_t padded = task.count + block.lanes;
    block.rows = task.ranges[0].second - task.ranges[0].first;
    block.count = task.count;
    block.among_rows = task.among_rows;
    for (std::size_t k = 0; k < block.atoms.size(); ++k) {
      block.atoms[k].resize(std::max(block.atoms[k].size(), padded));
      std::fill_n(&block.atoms[k][task.count], block.lanes, k < 3 ? far_away : 0);
      if (k < field_count) block.fields[k].assign(padded, 0);
    }
    const Vec3 origin = positions_[task.ranges[0].first];
    std::size_t next = 0;
    for (const auto& [begin, end] : task.ranges) {
      for (int i = begin; i < end; ++i, ++next) {
        block.atoms[0][next] = static_cast<Real>(positions_[i].x - origin.x);
        block.atoms[1][next] = static_cast<Real>(positions_[i].y - origin.y);
        block.atoms[2][next] = static_cast<Real>(positions_[i].z - origin.z);
        block.atoms[3][next] = static_cast<Real>(charges[i]);
      }
    }
  }

  std::span<const Vec3> positions_;
  std::array<Share, share_count> shares_;
};

/// The expanded pairs of a tree. Multipoles are passed up from children to parents, across to the
/// local expansions of distant boxes, and those down again.
class ExpandedPairs {
 public:
  void place(const Octree& tree, std::span<const Vec3> positions, ThreadPool& pool) {
    const std::vector<Octree::Box>& boxes = tree.boxes();
    std::vector<bool> expanded(boxes.size());
    int top_level = std::numeric_limits<int>::max();
    order_ = 0;
    for (const auto& [first, second, order] : tree.expanded_pairs()) {
      expanded[first] = expanded[second] = true;
      top_level = std::min(top_level, boxes[first].level);
      order_ = std::max(order_, order);
    }
    for (std::size_t box = boxes.size(); box-- > 0;) {
      if (expanded[box] && boxes[box].level > top_level) expanded[boxes[box].parent] = true;
    }
    starts_.assign(boxes.size(), 0);
    std::size_t total = 0;
    for (std::size_t box = 0; box < boxes.size(); ++box) {
      if (expanded[box]) starts_[box] = std::exchange(total, total + expansion_size(order_));
    }
    multipoles_.resize(total);
    locals_.resize(total);
    list_holders(tree, expanded, positions);
    list_stages(tree, expanded, top_level, pool);
  }

  /// `charges` may be read a pack past their end.
  void add(const double* charges, Fields& fields, ThreadPool& pool) {
    std::fill(multipoles_.begin(), multipoles_.end(), 0.0);
    std::fill(locals_.begin(), locals_.end(), 0.0);
    pool.for_each(holders_.size(), [&](std::size_t h, std::size_t) {
      for (const auto& [begin, end] : holders_[h].ranges) {
        add_multipoles(order_, points(begin, end), charges + begin,
                       &multipoles_[holders_[h].start]);
      }
    });
    for (const Stage& stage : stages_) run(stage, pool);
    pool.for_each(holders_.size(), [&](std::size_t h, std::size_t) {
      const Holder& holder = holders_[h];
      const auto add_values = [&](const double* local, double factor, std::vector<double>& field) {
        for (const auto& [begin, end] : holder.ranges)
          add_local_values(order_, points(begin, end), local, factor, &field[begin]);
      };
      add_values(&locals_[holder.start], 1 / holder.width, fields[0]);
      if (fields.size() == 1) return;
      const std::vector<double> slopes = local_gradient(order_, &locals_[holder.start]);
      for (std::size_t axis = 0; axis < 3; ++axis) {
        add_values(&slopes[axis * expansion_size(order_)], 1 / (holder.width * holder.width),
                   fields[axis + 1]);
      }
    });
  }

 private:
  using Kind = Translation::Kind;
  /// What the moves of one translation share: z, the squared distance and the order.
  using Line = std::tuple<int, int, int>;
  /// A box with the atoms of which it is the smallest expanded box.
  struct Holder {
    std::size_t start = 0;
    double width = 0;
    std::vector<std::pair<int, int>> ranges;
  };
  /// All the moves of a stage into a few boxes, in runs that share a translation.
  struct Group {
    std::vector<Translation::Move> moves;
    std::vector<std::pair<const Translation*, std::size_t>> runs;
  };
  struct Stage {
    Kind kind = Kind::to_local;
    std::vector<Group> groups;
  };

  PointArrays points(int begin, int end) const {
    return {&places_[0][begin], &places_[1][begin], &places_[2][begin],
            static_cast<std::size_t>(end - begin)};
  }

  void list_holders(const Octree& tree, const std::vector<bool>& expanded,
                    std::span<const Vec3> positions) {
    holders_.clear();
    for (std::vector<double>& place : places_) place.assign(positions.size() + simd::lanes, 0.0);
    for (std::size_t index = 0; index < expanded.size(); ++index) {
      if (!expanded[index]) continue;
      const Octree::Box& box = tree.boxes()[index];
      Holder holder{starts_[index], tree.width(box)};
      int begin = box.begin;
      const auto hold_up_to = [&](int end) {
        if (begin < end) holder.ranges.emplace_back(begin, end);
        const Vec3 centre = tree.centre(box);
        for (int i = begin; i < end; ++i) {
          const Vec3 place = (positions[i] - centre) / holder.width;
          for (std::size_t axis = 0; axis < 3; ++axis) places_[axis][i] = place[axis];
        }
      };
      for (int child = box.first_child; child < box.first_child + box.children; ++child) {
        if (!expanded[child]) continue;
        hold_up_to(tree.boxes()[child].begin);
        begin = tree.boxes()[child].end;
      }
      hold_up_to(box.end);
      if (!holder.ranges.empty()) holders_.push_back(std::move(holder));
    }
  }

  void list_stages(const Octree& tree, const std::vector<bool>& expanded, int top_level,
                   ThreadPool& pool) {
    constexpr std::size_t targets_in_a_group = 32;
    const std::vector<Octree::Box>& boxes = tree.boxes();
    int levels = 0;
    for (std::size_t box = 0; box < boxes.size(); ++box) {
      if (expanded[box]) levels = std::max(levels, boxes[box].level - top_level);
    }
    // Upwards from the deepest level, across, and downwards.
    const std::size_t span = targets_in_a_group * expansion_size(order_);
    stages_.assign(2 * levels + 1, {.groups = std::vector<Group>(locals_.size() / span + 1)});
    const auto add_move = [&](int stage, Kind kind, int from, int to, const IntVec3& offset,
                              int order) {
      stages_[stage].kind = kind;
      stages_[stage].groups[starts_[to] / span].moves.push_back(
          {starts_[from], starts_[to], offset, order});
    };
    for (const auto& [first, second, order] : tree.expanded_pairs()) {
      const IntVec3 offset = boxes[second].cell - boxes[first].cell;
      add_move(levels, Kind::to_local, first, second, offset, order);
      add_move(levels, Kind::to_local, second, first, -offset, order);
    }
    for (int box = 0; box < std::ssize(boxes); ++box) {
      if (!expanded[box] || boxes[box].level == top_level) continue;
      const int depth = boxes[box].level - top_level;
      const int parent = boxes[box].parent;
      const IntVec3 offset = 2 * (boxes[box].cell - 2 * boxes[parent].cell) - IntVec3{1, 1, 1};
      add_move(levels - depth, Kind::to_parent, box, parent, offset, order_);
      add_move(levels + depth, Kind::to_child, parent, box, offset, order_);
    }
    for (Stage& stage : stages_) list_runs(stage, pool);
  }

  void list_runs(Stage& stage, ThreadPool& pool) {
    const auto line = [](const Translation::Move& move) {
      return Line{move.offset.z, dot(move.offset, move.offset), move.order};
    };
    std::erase_if(stage.groups, [](const Group& group) { return group.moves.empty(); });
    pool.for_each(stage.groups.size(), [&](std::size_t g, std::size_t) {
      std::ranges::stable_sort(stage.groups[g].moves, {}, line);
    });
    for (Group& group : stage.groups) {
      for (std::size_t k = 0; k < group.moves.size(); ++k) {
        if (k == 0 || line(group.moves[k]) != line(group.moves[k - 1])) {
          const Translation::Move& move = group.moves[k];
          const auto made = translations_.try_emplace({stage.kind, line(move)}, stage.kind,
                                                      move.offset, move.order);
          group.runs.emplace_back(&made.first->second, 0);
        }
        ++group.runs.back().second;
      }
    }
  }

  void run(const Stage& stage, ThreadPool& pool) {
    const double* sources = (stage.kind == Kind::to_child ? locals_ : multipoles_).data();
    double* targets = (stage.kind == Kind::to_parent ? multipoles_ : locals_).data();
    pool.for_each(stage.groups.size(), [&](std::size_t g, std::size_t) {
      std::span<const Translation::Move> moves = stage.groups[g].moves;
      for (const auto& [translation, count] : stage.groups[g].runs) {
        translation->apply(moves.first(count), sources, targets);
        moves = moves.subspan(count);
      }
    });
  }

  /// The highest that any pair needs.
  int order_ = 0;
  /// By box: where its expansions start, if it has any.
  std::vector<std::size_t> starts_;
  std::vector<double> multipoles_, locals_;
  std::vector<Holder> holders_;
  /// By axis and atom: its place in its holder.
  std::array<std::vector<double>, 3> places_;
  std::vector<Stage> stages_;
  std::map<std::pair<Kind, Line>, Translation> translations_;
};

/// Σ q/r at each atom from all the others, to one accuracy. Direct pairs are summed in `Real`.
template <class Real>
class TreeSum {
 public:
  explicit TreeSum(double accuracy) : accuracy_(accuracy) {}

  /// Boxes fill by a factor of eight from level to level, so roots of several widths are tried.
  void place(std::span<const Vec3> positions, ThreadPool& pool) {
    constexpr double pair_cost = sizeof(Real) == sizeof(double) ? 1 : 0.4;
    constexpr std::array margins{1.0, 1.26, 1.59};
    std::array<std::optional<Octree>, margins.size()> trees;
    pool.for_each(trees.size(), [&](std::size_t k, std::size_t) {
      trees[k].emplace(positions, accuracy_, pair_cost, margins[k]);
    });
    const Octree& tree = **std::ranges::min_element(
        trees, {}, [](const std::optional<Octree>& tried) { return tried->cost(); });
    atoms_ = tree.atoms();
    positions_.clear();
    for (const int atom : atoms_) positions_.push_back(positions[atom]);
    direct_.place(tree, positions_);
    expanded_.place(tree, positions_, pool);
  }

  /// Calls visit(atom, fields, its index in them).
  template <class Visit>
  void sum(std::span<const double> charges, bool with_gradient, ThreadPool& pool, Visit visit) {
    charges_.assign(atoms_.size() + simd::lanes, 0.0);
    for (std::size_t k = 0; k < atoms_.size(); ++k) charges_[k] = charges[atoms_[k]];
    fields_.resize(with_gradient ? 4 : 1);
    for (std::vector<double>& field : fields_) field.assign(atoms_.size(), 0.0);
    direct_.add(charges_, fields_, pool);
    expanded_.add(charges_.data(), fields_, pool);
    for (std::size_t k = 0; k < atoms_.size(); ++k) visit(atoms_[k], fields_, k);
  }

  void add_potentials(std::span<const double> charges, std::span<double> potentials,
                      ThreadPool& pool) {
    sum(charges, false, pool, [&](int atom, const Fields& fields, std::size_t k) {
      potentials[atom] += units::coulomb * fields[0][k];
    });
  }

 private:
  double accuracy_;
  /// These follow the order of the tree.
  std::vector<int> atoms_;
  std::vector<Vec3> positions_;
  std::vector<double> charges_;
  Fields fields_;
  DirectPairs<Real> direct_;
  ExpandedPairs expanded_;
};

class Multipoles final : public FarField {
 public:
  explicit Multipoles(double accuracy)
      : fine_(accuracy), has_rough_(accuracy > 0 && accuracy < rough_accuracy / 10) {}

  void place(const Structure& structure, ThreadPool& pool) override {
    positions_ = structure.positions;
    for (const Vec3& position : positions_) {
      if (!(norm(position) < 1e8)) throw CalculationError("an atom has flown out of all bounds");
    }
    fine_.place(positions_, pool);
    rough_is_placed_ = false;
  }

  void add_potentials(std::span<const double> charges, std::span<double> potentials,
                      ThreadPool& pool) override {
    fine_.add_potentials(charges, potentials, pool);
  }

  void add_rough_potentials(std::span<const double> charges, std::span<double> potentials,
                            ThreadPool& pool) override {
    if (!has_rough_) return add_potentials(charges, potentials, pool);
    if (!std::exchange(rough_is_placed_, true)) rough_.place(positions_, pool);
    rough_.add_potentials(charges, potentials, pool);
  }

  void add_derivatives(std::span<const double> charges, CellSums& sums, ThreadPool& pool) override {
    fine_.sum(charges, true, pool, [&](int atom, const Fields& fields, std::size_t k) {
      const double weight = units::coulomb * charges[atom];
      const Vec3 gradient = weight * Vec3{fields[1][k], fields[2][k], fields[3][k]};
      sums.energy += weight * fields[0][k] / 2;
      sums.gradient[atom] += gradient;
      sums.virial = sums.virial + outer(gradient, positions_[atom]);
    });
  }

 private:
  static constexpr double rough_accuracy = 1e-3;

  std::span<const Vec3> positions_;
  TreeSum<double> fine_;
  TreeSum<float> rough_{rough_accuracy};
  bool has_rough_;
  bool rough_is_placed_ = false;
};

}  // namespace

std::unique_ptr<FarField> make_multipoles(double accuracy) {
  return std::make_unique<Multipoles>(accuracy);
}

}  // namespace bornfit
