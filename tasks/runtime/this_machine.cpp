#include "tasks/runtime/this_machine.hpp"

#include "starfmm/error.hpp"
#include "tasks/machine/machine.hpp"

namespace starfmm::tasks {

Machine machine_for(const Options& options, const Context& context, const codelets::Devices* devices,
                    bool alone) {
  Machine machine = options.machine.value_or(Machine());
  validate(machine);
  const int present = devices != nullptr ? context.count_of(devices->backend().worker_type) : 0;
  if (!options.machine) {
    machine.name = "this machine";
    machine.cores = context.count();
    machine.devices = present;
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
