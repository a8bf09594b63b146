#include "comm/launch.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <sstream>

#include "comm/ranks.hpp"
#include "core/support/platform.hpp"
#include "core/support/warnings.hpp"

namespace starfmm::comm {
namespace {

constexpr const char* launch_advice =
    "Launch it with the mpirun of the MPI that starfmm was built with, or with the srun --mpi= that this MPI "
    "speaks. If the processes are meant to work on separate problems, set STARFMM_INDEPENDENT=1";

/// After a warning that the others cannot be joined.
std::atomic<bool> stays_alone = false;

std::string text_in(const char* name) {
  const char* text = std::getenv(name);
  return text != nullptr ? text : "";
}

int number_in(const char* name) { return std::atoi(text_in(name).c_str()); }

struct Variables {
  const char* ranks;
  const char* ranks_on_node;
  const char* place_on_node;
};

/// The first that is present counts: an mpirun inside a Slurm job passes on the variables of the step that
/// runs its daemons. SLURM_NTASKS is not among them, since a batch script's own process has it too.
constexpr std::array<Variables, 4> launchers{{
    {"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE", "OMPI_COMM_WORLD_LOCAL_RANK"},
    {"MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE", "MV2_COMM_WORLD_LOCAL_RANK"},
    {"PMI_SIZE", "MPI_LOCALNRANKS", "MPI_LOCALRANKID"},
    {"SLURM_STEP_NUM_TASKS", "", ""},
}};

/// Slurm lists the tasks of each node, with repeats: "4(x2),3".
int slurm_tasks_on_node() {
  int node = number_in("SLURM_NODEID");
  std::istringstream list(text_in("SLURM_STEP_TASKS_PER_NODE"));
  for (std::string entry; std::getline(list, entry, ',');) {
    const std::size_t repeats = entry.find('x');
    node -= repeats == std::string::npos ? 1 : std::max(1, std::atoi(&entry[repeats + 1]));
    if (node < 0) return std::atoi(entry.c_str());
  }
  return 1;
}

/// Open MPI gives PMIx's variables to a process that it starts alone, and children inherit them.
bool is_child_of_singleton() {
  using core::platform::variable_at_start;
  return variable_at_start("OMPI_MCA_ess") == "singleton" ||
         variable_at_start("OMPI_APP_CTX_NUM_PROCS") == "1";
}

}  // namespace

Launch::Launch() {
  const std::string choice = text_in("STARFMM_INDEPENDENT");
  if (!choice.empty() && choice != "0" && choice != "1")
    throw InputError("STARFMM_INDEPENDENT is '" + choice + "', but must be 0 or 1");
  independent = choice == "1" || stays_alone;

  for (const Variables& names : launchers) {
    const int ranks = number_in(names.ranks);
    if (ranks < 1) continue;
    has_others = ranks > 1;
    sign = std::string(names.ranks) + "=" + std::to_string(ranks);
    const bool by_srun = number_in(names.ranks_on_node) < 1 && number_in("SLURM_STEP_NUM_TASKS") == ranks;
    ranks_on_node = std::clamp(by_srun ? slurm_tasks_on_node() : number_in(names.ranks_on_node), 1, ranks);
    place_on_node =
        std::clamp(number_in(by_srun ? "SLURM_LOCALID" : names.place_on_node), 0, ranks_on_node - 1);
    has_own_gpus = by_srun && !text_in("SLURM_GPUS_PER_TASK").empty();
    return;
  }

  // These tell only the process's own number. An MPI that has not joined may since have replaced them.
  for (const char* name : {"PMIX_RANK", "PMI_RANK", "PMI_ID"}) {
    const auto rank = core::platform::variable_at_start(name);
    if (!rank || std::getenv(name) == nullptr || is_child_of_singleton()) continue;
    has_others = std::atoi(rank->c_str()) > 0;
    pmix_job = core::platform::variable_at_start("PMIX_NAMESPACE").value_or("unnamed");
    sign = std::string(name) + "=" + *rank;
    return;
  }
}

void Launch::refuse(const std::string& cause) const {
  throw LoneRank(std::string("a launcher started this process") + (has_others ? " as one of several" : "") +
                 " (" + sign + "), but " + cause);
}

LoneRank::LoneRank(const std::string& its_reason)
    : InputError(its_reason + ", so it would sum only its own points. " + launch_advice),
      reason(its_reason) {}

std::unique_ptr<Ranks> Ranks::open_world_or_warn() {
  try {
    return open(Communicator::world());
  } catch (const LoneRank& lone) {
    core::warn_of_process(lone.reason + ", so it does all the work as one rank alone. " + launch_advice);
    stays_alone = true;
    return std::make_unique<Ranks>();
  }
}

}  // namespace starfmm::comm
