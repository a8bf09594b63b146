// The C interface to layer operators, boundary-element solves, and quadratures of the caller's own.
#include <cstdlib>

#include "bindings/c/guard.hpp"

using namespace starfmm;
using namespace starfmm::bindings;

struct starfmm_layers : LayerOperator {};
struct starfmm_solution : BemSolution {};

namespace {

Boundary boundary_from(const starfmm_mesh* mesh) {
  const std::span vertices = array(required(mesh, "mesh")->vertices, mesh->vertices_size, "vertices");
  const std::span triangles = array(mesh->triangles, mesh->triangles_size, "triangles");
  return {3, {vertices.begin(), vertices.end()}, {triangles.begin(), triangles.end()}};
}

using Allocated = std::unique_ptr<int64_t, decltype(&std::free)>;

Allocated allocated_copy(const std::vector<std::int64_t>& numbers) {
  Allocated copy(static_cast<int64_t*>(std::malloc(sizeof(int64_t) * (numbers.size() + 1))), std::free);
  if (!copy) throw std::bad_alloc();
  std::ranges::copy(numbers, copy.get());
  return copy;
}

}  // namespace

starfmm_status starfmm_mesh_orient(const starfmm_mesh* mesh, int* triangles) {
  return guarded(
      [&] { std::ranges::copy(oriented(boundary_from(mesh)).elements, required(triangles, "triangles")); });
}

starfmm_status starfmm_layers_create(const starfmm_runtime* runtime, const starfmm_options* options,
                                     const starfmm_mesh* mesh, const double* targets, size_t targets_size,
                                     const double* normals, size_t normals_size, starfmm_layers** layers) {
  return create(layers, [&] {
    const Settings settings = settings_of(options);
    if (targets == nullptr && targets_size == 0)
      return LayerOperator(*required(runtime, "runtime"), settings.layer_kernel(), boundary_from(mesh),
                           settings.layers, settings.options);
    return LayerOperator(
        *required(runtime, "runtime"), settings.layer_kernel(), boundary_from(mesh), settings.layers,
        {array(targets, targets_size, "targets"), array(normals, normals_size, "normals")}, settings.options);
  });
}

starfmm_status starfmm_layers_sizes(const starfmm_layers* layers, size_t* densities_size,
                                    size_t* values_size) {
  return guarded([&] {
    *required(densities_size, "densities_size") = required(layers, "layers")->density_count();
    *required(values_size, "values_size") = layers->value_count();
  });
}

starfmm_status starfmm_layers_apply(starfmm_layers* layers, const double* densities, size_t densities_size,
                                    double* values, size_t values_size) {
  return guarded([&] {
    required(layers, "layers")
        ->apply(array(densities, densities_size, "densities"), array(values, values_size, "values"));
  });
}

void starfmm_layers_destroy(starfmm_layers* layers) { delete layers; }

starfmm_status starfmm_solve_bem(const starfmm_runtime* runtime, const starfmm_options* options,
                                 const starfmm_mesh* mesh, const double* targets, size_t targets_size,
                                 starfmm_solution** solution) {
  return create(solution, [&] {
    const Settings settings = settings_of(options);
    return solve_bem(*required(runtime, "runtime"), boundary_from(mesh), settings.problem(), settings.options,
                     array(targets, targets_size, "targets"));
  });
}

starfmm_status starfmm_solution_array(const starfmm_solution* solution, const char* name,
                                      const double** numbers, size_t* size) {
  return guarded([&] {
    const std::map<std::string, std::span<const double>> arrays{
        {"totals", required(solution, "solution")->totals},
        {"densities", solution->densities},
        {"field", solution->field}};
    const std::span found = find(arrays, required(name, "name"), "array");
    *required(numbers, "numbers") = found.data();
    *required(size, "size") = found.size();
  });
}

void starfmm_solution_destroy(starfmm_solution* solution) { delete solution; }

starfmm_status starfmm_near_pairs(const starfmm_runtime* runtime, const double* sources, size_t sources_size,
                                  const double* targets, size_t targets_size, const double* radii,
                                  size_t radii_size, int64_t** starts, int64_t** found) {
  return guarded([&] {
    *required(starts, "starts") = *required(found, "found") = nullptr;
    const NearPairs pairs =
        near_pairs(*required(runtime, "runtime"), array(sources, sources_size, "sources"),
                   array(targets, targets_size, "targets"), array(radii, radii_size, "radii"));
    Allocated first = allocated_copy(pairs.starts);
    *found = allocated_copy(pairs.sources).release();
    *starts = first.release();
  });
}

starfmm_status starfmm_plan_correct(starfmm_plan* plan, const int64_t* starts, size_t starts_size,
                                    const int64_t* columns, const double* values, size_t values_size) {
  return guarded([&] {
    required(plan, "plan")
        ->plan.correct({array(starts, starts_size, "starts"), array(columns, values_size, "columns"),
                        array(values, values_size, "values")});
  });
}
