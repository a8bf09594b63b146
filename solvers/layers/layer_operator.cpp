#include "core/support/messages.hpp"
#include "core/support/stopwatch.hpp"
#include "core/transfers/point_transfer.hpp"
#include "solvers/boundary/mesh.hpp"
#include "solvers/krylov.hpp"
#include "solvers/layers/layer_correction.hpp"
#include "solvers/team.hpp"
#include "starfmm/error.hpp"
#include "tasks/particles/particle_plan.hpp"
#include "tasks/planning/inputs/validation.hpp"

namespace starfmm {
namespace {

using core::Index;
using core::Vec3;
using solvers::Vector;

/// Rounding in the corrections leaves no more digits.
constexpr double finest_layer_tolerance = 1e-10;

void validate_for_layers(const Options& options) {
  if (!(options.tolerance >= finest_layer_tolerance && options.tolerance <= 1e-2))
    throw InputError("the tolerance is " + core::text_of(options.tolerance) +
                     ", outside the range from 1e-2 to 1e-10 of layer operators");
  if (options.periodic != Periodic::none)
    throw InputError("layer operators have no periodic sums, since their corrections know no images");
  if (options.gradient || options.hessian || options.dipoles || options.vectors != 1 || options.virial ||
      options.min_distance != 0 || options.softening != 0 ||
      options.softening_kernel != SofteningKernel::spline)
    throw InputError(
        "a layer operator takes one density vector, and no options of points such as gradient, dipoles, "
        "min_distance or softening");
}

}  // namespace

/// Each rank takes a run of the triangles to the FMM, and a run of the targets.
class LayerOperator::State {
 public:
  State(const Runtime& runtime, const LayerKernel& kernel, const Boundary& given, const Layers& layers,
        const LayerTargets* given_targets, Options options)
      : team(runtime) {
    team.work([&] {
      const comm::Ranks& ranks = team.ranks();
      const core::Stopwatch stopwatch;
      validate_for_layers(options);
      const solvers::LayerSum& sum = sum_.emplace(kernel, layers);
      const solvers::LayerMesh& mesh = mesh_.emplace(given, sum, options.tolerance);
      const solvers::LayerPlaces& targets = targets_.emplace(mesh, sum, given_targets);
      Vector settings{options.tolerance, sum.decay.real(), sum.decay.imag(), sum.viscosity,
                      layers.linear ? 1.0 : 0.0};
      for (const auto factor :
           {layers.identity, layers.single, layers.double_layer, layers.adjoint, layers.hypersingular})
        settings.insert(settings.end(), {factor.real(), factor.imag()});
      if (given_targets != nullptr && ranks.size() > 1)
        settings.insert(settings.end(), given_targets->points.begin(), given_targets->points.end());
      solvers::require_same_on_all(ranks, given, settings);
      densities = sum.width * (layers.linear ? mesh.vertices.size() : mesh.triangles.size());
      values = sum.width * targets.points.size();
      own_triangles_ = solvers::run_of(ranks, std::ssize(mesh.triangles));
      own_targets_ = solvers::run_of(ranks, std::ssize(targets.points));
      const solvers::LayerCorrection correction(mesh, sum, targets, own_targets_, team.workers());
      for (const auto& part : correction.matrix->parts) statistics.corrected_pairs += part.entries;
      statistics.correction_seconds = stopwatch.seconds();

      const double accuracy = mesh.accuracy / ranks.reduced(correction.magnification, comm::Fold::max);
      const double finest =
          sum.point_kernel().definition().model(detail::use_of(sum.point_options(options))).finest_tolerance;
      options.tolerance = std::max({accuracy, finest, 1e-12});
      options.min_distance = mesh.min_distance;
      ranks.checkpoint();
      plan.emplace(tasks::RuntimeParts(runtime), sum.point_kernel(), sum.point_options(options));
      plan->set_correction(correction.matrix);
      place_points();
    });
  }

  /// Within the team's work. It sets this rank's run of the values.
  void apply(std::span<const double> x, std::span<double> own) {
    const core::Stopwatch stopwatch;
    const solvers::LayerSum& sum = *sum_;
    team.for_rows(
        own_triangles_.size(), [&](Index n) { spread(x, n); }, 4096);
    std::ranges::fill(own, 0.0);
    team.ranks().checkpoint();
    plan->evaluate_beside(point_densities_, point_values_, x, own);
    team.for_rows(own_targets_.size(), [&](Index n) {
      sum.gather(&point_values_[n * sum.point_values()], targets_->normal_at(own_targets_.begin + n),
                 &own[n * sum.width]);
    });
    statistics.product_seconds = stopwatch.seconds();
  }

  [[nodiscard]] std::span<double> own_part(std::span<double> all) const {
    return all.subspan(Index{own_targets_.begin} * width(), own_values());
  }
  [[nodiscard]] std::size_t own_values() const { return Index{own_targets_.size()} * width(); }
  [[nodiscard]] int width() const { return sum_->width; }

  solvers::Team team;
  std::optional<tasks::ParticlePlan> plan;
  std::size_t densities = 0;
  std::size_t values = 0;
  LayerStatistics statistics;

 private:
  void place_points() {
    Vector sources;
    Vector targets;
    const auto append = [](Vector& to, const Vec3& point) {
      to.insert(to.end(), point.begin(), point.end());
    };
    for (int n = own_triangles_.begin; n < own_triangles_.end; ++n) {
      first_points_.push_back(std::ssize(sources) / 3);
      for (const solvers::RulePoint& point : mesh_->triangles[n].rule)
        append(sources, mesh_->triangles[n].at(point.shares));
    }
    for (int n = own_targets_.begin; n < own_targets_.end; ++n) append(targets, targets_->points[n]);
    statistics.quadrature_points = std::ssize(sources) / 3;
    point_densities_.resize(statistics.quadrature_points * sum_->point_densities());
    point_values_.resize(Index{own_targets_.size()} * sum_->point_values());
    team.ranks().checkpoint();
    plan->place({sources, targets});
  }

  void spread(std::span<const double> x, Index own) {
    const Index number = own_triangles_.begin + own;
    const solvers::LayerMesh::Triangle& triangle = mesh_->triangles[number];
    std::array<Vec3, 3> at_corners{};
    for (int k = 0; k < 3; ++k)
      std::copy_n(&x[width() * (sum_->layers.linear ? triangle.vertices[k] : number)], width(),
                  at_corners[k].begin());
    double* row = point_densities_.data() + first_points_[own] * sum_->point_densities();
    for (const auto& [shares, weight] : triangle.rule) {
      const Vec3 density = shares[0] * at_corners[0] + shares[1] * at_corners[1] + shares[2] * at_corners[2];
      sum_->spread(weight * triangle.measure * density, triangle.normal, row);
      row += sum_->point_densities();
    }
  }

  std::optional<solvers::LayerSum> sum_;
  std::optional<solvers::LayerMesh> mesh_;
  std::optional<solvers::LayerPlaces> targets_;
  tree::Range own_triangles_;
  tree::Range own_targets_;
  std::vector<Index> first_points_;
  Vector point_densities_;
  Vector point_values_;
};

LayerOperator::LayerOperator(const Runtime& runtime, const LayerKernel& kernel, const Boundary& mesh,
                             const Layers& layers, const Options& options)
    : state_(std::make_shared<State>(runtime, kernel, mesh, layers, nullptr, options)) {}

LayerOperator::LayerOperator(const Runtime& runtime, const LayerKernel& kernel, const Boundary& mesh,
                             const Layers& layers, const LayerTargets& targets, const Options& options)
    : state_(std::make_shared<State>(runtime, kernel, mesh, layers, &targets, options)) {}

std::size_t LayerOperator::density_count() const { return state_->densities; }
std::size_t LayerOperator::value_count() const { return state_->values; }

void LayerOperator::apply(std::span<const double> densities, std::span<double> values) const {
  State& state = *state_;
  state.team.work([&] {
    tasks::validate_size(densities.size(), state.densities / state.width(), state.width(), "densities");
    tasks::validate_size(values.size(), state.values / state.width(), state.width(), "values");
    core::require_finite(densities, state.width(), "densities");
    Vector result(values.size());
    state.apply(densities, state.own_part(result));
    state.team.ranks().reduce(std::span(result), comm::Fold::sum);
    std::ranges::copy(result, values.begin());
  });
}

std::vector<double> LayerOperator::apply(std::span<const double> densities) const {
  Vector values(value_count());
  apply(densities, values);
  return values;
}

LayerStatistics LayerOperator::statistics() const {
  LayerStatistics statistics = state_->statistics;
  statistics.plan = state_->plan->statistics();
  return statistics;
}

Timeline LayerOperator::take_trace() const { return state_->plan->runner().take_trace(); }

LinearOperator operator_of(const LayerOperator& layers) {
  const auto& state = layers.state_;
  if (state->values != state->densities) {
    throw InputError("an operator must be square, but the layers take " + std::to_string(state->densities) +
                     " densities and give " + std::to_string(state->values) + " values");
  }
  return {state->own_values(), [state](std::span<const double> x, std::span<double> y) {
            state->team.work([&] {
              solvers::require_vectors(state->own_values(), x, y);
              Vector whole(state->densities);
              std::ranges::copy(x, state->own_part(whole).begin());
              state->team.ranks().reduce(std::span(whole), comm::Fold::sum);
              state->apply(whole, y);
            });
          }};
}

}  // namespace starfmm
