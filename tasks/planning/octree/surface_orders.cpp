#include "tasks/planning/octree/surface_orders.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

/// Boxes too many wavelengths wide are summed directly, unless the problem has more pairs than this.
constexpr double most_direct_pairs = 1e9;

struct Found {
  std::optional<core::SurfaceLevel> surfaces;
  double best_digits = 0;  ///< of all that were tried
  double spare_digits = 0;
};

core::SurfaceTables tables_for(const SurfaceProblem& problem, int depth) {
  std::vector<double> half_widths;
  for (int level = problem.domain.periodic_axes > 0 ? 0 : 2; level <= depth; ++level)
    half_widths.push_back(problem.domain.half_width(level));
  return {problem.request.kernel, half_widths, problem.request.workers, problem.request.options.disk_cache};
}

/// Those that a level should have beyond the tolerance's, if the kernel allows.
double spare_digits(const SurfaceProblem& problem, int level) {
  const auto& [request, domain, parameters, polynomials] = problem;
  const detail::KernelModel& kernel = request.kernel;
  // A periodic result lacks the longest waves, which outweigh the errors of the largest boxes in free
  // space. There are few such boxes, so more digits cost little.
  double wanted =
      domain.periodic_axes == 0
          ? 0
          : std::max({0.0, 0.9 - 0.3 * level, std::log10(0.3 * cancellation(request, domain, level))});
  // Leaves with tables cannot stop a tree::Chain, so their deep levels make up for what it would save.
  if (polynomials != nullptr)
    wanted += polynomials->spare_digits + 0.3 * kernel.target_derivatives * std::max(0, level - 6);
  const double most = kernel.tabulated
                          ? core::digits_of(core::best_order, false, parameters.need.demand) - 0.01
                          : -std::log10(std::max(kernel.finest_tolerance, 1e-12));
  return std::max(0.0, std::min(wanted, most - parameters.need.digits));
}

core::Requirement requirement_on(const SurfaceProblem& problem, int level, double extra_digits,
                                 int lowest_order) {
  core::Requirement need = problem.parameters.need;
  need.digits += extra_digits;
  need.may_be_single &= need.digits < 5.5 || !need.may_be_double || need.given_order != 0;
  // The rounding of the largest boxes' fields is more than a potential can bear if they cancel, as periodic
  // ones may.
  if (problem.polynomials != nullptr && need.may_be_double)
    need.may_be_single &= need.digits < 4.8 && problem.polynomials->spare_digits == 0 &&
                          (problem.domain.periodic_axes == 0 || level > 2);
  need.lowest_order = std::max(need.lowest_order, lowest_order);
  return need;
}

/// Without the spare digits if it must.
Found search(const SurfaceProblem& problem, const core::SurfaceTables& tables, int level, double extra_digits,
             double spare, int lowest_order) {
  const Request& request = problem.request;
  core::OrderSearch orders(tables, problem.parameters.near.isa, request.probes);
  const core::Requirement need = requirement_on(problem, level, extra_digits + spare, lowest_order);
  // Every rank needs the operators anyway, but a probe may come out differently on another processor.
  const auto surfaces = request.ranks.from(0, orders.find(problem.domain.half_width(level), need));
  if (!surfaces && spare > 0) return search(problem, tables, level, extra_digits, 0, lowest_order);
  return {surfaces, request.ranks.from(0, orders.best_digits()), spare};
}

bool may_sum_directly(const SurfaceProblem& problem, const Screening& screening) {
  if (problem.polynomials != nullptr) return false;
  const Domain& domain = problem.domain;
  const double pairs =
      static_cast<double>(domain.counts.sources) * static_cast<double>(domain.counts.targets);
  return std::isfinite(screening.reach) || (problem.request.kernel.wavenumber != 0.0 &&
                                            domain.periodic_axes == 0 && pairs <= most_direct_pairs);
}

[[noreturn]] void refuse_surfaces(const SurfaceProblem& problem, int level, double best_digits) {
  const auto& [request, domain, parameters, polynomials] = problem;
  const detail::KernelModel& kernel = request.kernel;
  const std::string goal = " to a tolerance of " + core::text_of(request.options.tolerance) +
                           (request.options.precision == Precision::single ? " in single precision" : "");
  if (const double k = std::abs(kernel.wavenumber); k * domain.half_width(level) > 1) {
    throw InputError("the domain is " +
                     core::text_of(std::round(k * domain.root.half_width / std::numbers::pi)) +
                     " wavelengths wide, too many to resolve" + goal + ": the limit is about " +
                     core::text_of(std::floor(4 * core::widest_wave(parameters.need) / std::numbers::pi)) +
                     (polynomials == nullptr ? "; the direct method has none" : ""));
  }
  throw InputError(
      "equivalent surfaces cannot represent the " + kernel.name + " kernel" + goal + ": they reach " +
      core::text_of(std::floor(10 * std::max(0.0, best_digits)) / 10) + " digits" +
      (kernel.scale_free ? "" : " on boxes " + core::text_of(2 * domain.half_width(level)) + " wide") +
      (polynomials == nullptr ? "; the direct method takes any kernel" : ""));
}

}  // namespace

double cancellation(const Request& request, const Domain& domain, int level) {
  return request.margins.charged ? std::ldexp(std::sqrt(domain.counts.sources), -2 * level) : 0;
}

core::SurfaceLevel choose_common_surfaces(const SurfaceProblem& problem) {
  constexpr int level = 2;  // the first that has expansions in free space
  const double spare = problem.polynomials != nullptr ? spare_digits(problem, level) : 0;
  const Found found = search(problem, tables_for(problem, level), level, 0, spare, 0);
  if (!found.surfaces) refuse_surfaces(problem, 0, found.best_digits);
  return *found.surfaces;
}

Orders choose_surface_orders(const SurfaceProblem& problem, const Screening& screening,
                             const tree::Tree& tree, const std::vector<bool>& in_use) {
  Orders orders{.of_level = std::vector<int>(in_use.size()),
                .surfaces = std::vector<core::SurfaceLevel>(in_use.size()),
                .spare_digits = problem.polynomials != nullptr ? problem.polynomials->spare_digits : 0};
  // From the leaves up, since a box needs at least its children's order.
  for (int level = tree.depth(), order = 0; level >= 0; --level) {
    if (!in_use[level]) continue;
    if (!orders.tables) orders.tables = tables_for(problem, tree.depth());
    const Found found =
        search(problem, *orders.tables, level, screening.extra_digits(problem.request.ranks, tree, level),
               spare_digits(problem, level), order);
    if (!found.surfaces) {
      if (!may_sum_directly(problem, screening)) refuse_surfaces(problem, level, found.best_digits);
      return {.unresolved = level};
    }
    orders.surfaces[level] = *found.surfaces;
    orders.of_level[level] = order = found.surfaces->shape.order;
    orders.single = orders.single || found.surfaces->single;
    orders.spare_digits = std::min(orders.spare_digits, found.spare_digits);
  }
  return orders;
}

}  // namespace starfmm::tasks
