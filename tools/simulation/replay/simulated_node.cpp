#include "tools/simulation/replay/simulated_node.hpp"

#include <simgrid/actor.h>
#include <simgrid/exec.h>
#include <simgrid/host.h>
#include <simgrid/mutex.h>

#include "tasks/machine/machine.hpp"

namespace starfmm::replay {
namespace {

void work_for(double seconds) { sg_actor_execute(seconds * sg_host_get_speed(sg_host_self())); }

double seconds_for(const Machine::Overhead& overhead, int arrays) {
  return 1e-6 * (overhead.task_microseconds + arrays * overhead.array_microseconds);
}

/// The speed of such a host is in bytes.
sg_exec_t start_moving(double bytes, sg_host_t through) {
  sg_exec_t moving = sg_actor_exec_init(bytes);
  sg_exec_set_host(moving, through);
  sg_exec_start(moving);
  return moving;
}

}  // namespace

SimulatedNode::SimulatedNode(const Machine& machine)
    : machine_(machine), link_(sg_host_by_name("NUMA_LINK")), lock_(sg_mutex_init()) {
  for (int node = 0; node < machine.numa_nodes; ++node)
    memories_.push_back(sg_host_by_name(("MEMORY" + std::to_string(node)).c_str()));
  sg_actor_set_host(sg_actor_self(), sg_host_by_name("CPU0"));
}

void SimulatedNode::start_evaluation() const { work_for(1e-6 * machine_.evaluation_microseconds); }

void SimulatedNode::submit(int arrays) const { work_for(seconds_for(machine_.submission, arrays)); }

void SimulatedNode::compute(const TaskInfo& task, int core) const {
  std::vector moves{start_moving(task.bytes, memories_[task.numa_node])};
  if (tasks::numa_node_of(machine_, core) != task.numa_node) moves.push_back(start_moving(task.bytes, link_));
  work_for(task.cpu_seconds);
  for (sg_exec_t moving : moves) sg_exec_wait(moving);
}

void SimulatedNode::release(int arrays) const {
  sg_mutex_lock(lock_);
  sg_actor_sleep_for(seconds_for(machine_.release, arrays));
  sg_mutex_unlock(lock_);
}

}  // namespace starfmm::replay
