// Starts MPI if the host has not, and checks it if the host has.
#include <unistd.h>

#include <cstdlib>
#include <mutex>

#include "comm/mpi/mpi_ranks.hpp"
#include "starfmm/error.hpp"

namespace starfmm::comm {
namespace {

/// MPI cannot start twice, so it lasts until the process ends. Finalising waits for all ranks, so a process
/// that fails leaves without it, and the launcher ends the job.
void start_mpi() {
  int level = 0;
  if (MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &level) != MPI_SUCCESS)
    throw Error("MPI did not start");
  static const pid_t starter = getpid();
  const auto finish = [](int status, void* /*argument*/) {
    int finalised = 0;
    MPI_Finalized(&finalised);
    if (status == 0 && finalised == 0 && getpid() == starter) MPI_Finalize();
  };
  on_exit(finish, nullptr);
}

/// Whether MPI is running now.
bool ensure_started(Communicator communicator) {
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  int started = 0;
  MPI_Initialized(&started);
  if (started != 0) return true;
  if (communicator.kind() == Communicator::Kind::given)
    throw InputError("a communicator is given, but MPI has not been started");
  if (Launch().ranks == 1) return false;
  start_mpi();
  return true;
}

}  // namespace

bool has_mpi() { return true; }

std::unique_ptr<Ranks> Ranks::open(Communicator communicator) {
  if (communicator.kind() == Communicator::Kind::alone || !ensure_started(communicator))
    return std::make_unique<Ranks>();
  require_live_mpi();
  MPI_Comm given =
      communicator.kind() == Communicator::Kind::world ? MPI_COMM_WORLD : MPI_Comm_f2c(communicator.handle());
  if (given == MPI_COMM_NULL || given == MPI_Comm{}) throw InputError("the communicator is null");
  int between_groups = 0;
  MPI_Comm_test_inter(given, &between_groups);
  if (between_groups != 0) throw InputError("the communicator is an intercommunicator");
  int size = 0;
  MPI_Comm_size(given, &size);
  if (size == 1) return std::make_unique<Ranks>();

  auto ranks = std::make_unique<MpiRanks>(given);
  ranks->together([] {
    int level = 0;
    MPI_Query_thread(&level);
    if (level < MPI_THREAD_MULTIPLE) {
      throw InputError(
          "MPI runs below MPI_THREAD_MULTIPLE, which StarPU's transfers need: ask MPI_Init_thread for it");
    }
  });
  return ranks;
}

}  // namespace starfmm::comm
