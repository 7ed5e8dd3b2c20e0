#include "lib/properties/models/brillouin_zone.hpp"

#include <fmt/format.h>

#include <numeric>

#include "structures/crystal/lattice.hpp"

namespace bornfit {

// A short wave vector is never taken for zero: it may be meant to have longitudinal modes.
std::optional<Wave> Wave::from(const Vec3& q) {
  for (int period = 1; period <= longest_period && norm(q) < 1000; ++period) {
    const IntVec3 steps = rounded(period * q);
    if (norm(q - steps / period) >= 5e-4) continue;
    if (period == 1 && norm(q) > 0 && steps == IntVec3{}) break;
    return Wave{steps, period};
  }
  return std::nullopt;
}

// Euclid's algorithm leaves two vectors along the wave fronts; the third spans a period.
IntMat3 Wave::repeating_rows() const {
  IntMat3 rows = IntMat3::identity();
  IntVec3 phases = steps;
  for (std::size_t axis = 0; axis < 2; ++axis) {
    while (phases[axis] != 0) {
      rows[2] -= (phases[2] / phases[axis]) * rows[axis];
      phases[2] %= phases[axis];
      std::swap(rows[2], rows[axis]);
      std::swap(phases[2], phases[axis]);
    }
  }
  rows[2] = (determinant(rows) * period) * rows[2];
  return rows;
}

// Wave vectors are counted in steps of 1 / period, so that all of them are whole numbers.
std::vector<MeshPoint> irreducible_mesh(const Symmetry& symmetry, const IntVec3& divisions,
                                        bool shifted) {
  const int period = 2 * std::lcm(divisions.x, std::lcm(divisions.y, divisions.z));
  const IntVec3 stride{period / divisions.x, period / divisions.y, period / divisions.z};
  const IntVec3 first = shifted ? IntVec3{stride.x / 2, stride.y / 2, stride.z / 2} : IntVec3{};
  const auto index_of = [&](const IntVec3& steps) -> std::optional<int> {
    int index = 0;
    for (const std::size_t axis : {2, 1, 0}) {
      const int offset = ((steps[axis] - first[axis]) % period + period) % period;
      if (offset % stride[axis] != 0) return std::nullopt;
      index = index * divisions[axis] + offset / stride[axis];
    }
    return index;
  };
  const int points = divisions.x * divisions.y * divisions.z;
  std::vector<bool> taken(points);
  std::vector<MeshPoint> mesh;
  for (int index = 0; index < points; ++index) {
    if (taken[index]) continue;
    const IntVec3 steps = first + IntVec3{index % divisions.x * stride.x,
                                          index / divisions.x % divisions.y * stride.y,
                                          index / divisions.x / divisions.y * stride.z};
    double count = 0;
    for (const SymmetryOperation& operation : symmetry) {
      for (const int sense : {1, -1}) {
        const std::optional<int> image = index_of(sense * (steps * operation.rotation));
        if (!image || taken[*image]) continue;
        taken[*image] = true;
        ++count;
      }
    }
    const int common = std::gcd(std::gcd(steps.x, steps.y), std::gcd(steps.z, period));
    mesh.push_back({{{steps.x / common, steps.y / common, steps.z / common}, period / common},
                    count / points});
  }
  return mesh;
}

// The names are those of Setyawan and Curtarolo, Comput. Mater. Sci. 49, 299 (2010).
std::vector<ZonePoint> usual_path(const Crystal& crystal) {
  const int group = crystal.space_group.number;
  const int centring = std::abs(determinant(crystal.conventional_rows));
  const ZonePoint centre{"Γ", {}};
  if (group >= 195 && centring == 4) {
    return {centre, {"X", {1, 0, 0}},      {"W", {1, 0.5, 0}}, {"K", {0.75, 0.75, 0}},
            centre, {"L", {0.5, 0.5, 0.5}}};
  }
  if (group >= 195 && centring == 2) {
    return {centre, {"H", {1, 0, 0}}, {"P", {0.5, 0.5, 0.5}}, centre, {"N", {0.5, 0.5, 0}}};
  }
  if (group >= 143 && centring == 3) {
    return {{"Z", {0, 0, 1.5}}, centre, {"L", {0.5, 0, 0.5}}, {"F", {0, 0.5, 1}}, centre};
  }
  if (group >= 143 && group < 195) {
    return {centre, {"M", {0.5, 0, 0}}, {"K", {1.0 / 3, 1.0 / 3, 0}}, centre, {"A", {0, 0, 0.5}}};
  }
  if (group >= 75 && centring == 1) {
    return {centre,
            {"X", {0, 0.5, 0}},
            {"M", {0.5, 0.5, 0}},
            centre,
            group >= 195 ? ZonePoint{"R", {0.5, 0.5, 0.5}} : ZonePoint{"Z", {0, 0, 0.5}}};
  }
  const auto face = [&](std::size_t axis) {
    const Vec3 q = 0.5 * transpose(crystal.conventional_rows)[axis];
    return ZonePoint{fmt::format("{:g},{:g},{:g}", q.x, q.y, q.z), q};
  };
  return {face(0), centre, face(1), face(2), centre};
}

}  // namespace bornfit
