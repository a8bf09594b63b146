#include "core/support/messages.hpp"
#include "core/support/warnings.hpp"
#include "core/transfers/point_transfer.hpp"
#include "solvers/boundary/mesh.hpp"
#include "solvers/krylov.hpp"
#include "solvers/layers/layer_check.hpp"
#include "starfmm/error.hpp"
#include "tasks/planning/inputs/validation.hpp"

namespace starfmm {
namespace {

using core::Index;
using solvers::finest_layer_tolerance;
using solvers::Vector;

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

/// It checks each product, and makes a finer one after a miss.
class LayerOperator::State {
 public:
  State(const Runtime& runtime, const LayerKernel& kernel, const Boundary& mesh, const Layers& layers,
        const LayerTargets* targets, const Options& options)
      : team(runtime), mesh_(mesh), options_(options) {
    team.work([&] {
      validate_for_layers(options);
      const solvers::LayerSum& sum = sum_.emplace(kernel, layers);
      Vector settings{options.tolerance, sum.decay.real(), sum.decay.imag(), sum.viscosity,
                      layers.linear ? 1.0 : 0.0};
      for (const auto factor :
           {layers.identity, layers.single, layers.double_layer, layers.adjoint, layers.hypersingular})
        settings.insert(settings.end(), {factor.real(), factor.imag()});
      if (targets != nullptr) {
        points_.emplace(targets->points.begin(), targets->points.end());
        normals_.assign(targets->normals.begin(), targets->normals.end());
        settings.insert(settings.end(), points_->begin(), points_->end());
      }
      solvers::require_same_on_all(team.ranks(), mesh, settings);
      product = make_product(options.tolerance);
      densities =
          sum.width * (layers.linear ? product->mesh.vertices.size() : product->mesh.triangles.size());
      values = sum.width * product->targets.points.size();
    });
  }

  /// Within the team's work. It sets this rank's run of the values.
  void apply(std::span<const double> x, std::span<double> own) {
    product->apply(x, own);
    if (options_.verify == Verify::never) return;
    if (!check_) check_.emplace(team, *sum_, *product);
    for (;; product->apply(x, own)) {
      const solvers::LayerCheck::Error error = check_->error_of(x, own);
      error_estimate_ = std::min(error.relative, 1.0);
      if (error.relative <= options_.tolerance || options_.order != 0) return;
      if (!refine(error.relative)) return warn_of(error);
    }
  }

  [[nodiscard]] LayerStatistics statistics() const {
    LayerStatistics all = product->statistics;
    all.plan = product->plan->statistics();
    all.plan.refinements += refinements_;
    if (check_) all.plan.error_estimate = error_estimate_;
    for (const std::string& warning : warnings_.all()) all.plan.warnings.push_back(warning);
    return all;
  }

  [[nodiscard]] std::span<double> own_part(std::span<double> all) const {
    return all.subspan(Index{product->own_targets.begin} * width(), own_values());
  }
  [[nodiscard]] std::size_t own_values() const { return Index{product->own_targets.size()} * width(); }
  [[nodiscard]] int width() const { return sum_->width; }

  solvers::Team team;
  std::unique_ptr<solvers::LayerProduct> product;
  std::size_t densities = 0;
  std::size_t values = 0;

 private:
  [[nodiscard]] std::unique_ptr<solvers::LayerProduct> make_product(double tolerance) const {
    Options options = options_;
    options.tolerance = tolerance;
    const LayerTargets targets{points_ ? *points_ : std::span<const double>(), normals_};
    return std::make_unique<solvers::LayerProduct>(team, *sum_, mesh_, points_ ? &targets : nullptr, options);
  }

  /// Returns false if no finer product would have a digit, or none can be made.
  bool refine(double error) {
    constexpr double finest = finest_layer_tolerance / 100;
    const double present = product->tolerance;
    if (present <= finest || !(error * finest / present < 0.1)) return false;
    team.ranks().checkpoint();
    std::unique_ptr<solvers::LayerProduct> finer;
    try {
      team.work([&] { finer = make_product(std::max(finest, present * options_.tolerance / error / 5)); });
    } catch (const InputError&) {
      return false;
    } catch (const MemoryError&) {
      return false;
    }
    product = std::move(finer);
    ++refinements_;
    return true;
  }

  void warn_of(const solvers::LayerCheck::Error& error) {
    const core::Warnings::Scope scope(warnings_);
    core::Warnings::raise(
        "the layers' sum nearly cancels, so no relative bound can hold: the absolute error is about " +
            core::rounded_text(error.absolute) + " at a target",
        "layers", team.ranks().rank() == 0, error_estimate_);
  }

  Boundary mesh_;
  std::optional<Vector> points_;  ///< of separate targets
  Vector normals_;
  Options options_;
  std::optional<solvers::LayerSum> sum_;
  std::optional<solvers::LayerCheck> check_;
  core::Warnings warnings_;
  double error_estimate_ = 0;
  int refinements_ = 0;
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

LayerStatistics LayerOperator::statistics() const { return state_->statistics(); }

Timeline LayerOperator::take_trace() const { return state_->product->plan->runner().take_trace(); }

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
