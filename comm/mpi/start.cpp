// Starts MPI if the host has not, and checks it if the host has.
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <mutex>

#include "comm/launch.hpp"
#include "comm/mpi/mpi_ranks.hpp"
#include "core/support/platform.hpp"
#include "starfmm/error.hpp"

namespace starfmm::comm {
namespace {

/// Open MPI 5 crashes as it finalises if it has not reached its launcher.
std::atomic<bool> can_finalise = true;

/// MPI cannot start twice, so it lasts until the process ends. Finalising waits for all ranks, so a process
/// that fails leaves without it, and the launcher ends the job.
void start_mpi() {
  int level = 0;
  if (MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &level) != MPI_SUCCESS)
    throw Error("MPI did not start");
  static const pid_t starter = getpid();
  core::platform::at_successful_exit([] {
    int finalised = 0;
    MPI_Finalized(&finalised);
    if (finalised == 0 && getpid() == starter && can_finalise) MPI_Finalize();
  });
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
  if (!Launch().needs_mpi()) return false;
  start_mpi();
  return true;
}

/// Open MPI 5 learns the command line from the launcher's PMIx server.
bool has_missed_the_server() {
#if defined(OMPI_MAJOR_VERSION) && OMPI_MAJOR_VERSION >= 5
  int length = 0;
  int found = 0;
  MPI_Info_get_valuelen(MPI_INFO_ENV, "command", &length, &found);
  return found == 0;
#else
  return false;
#endif
}

/// The first rank of a PMIx job cannot know its size, but can see that MPI has taken no notice of the job:
/// then Open MPI 4 makes up a name of its own, and MPICH has no number for the application.
bool has_ignored(const std::string& pmix_job) {
  const char* now = std::getenv("PMIX_NAMESPACE");
  int* number = nullptr;
  int found = 0;
  MPI_Comm_get_attr(MPI_COMM_WORLD, MPI_APPNUM, static_cast<void*>(&number), &found);
  return (now != nullptr && now != pmix_job) || found == 0 || *number < 0 || has_missed_the_server();
}

/// An MPI that does not understand the launcher makes each process a world of its own, without a word.
void require_whole_world() {
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  const Launch launch;
  if (size > 1 || !launch.needs_mpi() || !(launch.has_others || has_ignored(launch.pmix_job))) return;
  can_finalise = !has_missed_the_server();
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  std::string library(text.data());
  library = library.substr(0, library.find_first_of(",\n"));
  std::erase(library, '\t');
  launch.refuse("MPI (" + library + ") has not joined the launcher and has a world of one");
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
  if (size == 1) {
    if (given != MPI_COMM_SELF) require_whole_world();
    return std::make_unique<Ranks>();
  }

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
