#pragma once

#include <array>
#include <span>

#include "lib/forms/parameters.hpp"

namespace bornfit {

/// A number in the entries of a Stillinger-Weber, Tersoff or Vashishta potential.
struct TripletColumn {
  enum class Kind {
    any,
    positive,
    not_negative,
    /// 1 or 3, and not a parameter.
    exponent,
    /// A column of LAMMPS's file alone, which must be zero.
    unused,
    /// A column of LAMMPS's file that is a key of the pair form with the term's name.
    of_pair_form
  };
  const char* key;
  /// Whether only the entries I-J-J have it.
  bool two_body;
  /// Whether LAMMPS takes it from either of I-J-J and J-I-I, by the order of the atoms.
  bool mutual;
  Kind kind = Kind::any;
};

/// A kind of potential with an entry for each centre I and neighbours J and K.
struct TripletLayout {
  /// Of the term.
  const char* type;
  /// In the order of LAMMPS's file.
  std::span<const TripletColumn> columns;
  /// Whether J and K play the same part. A key left out of I-J-K is then shared with I-K-J, and
  /// otherwise with I-K-K. One left out of I-J-J is shared with J-I-I.
  bool unordered;

  /// The entry that supplies what this one leaves out.
  std::array<int, 3> fallback(const std::array<int, 3>& types) const;
};

/// "Si-C-C".
std::string triplet_label(const std::vector<std::string>& elements, const std::array<int, 3>& types,
                          std::string_view separator = "-");

extern const TripletLayout stillinger_weber_layout;
extern const TripletLayout vashishta_layout;
extern const TripletLayout tersoff_layout, tersoff_zbl_layout, tersoff_mod_layout,
    tersoff_mod_c_layout;

/// All N³ entries of such a term.
class TripletTable {
 public:
  TripletTable(const TripletLayout& layout, const JsonNode& node, ParameterTable& table);

  template <class T>
  struct Entry {
    const T* parameters;
    const std::size_t* indices;
    const T& operator[](int column) const { return parameters[indices[column]]; }
    int exponent(int column) const { return static_cast<int>(indices[column]); }
  };
  template <class T>
  Entry<T> entry(std::span<const T> parameters, int i, int j, int k) const {
    return {parameters.data(), &indices_[first_index({i, j, k})]};
  }

  /// Zero in a column that the entry does not have.
  double value(std::span<const double> parameters, const std::array<int, 3>& types,
               std::size_t column) const;
  std::size_t size() const { return types_ * types_ * types_; }
  std::array<int, 3> types_at(std::size_t entry) const;

 private:
  std::size_t first_index(const std::array<int, 3>& types) const {
    return ((types[0] * types_ + types[1]) * types_ + types[2]) * layout_.columns.size();
  }
  void read_entry(const JsonNode& node, const std::array<int, 3>& types, ParameterTable& table);

  const TripletLayout& layout_;
  std::size_t types_;
  /// By entry and column: a parameter's index, or an exponent itself.
  std::vector<std::size_t> indices_;
};

}  // namespace bornfit
