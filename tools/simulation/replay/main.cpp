// starfmm-replay GRAPH POLICY RESULT: the half of `starfmm bench --simulate` that is linked with a StarPU
// over SimGrid. One process cannot hold two StarPUs. The command prepares the platform and the environment.
#include <dlfcn.h>
#include <fmt/core.h>
#include <starpu.h>  // it renames main, and runs it as one of SimGrid's actors

#include <fstream>

#include "starfmm/error.hpp"
#include "tasks/scheduling/policies/heteroprio.hpp"
#include "tasks/scheduling/policies/terms.hpp"
#include "tasks/tracing/buses.hpp"
#include "tools/simulation/graph_file.hpp"
#include "tools/simulation/replay/patience.hpp"
#include "tools/simulation/replay/replay.hpp"

namespace starfmm::replay {
namespace {

/// The first brings the constant arrays to the devices.
constexpr int evaluations = 2;

/// By the function that StarPU 1.4 looks for in a policy's library.
starpu_sched_policy* policy_in(const std::string& path) {
  void* library = dlopen(path.c_str(), RTLD_NOW);
  if (library == nullptr) throw InputError(dlerror());
  void* function = dlsym(library, "starpu_get_sched_lib_policy");
  if (function == nullptr) throw InputError(path + ": it has no function starpu_get_sched_lib_policy");
  starpu_sched_policy* policy = reinterpret_cast<starpu_sched_policy* (*)(const char*)>(function)("");
  if (policy == nullptr || policy->init_sched == nullptr || policy->push_task == nullptr)
    throw InputError(path + ": it gives no policy, or one without init_sched or push_task");
  return policy;
}

starpu_sched_policy* policy_named(const std::string& name) {
  if (name.find('/') != std::string::npos) return policy_in(name);
  if (name == scheduling_policy()->policy_name) return scheduling_policy();
  for (starpu_sched_policy** each = starpu_sched_get_predefined_policies(); *each != nullptr; ++each) {
    if (name == (*each)->policy_name) return *each;
  }
  throw InputError("the simulated StarPU has no policy '" + name + "'");
}

void start(const Machine& machine, const std::string& policy) {
  if (machine.cores > STARPU_MAXCPUS || machine.devices > STARPU_MAXCUDADEVS) {
    throw InputError(
        fmt::format("the simulated StarPU was built for at most {} cores and {} devices: see --cpus of "
                    "tools/build-starpu.sh",
                    STARPU_MAXCPUS, STARPU_MAXCUDADEVS));
  }
  starpu_conf conf;
  starpu_conf_init(&conf);
  conf.precedence_over_environment_variables = 1;
  conf.ncpus = machine.cores;
  conf.ncuda = machine.devices;
  conf.nopencl = 0;
  conf.sched_policy = with_pauses(*policy_named(policy));
  conf.sched_policy_name = nullptr;
  if (policy == "heteroprio") tasks::give_heteroprio_buckets(conf);
  if (starpu_init(&conf) != 0) throw Error("the simulated StarPU did not start");
  starpu_profiling_status_set(STARPU_PROFILING_ENABLE);
}

/// A line with the policy, one with the seconds and the bytes copied, and one for each task.
std::string result_of(const TaskGraph& graph) {
  Replay replay(graph);
  double seconds = 0;
  for (int round = 0; round < evaluations; ++round) {
    tasks::bytes_on_buses();
    seconds = replay.evaluate();
  }
  std::string text = fmt::format("{}\n{} {}\n", tasks::policy_name(0), seconds, tasks::bytes_on_buses());
  const double zero = 1e-6 * starpu_timing_now() - seconds;
  for (const Replay::Call& call : replay.calls()) {
    const Timeline::Task& ran = call.ran;
    const int worker = static_cast<int>(ran.worker);
    const bool on_core = starpu_worker_get_type(worker) == STARPU_CPU_WORKER;
    text +=
        fmt::format("{} {} {} {} {}\n", starpu_worker_get_devid(worker) + (on_core ? 0 : graph.machine.cores),
                    ran.start - zero, ran.end - zero, on_core ? 0 : ran.fetch_start - zero,
                    on_core ? 0 : ran.fetch_end - zero);
  }
  return text;
}

}  // namespace
}  // namespace starfmm::replay

/// After a failure, the result is the line that tells the cause.
extern "C" int main(int count, char** arguments) {
  using namespace starfmm;
  if (count != 4) return 2;
  int status = 0;
  std::string result;
  try {
    const TaskGraph graph = tools::read_graph(arguments[1]);
    replay::note_progress();
    replay::start(graph.machine, arguments[2]);
    result = replay::result_of(graph);
  } catch (const std::exception& error) {
    status = dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1;
    result = error.what();
  }
  if (!(std::ofstream(arguments[3]) << result << std::flush)) status = 1;
  // Stopping StarPU would only simulate that too.
  std::fflush(nullptr);
  std::_Exit(status);
}
