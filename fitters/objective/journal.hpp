#pragma once

#include <chrono>
#include <nlohmann/json.hpp>

#include "fitters/objective/residual_block.hpp"

namespace bornfit {

/// A digest of some inputs: FNV-1a, of 64 bits.
class Fingerprint {
 public:
  void add(std::string_view text);
  void add(std::span<const double> numbers);
  std::string text() const;

 private:
  std::uint64_t hash_ = 0xCBF29CE484222325ULL;
};

/// The costly results of a fit: optimisers' steps, linear equations, checks, rivals and samples.
///
/// A fit is deterministic, so it resumes by running again from its start and taking from here
/// whatever was finished. Each result is filed under a fingerprint of its own inputs and of all
/// that was asked for before it, so one that no longer applies is never found.
class Journal {
 public:
  static constexpr int format_version = 2;

  /// Who computes a result, if there are several MPI ranks.
  enum class Workers { every_rank, first_rank };

  /// Writes its files to `folder`, unless that is empty. Every rank must have a journal and ask it
  /// for the same results; only that of the first reads and writes.
  Journal(std::filesystem::path folder, Fingerprint start, Ranks* ranks);

  /// Reads the results of an earlier run.
  void load();
  /// Writes the results that are new. `add` does so too, at most once a second.
  void save();
  /// Results from here on depend on this text.
  void depend_on(std::string_view text) { key_.add(text); }

  /// The result of `compute`, from the journal if it is there. `inputs` are the parameters that it
  /// starts from. Without a journal it is only computed.
  template <class Compute, class Result = std::invoke_result_t<Compute>>
  static Result keep(Journal* journal, std::string_view kind, std::span<const double> inputs,
                     Workers workers, Compute compute) {
    if (journal == nullptr) return compute();
    journal->key_.add(kind);
    journal->key_.add(inputs);
    if (const Bytes found = journal->shared(journal->take()); !found.empty())
      return nlohmann::json::from_cbor(found).get<Result>();
    const bool alone = workers == Workers::first_rank;
    if (!journal->is_first())
      return alone ? nlohmann::json::from_cbor(journal->shared({})).get<Result>() : compute();
    Result result = compute();
    Bytes bytes = nlohmann::json::to_cbor(result);
    journal->add(alone ? journal->shared(std::move(bytes)) : std::move(bytes));
    return result;
  }

 private:
  using Bytes = std::vector<std::uint8_t>;

  bool is_first() const { return ranks_ == nullptr || ranks_->rank() == 0; }
  /// The loaded result with the present key; empty if there is none.
  Bytes take();
  void add(Bytes result);
  /// Gives every rank the bytes of the first.
  Bytes shared(Bytes bytes) const;

  std::filesystem::path folder_;
  Fingerprint key_;
  Ranks* ranks_;
  std::map<std::string, Bytes> loaded_;
  nlohmann::json unsaved_;
  std::chrono::steady_clock::time_point last_save_ = std::chrono::steady_clock::now();
};

// How the journal stores the types that many results hold.

inline void to_json(nlohmann::json& stored, const Vec3& vector) {
  stored = {vector.x, vector.y, vector.z};
}
inline void from_json(const nlohmann::json& stored, Vec3& vector) {
  vector = {stored.at(0), stored.at(1), stored.at(2)};
}
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Mat3, rows)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Structure, cell, periodic, elements, positions, charges)

}  // namespace bornfit
