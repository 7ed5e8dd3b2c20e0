#include "lib/analysis/bulk.hpp"

namespace bornfit {

std::vector<std::pair<std::string, Moduli<double>>> BulkPrediction::moduli() const {
  if (!(lowest_elastic_eigenvalue(elastic) > 0)) return {};
  return {{"voigt", polycrystal_moduli(elastic, Average::voigt)},
          {"reuss", polycrystal_moduli(elastic, Average::reuss)},
          {"hill", polycrystal_moduli(elastic, Average::hill)}};
}

BulkPrediction predict_bulk(const Potential& potential, const Crystal& crystal, double pressure) {
  const std::string name = formula(crystal.primitive);
  PropertyContext context(potential, {{name, crystal, pressure}});
  RelaxedStructure& bulk = context.material(name).bulk;
  const Trial<double> trial = context.trial(potential.values());
  const State<double>& state = bulk.state(trial);
  context.require_success();

  BulkPrediction prediction{crystal};
  Crystal& relaxed = prediction.crystal;
  relaxed.primitive = moved_to(crystal.primitive, state);
  for (Crystal::Site& site : relaxed.sites) {
    site.position.value +=
        to_fractional(relaxed.conventional_cell(), state.positions[site.atom]).value -
        to_fractional(crystal.conventional_cell(), crystal.primitive.positions[site.atom]).value;
  }
  if (find_symmetry(relaxed.primitive, 1e-4).size() != find_symmetry(crystal.primitive).size()) {
    relaxed = make_crystal(relaxed.conventional());
  }
  prediction.cell = cell_parameters(relaxed.conventional_cell());
  prediction.energy_per_atom = bulk.energy(trial) / static_cast<double>(state.positions.size());
  const Elasticity& elasticity = bulk.elasticity(trial);
  prediction.elastic = elasticity.relaxed<double>();
  prediction.elastic_clamped = elasticity.clamped();
  prediction.bulk_modulus = bulk_modulus(prediction.elastic);
  prediction.stable =
      elasticity.internally_stable() && lowest_elastic_eigenvalue(prediction.elastic) > 0;
  return prediction;
}

}  // namespace bornfit
