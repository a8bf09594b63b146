// What runs between StarPU and an operator: the same for every codelet of the graph.
#pragma once

#include <starpu.h>

#include "codelets/glue/operator.hpp"
#include "codelets/waiting/completion.hpp"
#include "core/device/program.hpp"
#include "starfmm/error.hpp"
#include "starfmm/task_graph.hpp"

namespace starfmm::codelets {

class Devices;

/// Seconds on StarPU's clock.
inline double now() { return 1e-6 * starpu_timing_now(); }

/// Where and when a task ran. The times are StarPU's profiling data if it keeps any.
struct Timing {
  int worker = -1;  ///< until the task has ended
  double start = 0;
  double end = 0;
  double fetch_start = 0;
  double fetch_end = 0;
};

/// Sets the times of a task that has ended. Returns false if StarPU has not kept them.
bool read_profile(const starpu_task& task, Timing& timing);

/// A task's argument. Its buffers are vectors in the order of core::device::Array, and then any others that
/// only order it.
struct TaskArgument {
  const Operator* its_operator = nullptr;
  const Devices* devices = nullptr;
  Op op = Op::near;
  int level = 0;
  bool fresh = false;  ///< the first task to write its output, which it clears
  bool fills_message = false;
  std::vector<int> messages;  ///< the inputs that come from other ranks
  core::Workload workload;
  const TaskInfo* info = nullptr;
  const core::device::Program* program = nullptr;
  Completion* completion = nullptr;
  std::span<double> copy;  ///< if not empty, it gets the output, which the next evaluation overwrites
  /// Sized by the submitter and filled in by the codelet, so that a task allocates nothing.
  std::vector<core::Bytes> tables;
  std::vector<std::span<const double>> inputs;
  std::vector<void*> arrays;

  Timing timing;
};

/// A rank that has failed still sends its messages, but marks them. This is what their readers throw.
class PeerFailure : public Error {
 public:
  PeerFailure() : Error("the evaluation failed on another rank") {}
};

/// A codelet's cpu_funcs: hands the buffers to Operator::run_on_cpu.
void run_cpu_task(void** buffers, void* argument);
/// Its cuda_funcs and opencl_funcs: queues what Operator::record_for_device wrote. StarPU waits for the
/// commands, and queues the next task's meanwhile.
void run_device_task(void** buffers, void* argument);

/// With its codelet, argument, callback and flops, but no buffers yet.
starpu_task* create_task(TaskArgument& call);

/// The memory of a vector, within a CPU codelet.
template <class T>
std::span<T> span_of(void* buffer) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): StarPU keeps addresses as integers.
  return {reinterpret_cast<T*>(STARPU_VECTOR_GET_PTR(buffer)),
          STARPU_VECTOR_GET_NX(buffer) * STARPU_VECTOR_GET_ELEMSIZE(buffer) / sizeof(T)};
}

}  // namespace starfmm::codelets
