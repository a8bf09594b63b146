#include "solvers/bem/collocation.hpp"

#include "core/support/messages.hpp"
#include "solvers/layers/orientation.hpp"
#include "starfmm/detail/memory_limit.hpp"
#include "starfmm/error.hpp"
#include "tasks/planning/inputs/validation.hpp"

namespace starfmm::solvers {

Collocation::Collocation(const Team& its_team, const Boundary& given, Mesh::Parts parts,
                         const Options& options, std::span<const double> targets)
    : team(its_team),
      mesh(checked_surface(given, parts, team.ranks().rank() == 0)),
      boundary_(boundary_of(mesh, given)),
      given_triangles_(given.elements.size() / 3),
      options_(options),
      targets_(targets) {
  tasks::validate_coordinates(targets, "targets");
  for (const Element& element : mesh.elements) {
    const auto corner = [&](int k) {
      return core::row_of(given.vertices, mesh.given_vertices[element.vertices[k]]);
    };
    panels.emplace_back(3, std::array{corner(0), corner(1), corner(2)});
  }
}

Vector Collocation::solve_one(const Equation& equation, const LayerOperator& layers,
                              const Vector& right_side) {
  const comm::Ranks& ranks = team.ranks();
  const tree::Range run = run_of(ranks, std::ssize(panels));
  const Index first = Index{run.begin} * equation.width;
  const std::size_t size = Index{run.size()} * equation.width;
  const auto whole_of = [&](std::span<const double> own) {
    Vector whole(right_side.size());
    std::ranges::copy(own, whole.begin() + first);
    ranks.reduce(std::span(whole), comm::Fold::sum);
    return whole;
  };
  LinearOperator product = operator_of(layers);
  if (equation.complete) {
    product.apply = [&, plain = product.apply](std::span<const double> x, std::span<double> y) {
      plain(x, y);
      Vector term(right_side.size());
      equation.complete(whole_of(x), term);
      std::transform(y.begin(), y.end(), term.begin() + first, y.begin(), std::plus{});
    };
  }
  SolveOptions options{.tolerance = options_.tolerance, .max_iterations = 2000, .restart = 150};
  Vector diagonal;
  for (int n = run.begin; equation.is_first_kind && n < run.end; ++n)
    diagonal.insert(diagonal.end(), equation.width, panels[n].measure * panels[n].self_energy());
  if (equation.is_first_kind) options.preconditioner = jacobi(diagonal);

  Vector x(size);
  const Convergence outcome =
      Krylov(ranks, product, std::span(right_side).subspan(first, size), x, options).solve(&Krylov::gmres);
  if (!outcome.converged) {
    throw Error("GMRES did not converge: the residual is " + core::rounded_text(outcome.residual) +
                " after " + std::to_string(outcome.iterations) + " iterations, and the tolerance is " +
                core::text_of(options.tolerance));
  }
  solution.iterations += outcome.iterations;
  solution.residual = std::max(solution.residual, outcome.residual);
  return whole_of(x);
}

std::vector<Vector> Collocation::solve(const Equation& equation,
                                       const std::function<Vector(int)>& right_side) {
  const std::size_t width = equation.width;
  const std::size_t columns = solution.columns = width * equation.right_sides;
  const std::size_t targets = targets_.size() / 3;
  detail::require_memory(8 * static_cast<double>(columns * (2 * given_triangles_ + targets)), "the solution");
  // The vectors of GMRES are rough, so their sums cancel, but the solution does not feel that.
  Options of_products = options_;
  of_products.verify = Verify::never;
  team.ranks().checkpoint();
  auto layers = std::make_unique<LayerOperator>(team.runtime(), equation.kernel, boundary_, equation.layers,
                                                of_products);
  std::vector<Vector> densities;
  solution.densities.resize(given_triangles_ * columns);
  for (int side = 0; side < equation.right_sides; ++side) {
    const Vector& density = densities.emplace_back(solve_one(equation, *layers, right_side(side)));
    for (std::size_t n = 0; n < panels.size(); ++n)
      std::copy_n(&density[n * width], width,
                  &solution.densities[mesh.elements[n].given * columns + side * width]);
  }
  solution.statistics = layers->statistics();
  team.ranks().checkpoint();
  if (options_.trace) solution.timeline = layers->take_trace();
  if (!team.ranks().any(targets > 0)) return densities;

  layers.reset();
  of_products.trace = false;
  layers = std::make_unique<LayerOperator>(team.runtime(), equation.kernel, boundary_, equation.radiating,
                                           LayerTargets{targets_, {}}, of_products);
  solution.field.resize(targets * columns);
  for (int side = 0; side < equation.right_sides; ++side) {
    const Vector field = layers->apply(densities[side]);
    for (std::size_t n = 0; n < targets; ++n)
      std::copy_n(&field[n * width], width, &solution.field[n * columns + side * width]);
  }
  return densities;
}

}  // namespace starfmm::solvers
