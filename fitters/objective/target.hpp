#pragma once

#include "fitters/objective/data_set.hpp"
#include "lib/properties/models/context.hpp"

namespace bornfit {

class Property;
class Sampler;

/// A property of a structure, and what is asked of it: a value to match or, for a guard, a range
/// to stay in.
struct Target {
  /// A prior is a weak target for what the others leave free.
  enum class Kind { fitted, held_out, guard, prior };

  /// The recipe's object, from which the property reads its own keys.
  JsonNode node;
  Kind kind = Kind::fitted;
  std::string structure;
  std::string property;
  /// The property with those keys: "phase_energy hcp".
  std::string label;
  std::string unit;
  double value = 0;
  double weight = 1;
  /// An error beyond this is a miss: 1/√weight, or the property's usual one if no weight was given.
  double tolerance = 1;
  /// A guard is met between these. Its penalty sets in `margin` earlier, so that a fit which
  /// presses against it still meets it.
  std::optional<double> min, max;
  double margin = 0;
  /// What a paper's own potential gave, to show beside ours.
  std::optional<double> published;
  /// Whether a guard is on a rival phase, which may fail to relax or turn into the crystal itself.
  bool rival = false;
  /// Whether the repair added it.
  bool added = false;
  /// For a property that dynamics gives or corrects.
  std::shared_ptr<const Sampler> sampler;

  /// The residual is slope · (computed − aim); the slope of a guard with room to spare is zero.
  struct Line {
    double aim = 0;
    double slope = 0;
  };
  Line residual_line(double computed) const;
  double residual(double computed) const;
  bool met(double computed) const;
  /// Whether it has no value yet, for want of samples.
  bool awaits_samples() const;
  /// Whether a structure that does not relax for it is let off the usual penalty.
  bool may_fail() const { return rival || kind == Kind::prior; }
  bool is_guard_or_prior() const { return kind == Kind::guard || kind == Kind::prior; }
};

/// The error that a careful fit of this property would just accept.
double usual_tolerance(const std::string& property, double value);

/// `more_keys` are those that the caller reads itself.
Target read_target(const JsonNode& node, Target::Kind kind,
                   const std::vector<std::string>& more_keys = {});

/// Reads {"name": STRUCTURE, ...}, where a structure may be {"crystal": ..., "pressure": GPa}.
std::vector<NamedCrystal> read_crystals(const JsonNode& node, const std::filesystem::path& base);

/// The rows of the residual that come from targets and guards, one each.
class TargetBlock final : public ResidualBlock {
 public:
  TargetBlock(const Potential& potential, const std::vector<NamedCrystal>& crystals,
              std::vector<Target> targets);
  ~TargetBlock() override;

  std::size_t size() const override { return targets_.size(); }
  double evaluate(const BlockRequest& request) override;

  /// Each property's value. A structure that fails to relax is noted in `failures`.
  const std::vector<double>& compute(std::span<const double> values, bool relaxed);
  const Failures& failures() const { return *trial_.failures; }

 private:
  void differentiate(const BlockRequest& request);

  PropertyContext context_;
  std::vector<Target> targets_;
  std::vector<std::unique_ptr<Property>> properties_;
  /// Rows by the elements that they involve, so each is differentiated by its own parameters only.
  std::map<std::set<int>, std::vector<std::size_t>> rows_by_types_;
  Seeder seeder_;

  std::vector<double> values_;
  Trial<double> trial_;
  Failures excused_;
  std::vector<double> computed_;
};

}  // namespace bornfit
