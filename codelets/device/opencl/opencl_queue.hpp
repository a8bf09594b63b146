// Launches on an OpenCL command queue, with CLBlast for products.
#pragma once

#include <CL/cl.h>

#include <memory>

#include "core/device/program.hpp"

namespace starfmm::codelets {

/// The queue must run its commands in order.
std::unique_ptr<core::device::Queue> make_opencl_queue(cl_context context, cl_device_id device,
                                                       cl_command_queue queue);

}  // namespace starfmm::codelets
