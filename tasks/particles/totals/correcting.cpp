// How a plan takes a sparse correction, and adds its product.
#include <utility>

#include "core/support/stopwatch.hpp"
#include "starfmm/error.hpp"
#include "tasks/particles/particle_plan.hpp"
#include "tasks/particles/totals/sparse_rows.hpp"

namespace starfmm::tasks {

void ParticlePlan::correct(const SparseRows& matrix) {
  const PlanRunner::Turn turn(runner_);
  require_graph();
  std::shared_ptr<core::Correction> correction;
  ranks().together([&] {
    if (!ranks().any(!matrix.starts.empty() || !matrix.values.empty())) return;
    if (options_.virial) throw InputError("a correction has no energy and no virial");
    correction =
        correction_of(matrix, shapes_.targets * values_per_target_, shapes_.sources * shapes_.densities);
  });
  std::swap(correction_, correction);
  try {
    revise_in_place(revision(Revision::Reason::corrected));
  } catch (...) {
    correction_ = correction;
    throw;
  }
  is_corrected_ = correction_ != nullptr;
}

void ParticlePlan::evaluate_beside(std::span<const double> densities, std::span<double> values,
                                   std::span<const double> given, std::span<double> product) {
  const PlanRunner::Turn turn(runner_);
  run_corrected(
      densities, [&] { return values; }, given, [&] { return product; });
}

void ParticlePlan::run_corrected(std::span<const double> densities,
                                 const std::function<std::span<double>()>& make_values,
                                 std::span<const double> given,
                                 const std::function<std::span<double>()>& make_product) {
  const core::Stopwatch stopwatch;
  core::Memory& input = correction_->input;
  // Densities of another size are refused by the evaluation.
  if (runner_.has_graph() && std::cmp_less_equal(given.size_bytes(), input.size()))
    runner_.rewrite(input, [&] { std::ranges::copy(given, input.as<double>()); });
  run_with_totals(densities, make_values);
  runner_.add_corrections(make_product());
  if (!tuner_) runner_.set_seconds(stopwatch.seconds());
}

void ParticlePlan::refuse_if_corrected() const {
  if (is_corrected_)
    throw InputError("the plan's correction holds only for its present points: remove it first");
}

}  // namespace starfmm::tasks
