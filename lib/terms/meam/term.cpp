// The modified embedded-atom method of Baskes, Phys. Rev. B 46, 2727 (1992), with the second
// neighbours of Lee and Baskes and the switches of LAMMPS's manual:
//
//   E = Σᵢ (Fᵢ(ρ̄ᵢ) + ½ Σⱼ φᵢⱼ(rᵢⱼ) Sᵢⱼ).
#include "lib/engine/interface/term.hpp"
#include "lib/engine/assembly/assembly.hpp"
#include "lib/engine/kernels/site_kernels.hpp"
#include "lib/terms/meam/pair_table.hpp"
#include "lib/terms/meam/site.hpp"

namespace bornfit::meam {
namespace {

BORNFIT_VECTORISED double plain_energy(Site<double, double>& site,
                                       const Functions<double>& functions,
                                       const Screening& screening, int centre,
                                       std::span<SiteBond<double>> bonds,
                                       std::span<const Jet<double>> pairs) {
  return site.energy(functions, screening, centre, bonds, pairs);
}

/// φ is costly. With an assembly it is found once for each shell, and without one from a table.
template <class T>
class Energy final : public SiteEnergy<T> {
 public:
  Energy(const Setup& setup, Assembly<T>& assembly)
      : functions_(setup, assembly.parameters()),
        screening_(setup, assembly.parameters()),
        by_shell_(assembly.template scratch<KnownPair>(assembly.geometry().shells.size())),
        assembly_(&assembly) {}

  Energy(const Setup& setup, std::span<const T> parameters) requires std::same_as<T, double>
      : functions_(setup, parameters), screening_(setup, parameters), table_(functions_) {}

  int choose(int centre, const Neighbourhood& neighbours, int* chosen) override {
    return screening_.choose(centre, neighbours, chosen);
  }

  T evaluate(int centre, std::span<SiteBond<T>> bonds) override {
    pairs_.resize(screening_.open_count());
    for (std::size_t j = 0; j < pairs_.size(); ++j) pairs_[j] = pair(centre, bonds[j]);
    site_.make_room(screening_);
    if constexpr (is_dual<T>) {
      return site_.energy(functions_, screening_, centre, bonds, pairs_);
    } else {
      return plain_energy(site_, functions_, screening_, centre, bonds, pairs_);
    }
  }

  void differentiate(int centre, std::span<SiteBond<Tangent<T>>> bonds) override {
    moving_site_.make_room(screening_);
    moving_site_.energy(functions_, screening_, centre, bonds, pairs_);
  }

 private:
  struct KnownPair {
    const Jet<T>* phi = nullptr;
  };

  Jet<T> pair(int centre, const SiteBond<T>& bond) {
    if constexpr (!is_dual<T>) {
      if (table_) return table_->at(centre, bond.type, bond.r);
    }
    const Jet<T>*& known = by_shell_[bond.shell].phi;
    if (known == nullptr) {
      known =
          &(assembly_->template scratch<Jet<T>>(1)[0] = functions_.pair(centre, bond.type, bond.r));
    }
    return *known;
  }

  Functions<T> functions_;
  Screening screening_;
  std::optional<PairTable> table_;
  std::span<KnownPair> by_shell_;
  Assembly<T>* assembly_ = nullptr;
  /// By open bond of the present site.
  std::vector<Jet<T>> pairs_;
  Site<T, T> site_;
  Site<T, Tangent<T>> moving_site_;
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
    return make_serial_kernel(std::make_unique<Energy<double>>(setup_, parameters),
                              reach(parameters, types));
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
