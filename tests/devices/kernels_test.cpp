// The near field of interpolated kernels on a device.
#include "tests/devices/on_device.hpp"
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

INSTANTIATE_TEST_SUITE_P(Devices, DeviceKernels, both_kinds(), by_kind);

}  // namespace
}  // namespace starfmm::test
