#include "tasks/planning/octree/chebyshev_stages.hpp"

#include "core/volume/leaf_operators.hpp"
#include "tasks/planning/costs/cost_models.hpp"

namespace starfmm::tasks {

Parameters ChebyshevStages::choose_parameters(const Domain& domain) const {
  Parameters chosen = with_common_surfaces(domain);
  chosen.direct = false;
  chosen.upward = chosen.downward = {};  // no table has a leaf's ancestors
  chosen.split.leaf_size = 1;
  chosen.split.costs = chebyshev_costs(request, chosen, core::Basis(polynomials_.degree).size());
  chosen.split = request.ranks.from(0, chosen.split);
  return chosen;
}

/// The leaves are given, and their tables are products of matrices, whose flops a core does about as it does
/// M2L's.
DeviceOutlook ChebyshevStages::weigh_devices(const PointCounts& counts, const Parameters& parameters) const {
  const tree::CostModel& costs = parameters.split.costs;
  const Machine& machine = request.machine;
  const double speed_up = machine.rates.at("spectra_double").interaction / 14 * machine.device.double_gflops *
                          machine.device.efficiency;
  const double leaves = 1e-9 * static_cast<double>(counts.sources) / counts.ranks;
  const auto chore_of = [&](double nanoseconds) {
    return Chore{leaves * nanoseconds, leaves * nanoseconds / speed_up};
  };
  const Chores chores{{chore_of(27 * costs.near_pair), chore_of(costs.box_to_target),
                       chore_of(costs.source_to_box), chore_of(costs.box + 216 * costs.far_pair)},
                      leaves * costs.point};
  return {chores, chores.devices_pay(machine)};
}

Screening ChebyshevStages::screen(const Domain& domain, const Parameters& parameters,
                                  const tree::Tree& /*tree*/) const {
  return {request.kernel, 2 * domain.root.half_width,
          request.options.order != 0 ? 16 : parameters.need.digits + polynomials_.spare_digits};
}

core::Arithmetic ChebyshevStages::choose_near_field(const PlanData& data, const Screening& /*screening*/,
                                                    bool /*far_pairs*/) const {
  core::Arithmetic near = data.parameters.near;
  // Devices multiply in double precision, and share the CPU's tables.
  near.single = near.single && data.division == Division::cores &&
                (request.options.precision == Precision::single ||
                 data.parameters.need.digits + polynomials_.spare_digits < 5.5);
  return near;
}

double ChebyshevStages::shortest_task(const Parameters& parameters) const {
  // A task reads all the tables, which takes about as long as applying them to a tenth of so many leaves.
  constexpr double leaves_for_tables = 300;
  return leaves_for_tables * 27 * parameters.split.costs.near_pair;
}

std::shared_ptr<core::LeafOperators> ChebyshevStages::make_leaves(const PlanData& data) const {
  return std::make_shared<core::LeafOperators>(
      core::LeafTables({request.kernel, polynomials_.plain, polynomials_.degree, request.options.vectors,
                        data.domain.root.half_width, data.orders.surfaces, data.parameters.near.single,
                        request.options.disk_cache},
                       data.orders.tables, request.workers));
}

}  // namespace starfmm::tasks
