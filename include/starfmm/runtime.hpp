#pragma once

#include <memory>
#include <string>
#include <vector>

#include "starfmm/communicator.hpp"
#include "starfmm/export.hpp"

struct starpu_sched_policy;

namespace starfmm {

namespace comm {
class Ranks;
}
namespace tasks {
class Session;
struct RuntimeParts;
}  // namespace tasks

/// Where the operators run. `automatic` lets the scheduler choose between the CPU and the GPUs that are
/// found. The others put every operator there, and are an InputError if there is no such device.
enum class Device { automatic, cpu, cuda, opencl };

struct RuntimeOptions {
  /// CPU workers. 0 takes STARPU_NCPU if it is set, and otherwise the cores that this process may use.
  int workers = 0;
  /// One of StarPU's policies, or "starfmm". Empty takes STARPU_SCHED if it is set, and otherwise the
  /// library's default.
  std::string scheduler;
  /// The ranks that share this runtime's plans. Those on one node take disjoint cores.
  Communicator communicator;
  Device device = Device::automatic;
  /// A policy of your own, in place of `scheduler`.
  starpu_sched_policy* policy = nullptr;
  /// Adds the time of every task to StarPU's performance models, as STARPU_CALIBRATE=1 does.
  bool calibrate = false;
};

/// The policy named "starfmm", for a host's own starpu_conf or scheduling context. It takes any tasks.
STARFMM_API starpu_sched_policy* scheduling_policy();

/// The policy of a runtime that names none.
STARFMM_API std::string default_scheduler(bool has_devices, int numa_nodes = 1);

/// Starts StarPU, or joins the one that the host or another Runtime has started. In that case only
/// `communicator` and `device` are used, and the latter chooses among the workers that are there. A StarPU
/// started here sleeps between evaluations, and stops with the last Runtime or Plan. The host's is never
/// paused or stopped. With a communicator, making one is collective.
class STARFMM_API Runtime {
 public:
  explicit Runtime(const RuntimeOptions& options = {});

  /// On the CPU.
  [[nodiscard]] int workers() const;
  /// The names of those that this runtime's plans may use.
  [[nodiscard]] std::vector<std::string> devices() const;
  /// The policy in use.
  [[nodiscard]] std::string scheduler() const;
  /// Within the communicator: 0 of 1 without one.
  [[nodiscard]] int rank() const;
  [[nodiscard]] int ranks() const;

 private:
  friend struct tasks::RuntimeParts;
  std::shared_ptr<const comm::Ranks> ranks_;
  std::shared_ptr<tasks::Session> session_;
  Device device_;
};

/// How the library was built, and what it finds on this machine.
struct SystemInfo {
  std::string version;
  std::string starpu_version;
  std::string blas_version;
  std::string fftw_version;
  std::string instruction_set;  ///< the one in use
  std::vector<std::string> instruction_sets;
  std::vector<std::string> schedulers;

  int packages = 0;
  int numa_nodes = 0;
  int cores = 0;
  int hardware_threads = 0;

  int starpu_cpu_limit = 0;  ///< the most CPU workers that this StarPU was built for
  bool starpu_has_cuda = false;
  bool starpu_has_opencl = false;
  bool starpu_has_mpi = false;
  bool starpu_has_fxt = false;
  bool has_mpi = false;   ///< this library was built to run across ranks
  bool has_cuda = false;  ///< and with these variants of its codelets
  bool has_opencl = false;
  bool finds_nvidia_gpu = false;  ///< its driver lists one, whatever the build

  std::string host_name;
  std::string processor;  ///< the model
  double memory_gb = 0;
};

STARFMM_API SystemInfo system_info();
STARFMM_API std::string version();

}  // namespace starfmm
