#include "apps/mpi/mpi_ranks.hpp"

#include <cstdlib>
#include <exception>

#ifdef BORNFIT_MPI
#include <mpi.h>
#endif

namespace bornfit {
namespace {

/// Starting MPI takes a good part of a second, so a launcher's variables are looked at first: those
/// of Open MPI, of MPICH and its kin, and of Slurm's srun.
bool launched_as_several() {
  return std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"},
                             [](const char* name) {
                               const char* value = std::getenv(name);
                               return value != nullptr && parse_integer(value).value_or(1) > 1;
                             });
}

#ifdef BORNFIT_MPI
class MpiRanks final : public Ranks {
 public:
  MpiRanks() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    // Every rank has read its input before the first writes anything.
    MPI_Barrier(MPI_COMM_WORLD);
  }
  MpiRanks(const MpiRanks&) = delete;
  MpiRanks& operator=(const MpiRanks&) = delete;

  // After an error the others may be waiting for this rank. If it just exits, the launcher ends
  // them.
  ~MpiRanks() override {
    if (std::uncaught_exceptions() == 0) MPI_Finalize();
  }

  std::size_t size() const override { return size_; }
  std::size_t rank() const override { return rank_; }

  void sum(std::span<double> numbers) override {
    constexpr std::size_t most = std::size_t{1} << 24U;
    for (std::size_t first = 0; first < numbers.size(); first += most) {
      MPI_Allreduce(MPI_IN_PLACE, &numbers[first],
                    static_cast<int>(std::min(most, numbers.size() - first)), MPI_DOUBLE, MPI_SUM,
                    MPI_COMM_WORLD);
    }
  }

 private:
  int size_ = 1;
  int rank_ = 0;
};
#endif

}  // namespace

std::unique_ptr<Ranks> join_mpi_ranks() {
  if (!launched_as_several()) return nullptr;
#ifdef BORNFIT_MPI
  return std::make_unique<MpiRanks>();
#else
  throw InputError(
      "this bornfit was built without MPI; run one process, or install "
      "libopenmpi-dev and build again");
#endif
}

}  // namespace bornfit
