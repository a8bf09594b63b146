// For a host that has started MPI itself, with MPI_THREAD_MULTIPLE.
#pragma once

#include <mpi.h>

#include "starfmm/starfmm.hpp"

namespace starfmm {

inline Communicator communicator_of(MPI_Comm communicator) {
  return Communicator::from_fortran(MPI_Comm_c2f(communicator));
}

}  // namespace starfmm
