#pragma once

#include "lib/properties/models/relaxed_structure.hpp"
#include "structures/crystal/crystal.hpp"

namespace bornfit {

/// A crystal that targets refer to by name.
struct NamedCrystal {
  std::string name;
  Crystal crystal;
  /// GPa, compression positive.
  double pressure = 0;
  /// Whether the check after a fit examines it.
  bool checked = true;
};

/// A named crystal, with its primitive cell as each trial relaxes it.
struct Material {
  std::string name;
  Crystal crystal;
  RelaxedStructure bulk;
};

/// The materials on which one thread computes properties, and whatever those properties share.
class PropertyContext {
 public:
  PropertyContext(Potential potential, std::vector<NamedCrystal> crystals);

  const Potential& potential() const { return potential_; }
  const std::vector<NamedCrystal>& crystals() const { return crystals_; }

  /// The material that the string `name` names, or an InputError at that place.
  Material& material(const JsonNode& name);
  Material& material(const std::string& name, std::string_view place = "structure");

  /// The one X of this key, made by `make()` (which returns a shared_ptr) on first use. Properties
  /// of the same slab or defect cell so share its relaxation. A key must always go with one X.
  template <class X, class Make>
  X& shared(const std::string& key, Make make) {
    if (!shared_.contains(key)) shared_[key] = make();
    return *static_cast<X*>(shared_[key].get());
  }

  /// Notes that the property being made depends on this element. `material` does so for its own.
  void uses(const std::string& element) { used_types_.insert(potential_.type_of(element)); }
  /// The types noted since the last call. A fit differentiates only by parameters of those.
  std::set<int> take_used_types() { return std::exchange(used_types_, {}); }

  /// Starts a trial. `values` must outlive it.
  Trial<double> trial(std::span<const double> values, bool relaxed = true);
  /// Starts a pass of derivatives of a trial; `parameters` are its values, seeded.
  Trial<Dual> differentiate(const Trial<double>& trial, std::span<const Dual> parameters);

  const Failures& failures() const { return failures_; }
  /// Throws a CalculationError if anything failed in the present trial.
  void require_success() const;

 private:
  Potential potential_;
  std::vector<NamedCrystal> crystals_;
  std::map<std::string, std::shared_ptr<void>> shared_;
  std::set<int> used_types_;
  std::uint64_t passes_ = 0;
  Failures failures_;
};

}  // namespace bornfit
