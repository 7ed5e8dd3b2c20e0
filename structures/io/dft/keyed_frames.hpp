#pragma once

#include "structures/io/dft/reading.hpp"

namespace bornfit {

/// Finds the labels of frames that carry them under names, as ASE's formats do: extended XYZ,
/// trajectories and databases. People give them many names and units.
class KeyedFrames {
 public:
  KeyedFrames(const DataOptions& options, DataFile& file) : options_(options), file_(file) {}

  void add(XyzFrame frame);
  /// Settles what only the whole file can tell, and describes the keys that were used.
  void finish();

 private:
  enum class Label { energy, forces, stress };
  /// Where a frame has several names for one label, those that come first here win. A plain name
  /// beside a marked one tends to hold some model's prediction.
  enum class Standing { given_by_user, marked_as_reference, plain, named_after_code };

  struct Key {
    /// As the file spells it.
    std::string name;
    Label label;
    Standing standing;
    /// The place of its stem, such as "free_energy", in the order of preference.
    std::size_t stem = 0;
    /// The rest of the name: "vasp" of "vasp_energy".
    std::string affix;
    bool is_virial = false;
    /// How many frames hold it, and the numbers of those that took their label from it.
    std::size_t occurrences = 0;
    std::vector<std::size_t> labelled;
    /// A key that won over this one in some frame.
    const Key* beaten_by = nullptr;
  };

  std::optional<Key> classify(const std::string& name) const;
  /// The keys of each label that win in this frame.
  std::map<Label, std::vector<Key*>> best_keys(const XyzFrame& frame);
  /// The numbers under a key in eV and Å, or for a stress in our convention. Empty if absent.
  std::vector<double> read(const XyzFrame& frame, const Key& key);
  /// The numbers on which the keys agree.
  std::vector<double> read_agreed(const XyzFrame& frame, const std::vector<Key*>& keys);
  /// The factor to eV and Å that the frame declares for a key, or 1. It notes the key as used.
  double unit_of(const XyzFrame& frame, const Key& key, const char* usual);
  void note_use(const Key& key, const std::string& unit);
  /// Takes back the labels that came from a key which elsewhere stands beside a better one.
  void withdraw(const Key& key);
  void describe_keys();

  const DataOptions& options_;
  DataFile& file_;
  std::string first_place_;
  /// Every key and column of any frame. Empty for one that is no label.
  std::map<std::string, std::optional<Key>> keys_;
  /// The first case, for each label, of keys named after codes that disagree.
  std::map<Label, std::string> disagreements_;
  /// The keys that were read, each with its unit.
  std::vector<std::pair<std::string, std::string>> used_;
};

}  // namespace bornfit
