// How a plan divides its work between cores and devices.
#include "tests/devices/on_device.hpp"

namespace starfmm::test {
namespace {

class Division : public OnDevice {
 protected:
  /// The workers that are here, with devices that are said to be so many times as quick as those of gpu1.
  [[nodiscard]] Machine stated(double speed) const {
    Machine machine("gpu1");
    machine.cores = runtime_->workers();
    machine.devices = static_cast<int>(runtime_->devices().size());
    machine.device.single_gflops *= speed;
    machine.device.double_gflops *= speed;
    machine.device.launch_microseconds = machine.device.threads_to_fill = 1;
    return machine;
  }

  [[nodiscard]] std::int64_t tasks_on_devices(const Plan& plan) const {
    std::int64_t tasks = 0;
    for (const OperatorStatistics& op : plan.statistics().operators) tasks += device_tasks(op);
    return tasks;
  }

  Problem problem_ = on_themselves(clustered_points(12000, 1));
  Exact exact_{laplace_reference(), problem_, 200};
};

TEST_P(Division, SharesTheNearFieldWithADeviceAsQuickAsTheCores) {
  for (const char* policy : {"starfmm", "lws", "dmdas", "heteroprio", "modular-heft"}) {
    start(GetParam(), policy);
    Plan plan(mixed(), Laplace{}, problem_.sources, {.tolerance = 1e-4, .machine = stated(0.03)});
    EXPECT_LE(exact_.errors_of(plan.evaluate(problem_.densities)).values, 1e-4);
    const Statistics statistics = plan.statistics();
    const OperatorStatistics& near = statistics.operators[static_cast<int>(core::Op::near)];
    EXPECT_GT(near.cpu_tasks, 0) << policy;
    EXPECT_GT(device_tasks(near), 0) << policy;
    EXPECT_GT(statistics.launches, 0);
  }
}

TEST_P(Division, RefusesAPolicyThatStallsWithADevice) {
  start(GetParam(), "modular-gemm");
  EXPECT_THAT(message_of([&] { Plan(*runtime_, Laplace{}, problem_.sources); }),
              testing::HasSubstr("stalls"));
}

TEST_P(Division, LeavesOutADeviceThatWouldSlowTheRun) {
  Plan plan(mixed(), Laplace{}, problem_.sources, {.tolerance = 1e-4, .machine = stated(1e-5)});
  EXPECT_LE(exact_.errors_of(plan.evaluate(problem_.densities)).values, 1e-4);
  EXPECT_EQ(tasks_on_devices(plan), 0);
}

TEST_P(Division, TakesWorkFromADeviceThatIsSlowerThanItWasSaidToBe) {
  Plan plan(mixed(), Laplace{}, problem_.sources, {.tolerance = 1e-4, .machine = stated(1000)});
  static_cast<void>(plan.evaluate(problem_.densities));
  EXPECT_GT(tasks_on_devices(plan), 0);
  const double before = plan.graph().machine.device.single_gflops;
  plan.rebalance();
  EXPECT_LT(plan.graph().machine.device.single_gflops, before);
  EXPECT_LE(exact_.errors_of(plan.evaluate(problem_.densities)).values, 1e-4);
}

TEST_P(Division, KeepsTheNearFieldInSinglePrecisionAtTheDefaultTolerance) {
  for (const bool gradient : {false, true}) {
    Plan plan(*runtime_, Laplace{}, problem_.sources, {.gradient = gradient});
    const Errors errors = exact_.errors_of(plan.evaluate(problem_.densities));
    EXPECT_LE(std::max(errors.values, errors.gradients), 1e-6);
    EXPECT_TRUE(plan.statistics().single_device_near_field);
    EXPECT_EQ(plan.statistics().refinements, 0);
  }
}

TEST_P(Division, HoldsOnChargesThatCancelWithTheCheckAndWithout) {
  const Numbers ions = points("cube", 1000, 2);
  Problem problem = on_targets(joined(ions, moved(ions, {1, 1, 1}, {1e-4, 0, 0})), points("cube", 500, 3));
  for (std::size_t n = 0; n < 2000; ++n) problem.densities[n] = n < 1000 ? 1 : -1;
  for (const Verify verify : {Verify::automatic, Verify::never}) {
    Plan plan(*runtime_, Laplace{}, problem.sources, problem.targets, {.leaf_size = 2000, .verify = verify});
    EXPECT_LE(Exact(laplace_reference(), problem).errors_of(plan.evaluate(problem.densities)).values, 1e-6);
  }
}

INSTANTIATE_TEST_SUITE_P(Devices, Division, both_kinds(), by_kind);

}  // namespace
}  // namespace starfmm::test
