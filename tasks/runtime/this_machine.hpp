// Describes the workers that a plan has, as the Machine that it is made for.
#pragma once

#include "tasks/runtime/context.hpp"

namespace starfmm::tasks {

/// The options' machine, or else this one. `devices` is null if the plan may use none, and with `alone` the
/// runtime has asked for them by name. Throws InputError for a machine that cannot be.
Machine machine_for(const Options& options, const Context& context, const codelets::Devices* devices,
                    bool alone);

}  // namespace starfmm::tasks
