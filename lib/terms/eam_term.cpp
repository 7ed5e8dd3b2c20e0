#include "lib/engine/assembly/assembly.hpp"
#include "lib/terms/named_functions.hpp"

namespace bornfit {
namespace {

/// The embedding energy E = Σᵢ Fᵢ(ρᵢ), with ρᵢ = Σⱼ fᵢⱼ(rᵢⱼ).
class EamTerm final : public TermOf<EamTerm> {
 public:
  EamTerm(const JsonNode& node, ParameterTable& table)
      : elements_(table.elements()), densities_(elements_.size()) {
    node.allow_keys({"type", "name", "embedding", "density"});
    embedding_ = read_embedding(node.at("embedding"), table);
    densities_ = read_densities(node.at("density"), table);
  }

  double cutoff(std::span<const double> parameters, std::span<const int> types) const override {
    return densities_.cutoff(parameters, types);
  }

  template <class T>
  void assemble(Assembly<T>& assembly) const {
    const Geometry<T>& geometry = assembly.geometry();
    const std::vector<Site>& sites = assembly.topology().sites;
    const std::size_t shells = geometry.shells.size();

    // What each shell contributes to the atom at either end.
    const auto at_from = assembly.template scratch<Jet<T>>(shells);
    const auto at_to = geometry.blocks.size() == 1 && geometry.blocks[0].alike()
                           ? at_from
                           : assembly.template scratch<Jet<T>>(shells);
    for (const ShellBlock& block : geometry.blocks) {
      const auto evaluate_density = [&](int host, int neighbour, std::span<Jet<T>> values) {
        if (const Function* density = densities_.get(host, neighbour)) {
          density->evaluate(assembly.parameters(), geometry.distances_in(block),
                            values.subspan(block.begin, block.size()));
        }
      };
      evaluate_density(block.from_type, block.to_type, at_from);
      if (!block.alike()) {
        evaluate_density(block.to_type, block.from_type, at_to);
      } else if (at_to.data() != at_from.data()) {
        std::copy_n(&at_from[block.begin], block.size(), &at_to[block.begin]);
      }
    }

    const auto orbit_density = assembly.template scratch<T>(sites.size());
    for (std::size_t s = 0; s < shells; ++s) {
      const Shell& shell = geometry.shells[s];
      orbit_density[shell.from] += shell.count * at_from[s].value;
      orbit_density[shell.to] += shell.count * at_to[s].value;
    }

    const auto embedding = assembly.template scratch<Jet<T>>(sites.size());
    for (std::size_t i = 0; i < sites.size(); ++i) {
      if (const auto& function = embedding_[sites[i].type]) {
        embedding[i] = function->at(assembly.parameters(), T(orbit_density[i] / sites[i].count));
      }
    }
    assembly.add_embedding(embedding, at_from, at_to);
  }

  std::optional<EamFunctions> eam_functions() const override {
    return EamFunctions{&embedding_, &densities_, {}};
  }

  std::vector<NamedFunction> functions() const override {
    return name_embedding_functions(elements_, embedding_, densities_);
  }

 private:
  std::vector<std::string> elements_;
  std::vector<std::optional<Function>> embedding_;
  PairFunctions densities_;
};

const Register<TermEntry> eam{{"eam", "an embedding function of the summed density at each atom",
                               R"({
  "elements": ["Al", "Fe"],
  "terms": [
    {"type": "pair",
     "Al-Al": {"form": "exponential", "A": 0.2, "beta": 3, "r0": 2.86, "cutoff": 5.6, "taper": "voter"},
     "Al-Fe": {"form": "exponential", "A": 0.3, "beta": 3.5, "r0": 2.5, "cutoff": 5.4, "taper": "voter"},
     "Fe-Fe": {"form": "exponential", "A": 0.25, "beta": 4, "r0": 2.48, "cutoff": 5.3, "taper": "voter"}},
    {"type": "eam",
     "embedding": {"Al": {"form": "square_root", "A": 1.3}, "Fe": {"form": "square_root", "A": 1.6}},
     "density": {
       "Al": {"form": "exponential", "A": 1, "beta": 1.7, "r0": 2.86, "cutoff": 5.5, "taper": "voter"},
       "Fe": {"form": "exponential", "A": 1, "beta": 1.8, "r0": 2.48, "cutoff": 5.3, "taper": "voter"},
       "Al-Fe": {"form": "inverse_power", "A": 1.2, "r0": 2.5, "n": 5, "cutoff": 5.4,
                 "taper": "quartic", "width": 0.8}}}]})",
                               "B2:Al,Fe:2.9", make_term<EamTerm>}};

}  // namespace
}  // namespace bornfit
