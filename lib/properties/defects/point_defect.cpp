#include "lib/properties/defects/point_defect.hpp"

namespace bornfit {

DefectCell::DefectCell(Material& material, const PointDefect& defect, const Settings& settings)
    : material_(&material), rows_(settings.rows) {
  const auto add_start = [&](double inward, bool nudge) {
    DerivedCell cell = make_defect_cell(material.crystal, settings.rows, defect, inward);
    RelaxedStructure::Settings start{
        .name = fmt::format("{} in {}", defect.name, material.name),
        .freedom = {.cell = settings.relax_cell, .atoms = settings.relax_atoms},
        .options = {.pressure = material.bulk.pressure(),
                    .force_tolerance = settings.force_tolerance},
        .parent = &material.bulk,
        .parent_atoms = std::move(cell.primitive_atom)};
    if (nudge) {
      cell.structure = nudged(std::move(cell.structure), 0.04);
      start.symmetry = no_symmetry(cell.structure);
      start.freedom.pin_translations = settings.relax_cell;
    }
    starts_.push_back(std::make_unique<RelaxedStructure>(material.bulk.model().potential(),
                                                         cell.structure, std::move(start)));
  };
  add_start(0, false);
  if (!settings.relax_atoms || settings.starts == Starts::ideal) return;
  const bool open = defect.added.empty() &&
                    material.bulk.model().potential().charge_model() == nullptr &&
                    first_neighbours(material.crystal.primitive, defect.removed).size() <= 4;
  if (open) add_start(0.25, false);
  if (settings.starts != Starts::nudged) return;
  add_start(0, true);
  if (open) add_start(0.25, true);
}

RelaxedStructure& DefectCell::lowest(const Trial<double>& trial) {
  RelaxedStructure* best = starts_.front().get();
  for (const auto& start : starts_) {
    // The margin keeps rounding from choosing between two routes to one minimum.
    if (start->enthalpy(trial) < best->enthalpy(trial) - 1e-6) best = start.get();
  }
  return *best;
}

template <class T>
T DefectCell::excess(const Trial<T>& trial) {
  return lowest(trial.plain()).enthalpy(trial) - cells() * material_->bulk.enthalpy(trial);
}

template <class T>
T DefectCell::formation_volume(const Trial<T>& trial) {
  const State<T>& state = lowest(trial.plain()).state(trial);
  return static_cast<double>(material_->crystal.primitive.size()) * state.volume() /
             material_->bulk.state(trial).volume() -
         static_cast<double>(state.positions.size());
}

template double DefectCell::excess(const Trial<double>&);
template Dual DefectCell::excess(const Trial<Dual>&);
template double DefectCell::formation_volume(const Trial<double>&);
template Dual DefectCell::formation_volume(const Trial<Dual>&);

std::vector<PointDefect> usual_holes(const Crystal& crystal, const std::string& element) {
  std::vector<PointDefect> defects;
  for (const std::string_view kind : {"tetrahedral", "octahedral", "largest"}) {
    if (kind == "largest" && !defects.empty()) break;
    if (const auto defect = make_interstitial(crystal, element, kind)) defects.push_back(*defect);
  }
  return defects;
}

double net_charge(Material& material, const PointDefect& defect) {
  const Potential& potential = material.bulk.model().potential();
  double charge = 0;
  if (defect.removed >= 0) {
    charge -= fixed_charge(potential, material.crystal.primitive.elements[defect.removed]);
  }
  for (const PointDefect::Added& added : defect.added) {
    charge += fixed_charge(potential, added.element);
  }
  return std::abs(charge) < 1e-6 ? 0 : charge;
}

Exchange::Exchange(const JsonNode& target, Material& material, const PointDefect& defect,
                   PropertyContext& context) {
  const std::vector<std::string>& host = material.crystal.primitive.elements;
  std::map<std::string, double> gains;
  if (defect.removed >= 0) ++gains[host[defect.removed]];
  for (const PointDefect::Added& added : defect.added) --gains[added.element];
  for (const auto& [element, gain] : gains) {
    if (gain == 0) continue;
    const bool native = std::count(host.begin(), host.end(), element) > 0;
    flows_.emplace_back(gain, read_reservoir(target, element, material, context,
                                             native ? &material.bulk : nullptr));
  }
}

}  // namespace bornfit
