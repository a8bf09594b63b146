#include "tasks/runtime/start/device_choice.hpp"

#include <algorithm>
#include <utility>

#include "codelets/device/backend.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

/// StarPU's own settings, or -1.
int count_asked_for(Device kind) {
  return starpu_get_env_number(kind == Device::cuda ? "STARPU_NCUDA" : "STARPU_NOPENCL");
}

}  // namespace

DeviceChoice::DeviceChoice(Device asked, const comm::Cores& cores) {
  if (asked == Device::cpu) return;
  if (asked == Device::automatic) {
    if (!look_for(Device::cuda, false) && !look_for(Device::opencl, false)) return;
  } else if (!look_for(asked, true)) {
    if (asked == Device::opencl && std::getenv("STARPU_OPENCL_ON_CPUS") == nullptr)
      settings_.emplace_back("STARPU_OPENCL_ON_CPUS", "1");
    if (!look_for(asked, true)) refuse_device(asked, false);
  }
  if (count_asked_for(kind_) >= 0) {
    limit_memory(cores.ranks_on_node);  // every rank takes the same ones
    return;
  }
  // The ranks of a node deal its devices out, and share them if there are too few.
  const std::vector<unsigned> all = std::exchange(numbers_, {});
  const int count = static_cast<int>(all.size());
  for (int n = cores.place_on_node % count; n < count; n += cores.ranks_on_node) numbers_.push_back(all[n]);
  limit_memory(core::divide_up(cores.ranks_on_node, count));
}

/// StarPU counts on nine tenths of a GPU's whole memory, and waits for ever for what others hold.
void DeviceChoice::limit_memory(int sharers) {
  for (const unsigned number : numbers_) {
    const core::Index megabytes = codelets::backend_of(kind_)->free_bytes(number) / 10 * 8 / sharers >> 20;
    const std::string& name = names_.emplace_back("STARPU_LIMIT_CUDA_" + std::to_string(number) + "_MEM");
    if (megabytes > 0 && std::getenv(name.c_str()) == nullptr)
      settings_.emplace_back(name.c_str(), std::to_string(megabytes));
  }
}

bool DeviceChoice::look_for(Device kind, bool by_name) {
  const codelets::Backend* backend = codelets::backend_of(kind);
  const int most = count_asked_for(kind);
  if (backend == nullptr || most == 0) return false;
  kind_ = kind;
  numbers_ = backend->find_devices(by_name || most > 0);
  if (most > 0) numbers_.resize(std::min<std::size_t>(numbers_.size(), most));
  return !empty();
}

void DeviceChoice::apply(starpu_conf& conf) const {
  conf.ncuda = conf.nopencl = 0;
  if (empty()) return;
  const bool cuda = kind_ == Device::cuda;
  (cuda ? conf.ncuda : conf.nopencl) = static_cast<int>(numbers_.size());
  // Only if it numbers the devices itself does StarPU drive each from a core near it.
  if (numbers_.back() + 1 == numbers_.size()) return;
  (cuda ? conf.use_explicit_workers_cuda_gpuid : conf.use_explicit_workers_opencl_gpuid) = 1;
  std::ranges::copy(numbers_, cuda ? conf.workers_cuda_gpuid : conf.workers_opencl_gpuid);
}

void refuse_device(Device kind, bool starpu_runs) {
  const bool cuda = kind == Device::cuda;
  const std::string name = cuda ? "CUDA" : "OpenCL";
  std::string cause;
  if (codelets::backend_of(kind) == nullptr) {
    cause = "this starfmm was built without it; " +
            std::string(cuda ? "tools/build-starpu.sh --cuda builds the StarPU that it needs"
                             : "it needs CLBlast, and a StarPU with OpenCL");
  } else if (starpu_runs) {
    cause = "StarPU was started without such a worker";
  } else if (count_asked_for(kind) == 0) {
    cause = cuda ? "STARPU_NCUDA is 0" : "STARPU_NOPENCL is 0";
  } else {
    cause = cuda ? "there is no CUDA GPU that this build has code for, or no driver"
                 : "there is no OpenCL device with double precision";
  }
  throw InputError("cannot run on " + name + ": " + cause);
}

}  // namespace starfmm::tasks
