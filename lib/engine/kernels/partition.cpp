#include "lib/engine/kernels/partition.hpp"

#include <numeric>

namespace bornfit {
namespace {

using simd::Pack;

Pack to_pack(const Vec3& v) { return Pack{v.x, v.y, v.z, 0}; }

BORNFIT_VECTORISED void place_images(std::span<const Domain::Image> images,
                                     const Structure& structure, simd::Quad* result) {
  const Pack a = to_pack(structure.cell[0]);
  const Pack b = to_pack(structure.cell[1]);
  const Pack c = to_pack(structure.cell[2]);
  const Vec3* positions = structure.positions.data();
  for (std::size_t k = 0; k < images.size(); ++k) {
    __builtin_prefetch(positions + images[std::min(k + 24, images.size() - 1)].atom);
    const Domain::Image& image = images[k];
    Pack position = to_pack(positions[image.atom]);
    if ((image.shift.x | image.shift.y | image.shift.z) != 0) {
      const Vec3 shift = image.shift.cast<double>();
      position += shift.x * a + shift.y * b + shift.z * c;
    }
    result[k].lane = position;
  }
}

struct Placed {
  Domain::Image image;
  Vec3 position;
};

/// Cuts the atoms in two across their longest extent, again and again, into `count` equal parts.
/// It then goes on within each part, so that atoms near in space end near in memory.
void bisect(std::span<Placed> atoms, std::size_t count, std::vector<std::span<Placed>>& parts) {
  if (count == 1) parts.push_back(atoms);
  if (count <= 1 && atoms.size() <= 16) return;
  std::size_t axis = 0;
  double longest = -1;
  for (std::size_t k = 0; k < 3; ++k) {
    const auto [low, high] = std::minmax_element(
        atoms.begin(), atoms.end(),
        [k](const Placed& a, const Placed& b) { return a.position[k] < b.position[k]; });
    if (high->position[k] - low->position[k] > longest) {
      longest = high->position[k] - low->position[k];
      axis = k;
    }
  }
  const std::size_t half = count <= 1 ? atoms.size() / 2 : atoms.size() * (count / 2) / count;
  std::nth_element(
      atoms.begin(), atoms.begin() + static_cast<long>(half), atoms.end(),
      [axis](const Placed& a, const Placed& b) { return a.position[axis] < b.position[axis]; });
  bisect(atoms.first(half), count / 2, parts);
  bisect(atoms.subspan(half), count <= 1 ? 0 : count - count / 2, parts);
}

/// Each atom as its image inside the cell.
std::vector<Placed> wrap(const Structure& structure) {
  const Mat3 to_fractions = inverse(structure.cell);
  std::vector<Placed> atoms;
  atoms.reserve(structure.size());
  for (int atom = 0; atom < std::ssize(structure.positions); ++atom) {
    const Vec3 fraction = structure.positions[atom] * to_fractions;
    IntVec3 shift;
    for (std::size_t k = 0; k < 3; ++k) {
      if (structure.periodic[k]) shift[k] = -static_cast<int>(std::floor(fraction[k]));
    }
    atoms.push_back(
        {{atom, shift}, structure.positions[atom] + shift.cast<double>() * structure.cell});
  }
  return atoms;
}

/// Gives each image that a domain meets its place in that domain's cloud.
class Numbering {
 public:
  explicit Numbering(std::size_t atoms) : latest_(atoms, -1) {}

  int place_of(const Domain::Image& image, std::vector<Domain::Image>& images) {
    for (int k = latest_[image.atom]; k >= 0; k = earlier_[k]) {
      if (images[k].shift == image.shift) return k;
    }
    earlier_.push_back(latest_[image.atom]);
    latest_[image.atom] = static_cast<int>(images.size());
    images.push_back(image);
    return latest_[image.atom];
  }

  void forget(const std::vector<Domain::Image>& images) {
    for (const Domain::Image& image : images) latest_[image.atom] = -1;
    earlier_.clear();
  }

 private:
  /// A chain through the images of each atom.
  std::vector<int> latest_, earlier_;
};

}  // namespace

void Domain::place(const Structure& structure, std::vector<simd::Quad>& positions) const {
  positions.resize(images.size());
  place_images(images, structure, positions.data());
}

std::vector<Domain> partition(const Structure& structure, std::span<const int> types, double radius,
                              bool full, std::size_t most_centres) {
  // The pairs come sorted by their first atom; `arriving` sorts them by their second.
  const std::vector<AtomPair> pairs = find_pairs(structure, radius);
  std::vector<int> first_leaving(structure.size() + 1);
  std::vector<int> first_arriving(structure.size() + 1);
  for (const AtomPair& pair : pairs) {
    ++first_leaving[pair.first + 1];
    ++first_arriving[pair.second];
  }
  std::partial_sum(first_leaving.begin(), first_leaving.end(), first_leaving.begin());
  std::partial_sum(first_arriving.begin(), first_arriving.end(), first_arriving.begin());
  std::vector<int> arriving(pairs.size());
  for (auto p = static_cast<int>(pairs.size()); p-- > 0;) {
    arriving[--first_arriving[pairs[p].second]] = p;
  }

  std::vector<Placed> atoms = wrap(structure);
  std::vector<std::span<Placed>> parts;
  // A power of two, or a multiple of eight, shares out evenly among the usual numbers of threads.
  const std::size_t needed = (atoms.size() + most_centres - 1) / most_centres;
  bisect(atoms, needed <= 8 ? std::bit_ceil(needed) : (needed + 7) / 8 * 8, parts);

  std::vector<Domain> domains(parts.size());
  Numbering numbering(structure.size());
  std::vector<int> neighbours;
  for (std::size_t d = 0; d < parts.size(); ++d) {
    Domain& domain = domains[d];
    for (const Placed& centre : parts[d]) numbering.place_of(centre.image, domain.images);
    neighbours.clear();
    for (int i = 0; i < std::ssize(parts[d]); ++i) {
      const Domain::Image centre = parts[d][i].image;
      // The next centre's pairs lie far apart in memory.
      const int next = parts[d][std::min<long>(i + 1, std::ssize(parts[d]) - 1)].image.atom;
      for (int k = first_arriving[next]; k < first_arriving[next + 1]; ++k) {
        __builtin_prefetch(&pairs[arriving[k]]);
      }
      for (int p = first_leaving[next]; p < first_leaving[next + 1]; p += 3)
        __builtin_prefetch(&pairs[p]);
      const auto meet = [&](int atom, const IntVec3& shift) {
        const int j = numbering.place_of({atom, shift}, domain.images);
        if (full || j > i) neighbours.push_back(j);
      };
      for (int k = first_arriving[centre.atom]; k < first_arriving[centre.atom + 1]; ++k) {
        meet(pairs[arriving[k]].first, centre.shift - pairs[arriving[k]].image);
      }
      for (int p = first_leaving[centre.atom]; p < first_leaving[centre.atom + 1]; ++p) {
        meet(pairs[p].second, centre.shift + pairs[p].image);
      }
      domain.cloud.first_neighbour.push_back(static_cast<int>(neighbours.size()));
    }
    domain.cloud.neighbours.reserve(neighbours.size() + simd::lanes);
    domain.cloud.neighbours = neighbours;
    domain.cloud.close_lists();
    for (const Domain::Image& image : domain.images)
      domain.cloud.types.push_back(types[image.atom]);
    numbering.forget(domain.images);
  }
  return domains;
}

}  // namespace bornfit
