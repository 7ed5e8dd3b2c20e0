#pragma once

#include "fitters/objective/residual_block.hpp"

namespace bornfit {

/// The ranks of the MPI job that this process is part of, or null if it was not started as one of
/// several. In a build without MPI, being one of several is an InputError.
std::unique_ptr<Ranks> join_mpi_ranks();

}  // namespace bornfit
