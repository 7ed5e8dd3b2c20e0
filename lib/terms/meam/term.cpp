// The modified embedded-atom method of Baskes, Phys. Rev. B 46, 2727 (1992), with the second
// neighbours of Lee and Baskes and the switches of LAMMPS's manual:
//
//   E = Σᵢ (Fᵢ(ρ̄ᵢ) + ½ Σⱼ φᵢⱼ(rᵢⱼ) Sᵢⱼ).
#include "lib/engine/interface/term.hpp"
#include "lib/engine/assembly/assembly.hpp"
#include "lib/terms/meam/kernel.hpp"
#include "lib/terms/meam/screen_search.hpp"
#include "lib/terms/meam/site.hpp"

namespace bornfit::meam {
namespace {

/// The energy of a site with its screening, for bonds in numbers N.
template <class T, class N>
class ScreenedSite {
 public:
  /// The open bonds come first, each with its φ in `pairs`. `screens` name places among the bonds.
  N energy(const Functions<T>& functions, int centre, std::span<SiteBond<N>> bonds,
           std::span<const ScreenSearch::Screen> screens, std::span<const Jet<T>> pairs) {
    open_.clear();
    for (std::size_t j = 0; j < pairs.size(); ++j)
      open_.push_back({N(1.0), along(pairs[j], bonds[j].r)});
    factors_.clear();
    for (const auto [j, k] : screens) {
      const SiteBond<N>&bond = bonds[j], &other = bonds[k];
      const T* limits =
          &functions.parameters()[functions.setup().screening(centre, bond.type, other.type)];
      const N cosine = dot(bond.direction, other.direction);
      factors_.push_back(
          {cosine, ScreenFactor<N>(bond.r * bond.r, other.r * other.r, bond.r * other.r * cosine,
                                   limits[0], limits[1])});
      open_[j].screening = open_[j].screening * factors_.back().second.value;
    }
    const N result = site_.energy(functions, centre, bonds.first(pairs.size()), open_);
    for (std::size_t n = 0; n < screens.size(); ++n) {
      SiteBond<N>&bond = bonds[screens[n].bond], &other = bonds[screens[n].atom];
      const auto& [cosine, factor] = factors_[n];
      const N& weight = open_[screens[n].bond].by_log_screening;
      const N mixed = factor.by_product * cosine;
      bond.by_r += weight * (2.0 * factor.by_bond_square * bond.r + mixed * other.r);
      other.by_r += weight * (2.0 * factor.by_atom_square * other.r + mixed * bond.r);
      const N by_cosine = weight * factor.by_product * (bond.r * other.r);
      other.by_direction += by_cosine * bond.direction;
      bond.by_direction += by_cosine * other.direction;
    }
    return result;
  }

 private:
  std::vector<OpenBond<N>> open_;
  /// By screen, the cosine of its angle with the bond, and its factor.
  std::vector<std::pair<N, ScreenFactor<N>>> factors_;
  Site<T, N> site_;
};

template <class T>
class Energy final : public SiteEnergy<T> {
 public:
  Energy(const Setup& setup, Assembly<T>& assembly)
      : functions_(setup, assembly.parameters()),
        search_(setup, assembly.parameters(), assembly.topology().present_types),
        by_shell_(assembly.template scratch<KnownPair>(assembly.geometry().shells.size())),
        assembly_(assembly) {}

  /// The open bonds, and then the atoms that only screen.
  int choose(int centre, const Neighbourhood& neighbours, int* chosen) override {
    search_.search(centre, neighbours);
    places_.assign(neighbours.count, -1);
    int count = 0;
    const auto place_of = [&](int neighbour) {
      if (places_[neighbour] < 0) chosen[places_[neighbour] = count++] = neighbour;
      return places_[neighbour];
    };
    for (const int neighbour : search_.open()) place_of(neighbour);
    screens_.clear();
    for (const auto [bond, atom] : search_.screens()) screens_.push_back({bond, place_of(atom)});
    return count;
  }

  T evaluate(int centre, std::span<SiteBond<T>> bonds) override {
    pairs_.resize(search_.open().size());
    for (std::size_t j = 0; j < pairs_.size(); ++j) pairs_[j] = pair(centre, bonds[j]);
    return site_.energy(functions_, centre, bonds, screens_, pairs_);
  }

  void differentiate(int centre, std::span<SiteBond<Tangent<T>>> bonds) override {
    moving_site_.energy(functions_, centre, bonds, screens_, pairs_);
  }

 private:
  struct KnownPair {
    const Jet<T>* phi = nullptr;
  };

  /// φ is costly, so it is found once for each shell.
  Jet<T> pair(int centre, const SiteBond<T>& bond) {
    const Jet<T>*& known = by_shell_[bond.shell].phi;
    if (known == nullptr) {
      known =
          &(assembly_.template scratch<Jet<T>>(1)[0] = functions_.pair(centre, bond.type, bond.r));
    }
    return *known;
  }

  Functions<T> functions_;
  ScreenSearch search_;
  std::span<KnownPair> by_shell_;
  Assembly<T>& assembly_;
  /// Of the present site: each neighbour's place among the chosen, the screens, and φ by open bond.
  std::vector<int> places_;
  std::vector<ScreenSearch::Screen> screens_;
  std::vector<Jet<T>> pairs_;
  ScreenedSite<T, T> site_;
  ScreenedSite<T, Tangent<T>> moving_site_;
};

class MeamTerm final : public TermOf<MeamTerm> {
 public:
  MeamTerm(const JsonNode& node, ParameterTable& table) : setup_(node, table) {}

  double cutoff(std::span<const double> parameters, std::span<const int> types) const override {
    return reach(parameters, types);
  }

  template <class T>
  void assemble(Assembly<T>& assembly) const {
    Energy<T> energy(setup_, assembly);
    add_site_energies(assembly, reach(assembly.parameters(), assembly.topology().present_types),
                      energy);
  }

  bool has_site_kernel() const override { return true; }
  std::unique_ptr<SiteKernel> make_site_kernel(std::span<const double> parameters,
                                               std::span<const int> types) const override {
    return make_kernel(setup_, parameters, types, reach(parameters, types));
  }

 private:
  /// As far as an atom can be that screens a bond of length rc.
  template <class T>
  double reach(std::span<const T> parameters, std::span<const int> types) const {
    double largest = 0;
    for (const int i : types) {
      for (const int j : types) {
        for (const int k : types) {
          largest = std::max(largest, value_of(parameters[setup_.screening(i, j, k) + 1]));
        }
      }
    }
    return value_of(parameters[setup_.rc]) * screening_reach(largest);
  }

  Setup setup_;
};

const Register<TermEntry> entry{
    {"meam", "the modified embedded-atom method, with screening and second neighbours", R"({
  "elements": ["Al", "Fe"],
  "terms": [
    {"type": "meam", "rc": 4, "delr": 0.3, "augt1": 0, "erose_form": 2,
     "Al": {"lattice": "fcc", "Ec": 3.36, "re": 2.86, "alpha": 4.69, "A": 1.16, "ibar": 3, "nn2": 1,
            "beta0": 3.2, "beta1": 2.6, "beta2": 6, "beta3": 2.6, "t1": 3.05, "t2": 0.51, "t3": 7.75},
     "Fe": {"lattice": "bcc", "Ec": 4.29, "re": 2.48, "alpha": 5.16, "A": 0.56, "ibar": 3, "nn2": 1,
            "beta0": 4.15, "beta1": 1, "beta2": 1, "beta3": 1, "t1": 2.6, "t2": 1.8, "t3": -7.2},
     "Fe-Al": {"lattice": "l12", "delta": -0.18, "re": 2.59, "alpha": 4.94, "nn2": 1,
               "attrac": 0.05, "repuls": 0.05},
     "Al-Al-Al": {"Cmin": 0.49}, "Al-Al-Fe": {"Cmin": 1.21}, "Al-Fe-Al": {"Cmin": 0.42},
     "Al-Fe-Fe": {"Cmin": 0.9}, "Fe-Fe-Al": {"Cmin": 0.36}, "Fe-Fe-Fe": {"Cmin": 0.36}}]})",
     "B2:Al,Fe:2.9", make_term<MeamTerm>}};

}  // namespace
}  // namespace bornfit::meam
