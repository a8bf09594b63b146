#include "solvers/bem/collocation.hpp"

#include "core/support/messages.hpp"
#include "solvers/layers/layer_mesh.hpp"
#include "solvers/layers/orientation.hpp"
#include "starfmm/detail/memory_limit.hpp"
#include "starfmm/error.hpp"
#include "tasks/planning/inputs/validation.hpp"

namespace starfmm::solvers {
namespace {

constexpr int most_iterations = 2000;

}  // namespace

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

Convergence Collocation::solve_one(const Equation& equation, const LayerOperator& layers, double tolerance,
                                   const Vector& right_side, Vector& density) const {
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
  SolveOptions options{.tolerance = tolerance, .max_iterations = most_iterations, .restart = 150};
  Vector diagonal;
  for (int n = run.begin; equation.is_first_kind && n < run.end; ++n)
    diagonal.insert(diagonal.end(), equation.width, panels[n].measure * panels[n].self_energy());
  if (equation.is_first_kind) options.preconditioner = jacobi(diagonal);

  Vector x(size);
  const Convergence outcome =
      Krylov(ranks, product, std::span(right_side).subspan(first, size), x, options).solve(&Krylov::gmres);
  density = whole_of(x);
  return outcome;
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
  // One that is out of range is left for the operator to refuse.
  const double tolerance = of_products.tolerance =
      options_.tolerance > 1e-2 ? options_.tolerance
                                : std::max(options_.tolerance * equation.telling_share,
                                           std::min(options_.tolerance, finest_layer_tolerance));
  std::unique_ptr<LayerOperator> layers;
  const auto solve_for = [&](const Vector& side, Vector& density) {
    for (;; layers.reset()) {
      team.ranks().checkpoint();
      if (!layers)
        layers = std::make_unique<LayerOperator>(team.runtime(), equation.kernel, boundary_, equation.layers,
                                                 of_products);
      const Convergence outcome = solve_one(equation, *layers, tolerance, side, density);
      solution.iterations += outcome.iterations;
      if (outcome.converged) return outcome.residual;
      if (outcome.iterations >= most_iterations || of_products.tolerance <= finest_layer_tolerance) {
        throw Error("GMRES did not converge: the residual is " + core::rounded_text(outcome.residual) +
                    " after " + std::to_string(outcome.iterations) + " iterations, and the tolerance is " +
                    core::text_of(tolerance));
      }
      // It has stalled. Densities that nearly cancel, as across a thin gap, magnify the products' rounding.
      of_products.tolerance = std::max(of_products.tolerance / 1000, finest_layer_tolerance);
    }
  };
  std::vector<Vector> densities(equation.right_sides);
  solution.densities.resize(given_triangles_ * columns);
  for (int side = 0; side < equation.right_sides; ++side) {
    Vector& density = densities[side];
    solution.residual = std::max(solution.residual, solve_for(right_side(side), density));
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
