#include "core/mesh/mesh.hpp"

#include <cmath>
#include <numbers>

namespace starfmm::core {

Mesh::Mesh(const detail::KernelModel& kernel, detail::ResultShape result, const MeshSettings& settings,
           detail::Isa isa)
    : settings_(settings),
      isa_(isa),
      result_(result),
      scaling_(kernel.direct->scaling()),
      parts_(kernel.source_parts),
      faxen_components_(kernel.to_check->traits().reads_attributes ? 3 : 0),
      components_(kernel.translation->values() + faxen_components_),
      splitting_(kernel, settings.cutoff, settings.shape.bandwidth),
      window_(settings.shape.width, settings.shape.oversampling),
      grid_(settings.periods, settings.extent, settings.cutoff, settings.shape),
      kernel_(grid_, splitting_),
      along_z_(LineFfts::of_rows(grid_.nodes[2], grid_.nodes[1])),
      along_y_(LineFfts::of_columns(grid_.nodes[1], grid_.highest[2] + 1, grid_.half_row())),
      along_x_(LineFfts::of_columns(grid_.nodes[0], grid_.highest[2] + 1, grid_.highest[2] + 1)) {
  for (int axis = 0; axis < 3; ++axis) {
    for (int wave = 0; wave <= grid_.highest[axis]; ++wave)
      corrections_[axis].push_back(
          std::pow(window_.transform(2 * std::numbers::pi * wave / grid_.nodes[axis]), -2));
  }
}

void Mesh::follow(const Periods& periods) {
  if (settings_.periods.count == 0 || periods.basis == settings_.periods.basis) return;
  settings_.periods = periods;
  grid_.follow(periods);
  kernel_ = {grid_, splitting_};
}

Workload Mesh::points_workload(Bytes work) const {
  WorkReader reader(work);
  double nodes = 0;
  double points = 0;
  for (const PatchJob& job : reader.next<PatchJob>()) nodes += static_cast<double>(job.patch.volume());
  for (const Run& run : reader.next<Run>()) points += run.count;
  const double rows = points * fields() * window_.width * window_.width;
  return {rows * window_.lanes,
          false,
          2 * rows * window_.width,
          "windows",
          points,
          8 * (nodes * fields() + 4 * points)};
}

Workload Mesh::transform_workload(Index output) const {
  const auto numbers = static_cast<double>(output);
  const double passes = std::log2(2.0 * grid_.nodes[0] * grid_.nodes[1]);
  return {numbers * passes, false, 2.5 * numbers * passes, "mesh_transforms", 0, 8 * numbers};
}

}  // namespace starfmm::core
