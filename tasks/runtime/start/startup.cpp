#include "tasks/runtime/start/startup.hpp"

#include <starpu.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <system_error>

#include "core/support/environment.hpp"
#include "core/support/warnings.hpp"
#include "starfmm/error.hpp"
#include "tasks/runtime/numa.hpp"
#include "tasks/runtime/start/binding.hpp"
#include "tasks/runtime/start/device_choice.hpp"
#include "tasks/runtime/start/model_folder.hpp"
#include "tasks/scheduling/policies/heteroprio.hpp"
#include "tasks/scheduling/policies/policy_choice.hpp"

namespace starfmm::tasks {
namespace {

using core::on_by_default;
using core::TemporaryVariable;

void warn_of_idle_cores(int idle) {
  core::warn_of_process("this StarPU runs at most " + std::to_string(STARPU_MAXCPUS) +
                        " CPU workers, which leaves " + std::to_string(idle) +
                        " cores idle; tools/build-starpu.sh builds one that uses all");
}

/// Debian's StarPU 1.4 starts and stops PAPI, which then ignores SIGPROF. A host's profiler needs that
/// signal.
class KeptProfilingSignal {
 public:
  KeptProfilingSignal() { sigaction(SIGPROF, nullptr, &action_); }
  KeptProfilingSignal(const KeptProfilingSignal&) = delete;
  KeptProfilingSignal& operator=(const KeptProfilingSignal&) = delete;
  ~KeptProfilingSignal() { sigaction(SIGPROF, &action_, nullptr); }

 private:
  struct sigaction action_ {};
};

}  // namespace

void start_starpu(const RuntimeOptions& options, const comm::NodeShare& share) {
  if (options.workers < 0 || options.workers > STARPU_MAXCPUS) {
    throw InputError("cannot start " + std::to_string(options.workers) +
                     " workers: this StarPU was built for 1 to " + std::to_string(STARPU_MAXCPUS) +
                     " CPU workers; tools/build-starpu.sh builds one for more");
  }
  const DeviceChoice devices(options.device, share);
  const ModelFolder folder;
  const TemporaryVariable models("STARPU_PERF_MODEL_DIR", folder.path());
  const TemporaryVariable silent = on_by_default("STARPU_SILENT");
  const TemporaryVariable unbound("STARPU_WORKERS_NOBIND", share.crowded ? "1" : "");

  // A StarPU 1.3 with FxT would trace every run, and 1.4 none.
  const char* traces = std::getenv("STARPU_FXT_PREFIX") != nullptr ? "1" : "0";
  const TemporaryVariable fxt("STARPU_FXT_TRACE", std::getenv("STARPU_FXT_TRACE") == nullptr ? traces : "");

  // The heteroprio of 1.4 would otherwise replace the library's buckets.
  const TemporaryVariable our_buckets("STARPU_HETEROPRIO_USE_AUTO_CALIBRATION",
                                      wants_auto_heteroprio() ? "" : "0");

  starpu_conf conf;
  starpu_conf_init(&conf);
  conf.precedence_over_environment_variables = 1;
  if (share.crowded && conf.ncpus < 0) conf.ncpus = 1;
  if (options.workers > 0) conf.ncpus = options.workers;
  devices.apply(conf);
  choose_policy(options, default_scheduler(!devices.empty(), numa_nodes_of_process()), conf);
  // StarPU would prefer a name from the environment to the policy just chosen.
  const TemporaryVariable no_name("STARPU_SCHED");
  conf.sched_policy_name = nullptr;
  if (options.calibrate) conf.calibrate = std::max(conf.calibrate, 1);
  conf.catch_signals = 0;
  const KeptProfilingSignal profiling;

  // StarPU also moves the calling thread about when it first measures a machine, which this undoes.
  const core::Affinity affinity(share.threads);
  const int room = bind_workers(affinity, conf);
  const char* by_default = std::getenv("STARPU_WORKERS_GETBIND") == nullptr ? "1" : "";
  const TemporaryVariable reads_mask("STARPU_WORKERS_GETBIND",
                                     conf.use_explicit_workers_bindid != 0 ? "0" : by_default);
  const int status = starpu_init(&conf);
  // Only scratch space is allocated by StarPU, and beside a GPU it would pin that of every CPU worker.
  for (unsigned node = 0; status == 0 && !devices.empty() && node < starpu_memory_nodes_get_count(); ++node) {
    if (starpu_node_get_kind(node) == STARPU_CPU_RAM)
      starpu_malloc_on_node_set_default_flags(node, STARPU_MALLOC_COUNT);
  }
  if (status == 0 && room > STARPU_MAXCPUS) warn_of_idle_cores(room - STARPU_MAXCPUS);
  if (status == -ENODEV) throw Error("StarPU has no CPU worker: check STARPU_NCPU");
  if (status != 0) throw Error("StarPU did not start: " + std::generic_category().message(-status));
}

void stop_starpu() {
  const KeptProfilingSignal profiling;
  starpu_shutdown();
}

}  // namespace starfmm::tasks
