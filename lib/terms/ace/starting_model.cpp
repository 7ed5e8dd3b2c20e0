// The "model" of type "ace": a linear expansion that suits the distances in some data. Its
// constants gave the least validation errors on the Li, Mo and Si training sets of Zuo et al.
// (2020).
#include <nlohmann/json.hpp>

#include "lib/engine/interface/term.hpp"
#include "lib/terms/ace/setup.hpp"
#include "support/limits.hpp"
#include "support/matrix.hpp"

namespace bornfit::ace {
namespace {

/// A function's degree says how rough it is, and so how late it joins the basis: the sum of n and
/// of `degree_per_l` l over its factors, and `degree_per_order` for each factor past the third.
constexpr double degree_per_l = 0.7, degree_per_order = 2;
constexpr int pair_functions = 14, most_n = 14, most_l = 8;

/// To a hundredth of an ångström, the step of the radial tables.
double on_grid(double length) { return std::round(100 * length) / 100; }

double degree_of(const Factor& factor) { return factor.n + degree_per_l * factor.l; }

struct Choice {
  int centre = 0;
  BasisFunction function;
  double prior_width = 0;
};

/// Lists the basis functions of several factors up to some degree.
class BasisList {
 public:
  BasisList(int types, std::size_t order) : types_(types), order_(order) {
    for (int n = 1; n <= most_n; ++n) {
      for (int l = 0; l <= most_l; ++l) {
        for (int type = 0; type < types; ++type) factors_.push_back({type, n, l});
      }
    }
    std::ranges::stable_sort(factors_, {}, degree_of);
  }

  std::vector<Choice> up_to(double degree) {
    choices_.clear();
    limit_ = degree;
    extend({}, 0, 0);
    return choices_;
  }

 private:
  void extend(std::vector<Factor> factors, std::size_t first, double degree) {
    if (factors.size() > 1) add(factors, degree);
    if (factors.size() == order_) return;
    if (factors.size() >= 3) degree += degree_per_order;
    factors.emplace_back();
    for (std::size_t k = first; k < factors_.size() && degree + degree_of(factors_[k]) <= limit_;
         ++k) {
      factors.back() = factors_[k];
      extend(factors, k, degree + degree_of(factors_[k]));
    }
  }

  void add(std::vector<Factor> factors, double degree) {
    std::ranges::sort(factors);
    const Invariants& invariants =
        invariants_.try_emplace(pattern_of(factors), factors).first->second;
    for (const std::vector<int>& intermediates : invariants.intermediates()) {
      for (int centre = 0; centre < types_; ++centre)
        choices_.push_back({centre, {factors, intermediates}, 1 / power<2>(on_grid(degree))});
    }
  }

  int types_;
  std::size_t order_;
  double limit_ = 0;
  std::vector<Factor> factors_;
  std::vector<Choice> choices_;
  std::map<std::vector<int>, Invariants> invariants_;
};

/// The pair functions, and then the smoothest others up to `count` in all.
std::vector<Choice> choose_basis(int types, std::size_t order, std::size_t count) {
  constexpr int highest_degree = 24;
  constexpr double pair_width = 40;
  std::vector<Choice> basis;
  for (int n = 1; n <= pair_functions; ++n) {
    for (int pair = 0; pair < types * types; ++pair)
      basis.push_back({pair / types, {{{pair % types, n, 0}}, {}}, pair_width / (n * n)});
  }
  count -= std::min(count, basis.size());
  BasisList list(types, order);
  std::vector<Choice> others;
  for (int degree = 2; others.size() < count && degree <= highest_degree; ++degree)
    others = list.up_to(degree);
  std::ranges::stable_sort(others, std::greater{}, &Choice::prior_width);
  others.resize(std::min(others.size(), count));
  basis.insert(basis.end(), others.begin(), others.end());
  return basis;
}

/// Mixtures of the first `count` base functions that are orthogonal over the distances that the
/// expansion sees, by the method of Gram and Schmidt. The weight grows with distance, so that they
/// die away; below `usual` it falls fast, so that they spend few nodes where data are scarce.
std::vector<std::vector<double>> orthogonal_mixing(const Radial& radial, double usual, int count) {
  constexpr int points = 400;
  // It makes a sum over the neighbours about 1, so that products of any length are alike in size.
  constexpr double amplitude = 0.3;
  const double first = radial.inner_cutoff - radial.inner_width;
  std::vector<std::vector<double>> samples(count), mixing;
  std::vector<Jet<double>> g(count);
  for (int point = 0; point < points; ++point) {
    const double r = first + (radial.cutoff - first) * (point + 0.5) / points;
    radial.base_functions(r, g);
    const double weight = std::pow(r / usual, r < usual ? 10 : 2) / std::sqrt(points);
    for (int n = 0; n < count; ++n) samples[n].push_back(weight * g[n].value);
  }
  for (int n = 0; n < count; ++n) {
    std::vector<double>& mixture = mixing.emplace_back(n + 1);
    mixture[n] = amplitude;
    for (int k = 0; k < n; ++k) {
      const double overlap = dot(samples[n], samples[k]);
      for (int point = 0; point < points; ++point) samples[n][point] -= overlap * samples[k][point];
      for (int j = 0; j <= k; ++j) mixture[j] -= overlap * mixing[k][j];
    }
    const double size = std::sqrt(dot(samples[n], samples[n]));
    for (double& value : samples[n]) value /= size;
    for (double& value : mixture) value /= size;
  }
  return mixing;
}

/// The core begins just within the closest pair of the data.
Json radial_of(const std::pair<std::string, std::string>& elements, const Survey::Pair& lengths,
               double cutoff, int count) {
  const double inner = on_grid(0.98 * lengths.closest);
  Json radial = {{"basis", "SBessel"},
                 {"cutoff", cutoff},
                 {"inner_cutoff", inner},
                 {"inner_width", on_grid(0.15 * inner)}};
  const Radial plain(JsonNode::wrap(radial, "model"), Core::zbl, elements.first, elements.second);
  radial["mixing"] = orthogonal_mixing(plain, 1.15 * inner, count);
  return radial;
}

/// Unless the model gives it, so many bond lengths: about two in a metal, and more in an open
/// structure, whose few bonds carry a disturbance further.
double cutoff_of(const JsonNode& model, const Survey& survey) {
  double usual = 0, least = 0;
  for (const auto& [element, bond] : survey.bonds) {
    const double neighbours = std::min(survey.coordinations.at(element), 12.0);
    usual = std::max(usual, bond * (neighbours < 6 ? 2.6 : 1.975 * std::pow(8 / neighbours, 0.22)));
  }
  for (const auto& pair : survey.pairs) least = std::max(least, on_grid(1.2 * pair.second.bond));
  const double cutoff = model.number_or("cutoff", std::max(std::clamp(usual, 4.0, 8.0), least));
  if (cutoff < least || cutoff > 15)
    model.at("cutoff").fail(
        fmt::format("must lie between {:g} Å, past these data's bonds, and 15 Å", least));
  return on_grid(cutoff);
}

Json ace_terms(const JsonNode& model, const Survey& survey) {
  model.allow_keys({"type", "cutoff", "functions", "order"});
  const auto types = static_cast<int>(survey.elements.size());
  if (const long pairs = long{pair_functions} * types * types; pairs > limits::free_parameters) {
    model.fail(fmt::format(
        "the data's {} elements need {} pair functions, and the limit is {} functions in all; "
        "leave out the frames of some elements",
        types, pairs, limits::free_parameters));
  }
  const std::vector<Choice> basis = choose_basis(
      types, model.integer_or("order", 4, 1, 5),
      model.integer_or("functions", types == 1 ? 2000 : 3000, 1, limits::free_parameters));
  Json term = {{"type", "ace"}, {"core", "zbl"}, {"radial", Json::object()}};
  int count = 1;
  for (const auto& [centre, function, width] : basis) {
    for (const Factor& factor : function.factors)
      count = std::max(count, function.factors.size() > 1 ? factor.n : 1);
    term[survey.elements[centre]]["functions"][to_label(function, survey.elements, centre)] = {
        {"linear", true}, {"prior_width", width}};
  }
  const double cutoff = cutoff_of(model, survey);
  for (const auto& [elements, lengths] : survey.pairs)
    term["radial"][elements.first + "-" + elements.second] =
        radial_of(elements, lengths, cutoff, count);
  return Json::array({term});
}

const Register<StartingModelEntry> ace_start{{"ace", ace_terms}};

}  // namespace
}  // namespace bornfit::ace
