#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "bindings/c/guard.hpp"

using namespace starfmm;
using namespace starfmm::bindings;

struct starfmm_field : Field {};

namespace {

PlanPoints points_of(const starfmm_points& given) {
  PlanPoints points{.sources = array(given.sources, given.sources_size, "sources"),
                    .softening = array(given.softening, given.softening_size, "softening"),
                    .cell = array(given.box, given.box_size, "box"),
                    .attributes = array(given.attributes, given.attributes_size, "attributes")};
  static_assert(sizeof(starfmm_exclusion) == sizeof(Exclusion));
  if (given.exclusions != nullptr || given.exclusions_size != 0)
    points.exclusions =
        array(reinterpret_cast<const Exclusion*>(given.exclusions), given.exclusions_size, "exclusions");
  if (given.targets != nullptr || given.targets_size != 0)
    points.targets = array(given.targets, given.targets_size, "targets");
  if (given.active != nullptr || given.active_size != 0)
    points.active = array(given.active, given.active_size, "active");
  return points;
}

}  // namespace

const char* starfmm_message() { return last_message.data(); }

const char* starfmm_version() { return STARFMM_VERSION; }

starfmm_status starfmm_set_warning_sink(void (*sink)(const char* message, void* context), void* context) {
  return guarded([&] {
    set_warning_sink([=](std::string_view message) {
      if (sink != nullptr) sink(std::string(message).c_str(), context);
    });
  });
}

starfmm_status starfmm_options_create(starfmm_options** options) {
  return create(options, [] { return bindings::Settings(); });
}

starfmm_status starfmm_options_set_number(starfmm_options* options, const char* name, double value) {
  return guarded([&] { required(options, "options")->set(required(name, "name"), value); });
}

starfmm_status starfmm_options_set_numbers(starfmm_options* options, const char* name, const double* values,
                                           size_t size) {
  return guarded([&] {
    const std::span numbers = array(values, size, "values");
    required(options, "options")->set(required(name, "name"), std::vector(numbers.begin(), numbers.end()));
  });
}

starfmm_status starfmm_options_set_text(starfmm_options* options, const char* name, const char* value) {
  return guarded(
      [&] { required(options, "options")->set(required(name, "name"), required(value, "value")); });
}

starfmm_status starfmm_options_set_function(starfmm_options* options, starfmm_radial_function function,
                                            void* context) {
  return guarded([&] {
    required(options, "options")
        ->set_function([context, own = required(function, "function")](std::span<const double> distances,
                                                                       std::span<double> values) {
          if (const int status = own(distances.size(), distances.data(), values.data(), context); status != 0)
            throw Error("the kernel's function returned " + std::to_string(status));
        });
  });
}

void starfmm_options_destroy(starfmm_options* options) { delete options; }

starfmm_status starfmm_runtime_create(const starfmm_options* options, starfmm_runtime** runtime) {
  return create(runtime, [&] { return Runtime(settings_of(options).runtime); });
}

void starfmm_runtime_destroy(starfmm_runtime* runtime) { delete runtime; }

starfmm_status starfmm_plan_create(const starfmm_runtime* runtime, const starfmm_options* options,
                                   const double* sources, size_t sources_size, const double* targets,
                                   size_t targets_size, starfmm_plan** plan) {
  const starfmm_points points{sources, sources_size, targets, targets_size};
  return starfmm_plan_create_for(runtime, options, &points, plan);
}

starfmm_status starfmm_plan_create_for(const starfmm_runtime* runtime, const starfmm_options* options,
                                       const starfmm_points* points, starfmm_plan** plan) {
  return create(plan, [&] {
    const bindings::Settings settings = settings_of(options);
    const PlanPoints given = points_of(*required(points, "points"));
    return starfmm_plan{Plan(*required(runtime, "runtime"), settings.kernel(), given, settings.options),
                        runtime->rank() == 0};
  });
}

starfmm_status starfmm_plan_move(starfmm_plan* plan, const double* sources, size_t sources_size,
                                 const double* targets, size_t targets_size) {
  const starfmm_points points{sources, sources_size, targets, targets_size};
  return starfmm_plan_move_to(plan, &points);
}

starfmm_status starfmm_plan_move_to(starfmm_plan* plan, const starfmm_points* points) {
  return guarded([&] { required(plan, "plan")->plan.move(points_of(*required(points, "points"))); });
}

starfmm_status starfmm_plan_retarget(starfmm_plan* plan, const double* targets, size_t targets_size,
                                     const int64_t* active, size_t active_size) {
  return guarded([&] {
    const PlanPoints points = points_of({nullptr, 0, targets, targets_size, nullptr, 0, active, active_size});
    required(plan, "plan")->plan.retarget({points.targets, points.active});
  });
}

starfmm_status starfmm_plan_send_to_owners(starfmm_plan* plan, starfmm_array* arrays, size_t count) {
  return guarded([&] {
    std::vector<std::span<const std::byte>> given;
    for (starfmm_array& each : array(arrays, count, "arrays")) {
      each.owned = nullptr;
      each.owned_bytes = 0;
      given.push_back(array(static_cast<const std::byte*>(each.rows), each.bytes, "rows"));
    }
    const auto owned =
        required(plan, "plan")->plan.bytes_to_owners(given, std::vector<std::size_t>(count, 1));
    std::vector<std::unique_ptr<void, void (*)(void*)>> copies;
    for (const std::vector<std::byte>& rows : owned) {
      if (!copies.emplace_back(std::malloc(rows.size() + 1), std::free)) throw std::bad_alloc();
      std::ranges::copy(rows, static_cast<std::byte*>(copies.back().get()));
    }
    for (std::size_t n = 0; n < count; ++n) {
      arrays[n].owned = copies[n].release();
      arrays[n].owned_bytes = owned[n].size();
    }
  });
}

starfmm_status starfmm_plan_submit(starfmm_plan* plan, void* densities, void* values) {
  return guarded([&] {
    required(plan, "plan")->plan.submit(static_cast<DataHandle>(densities), static_cast<DataHandle>(values));
  });
}

starfmm_status starfmm_plan_submit_step(starfmm_plan* plan, void* positions, void* densities, void* values) {
  return guarded([&] {
    required(plan, "plan")
        ->plan.submit(static_cast<DataHandle>(positions), static_cast<DataHandle>(densities),
                      static_cast<DataHandle>(values));
  });
}

starfmm_status starfmm_plan_wait(starfmm_plan* plan) {
  return guarded([&] { required(plan, "plan")->plan.wait(); });
}

starfmm_status starfmm_plan_sizes(const starfmm_plan* plan, size_t* densities_size, size_t* values_size) {
  return guarded([&] {
    const Plan& own = required(plan, "plan")->plan;
    *required(densities_size, "densities_size") = own.source_count() * own.densities_per_source();
    *required(values_size, "values_size") = own.target_count() * own.values_per_target();
  });
}

starfmm_status starfmm_plan_evaluate(starfmm_plan* plan, const double* densities, size_t densities_size,
                                     double* values, size_t values_size) {
  return guarded([&] {
    required(plan, "plan")
        ->plan.evaluate(array(densities, densities_size, "densities"), array(values, values_size, "values"));
  });
}

starfmm_status starfmm_plan_energy(const starfmm_plan* plan, double* energy, double virial[9]) {
  return guarded([&] {
    const Statistics statistics = required(plan, "plan")->plan.statistics();
    if (std::isnan(statistics.energy))
      throw InputError("there is no energy: it needs the option 'virial', and an evaluation");
    std::ranges::copy(statistics.virial, required(virial, "virial"));
    *required(energy, "energy") = statistics.energy;
  });
}

starfmm_status starfmm_plan_accuracy(const starfmm_plan* plan, double* error_estimate, size_t* warnings) {
  return guarded([&] {
    const Statistics statistics = required(plan, "plan")->plan.statistics();
    *required(error_estimate, "error_estimate") = statistics.error_estimate;
    *required(warnings, "warnings") = statistics.warnings.size();
  });
}

starfmm_status starfmm_plan_warning(const starfmm_plan* plan, size_t index, const char** text) {
  return guarded([&] {
    thread_local std::vector<std::string> warnings;
    warnings = required(plan, "plan")->plan.statistics().warnings;
    if (index >= warnings.size())
      throw InputError("there is no such warning: the plan has given " + std::to_string(warnings.size()));
    *required(text, "text") = warnings[index].c_str();
  });
}

starfmm_status starfmm_plan_save_trace(starfmm_plan* plan, const char* path) {
  return guarded([&] {
    trace_format_of(required(path, "path"));
    const Timeline timeline = required(plan, "plan")->plan.take_trace();
    if (plan->writes) timeline.save(path);
  });
}

starfmm_status starfmm_plan_save_graph(starfmm_plan* plan, const char* path) {
  return guarded([&] { required(plan, "plan")->plan.graph().save(required(path, "path")); });
}

void starfmm_plan_destroy(starfmm_plan* plan) { delete plan; }

starfmm_status starfmm_solve_volume(const starfmm_runtime* runtime, const starfmm_options* options,
                                    const double corner[3], double width, int components,
                                    starfmm_density density, void* context, starfmm_field** potential) {
  return create(potential, [&] {
    Cube cube{.width = width};
    std::copy_n(required(corner, "corner"), 3, cube.corner.begin());
    const auto sample = [=, function = required(density, "density")](std::span<const double> places,
                                                                     std::span<double> values) {
      if (const int status = function(places.size() / 3, places.data(), values.data(), context); status != 0)
        throw Error("the density's function returned " + std::to_string(status));
    };
    return bindings::solve(*required(runtime, "runtime"), settings_of(options), cube, components, sample)
        .potential;
  });
}

starfmm_status starfmm_field_describe(const starfmm_field* field, int* components, double* error_estimate) {
  return guarded([&] {
    *required(components, "components") = required(field, "field")->components();
    *required(error_estimate, "error_estimate") = field->error_estimate();
  });
}

starfmm_status starfmm_field_evaluate(const starfmm_field* field, const double* points, size_t points_size,
                                      double* values, size_t values_size) {
  return guarded([&] {
    const std::vector<double> found =
        required(field, "field")->evaluate(array(points, points_size, "points"));
    if (found.size() != values_size)
      throw InputError("expected room for " + std::to_string(found.size()) + " values, but got " +
                       std::to_string(values_size));
    std::ranges::copy(found, array(values, values_size, "values").begin());
  });
}

starfmm_status starfmm_field_save(const starfmm_field* field, const char* path) {
  return guarded([&] { required(field, "field")->save(required(path, "path")); });
}

starfmm_status starfmm_field_load(const starfmm_runtime* runtime, const char* path, starfmm_field** field) {
  return create(field, [&] { return Field::load(*required(runtime, "runtime"), required(path, "path")); });
}

void starfmm_field_destroy(starfmm_field* field) { delete field; }
