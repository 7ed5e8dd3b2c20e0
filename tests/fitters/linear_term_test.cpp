// A term with a thousand linear coefficients, added from outside the library.
#include <nlohmann/json.hpp>

#include "fitters/search/problem.hpp"
#include "lib/engine/assembly/assembly.hpp"
#include "lib/engine/interface/snapshot.hpp"
#include "structures/crystal/neighbours.hpp"
#include "tests/harness/support.hpp"

using namespace bornfit;
using namespace bornfit::testing;

namespace {

constexpr std::size_t size = 1000;
constexpr double reach = 4;
int kernel_passes = 0;

/// cos(k r / 100) (reach − r)³.
Jet<double> basis(std::size_t k, double r) {
  const Jet<double> x{r, 1, 0};
  const double w = static_cast<double>(k) / 100;
  return Jet<double>{std::cos(w * r), -w * std::sin(w * r), -w * w * std::cos(w * r)} *
         (reach - x) * (reach - x) * (reach - x);
}

/// Energies alone: all the columns of the Jacobian in one pass over the pairs.
class LinearKernel final : public SnapshotKernel {
 public:
  explicit LinearKernel(std::shared_ptr<const Snapshots> snapshots)
      : snapshots_(std::move(snapshots)) {}
  void prepare(const SnapshotRequest& /*request*/, std::size_t /*workers*/) override {}

  double add(const Rows& rows, const SnapshotRequest& request, std::size_t /*worker*/) override {
    ++kernel_passes;
    const Structure& dimer = snapshots_->configurations[rows.configuration].structure;
    std::vector<double> per_atom;
    for (std::size_t k = 0; k < size; ++k)
      per_atom.push_back(basis(k, norm(dimer.positions[1] - dimer.positions[0])).value / 2);
    request.predictions[rows.first] += dot(per_atom, request.values);
    for (std::size_t column = 0; request.jacobian != nullptr && column < request.directions.size();
         ++column) {
      for (const Direction::Part& part : request.directions[column].parts) {
        (*request.jacobian)(request.first_row + rows.first, column) +=
            part.slope * per_atom[part.parameter];
      }
    }
    return 0;
  }

 private:
  std::shared_ptr<const Snapshots> snapshots_;
};

class LinearTerm final : public TermOf<LinearTerm> {
 public:
  LinearTerm(const JsonNode& node, ParameterTable& table) {
    for (const JsonNode& item : node.at("c").items()) table.add(item);
  }

  double cutoff(std::span<const double> /*parameters*/,
                std::span<const int> /*types*/) const override {
    return reach;
  }

  template <class T>
  void assemble(Assembly<T>& assembly) const {
    for (const ShellBlock& block : assembly.geometry().blocks) {
      std::size_t shell = block.begin;
      for (const T& r : assembly.geometry().distances_in(block)) {
        Jet<T> sum{};
        for (std::size_t k = 0; k < size && value_of(r) < reach; ++k) {
          const Jet<double> f = basis(k, value_of(r));
          const T& c = assembly.parameters()[k];
          sum = sum + Jet<T>{c * f.value, c * f.first, c * f.second};
        }
        assembly.add_pair(shell++, sum);
      }
    }
  }

  SnapshotKernelFactory snapshot_kernels(
      const std::shared_ptr<const Snapshots>& snapshots) const override {
    return [snapshots] { return std::make_unique<LinearKernel>(snapshots); };
  }
};

const Register<TermEntry> linear{{"linear", "", "", "", make_term<LinearTerm>}};

}  // namespace

TEST_CASE("a fit takes a linear term's whole Jacobian from one pass over the data") {
  const ScratchFolder folder;
  folder.write("train.xyz",
               "2\nenergy=-1\nAl 0 0 0\nAl 2.5 0 0\n2\nenergy=-0.5\nAl 0 0 0\nAl 3 0 0\n");
  const Json term = {{"type", "linear"},
                     {"c", std::vector<Json>(size, {{"min", -1}, {"max", 1}, {"start", 0.001}})}};
  const Json document = {{"potential", {{"elements", {"Al"}}, {"terms", {term}}}},
                         {"configurations", {{"train", "train.xyz"}, {"offsets", 0}}}};
  const Recipe recipe = read_recipe(JsonNode::wrap(document, "recipe"), {.base = folder.path()});
  REQUIRE(recipe.free.size() == size);

  const Variables variables{
      recipe.free, {}, {recipe.potential.values().begin(), recipe.potential.values().end()}};
  ThreadPool pool(1);
  RecipeObjective objective(recipe, {}, variables, &pool);
  std::vector<double> x = variables.point_of(variables.base);
  kernel_passes = 0;
  objective.evaluate(x, true);
  CHECK(kernel_passes == 2);
  const double predicted = objective.residuals()[0] + 0.1 * objective.jacobian()(0, 777);
  CHECK(objective.jacobian()(0, 777) != 0);
  x[777] += 0.1;
  objective.evaluate(x, false);
  CHECK(objective.residuals()[0] == Near{predicted, 1e-9});
}
