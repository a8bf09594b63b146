#include "tasks/planning/inputs/validation.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numbers>

#include "core/expansions/series/orders.hpp"
#include "core/expansions/surface/orders.hpp"
#include "core/support/lengths.hpp"
#include "core/support/messages.hpp"
#include "core/transfers/point_transfer.hpp"
#include "starfmm/error.hpp"
#include "tasks/planning/balanced/balanced_stages.hpp"
#include "tasks/planning/inputs/cell.hpp"

namespace starfmm::tasks {
namespace {

void validate_ranges(const Options& options) {
  if (!(options.tolerance >= 1e-12 && options.tolerance <= 1e-2)) {
    throw InputError("the tolerance is " + core::text_of(options.tolerance) +
                     ", outside the range from 1e-12 to 1e-2");
  }
  const int highest = options.method == Method::balanced ? core::highest_series_order : core::highest_order;
  if (options.order != 0 && (options.order < core::lowest_order || options.order > highest)) {
    throw InputError("the order is " + std::to_string(options.order) + ", outside the range from 2 to " +
                     std::to_string(highest));
  }
  if (options.leaf_size < 0)
    throw InputError("the leaf size is " + std::to_string(options.leaf_size) + ", but cannot be negative");
  if (options.vectors < 1)
    throw InputError("the number of density vectors is " + std::to_string(options.vectors) +
                     ", but must be at least 1");
  if (!(options.min_distance >= 0 && std::isfinite(options.min_distance))) {
    throw InputError("min_distance is " + core::text_of(options.min_distance) +
                     ", but must be finite and not negative");
  }
  if (!(options.task_milliseconds >= 0 && std::isfinite(options.task_milliseconds))) {
    throw InputError("the task length is " + core::text_of(options.task_milliseconds) +
                     " ms, but must be finite and not negative");
  }
}

void validate_balanced(const detail::KernelModel& kernel, const Options& options) {
  if (!kernel.has_series)
    throw InputError("the balanced method has no series for the " + kernel.name +
                     " kernel, only for Laplace: use kifmm");
  if (options.periodic != Periodic::none && kernel.dimensions == 3)
    throw InputError("the balanced method has no periodic sums: use kifmm");
  if (!(options.theta >= lowest_theta && options.theta <= highest_theta)) {
    throw InputError("theta is " + core::text_of(options.theta) + ", outside the range from " +
                     core::text_of(lowest_theta) + " to " + core::text_of(highest_theta));
  }
  if (!(options.eta >= 0 && options.eta <= 1))
    throw InputError("eta is " + core::text_of(options.eta) + ", outside the range from 0 to 1");
  if (options.levels < 0 || options.levels > tree::deepest_level) {
    throw InputError("the number of levels is " + std::to_string(options.levels) +
                     ", outside the range from 1 to " + std::to_string(tree::deepest_level));
  }
  series_order(kernel, options);
}

void validate_method(const detail::KernelModel& kernel, const Options& options) {
  if (options.tune && options.deterministic)
    throw InputError(
        "a deterministic plan cannot be tuned, since its results would depend on measured times");
  if (options.method == Method::balanced) return validate_balanced(kernel, options);
  if (options.method == Method::direct) return;
  if (kernel.dimensions == 2 && !kernel.interpolated)
    throw InputError("the kifmm method has no surfaces for the " + kernel.name + " kernel: use balanced");
  if (options.theta != 0 || options.levels != 0 || options.eta != Options{}.eta)
    throw InputError("theta, eta and levels are for the balanced method, not for kifmm");
  if (options.tolerance < kernel.finest_tolerance && options.order == 0) {
    throw InputError("the tolerance is " + core::text_of(options.tolerance) + ", under the floor of " +
                     core::text_of(kernel.finest_tolerance) + " for the " + kernel.name +
                     " kernel with these sources and values");
  }
}

/// Returns the shortest of its lattice's vectors.
double validate_cell(const detail::KernelModel& kernel, const Options& options) {
  if (options.periodic != Periodic::none && kernel.lattice == detail::Lattice::none) {
    throw InputError("the " + kernel.name +
                     " kernel has no periodic sum; Laplace, Yukawa, Stokes and RPY have");
  }
  const core::Periods periods = periods_of(options);
  if (options.surroundings == Surroundings::vacuum &&
      (periods.count < 3 || kernel.lattice != detail::Lattice::screened || kernel.wavenumber != 0.0))
    throw InputError(
        "vacuum surroundings are for the Laplace kernel with three periodic axes: no other sum depends on "
        "them");
  if (options.min_distance > periods.shortest / 4) {
    throw InputError("min_distance is " + core::text_of(options.min_distance) +
                     ", over the limit of a quarter of the periodic box");
  }
  if (periods.count > 0 && kernel.wavenumber != 0.0 && kernel.wavenumber.imag() * periods.shortest < 1e-100)
    throw InputError("lambda times the periodic box is under the limit of 1e-100");
  return periods.shortest;
}

void validate_virial(const detail::KernelModel& kernel, const Options& options) {
  if (kernel.lattice != detail::Lattice::screened || options.dipoles)
    throw InputError(
        "the energy and the virial are for Laplace and Yukawa charges in space, without dipoles");
  if (options.vectors != 1) throw InputError("the energy and the virial are for one density vector");
}

/// `what` names the number, and is made only for an error.
template <class What>
void validate_length(const detail::AttributeRule& rule, double period, double length, const What& what) {
  if (!rule.is_even) {
    if (!std::isfinite(length))
      throw InputError(what() + " is " + core::text_of(length) + ", but must be finite");
    return;
  }
  if (!core::is_length(length) && !(length == 0 && rule.may_be_zero))
    core::require_length(length, what(), rule.may_be_zero);
  if (rule.name.empty() && rule.factor * length > 0.5000001 * period) {
    throw InputError(what() + " is " + core::text_of(length) +
                     ", but its spline's radius of 2.8 lengths must be at most half the periodic box");
  }
  // The images that overlap a sphere must all touch its cell.
  if (rule.factor * length > 0.8000001 * period)
    throw InputError(what() + " is " + core::text_of(length) +
                     ", over the limit of 0.4 times the periodic box");
}

void require_softened_form(const detail::KernelModel& kernel, const Options& options) {
  if (!kernel.softened) throw InputError("softening is for the Laplace kernel in space, without dipoles");
  if (options.method == Method::balanced) throw InputError("the balanced method has no softening: use kifmm");
}

}  // namespace

void validate_lengths(const detail::KernelModel& kernel, const Options& options,
                      std::span<const double> lengths, std::size_t sources) {
  const detail::AttributeRule& rule = kernel.attribute;
  if (rule.name.empty()) require_softened_form(kernel, options);
  const std::string name = rule.name.empty() ? "softening length" : rule.name;
  if (lengths.size() != sources) {
    throw InputError("there are " + std::to_string(lengths.size()) + " " +
                     (name == "radius" ? "radii" : name + "s") + " for " + std::to_string(sources) +
                     " sources");
  }
  const double period = periods_of(options).shortest;
  for (std::size_t row = 0; row < sources; ++row)
    validate_length(rule, period, lengths[row],
                    [&] { return "the " + name + " of row " + std::to_string(row) + " (counted from 0)"; });
}

std::span<const double> lengths_in(const detail::KernelModel& kernel, const PlanPoints& points) {
  const bool are_softening = kernel.attribute.name.empty();
  if (!are_softening && !points.softening.empty())
    throw InputError("softening is for the Laplace kernel in space, without dipoles");
  if (are_softening && !points.attributes.empty())
    throw InputError("the " + kernel.name +
                     " kernel takes no number of each source; RPY, Biot-Savart and some formulas do");
  return are_softening ? points.softening : points.attributes;
}

Options resolved(const detail::KernelModel& kernel, Options options) {
  options.gradient = options.gradient || options.hessian || options.virial;
  if (options.method == Method::automatic)
    options.method = kernel.dimensions == 2 && kernel.has_series ? Method::balanced : Method::kifmm;
  if (options.method == Method::balanced && options.theta == 0) options.theta = usual_theta;
  return options;
}

void validate(const detail::KernelModel& kernel, const Options& options) {
  validate_ranges(options);
  validate_method(kernel, options);
  if (options.virial) validate_virial(kernel, options);
  const double period = validate_cell(kernel, options);
  if (options.softening != 0) {
    validate_length({.factor = kernel.attribute.factor}, period, options.softening,
                    [] { return std::string("the softening length"); });
    require_softened_form(kernel, options);
  }
  if (kernel.attribute.common != 0)
    validate_length(kernel.attribute, period, kernel.attribute.common,
                    [&] { return "the " + kernel.attribute.name; });
  if (options.precision == Precision::single && !kernel.fits_single)
    throw InputError("single precision cannot hold the numbers of the " + kernel.name + " kernel");
}

void validate_coordinates(std::span<const double> coordinates, const std::string& what, int dimensions,
                          const core::Workers& workers) {
  if (coordinates.size() % dimensions != 0) {
    throw InputError("the " + what + " have " + std::to_string(coordinates.size()) +
                     " coordinates, which is not a multiple of " + std::to_string(dimensions));
  }
  if (coordinates.size() / dimensions > 2'000'000'000)
    throw InputError("there are more " + what + " than the limit of 2e9");
  core::require_finite(coordinates, dimensions, what.c_str(), workers);
}

tree::PointSets checked_points(const comm::Ranks& ranks, std::span<const double> sources,
                               std::span<const double> targets, int dimensions,
                               const core::Workers& workers) {
  validate_coordinates(sources, "sources", dimensions, workers);
  std::atomic<bool> differ = sources.size() != targets.size();
  workers.for_ranges(
      differ || sources.data() == targets.data() ? 0 : std::ssize(sources), core::Index{1} << 17,
      [&](core::Index begin, core::Index end) {
        if (!std::equal(sources.begin() + begin, sources.begin() + end, targets.begin() + begin))
          differ = true;
      });
  if (!ranks.any(differ)) return {sources};
  validate_coordinates(targets, "targets", dimensions, workers);
  return {sources, targets};
}

void validate_width(const detail::KernelModel& kernel, const Options& options, double width) {
  // Its powers would leave the range of doubles in the smallest boxes.
  if (const double core = kernel.direct->traits().core;
      !kernel.is_users() && core > 0 && !(core < 1e30 * width && width < 1e30 * core))
    throw InputError("the kernel's length is " + core::text_of(core) + ", and the points span " +
                     core::rounded_text(width) + ": the limit of their ratio is 1e30");
  const double wavelengths = std::abs(kernel.wavenumber.real()) * width / (2 * std::numbers::pi);
  // The rounding of a distance must leave its phase within the tolerance.
  const double most = 2e14 * options.tolerance;
  if (wavelengths > most) {
    throw InputError("the domain is " + core::text_of(std::round(wavelengths)) +
                     " wavelengths wide, over the limit of " + core::text_of(std::round(most)) +
                     " that double precision sets at this tolerance");
  }
  if (-kernel.wavenumber.imag() * width > 300) {
    throw InputError("the wavenumber's negative imaginary part makes the kernel grow by exp(" +
                     core::text_of(std::round(-kernel.wavenumber.imag() * width)) +
                     ") across the domain, over the limit of exp(300)");
  }
}

void validate_size(std::size_t size, std::size_t rows, std::size_t row_size, const std::string& what) {
  if (size == rows * row_size) return;
  throw InputError("expected " + std::to_string(rows * row_size) + " " + what + " (" + std::to_string(rows) +
                   " rows of " + std::to_string(row_size) + "), but got " + std::to_string(size));
}

void validate_arrays(RowShapes shapes, std::span<const double> densities, std::span<const double> values) {
  validate_size(densities.size(), shapes.sources, shapes.densities, "densities");
  validate_size(values.size(), shapes.targets, shapes.values, "values");
  const std::less<const double*> before;
  if (before(densities.data(), values.data() + values.size()) &&
      before(values.data(), densities.data() + densities.size())) {
    throw InputError("the densities and the values overlap in memory");
  }
}

}  // namespace starfmm::tasks
