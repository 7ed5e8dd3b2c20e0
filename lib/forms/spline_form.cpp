#include <algorithm>
#include <memory_resource>

#include "lib/forms/form.hpp"

namespace bornfit {
namespace {

constexpr std::size_t most_knots = 200;

/// The cubic spline through values at knots, all of them parameters. An end has the slope given,
/// or else no curvature. Past either end it goes on as a straight line.
class Spline final : public Form {
 public:
  Spline(const JsonNode& node, ParameterTable& table)
      : in_square_root_(node.boolean_or("in_square_root", false)),
        squared_(node.boolean_or("squared", false)),
        knots_(table.values().size()) {
    const std::vector<JsonNode> knots = node.at("knots").items();
    const std::vector<JsonNode> values = node.at("values").items();
    count_ = knots.size();
    if (count_ < 2 || count_ > most_knots) {
      node.at("knots").fail(
          fmt::format("a spline needs 2 to {} knots, not {}", most_knots, count_));
    }
    if (values.size() != count_) {
      node.at("values").fail(
          fmt::format("has {} values for {} knots; give one for each", values.size(), count_));
    }
    for (std::size_t k = 0; k < count_; ++k) {
      if (k > 0 && knots[k].number() <= knots[k - 1].number()) {
        knots[k].fail("must be above the knot before it");
      }
      table.add(knots[k]);
    }
    for (const JsonNode& value : values) table.add(value);
    if (node.has("first_slope")) first_slope_ = table.add(node, "first_slope");
    if (node.has("last_slope")) last_slope_ = table.add(node, "last_slope");
  }

  void evaluate(std::span<const double> parameters, std::span<const double> x, double limit,
                std::span<Jet<double>> result) const override {
    run(parameters, x, limit, result);
  }
  void evaluate(std::span<const Dual> parameters, std::span<const Dual> x, double limit,
                std::span<Jet<Dual>> result) const override {
    run(parameters, x, limit, result);
  }

  std::size_t roughness_size() const override { return 2 * (count_ - 1); }

  // Where f″ runs straight from a to b over a length h, ∫ f″² = h ((a + b)² / 4 + (a − b)² / 12).
  void roughness(std::span<const Dual> parameters, std::span<Dual> result) const override {
    const Curve<Dual> curve(*this, parameters);
    for (std::size_t k = 0; k + 1 < count_; ++k) {
      const Dual root = sqrt(curve.width(k));
      result[2 * k] = root * (curve.curvatures[k] + curve.curvatures[k + 1]) / 2.0;
      result[2 * k + 1] = root * (curve.curvatures[k] - curve.curvatures[k + 1]) / std::sqrt(12.0);
    }
  }

 private:
  /// The spline for one set of parameters. Its arrays live on the stack.
  template <class T>
  struct Curve {
    Curve(const Spline& spline, std::span<const T> parameters)
        : knots(parameters.subspan(spline.knots_, spline.count_)),
          values(parameters.subspan(spline.knots_ + spline.count_, spline.count_)),
          curvatures(spline.count_, &memory),
          pieces(spline.count_ - 1, &memory) {
      // Continuity of slope gives a tridiagonal system, solved by Thomas's algorithm.
      const std::size_t last = spline.count_ - 1;
      std::pmr::vector<T> upper(spline.count_, &memory);
      T chord_before = spline.first_slope_ ? parameters[*spline.first_slope_] : T{};
      T before{};
      for (std::size_t k = 0; k <= last; ++k) {
        if (k == last && !spline.last_slope_) break;
        const T after = k < last ? width(k) : T{};
        in_order = in_order && (k == last || value_of(after) > 0);
        const T chord_after = k < last ? chord(k) : parameters[*spline.last_slope_];
        if (k > 0 || spline.first_slope_) {
          const std::size_t previous = k > 0 ? k - 1 : 0;
          const T pivot = 1.0 / (2.0 * (before + after) - before * upper[previous]);
          curvatures[k] =
              (6.0 * (chord_after - chord_before) - before * curvatures[previous]) * pivot;
          upper[k] = after * pivot;
        }
        before = after;
        chord_before = chord_after;
      }
      for (std::size_t k = last; k-- > 0;) curvatures[k] -= upper[k] * curvatures[k + 1];
    }

    T width(std::size_t k) const { return knots[k + 1] - knots[k]; }
    T chord(std::size_t k) const { return (values[k + 1] - values[k]) / width(k); }

    /// What an interval's cubic needs besides its first value and curvature.
    struct Piece {
      bool known = false;
      T slope{}, cubic{};
    };
    const Piece& piece(std::size_t k) {
      if (!pieces[k].known) {
        const T h = width(k);
        pieces[k] = {true, chord(k) - h * (2.0 * curvatures[k] + curvatures[k + 1]) / 6.0,
                     (curvatures[k + 1] - curvatures[k]) / (6.0 * h)};
      }
      return pieces[k];
    }

    Jet<T> at(const T& x) {
      if (!in_order) return {T(std::numeric_limits<double>::quiet_NaN())};
      const double place = value_of(x);
      std::size_t k = 0;
      for (std::size_t span = knots.size() - 1; span > 1; span -= span / 2)
        k += value_of(knots[k + span / 2]) <= place ? span / 2 : 0;
      const T& low = curvatures[k];
      if (place > value_of(knots[k + 1])) {
        const T slope = chord(k) + width(k) * (low + 2.0 * curvatures[k + 1]) / 6.0;
        return {values[k + 1] + slope * (x - knots[k + 1]), slope, T{}};
      }
      const auto& [known, slope, cubic] = piece(k);
      const T t = x - knots[k];
      if (value_of(t) < 0) return {values[k] + slope * t, slope, T{}};
      const T rise = cubic * t;
      return {values[k] + t * (slope + t * (0.5 * low + rise)), slope + t * (low + 3.0 * rise),
              low + 6.0 * rise};
    }

    alignas(T) std::array<std::byte, most_knots*(2 * sizeof(T) + sizeof(Piece))> buffer;
    std::pmr::monotonic_buffer_resource memory{&buffer, sizeof buffer};
    std::span<const T> knots, values;
    std::pmr::vector<T> curvatures;
    std::pmr::vector<Piece> pieces;
    /// A fit may move one knot past another.
    bool in_order = true;
  };

  template <class T>
  [[gnu::flatten]] void run(std::span<const T> parameters, std::span<const T> x, double limit,
                            std::span<Jet<T>> result) const {
    Curve<T> curve(*this, parameters);
    for (std::size_t k = 0; k < x.size(); ++k) {
      if (value_of(x[k]) >= limit) {
        result[k] = {};
        continue;
      }
      if (!in_square_root_ && !squared_) {
        result[k] = curve.at(x[k]);
        continue;
      }
      Jet<T> variable = Jet<T>::variable(x[k]);
      if (in_square_root_) variable = value_of(x[k]) < 1e-60 ? Jet<T>{} : sqrt(variable);
      Jet<T> f = curve.at(variable.value);
      if (squared_) f = f * f;
      result[k] = in_square_root_ ? chain(variable, f.value, f.first, f.second) : f;
    }
  }

  bool in_square_root_, squared_;
  /// The index of the first knot. The values follow the knots.
  std::size_t knots_;
  std::size_t count_ = 0;
  std::optional<std::size_t> first_slope_, last_slope_;
};

const Register<FormEntry> spline{
    {"spline",
     "the cubic spline through values at knots; in sqrt(rho) if in_square_root",
     Argument::distance,
     {"knots", "values", "first_slope", "last_slope", "in_square_root", "squared"},
     R"("knots": [2.1, 2.7, 3.3, 4.3, 5], "values": [0.3, 0.05, 0.02, 0.01, 0], "last_slope": 0)",
     [](const JsonNode& node, ParameterTable& table) {
       return std::make_unique<Spline>(node, table);
     }}};

}  // namespace
}  // namespace bornfit
