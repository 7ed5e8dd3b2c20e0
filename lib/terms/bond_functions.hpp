#pragma once

#include "lib/engine/assembly/assembly.hpp"
#include "lib/engine/kernels/function_table.hpp"
#include "lib/engine/kernels/lane_kernel.hpp"
#include "lib/terms/named_functions.hpp"

// For site energies that are built of functions, in any form, of each bond's length or of each
// angle's cosine. Such an energy asks a `Values` for them, which is exact or made of tables.
namespace bornfit {

/// Zero if there is no function.
template <class T>
double cutoff_of(const Function* function, std::span<const T> parameters) {
  return function != nullptr ? function->cutoff(parameters) : 0;
}

/// What a site energy is made for: the parameters, and the types that occur.
template <class T>
struct SiteSetting {
  std::span<const T> parameters;
  std::span<const int> types;
};

enum class FunctionOf { distance, cosine };

/// The functions themselves. All the arguments of a site are given beforehand, so that each
/// function is evaluated for many at once, and only once for all the motions of the site.
template <class T>
class ExactValues {
 public:
  using Parameter = T;

  ExactValues(const PairFunctions& functions, const SiteSetting<T>& setting, FunctionOf /*kind*/)
      : functions_(functions), parameters_(setting.parameters) {}

  /// `list(put)` must call put(first type, second type, argument) for each value in turn.
  template <class List>
  void prepare(List list) {
    arguments_.clear();
    const Function* function = nullptr;
    std::size_t done = 0;
    const auto finish_run = [&] {
      make_room(values_, arguments_.size());
      const auto run = std::span(values_).subspan(done, arguments_.size() - done);
      if (function == nullptr) {
        std::ranges::fill(run, Jet<T>{});
      } else {
        function->evaluate(parameters_, std::span<const T>(arguments_).subspan(done), run);
      }
      done = arguments_.size();
    };
    list([&](int first, int second, const T& argument) {
      if (functions_.get(first, second) != function) {
        finish_run();
        function = functions_.get(first, second);
      }
      arguments_.push_back(argument);
    });
    finish_run();
  }

  /// The value that was listed at this place.
  template <class N>
  Sloped<N> at(std::size_t place, int /*first*/, int /*second*/, const N& argument) const {
    return along(values_[place], argument);
  }

 private:
  const PairFunctions& functions_;
  std::span<const T> parameters_;
  std::vector<T> arguments_;
  std::vector<Jet<T>> values_;
};

/// The same from tables, for Lanes.
class TabulatedValues {
 public:
  using Parameter = double;

  TabulatedValues(const PairFunctions& functions, const SiteSetting<double>& setting,
                  FunctionOf kind) {
    for (const int type : setting.types) stride_ = std::max(stride_, type + 1);
    tables_.resize(std::size_t{1} * stride_ * stride_);
    const auto tabulate =
        kind == FunctionOf::distance ? FunctionTable::of_distance : FunctionTable::of_cosine;
    for (const int i : setting.types) {
      for (const int j : setting.types) {
        if (const Function* function = functions.get(i, j))
          tables_[i * stride_ + j] = tabulate(*function, setting.parameters);
      }
    }
  }

  template <class List>
  void prepare(List /*list*/) {}

  template <class N>
  Sloped<N> at(std::size_t /*place*/, int first, int second, const N& argument) const {
    return tables_[first * stride_ + second].at(argument);
  }

 private:
  int stride_ = 0;
  std::vector<FunctionTable> tables_;
};

/// The list for `prepare` of a function of each bond's length.
template <class N>
auto lengths_of(int centre, std::span<SiteBond<N>> bonds) {
  return [=](auto put) {
    for (const SiteBond<N>& bond : bonds) put(centre, bond.type, bond.r);
  };
}

/// Makes a term from `reach(parameters, centre, neighbour)` and from `Site<Values>`. That is built
/// from the term and a SiteSetting, and has prepare(centre, bonds) for a site at rest, and
/// energy(centre, bonds) as SiteTermOf describes it. Bonds come in order of their types.
template <class Derived, template <class> class Site>
class BondFunctionTermOf : public TermOf<Derived> {
 public:
  double cutoff(std::span<const double> parameters, std::span<const int> types) const final {
    return longest_reach(parameters, types);
  }

  template <class T>
  void assemble(Assembly<T>& assembly) const {
    const SiteSetting<T> setting{assembly.parameters(), assembly.topology().present_types};
    Energy<T> energy(self(), setting);
    add_site_energies(assembly, longest_reach(setting.parameters, setting.types), energy);
  }

  bool has_site_kernel() const final { return true; }
  std::unique_ptr<SiteKernel> make_site_kernel(std::span<const double> parameters,
                                               std::span<const int> types) const final {
    const auto make = [&](const auto& /*kind*/) {
      return [site = Site<TabulatedValues>(self(), {parameters, types})](int centre,
                                                                         auto bonds) mutable {
        site.prepare(centre, bonds);
        return site.energy(centre, bonds);
      };
    };
    return make_lane_kernel(cutoff(parameters, types), types, make,
                            self().angular_reach(parameters, types));
  }

  /// A term whose angles have a shorter range than its bonds says so, and gets those bonds first.
  double angular_reach(std::span<const double> /*parameters*/,
                       std::span<const int> /*types*/) const {
    return 0;
  }

 private:
  const Derived& self() const { return static_cast<const Derived&>(*this); }

  template <class T>
  double longest_reach(std::span<const T> parameters, std::span<const int> types) const {
    double longest = 0;
    for (const int i : types) {
      for (const int j : types) longest = std::max(longest, self().reach(parameters, i, j));
    }
    return longest;
  }

  template <class T>
  class Energy final : public SiteEnergy<T> {
   public:
    Energy(const Derived& term, const SiteSetting<T>& setting)
        : term_(term), setting_(setting), site_(term, setting) {}

    int choose(int centre, const Neighbourhood& neighbours, int* chosen) override {
      int count = 0;
      for (const int type : setting_.types) {
        const double limit = term_.reach(setting_.parameters, centre, type);
        for (int k = 0; k < neighbours.count; ++k) {
          if (neighbours.types[k] == type && neighbours.r[k] < limit) chosen[count++] = k;
        }
      }
      return count;
    }
    [[gnu::flatten]] T evaluate(int centre, std::span<SiteBond<T>> bonds) override {
      site_.prepare(centre, bonds);
      return site_.energy(centre, bonds);
    }
    [[gnu::flatten]] void differentiate(int centre,
                                        std::span<SiteBond<Tangent<T>>> bonds) override {
      site_.energy(centre, bonds);
    }

   private:
    const Derived& term_;
    SiteSetting<T> setting_;
    Site<ExactValues<T>> site_;
  };
};

}  // namespace bornfit
