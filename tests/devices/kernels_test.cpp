// Kernels whose far field stays on the cores, wholly or in part.
#include "tests/devices/on_device.hpp"
#include "tests/support/triangles.hpp"
#include "tests/support/user_kernels.hpp"

namespace starfmm::test {
namespace {

using DeviceKernels = OnDevice;

TEST_P(DeviceKernels, TablesAndFiniteKernels) {
  for (const KernelCase& made : interpolated_cases(0.05)) {
    SCOPED_TRACE(made.name);
    const Problem problem = on_themselves(points("sphere", 801, 1), made.reference.densities);
    Plan plan(runtime_.value(), made.kernel, problem.sources,
              {.tolerance = 1e-4, .gradient = true, .leaf_size = 60, .verify = Verify::never});
    const Errors errors = Exact(made.reference, problem, 50).errors_of(plan.evaluate(problem.densities));
    EXPECT_LE(std::max(errors.values, errors.gradients), 1e-4);
    EXPECT_GT(device_tasks(plan.statistics().operators[static_cast<int>(core::Op::near)]), 0);
  }
}

TEST_P(DeviceKernels, BranchesAndAttributes) {
  const Problem problem = on_themselves(points("sphere", 801, 1));
  const Numbers attributes = densities(801, 3, true);
  Plan plan(runtime_.value(), ball_kernel(0.03),
            PlanPoints{.sources = problem.sources, .attributes = attributes},
            {.tolerance = 1e-4, .leaf_size = 60, .verify = Verify::never});
  EXPECT_LE(relative_difference(plan.evaluate(problem.densities), ball_sum(0.03, problem, attributes)), 1e-4);
  EXPECT_GT(device_tasks(plan.statistics().operators[static_cast<int>(core::Op::near)]), 0);
}

TEST_P(DeviceKernels, SpheresThatOverlapMatchTheCores) {
  const Problem problem = on_themselves(points("sphere", 801, 1), 3);
  Numbers radii = densities(801, 3, true);
  for (double& radius : radii) radius = 0.01 + 0.03 * radius;
  const auto with = [&](Device device) {
    const Runtime runtime({.device = device});
    return Plan(runtime, Rpy{}, PlanPoints{.sources = problem.sources, .attributes = radii},
                {.tolerance = 1e-7, .leaf_size = 60, .verify = Verify::never})
        .evaluate(problem.densities);
  };
  EXPECT_LE(relative_difference(with(kind_), with(Device::cpu)), 1e-7);
}

TEST_P(DeviceKernels, SurfacesUnderPlaneWaves) {
  const Problem problem = on_themselves(moved(points("sphere", 15001, 1), {8, 8, 8}, {}), 2);
  Plan plan(runtime_.value(), Helmholtz{6}, problem.sources,
            {.tolerance = 1e-3, .leaf_size = 150, .verify = Verify::never});
  EXPECT_LE(Exact(helmholtz_reference(6), problem, 20).errors_of(plan.evaluate(problem.densities)).values,
            1e-3);
  const Statistics statistics = plan.statistics();
  const OperatorStatistics& m2l = statistics.operators[static_cast<int>(core::Op::m2l)];
  EXPECT_GT(std::min(device_tasks(m2l), m2l.cpu_tasks), 0);
  EXPECT_THAT(statistics.warnings, testing::IsEmpty());
}

TEST_P(DeviceKernels, MaxwellHankelAndLayersMatchTheCores) {
  const Options options{.tolerance = 1e-6, .leaf_size = 60, .verify = Verify::never};
  const auto with = [&](Device device) {
    const Runtime runtime({.device = device});
    Options with_dipoles = options;
    with_dipoles.dipoles = true;
    return std::array{
        Plan(runtime, Maxwell{{3, 1}, true}, points("sphere", 801, 1), options).evaluate(densities(4806, 2)),
        Plan(runtime, Helmholtz2d{{40, 1}}, points("cube", 801, 1, 2), with_dipoles)
            .evaluate(densities(4806, 2)),
        LayerOperator(runtime, Laplace{}, triangulated_sphere(2), {.single = 1}, options)
            .apply(densities(128, 3))};
  };
  const auto found = with(kind_);
  const auto expected = with(Device::cpu);
  for (std::size_t n = 0; n < found.size(); ++n)
    EXPECT_LE(relative_difference(found[n], expected[n]), 1e-6) << n;
}

INSTANTIATE_TEST_SUITE_P(Devices, DeviceKernels, both_kinds(), by_kind);

}  // namespace
}  // namespace starfmm::test
