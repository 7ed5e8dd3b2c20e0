// Ewald's waves for a few hundred atoms, from a table of their phases.
#include <numeric>
#include <tuple>

#include "lib/autodiff/pack.hpp"
#include "lib/engine/coulomb/far_field.hpp"
#include "lib/engine/coulomb/waves.hpp"

namespace bornfit {
namespace {

/// The cosine and sine of each wave at each atom.
struct PhaseTable {
  struct Wave {
    IntVec3 miller;
    Vec3 wavevector;
    /// With its opposite it has the energy weight |Σ q exp(ik·x)|². `slope` is in k².
    double weight, slope;
  };
  std::vector<Wave> waves;
  /// Of atoms. Each row has these in turn as cosines and as sines.
  std::size_t packs = 0;
  std::vector<simd::Quad> rows;
  /// By axis, a row for each index from `-limits` to `limits`.
  IntVec3 limits;
  std::array<std::vector<simd::Quad>, 3> turns;

  /// Σ q exp(ik·x).
  std::array<double, 2> structure_factor(std::size_t wave, const simd::Quad* charges) const {
    const simd::Quad* row = &rows[2 * packs * wave];
    simd::Pack real{}, imaginary{};
    for (std::size_t p = 0; p < packs; ++p) {
      real += charges[p].lane * row[2 * p].lane;
      imaginary += charges[p].lane * row[2 * p + 1].lane;
    }
    return {simd::sum(real), simd::sum(imaginary)};
  }
};

BORNFIT_VECTORISED void fill_phases(PhaseTable& table) {
  const std::size_t length = 2 * table.packs;
  simd::Quad* row = table.rows.data();
  for (const PhaseTable::Wave& wave : table.waves) {
    const IntVec3 place = wave.miller + table.limits;
    const simd::Quad* x = &table.turns[0][place.x * length];
    const simd::Quad* y = &table.turns[1][place.y * length];
    const simd::Quad* z = &table.turns[2][place.z * length];
    for (std::size_t p = 0; p < length; p += 2, row += 2) {
      const simd::Pack real = x[p].lane * y[p].lane - x[p + 1].lane * y[p + 1].lane;
      const simd::Pack imaginary = x[p].lane * y[p + 1].lane + x[p + 1].lane * y[p].lane;
      row[0].lane = real * z[p].lane - imaginary * z[p + 1].lane;
      row[1].lane = real * z[p + 1].lane + imaginary * z[p].lane;
    }
  }
}

/// Of the first `count` waves.
BORNFIT_VECTORISED void add_wave_potentials(const PhaseTable& table, std::size_t count,
                                            const simd::Quad* charges, simd::Quad* potentials) {
  const std::size_t packs = table.packs;
  for (std::size_t w = 0; w < count; ++w) {
    const auto [real, imaginary] = table.structure_factor(w, charges);
    const double cosine = 2 * table.waves[w].weight * real;
    const double sine = 2 * table.waves[w].weight * imaginary;
    const simd::Quad* row = &table.rows[2 * packs * w];
    for (std::size_t p = 0; p < packs; ++p)
      potentials[p].lane += cosine * row[2 * p].lane + sine * row[2 * p + 1].lane;
  }
}

/// `slopes` gets the gradient of the potential: x, y and z for each pack of atoms.
BORNFIT_VECTORISED void add_wave_derivatives(const PhaseTable& table, const simd::Quad* charges,
                                             simd::Quad* slopes, CellSums& sums) {
  const std::size_t packs = table.packs;
  double energy = 0;
  for (std::size_t w = 0; w < table.waves.size(); ++w) {
    const auto [miller, k, weight, slope] = table.waves[w];
    const auto [real, imaginary] = table.structure_factor(w, charges);
    const double intensity = real * real + imaginary * imaginary;
    energy += weight * intensity;
    sums.virial = sums.virial + outer((-2 * slope * intensity) * k, k);
    const simd::Quad* row = &table.rows[2 * packs * w];
    for (std::size_t p = 0; p < packs; ++p) {
      const simd::Pack along =
          (2 * weight * imaginary) * row[2 * p].lane - (2 * weight * real) * row[2 * p + 1].lane;
      slopes[3 * p].lane += k.x * along;
      slopes[3 * p + 1].lane += k.y * along;
      slopes[3 * p + 2].lane += k.z * along;
    }
  }
  sums.energy += energy;
  sums.virial = sums.virial - energy * Mat3::identity();
}

class WaveTable final : public FarField {
 public:
  explicit WaveTable(const Split& split) : split_(split) {}

  void place(const Structure& structure, ThreadPool& /*pool*/) override {
    const Mat3 box =
        wave_box<double>({structure.cell, structure.positions}, structure.periodic, split_);
    if (box != box_) list_waves(box);
    uniform_ = UniformTerms(split_, box, structure);
    table_.packs = (structure.size() + simd::lanes - 1) / simd::lanes;
    const std::size_t length = 2 * table_.packs;
    const Mat3 to_angles = two_pi * inverse(box);
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const std::size_t most = table_.limits[axis];
      std::vector<simd::Quad>& turns = table_.turns[axis];
      turns.assign((2 * most + 1) * length, {});
      for (std::size_t j = 0; j < structure.size(); ++j) {
        const std::complex<double> step =
            std::polar(1.0, (structure.positions[j] * to_angles)[axis]);
        const auto set = [&](std::size_t row, const std::complex<double>& phase) {
          simd::Quad* both = &turns[row * length + j / simd::lanes * 2];
          both[0].lane[j % simd::lanes] = phase.real();
          both[1].lane[j % simd::lanes] = phase.imag();
        };
        std::complex<double> phase = 1;
        for (std::size_t n = 0; n <= most; ++n, phase *= step) {
          set(most + n, phase);
          set(most - n, std::conj(phase));
        }
      }
    }
    table_.rows.resize(table_.waves.size() * length);
    fill_phases(table_);
  }

  void add_potentials(std::span<const double> charges, std::span<double> potentials,
                      ThreadPool& /*pool*/) override {
    add_first(table_.waves.size(), charges, potentials);
  }
  void add_rough_potentials(std::span<const double> charges, std::span<double> potentials,
                            ThreadPool& /*pool*/) override {
    add_first(rough_waves_, charges, potentials);
  }

  void add_derivatives(std::span<const double> charges, CellSums& sums,
                       ThreadPool& /*pool*/) override {
    std::vector<simd::Quad> slopes(3 * table_.packs);
    add_wave_derivatives(table_, in_packs(charges).data(), slopes.data(), sums);
    for (std::size_t j = 0; j < charges.size(); ++j) {
      for (std::size_t axis = 0; axis < 3; ++axis)
        sums.gradient[j][axis] +=
            charges[j] * slopes[j / simd::lanes * 3 + axis].lane[j % simd::lanes];
    }
    uniform_.add_derivatives(charges, sums);
  }

 private:
  void list_waves(const Mat3& box) {
    /// A wave with k²/4α² above this changes the charge matrix by less than 10⁻³ eV/e².
    constexpr double rough_depth = 8;
    box_ = box;
    const double longest = split_.longest_wavevector();
    const Mat3 to_angles = two_pi * inverse(box);
    IntVec3& limits = table_.limits;
    limits = (longest / two_pi * Vec3{norm(box[0]), norm(box[1]), norm(box[2])}).cast<int>();
    table_.waves.clear();
    for (int h = 0; h <= limits.x; ++h) {
      for (int k = -limits.y; k <= limits.y; ++k) {
        for (int l = -limits.z; l <= limits.z; ++l) {
          const IntVec3 miller{h, k, l};
          const Vec3 vector = to_angles * miller.cast<double>();
          if (std::tuple(miller.x, miller.y, miller.z) <= std::tuple(0, 0, 0) ||
              norm(vector) >= longest)
            continue;
          const Jet<double> weight =
              split_.wave_weight(dot(vector, vector)) * (1 / determinant(box));
          table_.waves.push_back({miller, vector, weight.value, weight.first});
        }
      }
    }
    const auto is_long = [&](const PhaseTable::Wave& wave) {
      return dot(wave.wavevector, wave.wavevector) < rough_depth * power<2>(2 * split_.alpha);
    };
    rough_waves_ =
        std::partition(table_.waves.begin(), table_.waves.end(), is_long) - table_.waves.begin();
  }

  std::vector<simd::Quad> in_packs(std::span<const double> charges) const {
    std::vector<simd::Quad> packs(table_.packs);
    for (std::size_t j = 0; j < charges.size(); ++j)
      packs[j / simd::lanes].lane[j % simd::lanes] = charges[j];
    return packs;
  }

  void add_first(std::size_t count, std::span<const double> charges,
                 std::span<double> potentials) const {
    std::vector<simd::Quad> sums(table_.packs);
    add_wave_potentials(table_, count, in_packs(charges).data(), sums.data());
    for (std::size_t j = 0; j < charges.size(); ++j)
      potentials[j] += sums[j / simd::lanes].lane[j % simd::lanes];
    uniform_.add_potentials(charges, potentials);
  }

  Split split_;
  Mat3 box_;
  PhaseTable table_;
  std::size_t rough_waves_ = 0;
  UniformTerms uniform_;
};

}  // namespace

std::unique_ptr<FarField> make_wave_table(const Split& split, const Structure& structure) {
  constexpr double most_phases = 6e5;
  const Mat3 box =
      wave_box<double>({structure.cell, structure.positions}, structure.periodic, split);
  const double waves =
      determinant(box) * power<3>(split.longest_wavevector()) / (3 * two_pi * two_pi);
  if (!(waves * static_cast<double>(structure.size()) < most_phases)) return nullptr;
  return std::make_unique<WaveTable>(split);
}

}  // namespace bornfit
