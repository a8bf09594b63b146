// Whole evaluations with a device, against direct sums.
#include <starpu.h>

#include "tests/devices/on_device.hpp"
#include "tests/support/hard_inputs.hpp"
#include "tests/support/laplace_methods.hpp"
#include "tests/support/user_kernels.hpp"

namespace starfmm::test {
namespace {

using core::Op;
using testing::HasSubstr;

const OperatorStatistics& of(const Statistics& statistics, Op op) {
  return statistics.operators[static_cast<int>(op)];
}

/// By StarPU's counters, since the last call: to the devices, and from them.
std::array<long long, 2> bytes_moved() {
  std::array<long long, 2> bytes{};
  for (int bus = 0; bus < starpu_bus_get_count(); ++bus) {
    starpu_profiling_bus_info info{};
    starpu_bus_get_profiling_info(bus, &info);
    bytes[starpu_node_get_kind(starpu_bus_get_src(bus)) == STARPU_CPU_RAM ? 0 : 1] += info.transferred_bytes;
  }
  return bytes;
}

class Evaluation : public OnDevice {
 protected:
  Statistics expect_right(const Runtime& runtime, const KernelCase& kernel, const Problem& problem,
                          const Options& options) const {
    Plan plan(runtime, kernel.kernel, problem.sources, problem.targets, options);
    const Errors errors = Exact(kernel.reference, problem, 300).errors_of(plan.evaluate(problem.densities));
    EXPECT_LE(std::max(errors.values, errors.gradients), options.tolerance) << kernel.name;
    return plan.statistics();
  }

  void expect_all_there(const Statistics& statistics) const {
    using enum Op;
    for (const Op op : {s2m, m2m, m2l, l2l, l2t, near})
      EXPECT_GT(device_tasks(of(statistics, op)), 0) << core::name_of(op);
    for (const Op op : all_device_operators())
      EXPECT_EQ(of(statistics, op).cpu_tasks, 0) << core::name_of(op);
  }

  KernelCase laplace_{"laplace", Laplace{}, laplace_reference()};
};

TEST_P(Evaluation, MeetsTheToleranceWithEveryOperatorOnTheDevice) {
  const Problem problem = on_themselves(points("ellipsoid", 2501, 1));
  for (const double tolerance : {1e-3, 1e-5, 1e-8}) {
    for (const bool gradient : {false, true})
      expect_all_there(expect_right(*runtime_, laplace_, problem,
                                    {.tolerance = tolerance, .gradient = gradient, .leaf_size = 150}));
  }
  expect_all_there(expect_right(*runtime_, laplace_, problem, {.tolerance = 1e-12, .leaf_size = 150}));
}

TEST_P(Evaluation, MeetsTheFinestToleranceForGradientsExhaustive) {
  expect_all_there(expect_right(*runtime_, laplace_, on_themselves(points("ellipsoid", 2501, 1)),
                                {.tolerance = 1e-12, .gradient = true, .leaf_size = 150}));
}

TEST_P(Evaluation, MeetsTheToleranceForTheOtherKernels) {
  for (const char* name : {"yukawa", "helmholtz", "stokes", "biot_savart"}) {
    const KernelCase kernel = kernel_case(name);
    const Problem problem = on_themselves(points("ellipsoid", 1001, 2), kernel.reference.densities);
    expect_all_there(expect_right(*runtime_, kernel, problem, {.tolerance = 1e-5, .leaf_size = 60}));
  }
}

TEST_P(Evaluation, HoldsOnHardGeometry) {
  const Numbers cube = points("cube", 700, 3);
  const Numbers tiny = moved(points("sphere", 500, 4), {1e-9, 1e-9, 1e-9}, {0.3, 0.3, 0.3});
  for (const Problem& problem :
       {on_themselves(points("cube", 1, 5)), on_themselves(points("cube", 3, 5)),
        on_themselves(joined(cube, Numbers(900, 0.25))), on_themselves(joined(cube, tiny)),
        on_targets(cube, {cube.begin(), cube.begin() + 300}),
        on_targets(cube, moved(cube, {1, 1, 1}, {1e6, 0, 0})),
        on_themselves(joined(cube, {0, 0, 0, 1e-100, 0, 0})),
        on_themselves(moved(cube, {1e-40, 1e-40, 1e-40}, {-4e-39, 0, 0})),
        on_themselves(moved(cube, {3e25, 3e25, 3e25}, {}))}) {
    for (const double tolerance : {1e-3, 1e-6})
      expect_right(*runtime_, laplace_, problem, {.tolerance = tolerance, .gradient = true, .leaf_size = 80});
  }
  expect_right(*runtime_, laplace_, on_themselves(cube), {.tolerance = 1e-12, .method = Method::direct});
}

TEST_P(Evaluation, IsCheckedOnTheCpuAndRefined) {
  const Statistics statistics =
      expect_right(*runtime_, laplace_, distant_molecules(300, 10), {.tolerance = 1e-3, .leaf_size = 60});
  EXPECT_GT(statistics.refinements, 0);
  EXPECT_GT(of(statistics, Op::verify).cpu_tasks, 0);
  EXPECT_GT(device_tasks(of(statistics, Op::s2m)), 0);
}

TEST_P(Evaluation, LeavesOutPairsWithinMinDistance) {
  for (const double tolerance : {1e-3, 1e-6}) {
    expect_right(*runtime_, {"beyond", Laplace{}, beyond(0.05, laplace_reference())},
                 on_themselves(clustered_points(600, 13)),
                 {.tolerance = tolerance, .leaf_size = 40, .verify = Verify::never, .min_distance = 0.05});
  }
}

TEST_P(Evaluation, TheBalancedMethodHasItsNearFieldOnTheDeviceAndItsSeriesOnTheCpu) {
  for (const auto& [way, tolerance] :
       {std::pair{balanced_space, 1e-3}, {balanced_plane, 1e-3}, {balanced_plane, 1e-11}}) {
    const KernelCase kernel{way.name, way.kernel(), way.reference()};
    const Problem problem = way.posed(on_themselves(moved(clustered_points(1500, 8), {40, 40, 40}, {})));
    const Statistics statistics =
        expect_right(*runtime_, kernel, problem,
                     {.tolerance = tolerance, .gradient = true, .method = way.method, .levels = 3});
    EXPECT_GT(device_tasks(of(statistics, Op::near)), 0);
    EXPECT_EQ(of(statistics, Op::near).cpu_tasks, 0);
    EXPECT_GT(of(statistics, Op::m2l).cpu_tasks, 0);
  }
}

TEST_P(Evaluation, LeavesTheTasksOfAFormulaWithoutDeviceCodeOnTheCpu) {
  std::string warning;
  const WarningSink before = set_warning_sink([&](std::string_view text) { warning = text; });
  const Statistics statistics =
      expect_right(*runtime_, field_kernel(), on_themselves(clustered_points(800, 6)),
                   {.tolerance = 1e-3, .leaf_size = 40});
  set_warning_sink(before);
  EXPECT_THAT(warning, HasSubstr("no device code"));
  using enum Op;
  for (const Op op : {s2m, l2t, near}) EXPECT_EQ(device_tasks(of(statistics, op)), 0);
  for (const Op op : {m2m, m2l, l2l}) EXPECT_GT(device_tasks(of(statistics, op)), 0);
}

TEST_P(Evaluation, IsSplitBetweenCpuAndDeviceUnderEachPolicy) {
  EXPECT_EQ(runtime_->scheduler(), "starfmm");
  const Problem problem = on_themselves(points("sphere", 8001, 7));
  const Exact exact(laplace_.reference, problem, 300);
  for (const char* policy : {"starfmm", "dmda", "dmdas", "heteroprio", "lws", "eager"}) {
    SCOPED_TRACE(policy);
    // Models from earlier runs might know this device as too slow to use.
    const ScopedVariable forget("STARPU_CALIBRATE", "2");
    start(GetParam(), policy);
    Plan plan(mixed(), Laplace{}, problem.sources,
              {.tolerance = 1e-4, .leaf_size = 100, .task_milliseconds = 0.3});
    std::array<std::int64_t, 2> tasks{};
    // On a busy machine, one kind of worker may take all the tasks of several evaluations.
    for (int round = 0; round < 5 || (round < 500 && std::ranges::min(tasks) == 0); ++round) {
      EXPECT_LE(exact.errors_of(plan.evaluate(problem.densities)).values, 1e-4);
      const Statistics statistics = plan.statistics();
      for (const Op op : all_device_operators()) {
        tasks[0] += of(statistics, op).cpu_tasks;
        tasks[1] += device_tasks(of(statistics, op));
      }
    }
    EXPECT_THAT(tasks, testing::Each(testing::Gt(0)));
    expect_all_there(expect_right(*runtime_, laplace_, on_themselves(clustered_points(600, 1)),
                                  {.tolerance = 1e-4, .leaf_size = 23}));
  }
}

TEST_P(Evaluation, MovesOnlyDensitiesAndResultsTheSecondTime) {
  if (runtime_->devices().size() > 1) GTEST_SKIP() << "several devices also trade expansions";
  constexpr long long count = 3001;
  const Numbers sources = points("plummer", count, 8);
  Plan plan(*runtime_, Laplace{}, sources, {.tolerance = 1e-4, .gradient = true, .leaf_size = 80});
  static_cast<void>(plan.evaluate(densities(count, 1)));
  EXPECT_GT(bytes_moved()[0], 8 * 4 * count);
  const Problem problem{sources, sources, densities(count, 2)};
  EXPECT_LE(Exact(laplace_.reference, problem, 100).errors_of(plan.evaluate(problem.densities)).gradients,
            1e-4);
  // A block of densities ends in its largest magnitude.
  const long long blocks = of(plan.statistics(), Op::load).cpu_tasks;
  EXPECT_THAT(bytes_moved(), testing::ElementsAre(8 * (count + blocks), 8 * 4 * count));
}

TEST_P(Evaluation, HoldsWithLessMemoryThanTheWorkingSet) {
  // On CUDA, StarPU withholds 160 MB from large arrays.
  const int megabytes = GetParam() == Device::cuda ? 260 : 24;
  const ScopedVariable cap(GetParam() == Device::cuda ? "STARPU_LIMIT_CUDA_MEM" : "STARPU_LIMIT_OPENCL_MEM",
                           std::to_string(megabytes));
  start(GetParam());
  const Problem problem = on_themselves(points("cube", std::size_t{5000} * megabytes, 9));
  Plan plan(*runtime_, Laplace{}, problem.sources,
            {.tolerance = 1e-3, .gradient = true, .leaf_size = 60, .task_milliseconds = 1});
  const Exact exact(laplace_.reference, problem, 100);
  for (int round = 0; round < 2; ++round) {
    bytes_moved();
    const Errors errors = exact.errors_of(plan.evaluate(problem.densities));
    EXPECT_LE(std::max(errors.values, errors.gradients), 1e-3);
  }
  expect_all_there(plan.statistics());
  EXPECT_GT(bytes_moved()[0], 2 * 8 * std::ssize(problem.densities)) << "nothing was evicted";
}

TEST_P(Evaluation, RefusesATaskThatTheDeviceCannotHoldUnlessTheCpuMayRunIt) {
  const ScopedVariable cap(GetParam() == Device::cuda ? "STARPU_LIMIT_CUDA_MEM" : "STARPU_LIMIT_OPENCL_MEM",
                           GetParam() == Device::cuda ? "162" : "2");
  start(GetParam());
  const Problem problem = on_themselves(points("sphere", 1501, 10));
  const Options options{.tolerance = 1e-8, .leaf_size = 50};
  EXPECT_THAT(message_of([&] { Plan(*runtime_, Laplace{}, problem.sources, options); }),
              HasSubstr("but the device has room for 2 MB"));
  EXPECT_EQ(device_tasks(of(expect_right(mixed(), laplace_, problem, options), Op::m2l)), 0);
}

TEST_P(Evaluation, IsDeterministicOnTheDeviceOrElseKeepsToTheCpu) {
  const Problem problem = on_themselves(clustered_points(1000, 11));
  const Options options{.tolerance = 1e-4, .leaf_size = 40, .deterministic = true};
  Plan plan(*runtime_, Laplace{}, problem.sources, options);
  const Numbers first = plan.evaluate(problem.densities);
  plan.move(problem.sources);
  EXPECT_EQ(plan.evaluate(problem.densities), first);
  for (const OperatorStatistics& op : expect_right(mixed(), laplace_, problem, options).operators)
    EXPECT_EQ(device_tasks(op), 0);
  EXPECT_TRUE(Runtime({.device = Device::cpu}).devices().empty());
}

TEST_P(Evaluation, ReportsAnOverflowAndGoesOn) {
  const Numbers sources = moved(points("cube", 301, 12), {1e-20, 1e-20, 1e-20}, {});
  Plan plan(*runtime_, Laplace{}, sources, {.leaf_size = 40});
  EXPECT_THAT(message_of<Error>([&] { static_cast<void>(plan.evaluate(Numbers(301, 1e300))); }),
              HasSubstr("not finite"));
  const Problem problem = on_themselves(sources);
  EXPECT_LE(Exact(laplace_.reference, problem).errors_of(plan.evaluate(problem.densities)).values, 1e-6);
}

INSTANTIATE_TEST_SUITE_P(Devices, Evaluation, both_kinds(), by_kind);

TEST(Runtime, RefusesADeviceThatStarpuWasStartedWithout) {
  const Runtime on_cpu({.device = Device::cpu});
  EXPECT_THAT(message_of([] { Runtime({.device = Device::opencl}); }), HasSubstr("cannot run on OpenCL"));
  EXPECT_THAT(message_of([] { Runtime({.device = Device::cuda}); }), HasSubstr("cannot run on CUDA"));
}

}  // namespace
}  // namespace starfmm::test
