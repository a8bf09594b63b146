#include "tasks/runtime/this_machine.hpp"

#include "core/support/instruction_set.hpp"
#include "starfmm/error.hpp"
#include "tasks/machine/machine.hpp"
#include "tasks/runtime/numa.hpp"

namespace starfmm::tasks {
namespace {

/// The shipped rates are those of a core with vectors of 64 bytes.
void scale_to_vectors(Machine& machine) {
  const double factor = 64.0 / std::max(16, static_cast<int>(core::vector_bytes(core::selected_isa())));
  for (auto& [routine, rate] : machine.rates) {
    if (routine != "copy" && routine != "gather" && routine != "scatter") rate.interaction *= factor;
  }
}

}  // namespace

Machine machine_for(const Options& options, const Context& context, const codelets::Devices* devices,
                    bool alone) {
  Machine machine = options.machine.value_or(Machine());
  validate(machine);
  const int present = devices != nullptr ? context.count_of(devices->backend().worker_type) : 0;
  if (!options.machine) {
    machine.name = "this machine";
    machine.cores = context.count();
    machine.numa_nodes = std::min(numa_node_count(), machine.cores);
    machine.devices = present;
    scale_to_vectors(machine);
    if (present > 0) devices->read_rates(machine.device);
    if (present > 0 && !options.deterministic) slow_down(machine.device, devices->slowness());
  }
  if (alone) machine.use = devices->backend().kind;
  if (uses_devices_alone(machine) && machine.devices == 0)
    throw InputError("the operators are to run on devices, but the machine '" + machine.name + "' has none");
  // A device rounds otherwise than a core, so a deterministic plan uses one only if it is named.
  if (machine.use == Device::cpu || (options.deterministic && machine.use == Device::automatic))
    machine.devices = 0;
  if (present > 0 && machine.devices > 0) {
    const double gigabytes = 1e-9 * static_cast<double>(devices->memory_bytes());
    machine.device.memory_gigabytes =
        std::min(gigabytes, options.machine ? machine.device.memory_gigabytes : 1e6);
  }
  return machine;
}

}  // namespace starfmm::tasks
