#include "lib/properties/models/large_strain.hpp"

#include <boost/math/tools/minima.hpp>

#include "lib/engine/assembly/orthonormal.hpp"
#include "lib/properties/models/phases.hpp"
#include "structures/builders/defects.hpp"
#include "structures/crystal/packing.hpp"
#include "support/units.hpp"

namespace bornfit {
namespace {

Vec3 unit_axis(const Crystal& crystal, const IntVec3& direction) {
  const Vec3 axis = direction * crystal.conventional_cell();
  return axis / norm(axis);
}

Mat3 axial_stretch(const Vec3& axis, double along, double across) {
  return across * Mat3::identity() + (along - across) * outer(axis, axis);
}

/// The operations of the crystal that a strain along the axis leaves.
Symmetry axial_symmetry(Material& material, const Vec3& axis) {
  Symmetry symmetry = material.bulk.model().topology().symmetry;
  std::erase_if(symmetry, [&](const SymmetryOperation& operation) {
    return norm(cross(operation.cartesian * axis, axis)) > 1e-6;
  });
  return symmetry;
}

/// An orthonormal basis of the strains across the axis that keep that symmetry.
std::vector<Mat3> lateral_strains(Material& material, const Vec3& axis) {
  const Mat3 across = axial_stretch(axis, 0, 1);
  std::vector<Mat3> basis;
  for (const Mat3& allowed :
       make_coordinates(material.bulk.structure(), axial_symmetry(material, axis), {.cell = true})
           .strains) {
    extend_basis(basis, across * allowed * across);
  }
  return basis;
}

RelaxedStructure axially_strained(Material& material, const Vec3& axis, std::string name,
                                  std::vector<Mat3> free_strains) {
  return {material.bulk.model().potential(),
          material.bulk.structure(),
          {.name = std::move(name),
           .freedom = {.atoms = true},
           .options = {.pressure = material.bulk.pressure()},
           .parent = &material.bulk,
           .parent_atoms = make_supercell(material.crystal, IntMat3::identity()).primitive_atom,
           .symmetry = axial_symmetry(material, axis),
           .strains = std::move(free_strains)}};
}

}  // namespace

BainPath::BainPath(Material& material, bool relax_volume, std::string_view place)
    : material_(&material),
      axis_(unit_axis(material.crystal, {0, 0, 1})),
      system_(axially_strained(material, axis_, material.name + " on the Bain path",
                               relax_volume ? std::vector{(1 / std::sqrt(3.0)) * Mat3::identity()}
                                            : std::vector<Mat3>{})) {
  if (!is_cubic(material.crystal)) {
    throw InputError("{}: the Bain path starts from a cubic crystal, and {} has space group {}",
                     place, material.name, material.crystal.space_group.number);
  }
}

void BainPath::move_to(double c_over_a) {
  const bool face_centred = std::abs(determinant(material_->crystal.conventional_rows)) == 4;
  const double ratio = face_centred ? c_over_a / std::numbers::sqrt2 : c_over_a;
  system_.stretch(axial_stretch(axis_, std::cbrt(ratio * ratio), 1 / std::cbrt(ratio)));
}

template <class T>
T BainPath::energy(const Trial<T>& trial, double c_over_a) {
  move_to(c_over_a);
  return enthalpy_per_atom(system_, trial) - enthalpy_per_atom(material_->bulk, trial);
}

double BainPath::volume(const Trial<double>& trial, double c_over_a) {
  move_to(c_over_a);
  return system_.state(trial).volume() / static_cast<double>(system_.structure().size());
}

bool UniaxialTension::can_pull(Material& material, const IntVec3& direction) {
  const Vec3 axis = unit_axis(material.crystal, direction);
  return std::ranges::all_of(
      material.bulk.model().symmetric_coordinates({.cell = true}).strains,
      [&](const Mat3& strain) { return norm(cross(strain * axis, axis)) < 1e-6; });
}

UniaxialTension::UniaxialTension(Material& material, const IntVec3& direction,
                                 std::string_view place)
    : axis_(unit_axis(material.crystal, direction)),
      system_(axially_strained(
          material, axis_,
          fmt::format("{} in tension along [{}]", material.name, format_indices(direction)),
          lateral_strains(material, axis_))),
      strains_(system_.model().symmetric_coordinates({.cell = true})) {
  if (!can_pull(material, direction)) {
    throw InputError(
        "{}: a pull along [{}] would shear {}; choose an axis of its symmetry, or a direction in "
        "the basal plane",
        place, format_indices(direction), material.name);
  }
}

template <class T>
T UniaxialTension::stress(const Trial<T>& trial, double strain) {
  system_.stretch(axial_stretch(axis_, 1 + strain, 1));
  const State<T>& state = system_.state(trial);
  const Matrix3<T>& virial =
      system_.model().evaluate(trial.parameters, state, strains_, Order::gradient).virial;
  return units::gigapascal * dot(outer(axis_, axis_), virial) / state.volume() + system_.pressure();
}

double UniaxialTension::strain_at_peak(const Trial<double>& trial) {
  constexpr double stride = 0.01;
  constexpr int most_strides = 100, bits = 26;
  return peak_.get(trial, [&](double& peak) {
    // A crystal that gives way has passed its peak, which is no failure. Its parent's would be.
    State<double> start;
    system_.place_at_start(trial, start);
    Failures beyond;
    Trial<double> tolerant = trial;
    tolerant.failures = &beyond;
    const auto stress_at = [&](double strain) {
      const double value = stress(tolerant, strain);
      return system_.summary().converged() ? value : 0;
    };
    // The stress may ripple on its way up, so the search goes on until the crystal bears no load.
    std::vector<double> stresses{0};
    do {
      stresses.push_back(stress_at(static_cast<double>(stresses.size()) * stride));
    } while (stresses.back() > 0 && stresses.size() <= most_strides);
    const double roughly_highest = 0.9 * std::ranges::max(stresses);
    double highest = 0;
    peak = 0;
    for (int k = 1; k + 1 < std::ssize(stresses); ++k) {
      if (stresses[k] < std::max({roughly_highest, stresses[k - 1], stresses[k + 1]})) continue;
      const double strain =
          boost::math::tools::brent_find_minima([&](double at) { return -stress_at(at); },
                                                (k - 1) * stride, (k + 1) * stride, bits)
              .first;
      if (const double value = stress_at(strain); value > highest) {
        highest = value;
        peak = strain;
      }
    }
    if (stresses.back() > highest)
      trial.failures->add(1, system_.name(), "has no peak in its stress");
  });
}

template double BainPath::energy(const Trial<double>&, double);
template Dual BainPath::energy(const Trial<Dual>&, double);
template double UniaxialTension::stress(const Trial<double>&, double);
template Dual UniaxialTension::stress(const Trial<Dual>&, double);

}  // namespace bornfit
