#pragma once

/// bornfit computes in eV, Å and e. These convert at the edges.
namespace bornfit::units {

/// e²/4πε₀ in eV·Å.
inline constexpr double coulomb = 14.399645;
/// GPa in one eV/Å³.
inline constexpr double gigapascal = 160.2176634;
/// mJ/m² in one eV/Å².
inline constexpr double millijoule_per_square_metre = 16021.76634;
/// kJ/mol in one eV.
inline constexpr double kilojoule_per_mole = 96.48533212;
/// g/cm³ in one u/Å³.
inline constexpr double grams_per_cubic_centimetre = 1.66053907;
/// Boltzmann's constant in eV/K.
inline constexpr double boltzmann = 8.617333262e-5;

/// In eV and Å (CODATA 2018).
inline constexpr double rydberg = 13.605693122994;
inline constexpr double bohr = 0.529177210903;

}  // namespace bornfit::units
