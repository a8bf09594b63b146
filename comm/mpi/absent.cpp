// Stands in for the other files of this folder in a build without MPI.
#include "comm/channel.hpp"
#include "comm/launch.hpp"
#include "starfmm/error.hpp"

namespace starfmm::comm {

bool has_mpi() { return false; }

std::unique_ptr<Ranks> Ranks::open(Communicator communicator) {
  if (communicator.kind() == Communicator::Kind::given)
    throw InputError("this starfmm was built without MPI, and cannot run across ranks");
  if (communicator.kind() == Communicator::Kind::world) {
    if (const Launch launch; launch.needs_mpi()) launch.refuse("this starfmm was built without MPI");
  }
  return std::make_unique<Ranks>();
}

std::unique_ptr<Channel> Channel::open(const Ranks& /*ranks*/) { return nullptr; }

}  // namespace starfmm::comm
