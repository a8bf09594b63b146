// Softening, Hessians and moves with a device, against direct sums.
#include "tests/support/bodies.hpp"
#include "tests/devices/on_device.hpp"
#include "tests/support/host.hpp"
#include "tests/support/ions.hpp"

namespace starfmm::test {
namespace {

using DeviceBodies = OnDevice;

TEST_P(DeviceBodies, SoftenedFieldsFollowSmallMovesAndSteps) {
  // Single, mixed and double precision.
  for (const double tolerance : {1e-3, 1e-6, 1e-8}) {
    Bodies bodies = hernquist_cusp(1200, 1);
    Plan plan(runtime_.value(), Laplace{}, bodies.points(),
              {.tolerance = tolerance, .gradient = true, .leaf_size = 60, .hessian = tolerance != 1e-6});
    EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses)), tolerance);
    EXPECT_GT(device_tasks(plan.statistics().operators[static_cast<int>(core::Op::near)]), 0);

    // Bodies that coincided part, so the device's old copy of the points would be far off.
    bodies.positions = shaken(bodies.positions, 5e-5, 1);
    const HostVector positions(3 * bodies.size());
    const HostVector masses(bodies.size());
    const HostVector field(plan.values_per_target() * bodies.size());
    positions.produce(bodies.positions);
    masses.produce(bodies.masses);
    plan.submit(positions, masses, field).wait();
    EXPECT_LE(error_of(bodies, field.read()), tolerance);
    EXPECT_EQ(plan.statistics().rebuilds, 0);

    bodies.active = some_rows(bodies.size(), 5);
    plan.retarget({.active = bodies.active});
    EXPECT_LE(error_of(bodies, plan.evaluate(bodies.masses)), tolerance);
  }
}

TEST_P(DeviceBodies, HessiansOfOtherKernelsAndOfSeries) {
  const auto expect = [&](const KernelCase& kernel, const Problem& problem, Method method) {
    Plan plan(
        runtime_.value(), kernel.kernel, problem.sources, problem.targets,
        {.tolerance = 1e-3, .method = method, .leaf_size = 40, .dipoles = kernel.dipoles, .hessian = true});
    EXPECT_LE(error_with_hessians(kernel.reference, problem, plan.evaluate(problem.densities), 20), 1e-3)
        << kernel.name;
  };
  const auto problem = [](int row) {
    return on_targets(points("sphere", 600, 1), points("cube", 300, 2), row);
  };
  expect(kernel_case("helmholtz_dipoles"), problem(8), Method::kifmm);
  expect(kernel_case("laplace_dipoles"), problem(4), Method::balanced);
  expect({"laplace2d", Laplace2d{}, laplace2d_reference()}, from_above(problem(1)), Method::balanced);
}

TEST_P(DeviceBodies, MoleculesInACellThatChanges) {
  const Ions first = random_molecules(1000, dodecahedron, 0.02, 1);
  // Single, mixed and double precision.
  for (const double tolerance : {1e-3, 1e-6, 1e-8}) {
    Plan plan(runtime_.value(), Laplace{}, first.points(),
              first.options({.tolerance = tolerance, .leaf_size = 100, .virial = true}));
    const Ions ions = first.strained(0, 1, 1e-4);
    plan.move(ions.points());
    EXPECT_LE(error_of(plan.evaluate(ions.charges), exact_field(ions, 10), 10), tolerance);
    const Statistics found = plan.statistics();
    EXPECT_GT(device_tasks(found.operators[static_cast<int>(core::Op::near)]), 0);
    EXPECT_NEAR((found.virial[0] + found.virial[4] + found.virial[8]) / found.energy, 1, 3 * tolerance);
  }
  // Here the pairs are mutual.
  const Ions open = random_molecules(1000, std::nullopt, 0.02, 2);
  Plan plan(runtime_.value(), Laplace{}, open.points(), open.options({.leaf_size = 100}));
  EXPECT_LE(error_of(plan.evaluate(open.charges), exact_field(open)), 1e-6);
}

INSTANTIATE_TEST_SUITE_P(Devices, DeviceBodies, both_kinds(), by_kind);

}  // namespace
}  // namespace starfmm::test
