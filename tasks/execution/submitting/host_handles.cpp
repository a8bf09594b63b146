#include "tasks/execution/submitting/host_handles.hpp"

#include <starpu.h>

#include "starfmm/error.hpp"

namespace starfmm::tasks {

std::size_t doubles_in(DataHandle handle, const std::string& what) {
  if (handle == nullptr) return 0;
  const std::string subject = "the handle of the " + what;
  if (starpu_data_get_interface_id(handle) != STARPU_VECTOR_INTERFACE_ID)
    throw InputError(subject + " is not a vector: register it with starpu_vector_data_register");
  if (const std::size_t size = starpu_vector_get_elemsize(handle); size % sizeof(double) != 0)
    throw InputError(subject + " has elements of " + std::to_string(size) + " bytes, but must hold doubles");
  if (starpu_data_get_nb_children(handle) != 0) throw InputError(subject + " is partitioned");
  if (starpu_data_get_sequential_consistency_flag(handle) == 0)
    throw InputError(subject + " has no sequential consistency, so nothing would order its tasks with ours");
  return starpu_vector_get_nx(handle) * (starpu_vector_get_elemsize(handle) / sizeof(double));
}

void validate_handles(RowShapes shapes, DataHandle densities, DataHandle values) {
  validate_size(doubles_in(densities, "densities"), shapes.sources, shapes.densities, "densities");
  validate_size(doubles_in(values, "values"), shapes.targets, shapes.values, "values");
  if (densities == values && densities != nullptr)
    throw InputError("the densities and the values are one handle");
}

}  // namespace starfmm::tasks
