#include <fftw3.h>

#include <mutex>

#include "lib/engine/coulomb/far_field.hpp"
#include "lib/engine/coulomb/waves.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"

namespace bornfit {
namespace {

constexpr int order = 8;
using Weights = std::array<double, order>;

/// The B-spline at the `order` mesh points, ascending, of a charge `fraction` past a point; and
/// its slopes in that fraction.
void spline(double fraction, Weights& values, Weights* slopes = nullptr) {
  values = {1};
  for (int n = 2; n <= order; ++n) {
    for (int j = 0; slopes != nullptr && n == order && j < order; ++j) {
      (*slopes)[j] = (j > 0 ? values[j - 1] : 0) - values[j];
    }
    const double share = 1.0 / (n - 1);
    for (int j = n - 1; j >= 0; --j) {
      const double below = j > 0 ? values[j - 1] : 0;
      values[j] = share * ((fraction + n - 1 - j) * below + (j + 1 - fraction) * values[j]);
    }
  }
}

/// The least number from `least` on whose only factors are 2, 3 and 5.
int smooth_size(int least) {
  for (int size = least;; ++size) {
    int rest = size;
    for (const int factor : {2, 3, 5}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1 && size % 2 == 0) return size;
  }
}

/// A real array on the mesh, and its transform in the same memory.
class Transform {
 public:
  explicit Transform(const IntVec3& size)
      : stride_(size.z + 2),
        rows_(size.y),
        length_(static_cast<std::size_t>(size.x) * size.y * stride_),
        data_(fftw_alloc_real(length_)) {
    if (data_ == nullptr) throw std::bad_alloc();
    auto* waves = reinterpret_cast<fftw_complex*>(data_);
    const std::lock_guard lock(planner());
    forward_ = fftw_plan_dft_r2c_3d(size.x, size.y, size.z, data_, waves, FFTW_ESTIMATE);
    backward_ = fftw_plan_dft_c2r_3d(size.x, size.y, size.z, waves, data_, FFTW_ESTIMATE);
  }
  ~Transform() {
    const std::lock_guard lock(planner());
    fftw_destroy_plan(forward_);
    fftw_destroy_plan(backward_);
    fftw_free(data_);
  }
  Transform(const Transform&) = delete;
  Transform& operator=(const Transform&) = delete;

  std::span<double> all() { return {data_, length_}; }
  /// As waves, a row holds real and imaginary parts in turn.
  double* row(int x, int y) { return data_ + (x * rows_ + y) * stride_; }
  void forward() { fftw_execute(forward_); }
  void backward() { fftw_execute(backward_); }

 private:
  /// FFTW's planner is one for the process, and not safe for threads.
  static std::mutex& planner() {
    static std::mutex mutex;
    return mutex;
  }

  std::size_t stride_, rows_, length_;
  double* data_;
  fftw_plan forward_ = nullptr, backward_ = nullptr;
};

class Mesh final : public FarField {
 public:
  explicit Mesh(const Split& split) : split_(split) {}

  void place(const Structure& structure, ThreadPool& /*pool*/) override {
    const State<double> state{structure.cell, structure.positions};
    const Mat3 box = wave_box(state, structure.periodic, split_);
    if (!transform_ || box != box_) set_box(box);
    uniform_ = UniformTerms(split_, box, structure);
    const Mat3 to_fractions = inverse(box);
    stencils_.resize(structure.size());
    for (std::size_t i = 0; i < structure.size(); ++i) {
      Stencil& stencil = stencils_[i];
      const Vec3 fraction = structure.positions[i] * to_fractions;
      stencil.atom = i;
      for (std::size_t axis = 0; axis < 3; ++axis) {
        const double along = (fraction[axis] - std::floor(fraction[axis])) * size_[axis];
        stencil.first[axis] = static_cast<int>(along) % size_[axis];
        stencil.fraction[axis] = along - std::floor(along);
        spline(stencil.fraction[axis], stencil.weights[axis]);
      }
    }
    // In this order the part of the mesh in use stays in the cache.
    std::sort(stencils_.begin(), stencils_.end(), [](const Stencil& a, const Stencil& b) {
      return std::tuple(a.first.x / order, a.first.y / order, a.first.z, a.atom) <
             std::tuple(b.first.x / order, b.first.y / order, b.first.z, b.atom);
    });
  }

  void add_potentials(std::span<const double> charges, std::span<double> potentials,
                      ThreadPool& pool) override {
    solve(charges, nullptr);
    uniform_.add_potentials(charges, potentials);
    for_each_stencil(pool, [&](const Stencil& stencil) {
      Weights line{};
      for_each_row(stencil, [&](int x, int y, const double* row, const auto& points) {
        const double weight = stencil.weights[0][x] * stencil.weights[1][y];
#pragma GCC unroll 8
        for (int z = 0; z < order; ++z) line[z] += weight * row[points[z]];
      });
      potentials[stencil.atom] += dot(line, stencil.weights[2]);
    });
  }

  void add_derivatives(std::span<const double> charges, CellSums& sums, ThreadPool& pool) override {
    solve(charges, &sums);
    uniform_.add_derivatives(charges, sums);

    const Mat3 to_points = inverse(box_) * Mat3::diagonal(size_.x, size_.y, size_.z);
    for_each_stencil(pool, [&](const Stencil& stencil) {
      std::array<Weights, 3> values{};
      std::array<Weights, 3> slopes{};
      for (std::size_t axis = 0; axis < 3; ++axis) {
        spline(stencil.fraction[axis], values[axis], &slopes[axis]);
      }
      Vec3 slope;
      for_each_row(stencil, [&](int x, int y, const double* row, const auto& points) {
        double level = 0;
        double rise = 0;
        for (int z = 0; z < order; ++z) {
          level += values[2][z] * row[points[z]];
          rise += slopes[2][z] * row[points[z]];
        }
        slope += Vec3{slopes[0][x] * values[1][y] * level, values[0][x] * slopes[1][y] * level,
                      values[0][x] * values[1][y] * rise};
      });
      sums.gradient[stencil.atom] += charges[stencil.atom] * (to_points * slope);
    });
  }

 private:
  /// Points of a row that do not wrap round its end, so that loops over them can be vectorised.
  struct Consecutive {
    std::ptrdiff_t first;
    std::ptrdiff_t operator[](std::ptrdiff_t k) const { return first + k; }
  };
  struct Stencil {
    std::size_t atom = 0;
    IntVec3 first;
    Vec3 fraction;
    std::array<Weights, 3> weights{};
  };
  /// A wave within reach, at `offset` in the transform.
  struct Wave {
    std::size_t offset;
    /// What multiplies it, and −2 d ln(weight) / dk².
    double weight, stretch;
    Vec3 wavevector;
    /// The transform holds one of ±k, or both.
    double copies;
  };

  // A wave k has an alias of relative size (k / (K − k))^order, where K is 2π over the spacing.
  // With the Gaussian, that is largest near k = 4α.
  void set_box(const Mat3& box) {
    constexpr double most_points = 5e8;
    const double ratio = std::exp((4 - split_.depth) / order) * 0.9;
    const double sampling =
        std::max(4 * split_.alpha * (1 + 1 / ratio), 2.05 * split_.longest_wavevector());
    const Vec3 least = (sampling / two_pi) * Vec3{norm(box[0]), norm(box[1]), norm(box[2])};
    if (!((least.x + order) * (least.y + order) * (least.z + order) < most_points)) {
      throw CalculationError("this cell is too large for a mesh at this accuracy");
    }
    IntVec3 size;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      size[axis] = smooth_size(std::max(order, static_cast<int>(std::ceil(least[axis]))));
    }
    if (!transform_ || size != size_) transform_.emplace(size);
    size_ = size;
    box_ = box;
    list_waves();
  }

  void list_waves() {
    Weights at_points{};
    spline(0, at_points);
    std::array<std::vector<double>, 3> damping;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      for (int m = 0; m < size_[axis]; ++m) {
        std::complex<double> sum;
        for (int j = 0; j < order; ++j)
          sum += at_points[j] * std::polar(1.0, two_pi * m * j / size_[axis]);
        damping[axis].push_back(std::norm(sum));
      }
    }
    const Mat3 to_angles = two_pi * inverse(box_);
    const auto centred = [](int m, int size) { return 2 * m < size ? m : m - size; };
    waves_.clear();
    for (int x = 0; x < size_.x; ++x) {
      for (int y = 0; y < size_.y; ++y) {
        for (int z = 0; 2 * z < size_.z; ++z) {
          const Vec3 k = to_angles * IntVec3{centred(x, size_.x), centred(y, size_.y), z};
          if (dot(k, k) == 0 || norm(k) >= split_.longest_wavevector() * (1 - 1e-4)) continue;
          const Jet<double> weight = split_.wave_weight(dot(k, k));
          const double scale = determinant(box_) * damping[0][x] * damping[1][y] * damping[2][z];
          waves_.push_back(
              {static_cast<std::size_t>(transform_->row(x, y) - transform_->row(0, 0)) +
                   2 * static_cast<std::size_t>(z),
               weight.value / scale, -2 * weight.first / weight.value, k, z == 0 ? 1.0 : 2.0});
        }
      }
    }
  }

  template <class Visit>
  [[gnu::flatten]] void for_each_row(const Stencil& stencil, Visit visit) {
    const auto wrap = [](int point, int size) { return point < size ? point : point - size; };
    const auto visit_rows = [&](const auto& points) {
      for (int x = 0; x < order; ++x) {
        const int plane = wrap(stencil.first.x + x, size_.x);
        for (int y = 0; y < order; ++y) {
          visit(x, y, transform_->row(plane, wrap(stencil.first.y + y, size_.y)), points);
        }
      }
    };
    if (stencil.first.z + order <= size_.z) {
      visit_rows(Consecutive{stencil.first.z});
      return;
    }
    std::array<int, order> points{};
    for (int z = 0; z < order; ++z) points[z] = wrap(stencil.first.z + z, size_.z);
    visit_rows(points);
  }

  template <class Visit>
  void for_each_stencil(ThreadPool& pool, Visit visit) {
    constexpr std::size_t batch = 256;
    pool.for_each((stencils_.size() + batch - 1) / batch, [&](std::size_t index, std::size_t) {
      const std::size_t end = std::min((index + 1) * batch, stencils_.size());
      for (std::size_t k = index * batch; k < end; ++k) visit(stencils_[k]);
    });
  }

  /// Leaves the charges' potential on the mesh, and adds their energy and virial to any `sums`.
  void solve(std::span<const double> charges, CellSums* sums) {
    const std::span<double> mesh = transform_->all();
    std::fill(mesh.begin(), mesh.end(), 0.0);
    for (const Stencil& stencil : stencils_) {
      const Weights line = stencil.weights[2];
      const double charge = charges[stencil.atom];
      for_each_row(stencil, [&](int x, int y, double* row, const auto& points) {
        const double weight = charge * stencil.weights[0][x] * stencil.weights[1][y];
#pragma GCC unroll 8
        for (int z = 0; z < order; ++z) row[points[z]] += weight * line[z];
      });
    }
    transform_->forward();
    double* done = mesh.data();
    for (const Wave& wave : waves_) {
      double* amplitude = &mesh[wave.offset];
      std::fill(done, amplitude, 0.0);
      done = amplitude + 2;
      if (sums != nullptr) {
        const double energy =
            0.5 * wave.copies * wave.weight * (power<2>(amplitude[0]) + power<2>(amplitude[1]));
        sums->energy += energy;
        sums->virial =
            sums->virial +
            energy * (wave.stretch * outer(wave.wavevector, wave.wavevector) - Mat3::identity());
      }
      amplitude[0] *= wave.weight;
      amplitude[1] *= wave.weight;
    }
    std::fill(done, mesh.data() + mesh.size(), 0.0);
    transform_->backward();
  }

  Split split_;
  Mat3 box_;
  UniformTerms uniform_;
  IntVec3 size_;
  std::optional<Transform> transform_;
  std::vector<Wave> waves_;
  std::vector<Stencil> stencils_;
};

}  // namespace

std::unique_ptr<FarField> make_mesh(const Split& split) { return std::make_unique<Mesh>(split); }

}  // namespace bornfit
