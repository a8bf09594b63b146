#include "tasks/scheduling/policies/worker_choice.hpp"
#include "starfmm/error.hpp"

#include "tasks/scheduling/policies/terms.hpp"

namespace starfmm::tasks {

WorkerChoice::WorkerChoice(std::vector<int> cores, std::vector<int> devices, int planned_cores,
                           unsigned context)
    : cores_(std::move(cores)), devices_(std::move(devices)), planned_cores_(planned_cores) {
  if (!devices_.empty() && policy_name(context) == "modular-gemm")
    throw InputError("StarPU's policy 'modular-gemm' stalls with a device: use modular-heft or dmdas");
  for (const int device : devices_) {
    device_kind_ = starpu_worker_get_type(device) == STARPU_CUDA_WORKER ? STARPU_CUDA : STARPU_OPENCL;
    if (devices_.size() == 1 || !heeds_worker_masks(context)) break;
    std::vector<std::uint32_t>& mask = masks_.emplace_back(core::divide_up(STARPU_NMAXWORKERS, 32));
    mask[device / 32] |= 1U << device % 32;
    for (const int core : cores_) mask[core / 32] |= 1U << core % 32;
  }
}

void WorkerChoice::apply(const Task& task, starpu_task& submitted) {
  submitted.where = static_cast<std::int32_t>((task.site != Site::device ? STARPU_CPU : 0) |
                                              (task.site != Site::cpu ? device_kind_ : 0));
  if (task.worker >= 0) {
    submitted.execute_on_a_specific_worker = 1;
    submitted.workerid = task.worker < planned_cores_
                             ? cores_[task.worker % cores_.size()]
                             : devices_[(task.worker - planned_cores_) % devices_.size()];
  } else if (task.site != Site::cpu && task.info.device >= 0 && !masks_.empty()) {
    // Unlike a pin, a mask leaves the order to the policy.
    std::vector<std::uint32_t>& mask = masks_[task.info.device % devices_.size()];
    submitted.workerids = mask.data();
    submitted.workerids_len = mask.size();
  }
}

}  // namespace starfmm::tasks
