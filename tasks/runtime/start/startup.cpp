#include "tasks/runtime/start/startup.hpp"

#include <sched.h>
#include <starpu.h>

#include <algorithm>
#include <cstdlib>
#include <system_error>

#include "core/support/environment.hpp"
#include "core/support/openmp.hpp"
#include "core/support/warnings.hpp"
#include "starfmm/error.hpp"
#include "tasks/runtime/start/device_choice.hpp"
#include "tasks/runtime/start/model_folder.hpp"
#include "tasks/scheduling/policy_choice.hpp"

namespace starfmm::tasks {
namespace {

using core::on_by_default;
using core::TemporaryVariable;

void warn_of_idle_cores() {
  const int workers = static_cast<int>(starpu_worker_get_count());
  if (starpu_cpu_worker_get_count() < STARPU_MAXCPUS) return;
  if (const int cores = comm::allowed_cores(); cores > workers) {
    core::warn_of_process("this StarPU runs at most " + std::to_string(STARPU_MAXCPUS) +
                          " CPU workers, which leaves " + std::to_string(cores - workers) +
                          " cores idle; tools/build-starpu.sh builds one that uses all");
  }
}

}  // namespace

void start_starpu(const RuntimeOptions& options, const comm::Cores& cores) {
  if (options.workers < 0 || options.workers > STARPU_MAXCPUS) {
    throw InputError("cannot start " + std::to_string(options.workers) +
                     " workers: this StarPU was built for 1 to " + std::to_string(STARPU_MAXCPUS) +
                     " CPU workers; tools/build-starpu.sh builds one for more");
  }
  const DeviceChoice devices(options.device, cores);
  const ModelFolder folder;
  const TemporaryVariable models("STARPU_PERF_MODEL_DIR", folder.path());
  const TemporaryVariable silent = on_by_default("STARPU_SILENT");
  const TemporaryVariable keep_to_our_cores = on_by_default("STARPU_WORKERS_GETBIND");
  const TemporaryVariable unbound("STARPU_WORKERS_NOBIND", cores.crowded ? "1" : "");

  // A StarPU 1.3 with FxT would trace every run, and 1.4 none.
  const char* traces = std::getenv("STARPU_FXT_PREFIX") != nullptr ? "1" : "0";
  const TemporaryVariable fxt("STARPU_FXT_TRACE", std::getenv("STARPU_FXT_TRACE") == nullptr ? traces : "");

  starpu_conf conf;
  starpu_conf_init(&conf);
  conf.precedence_over_environment_variables = 1;
  if (cores.crowded && conf.ncpus < 0) conf.ncpus = 1;
  if (options.workers > 0) conf.ncpus = options.workers;
  devices.apply(conf);
  choose_policy(options, !devices.empty(), conf);
  // StarPU would prefer a name from the environment to the policy just chosen.
  const TemporaryVariable no_name("STARPU_SCHED");
  conf.sched_policy_name = nullptr;
  if (options.calibrate) conf.calibrate = std::max(conf.calibrate, 1);
  conf.catch_signals = 0;

  // StarPU takes its cores from the calling thread, and moves that about when it first measures a machine.
  cpu_set_t affinity;
  const bool saved = sched_getaffinity(0, sizeof affinity, &affinity) == 0;
  const std::vector<int> threads = cores.threads.empty() ? core::openmp_places() : cores.threads;
  if (saved && !threads.empty()) {
    cpu_set_t share;
    CPU_ZERO(&share);
    for (const int thread : threads) CPU_SET(thread, &share);
    sched_setaffinity(0, sizeof share, &share);
  }
  // Each device takes a core to drive it, but some tasks need a CPU worker.
  if (conf.ncpus < 0 && !devices.empty())
    conf.ncpus = std::clamp(comm::allowed_cores() - conf.ncuda - conf.nopencl, 1, STARPU_MAXCPUS);
  const bool takes_all = options.workers == 0 && starpu_get_env_number("STARPU_NCPU") < 0 && !cores.crowded;
  const int status = starpu_init(&conf);
  // Only scratch space is allocated by StarPU, and beside a GPU it would pin that of every CPU worker.
  for (unsigned node = 0; status == 0 && !devices.empty() && node < starpu_memory_nodes_get_count(); ++node) {
    if (starpu_node_get_kind(node) == STARPU_CPU_RAM)
      starpu_malloc_on_node_set_default_flags(node, STARPU_MALLOC_COUNT);
  }
  if (status == 0 && takes_all) warn_of_idle_cores();
  if (saved) sched_setaffinity(0, sizeof affinity, &affinity);
  if (status == -ENODEV) throw Error("StarPU has no CPU worker: check STARPU_NCPU");
  if (status != 0) throw Error("StarPU did not start: " + std::generic_category().message(-status));
}

}  // namespace starfmm::tasks
