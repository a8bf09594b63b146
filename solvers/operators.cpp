// The public solves, and the operators that need no state of their own.
#include <algorithm>

#include "core/support/messages.hpp"
#include "core/support/warnings.hpp"
#include "core/transfers/point_transfer.hpp"
#include "solvers/krylov.hpp"
#include "starfmm/error.hpp"
#include "starfmm/preconditioner.hpp"
#include "tasks/runtime/session.hpp"

namespace starfmm {
namespace {

using solvers::Krylov;

Convergence solve(Krylov::Cycle cycle, const Runtime& runtime, const LinearOperator& a,
                  std::span<const double> b, std::span<double> x, const SolveOptions& options) {
  const auto ranks = tasks::RuntimeParts(runtime).ranks->duplicate();
  Convergence outcome;
  ranks->together([&] {
    Krylov krylov(*ranks, a, b, x, options);
    for (const double setting : {options.tolerance, 1.0 * options.max_iterations, 1.0 * options.restart}) {
      if (ranks->from(0, setting) != setting)
        throw InputError("the solver's options differ from those of rank 0");
    }
    outcome = krylov.solve(cycle);
  });
  return outcome;
}

}  // namespace

Convergence cg(const Runtime& runtime, const LinearOperator& a, std::span<const double> b,
               std::span<double> x, const SolveOptions& options) {
  return solve(&Krylov::cg, runtime, a, b, x, options);
}

Convergence minres(const Runtime& runtime, const LinearOperator& a, std::span<const double> b,
                   std::span<double> x, const SolveOptions& options) {
  return solve(&Krylov::minres, runtime, a, b, x, options);
}

Convergence gmres(const Runtime& runtime, const LinearOperator& a, std::span<const double> b,
                  std::span<double> x, const SolveOptions& options) {
  return solve(&Krylov::gmres, runtime, a, b, x, options);
}

void detail::warn_if_looser(double of_product, double of_solver) {
  if (of_product <= of_solver) return;
  core::warn("the FMM's tolerance of " + core::text_of(of_product) + " is looser than the solver's of " +
             core::text_of(of_solver) + ": the solution is only as good as the products");
}

LinearOperator operator_of(Plan& plan) {
  const std::size_t densities = plan.source_count() * plan.densities_per_source();
  if (const std::size_t values = plan.target_count() * plan.values_per_target(); values != densities) {
    throw InputError("an operator must be square, but the plan takes " + std::to_string(densities) +
                     " densities and gives " + std::to_string(values) + " values");
  }
  const Statistics statistics = plan.statistics();
  return {densities, [&plan](auto x, auto y) { plan.evaluate(x, y); },
          statistics.method == Method::direct ? 0 : statistics.tolerance};
}

LinearOperator jacobi(std::span<const double> diagonal) {
  core::require_finite(diagonal, 1, "diagonal");
  if (const auto zero = std::ranges::find(diagonal, 0.0); zero != diagonal.end())
    throw InputError("row " + std::to_string(zero - diagonal.begin()) + " of the diagonal is zero");
  return {diagonal.size(), [divisors = solvers::Vector(diagonal.begin(), diagonal.end())](auto x, auto y) {
            solvers::require_vectors(divisors.size(), x, y);
            std::ranges::transform(x, divisors, y.begin(), std::divides());
          }};
}

LinearOperator stokes_preconditioner(const LinearOperator& velocity, int components,
                                     std::span<const double> pressure_mass) {
  if (!velocity.apply || components < 1)
    throw InputError("the velocities need an operator, and at least one component");
  if (std::ranges::any_of(pressure_mass, [](double mass) { return mass < 0; }))
    throw InputError("the pressures' mass has a negative entry");
  const std::size_t velocities = components * velocity.size;
  return {velocities + pressure_mass.size(), [=, pressure = jacobi(pressure_mass)](auto x, auto y) {
            solvers::require_vectors(velocities + pressure.size, x, y);
            for (int k = 0; k < components; ++k)
              velocity.apply(x.subspan(k * velocity.size, velocity.size),
                             y.subspan(k * velocity.size, velocity.size));
            pressure.apply(x.subspan(velocities), y.subspan(velocities));
          }};
}

}  // namespace starfmm
