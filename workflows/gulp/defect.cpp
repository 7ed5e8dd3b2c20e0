// GULP embeds a defect in a polarisable continuum, after Mott and Littleton. Its energy is also the
// limit of that in a periodic cell, once the energy of its charge with its images is taken out:
// Leslie and Gillan, J. Phys. C 18, 973 (1985). What is left falls as 1/volume.
#include "lib/properties/defects/image_charge.hpp"
#include "lib/properties/defects/point_defect.hpp"
#include "structures/crystal/lattice.hpp"
#include "support/log.hpp"
#include "workflows/gulp/tasks.hpp"

namespace bornfit::gulp {
namespace {

/// The first core that has this label, or this element if the label has no number.
int site_labelled(const Atom& atom, const Configuration& configuration, const Line& line) {
  int site = 0;
  for (const Configuration::Particle& particle : configuration.particles) {
    if (particle.atom.shell) continue;
    if (particle.atom.label == atom.label || particle.atom.element == atom.label) return site;
    ++site;
  }
  line.fail(fmt::format("the structure has no {}", atom.label));
}

Defect::Place read_place(Line line, const Configuration& configuration) {
  Defect::Place place{.line = line.place};
  const bool cartesian = line.take_word("cartesian");
  line.take_word("fractional");
  for (const char* word : {"fix", "bond", "molecule", "mol"}) {
    if (line.take_word(word)) line.fail(fmt::format("\"{}\" in a defect is not supported", word));
  }
  if (line.starts_with_atom()) {
    const Atom atom = line.take_atom();
    if (line.words.empty()) {
      place.site = site_labelled(atom, configuration, line);
      return place;
    }
  }
  const auto x = line.numbers(1, 3, "a label, an atom's number or three coordinates");
  const auto cores = std::ranges::count_if(
      configuration.particles, [](const auto& particle) { return !particle.atom.shell; });
  if (x.size() == 3 && !cartesian && configuration.repeats != IntVec3{1, 1, 1}) {
    line.fail(
        R"(these fractions may be of the cell or of its supercell; a defect needs no "supercell", so remove that)");
  } else if (x.size() == 3) {
    std::optional<Vec3>& position = cartesian ? place.cartesian : place.fractional;
    position = Vec3{x[0], x[1], x[2]};
  } else if (x.size() == 1 && x[0] >= 1 && x[0] <= static_cast<double>(cores)) {
    place.site = static_cast<int>(x[0]) - 1;
  } else {
    line.fail("expected three coordinates, or the number of a core");
  }
  return place;
}

/// Where a place is in the relaxed crystal. A fractional position stands for its image that is
/// nearest to `centre`, and so does a site.
Vec3 locate(const Defect::Place& place, const WorkingCell& cell, const Structure& crystal,
            const std::optional<Vec3>& centre = std::nullopt) {
  if (place.cartesian) return *place.cartesian;
  const auto nearest_image = [&](const Vec3& position, const Mat3& lattice) {
    // A place half a cell from the centre stays on the side where it was given.
    const Vec3 cells = to_fractional(lattice, position - centre.value_or(position)).value;
    return position - rounded((1 - 1e-6) * cells) * lattice;
  };
  const Mat3 full = cell.full_rows * crystal.cell;
  if (place.fractional) return nearest_image(*place.fractional * full, full);
  const auto atom = std::ranges::find(cell.atoms, place.site, &WorkingCell::Atom::site);
  if (atom == cell.atoms.end()) Line{place.line}.fail("this site repeats an earlier one");
  return nearest_image(crystal.positions[atom - cell.atoms.begin()], crystal.cell);
}

/// The ions of `perfect`, with the changes made at these places.
Structure with_defect(Structure perfect, const Defect& defect, const std::vector<Vec3>& places) {
  constexpr double on_a_site = 0.4;
  AtomFinder finder(perfect.cell, perfect.periodic, on_a_site);
  for (const Vec3& position : perfect.positions) finder.add(position);
  Structure result{perfect.cell};
  const auto add = [&](const std::string& type, const Vec3& position) {
    if (type.empty()) return;
    result.elements.push_back(type);
    result.positions.push_back(position);
  };
  for (std::size_t k = 0; k < places.size(); ++k) {
    const Defect::Change& change = defect.changes[k];
    if (change.removes) {
      const auto match = finder.find(places[k]);
      if (!match || perfect.elements[match->atom].empty())
        Line{change.place.line}.fail("there is no ion at this place");
      perfect.elements[match->atom].clear();
    }
    add(change.adds, places[k]);
  }
  for (std::size_t atom = 0; atom < perfect.size(); ++atom)
    add(perfect.elements[atom], perfect.positions[atom]);
  validate(result, defect.changes.front().place.line);
  return result;
}

/// The supercell of the cell as given that is nearest to a cube of this edge.
IntMat3 first_rows(const WorkingCell& cell, const Structure& crystal, double edge) {
  const bool is_multiple = determinant(cell.full_rows) > 0.99;
  IntMat3 rows = is_multiple ? rounded(cell.full_rows) : IntMat3::identity();
  for (IntVec3& row : rows.rows)
    row = std::max(1, static_cast<int>(std::lround(edge / norm(row * crystal.cell)))) * row;
  return rows;
}

}  // namespace

std::optional<Defect> read_defect(const Configuration& configuration, const Species& species) {
  Defect defect;
  for (const Option* option : configuration.options) {
    Line line = option->joined();
    if (option->name == "centre") {
      defect.centre = read_place(line, configuration);
    } else if (option->name == "vacancy") {
      defect.changes.push_back({read_place(line, configuration), true});
    } else if (option->name == "impurity" || option->name == "interstitial") {
      const Atom atom = line.take_atoms(1, 1).front();
      const Species::Type& type = species.of_label(atom.label);
      if (atom.part_given && type.shell)
        line.fail(R"(leave out "core" and "shel": an ion is added whole)");
      defect.changes.push_back(
          {read_place(line, configuration), option->name == "impurity", type.name});
    }
  }
  return defect.changes.empty() ? std::nullopt : std::optional(defect);
}

DefectEnergy isolated_defect(const Potential& potential, const WorkingCell& cell,
                             const Structure& crystal, const Defect& defect) {
  constexpr double first_edge = 8, edge_step = 2, good_enough = 0.002;
  constexpr std::size_t most_ions = 3000, fewest_cells = 3;
  const Vec3 centre = locate(defect.centre.value_or(defect.changes.front().place), cell, crystal);
  std::vector<Vec3> places;
  double spread = 0;
  for (const Defect::Change& change : defect.changes) {
    places.push_back(locate(change.place, cell, crystal, centre));
    spread = std::max(spread, norm(places.back() - places.front()));
  }
  RelaxedStructure bulk(potential, crystal, {.name = "the crystal", .freedom = {.atoms = true}});
  Failures failures;
  const Trial<double> trial{potential.values(), potential.values(), true, 1, 1, &failures};

  const WarningCapture a_background_cancels_its_charge;
  DefectEnergy result;
  SizeSeries series;
  for (double edge = first_edge + 2 * spread;; edge += edge_step) {
    const IntMat3 rows = first_rows(cell, crystal, edge);
    const std::size_t ions = crystal.size() * static_cast<std::size_t>(determinant(rows));
    const auto sites = static_cast<double>(ions);
    // Cells of nearly one size would tell more of their shapes than of the limit.
    if (sites < 1.5 * series.sites) continue;
    if (ions > most_ions) break;
    RelaxedStructure defective(
        potential, with_defect(supercell(crystal, rows), defect, places),
        {.name = fmt::format("a cell of {} ions for the defect", ions),
         .freedom = {.atoms = true, .pin_translations = false},
         .options = {.most_newton_coordinates = 0, .force_tolerance = 1e-4}});
    result.charge = std::round(1e9 * fixed_charge(potential, defective.structure())) / 1e9;
    double energy = defective.energy(trial) - sites * enthalpy_per_atom(bulk, trial);
    if (result.charge != 0)
      energy -= power<2>(result.charge) * image_charge_energy(bulk, trial, rows);
    if (failures.penalty > 0) throw CalculationError("{}", failures.description);
    series.add(sites, energy);
    result.size_error = std::abs(series.limit - std::exchange(result.energy, series.limit));
    result.cells.push_back({ions, energy});
    if (result.cells.size() >= fewest_cells && result.size_error < good_enough) break;
  }
  if (result.cells.size() < 2)
    throw CalculationError(
        "the defect or the cell is too large for two supercells of up to {} ions", most_ions);
  return result;
}

}  // namespace bornfit::gulp
