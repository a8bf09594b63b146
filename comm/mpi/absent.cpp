// Stands in for the other files of this folder in a build without MPI.
#include "comm/channel.hpp"
#include "starfmm/error.hpp"

namespace starfmm::comm {

bool has_mpi() { return false; }

std::unique_ptr<Ranks> Ranks::open(Communicator communicator) {
  if (communicator.kind() == Communicator::Kind::given ||
      (communicator.kind() == Communicator::Kind::world && Launch().ranks > 1))
    throw InputError("this starfmm was built without MPI, and cannot run across ranks");
  return std::make_unique<Ranks>();
}

std::unique_ptr<Channel> Channel::open(const Ranks& /*ranks*/) { return nullptr; }

}  // namespace starfmm::comm
