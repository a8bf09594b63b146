#include "starfmm/plan.hpp"

#include "starfmm/error.hpp"
#include "tasks/particles/particle_plan.hpp"

namespace starfmm {

class Plan::State : public tasks::ParticlePlan {
  using ParticlePlan::ParticlePlan;
};

Plan::Plan(const PlanPoints& points, const Runtime& runtime, const Kernel& kernel, const Options& options)
    : state_(std::make_unique<State>(tasks::RuntimeParts(runtime), kernel, options)) {
  place(points);
}

Plan::Plan(const Runtime& runtime, const Kernel& kernel, std::span<const double> sources,
           std::span<const double> targets, const Options& options)
    : Plan(PlanPoints{sources, targets}, runtime, kernel, options) {}

Plan::Plan(const Runtime& runtime, const Kernel& kernel, std::span<const double> points,
           const Options& options)
    : Plan(PlanPoints{points}, runtime, kernel, options) {}

Plan::Plan(Plan&& other) noexcept = default;
Plan& Plan::operator=(Plan&& other) noexcept = default;
Plan::~Plan() = default;

Plan::State& Plan::state() const {
  if (!state_) throw InputError("this plan has been moved from");
  return *state_;
}

void Plan::evaluate(std::span<const double> densities, std::span<double> values) {
  state().evaluate(densities, [&] { return values; });
}

std::vector<double> Plan::evaluate(std::span<const double> densities) {
  std::vector<double> values;
  state().evaluate(densities, [&] {
    values.resize(target_count() * values_per_target());
    return std::span(values);
  });
  return values;
}

Pending Plan::submit(DataHandle densities, DataHandle values) {
  Pending pending;
  pending.completion_ = state().submit(densities, values);
  return pending;
}

Pending Plan::submit(DataHandle positions, DataHandle densities, DataHandle values) {
  Pending pending;
  pending.completion_ = state().submit(positions, densities, values);
  return pending;
}

void Plan::wait() { state().wait(); }

void Plan::move(std::span<const double> sources, std::span<const double> targets) {
  place({sources, targets});
}

void Plan::place(const PlanPoints& points) { state().place(points); }

void Plan::move(std::span<const double> points) { place({points}); }

void Plan::retarget(const PlanTargets& targets) { state().retarget(targets); }

std::vector<std::vector<std::byte>> Plan::bytes_to_owners(std::span<const std::span<const std::byte>> arrays,
                                                          std::span<const std::size_t> element_bytes) {
  return state().send_to_owners(arrays, element_bytes);
}

void Plan::correct(const SparseRows& matrix) { state().correct(matrix); }

void Plan::rebalance() { state().rebalance(); }

std::vector<int> Plan::source_owners() const { return state().owners(false); }
std::vector<int> Plan::target_owners() const { return state().owners(true); }
std::size_t Plan::source_count() const { return state().shapes().sources; }
std::size_t Plan::target_count() const { return state().shapes().targets; }
std::size_t Plan::dimensions() const { return state().dimensions(); }
std::size_t Plan::densities_per_source() const { return state().shapes().densities; }
std::size_t Plan::values_per_target() const { return state().values_per_target(); }
Statistics Plan::statistics() const { return state().statistics(); }
Timeline Plan::take_trace() { return state().runner().take_trace(); }
TaskGraph Plan::graph() const { return state().runner().export_graph(); }

}  // namespace starfmm
