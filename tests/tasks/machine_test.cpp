// Machine files, and plans for machines that are not here.
#include <gmock/gmock.h>
#include <starpu.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <set>

#include "examples/newest_first.hpp"
#include "tasks/machine/split.hpp"
#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;

TaskGraph graph_for(const Machine& machine, const Numbers& sources, Options options = {}) {
  options.machine = machine;
  return Plan(Runtime({.device = Device::cpu}), Laplace{}, sources, options).graph();
}

int launches_of(const TaskGraph& graph) {
  int launches = 0;
  for (const TaskGraph::Task& task : graph.tasks) launches += task.for_device ? task.launches : 0;
  return launches;
}

TEST(MachineFile, KeepsEveryNumberThroughItsText) {
  const Machine machine = Machine::from_text(
      "\xEF\xBB\xBF# ours\r\nstarfmm_machine = 1\r\nname = big node\ncores=7 # seven\n\ndevices = 2\n"
      "device.efficiency = 0.123456789\nrate.copy = 1 2.5 3e-2");
  const Machine again = Machine::from_text(machine.text());
  EXPECT_EQ(again.name, "big node");
  EXPECT_EQ(again.cores, 7);
  EXPECT_EQ(again.devices, 2);
  EXPECT_EQ(again.device.efficiency, 0.123456789);
  EXPECT_EQ(again.rates.at("copy").byte, 0.03);
  EXPECT_EQ(again.device.single_gflops, Machine("gpu1").device.single_gflops);
  EXPECT_EQ(again.text(), machine.text());
}

TEST(MachineFile, NamesTheLineAndTheCauseOfAFault) {
  const std::string head = "starfmm_machine = 1\n";
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"", "empty"},
           {"cores = 2", "starts with 'starfmm_machine = 1'"},
           {"starfmm_machine = 2", "only format 1"},
           {head + "cores", "line 2: expected 'key = value'"},
           {head + "cores = 0", "outside the range"},
           {head + "cores = nan", "outside the range"},
           {head + "cores = 1.5", "whole number"},
           {head + "cores = 1,5", "takes a number"},
           {head + "cores = 2\ncores = 3", "line 3: \"cores\" is given twice"},
           {head + "rate.copy = 1 2", "three numbers"},
           {head + "rate.teleport = 1 2 3", "no key \"rate.teleport\""}})
    EXPECT_THAT(message_of([&] { Machine::from_text(text); }), HasSubstr(cause));
  EXPECT_THAT(message_of([] { Machine("gpu5"); }), HasSubstr("cpu128, gpu1 and gpu4"));
  Machine idle;
  idle.cores = 0;
  EXPECT_THAT(message_of([&] { graph_for(idle, points("cube", 10, 1)); }), HasSubstr("'cores' is 0"));
}

TEST(LowerBound, GivesDevicesWhatTheySpeedMost) {
  Machine machine("gpu1");
  machine.cores = 2;
  // The device does the first in 1 s and a third of the second in 2 s. The cores have 4 + 2 s between them.
  const std::vector<tasks::Chore> chores{{20, 1}, {6, 6}, {2, HUGE_VAL}};
  const tasks::Split split = tasks::split_evenly(chores, machine);
  EXPECT_DOUBLE_EQ(split.seconds, 3);
  EXPECT_THAT(split.shares, testing::Pointwise(testing::DoubleEq(), {1.0, 1.0 / 3, 0.0}));
}

TEST(TaskGraph, OrdersEveryReaderAfterTheWritersOfItsInputs) {
  for (const char* name : {"cpu128", "gpu4"}) {
    const TaskGraph graph = graph_for(Machine(name), points("plummer", 60000, 1));
    std::vector<std::set<std::size_t>> before(graph.tasks.size());
    for (const TaskGraph::Task& task : graph.tasks) {
      for (const std::size_t earlier : task.predecessors) {
        ASSERT_LT(earlier, task.index);
        before[task.index].insert(earlier);
        before[task.index].insert(before[earlier].begin(), before[earlier].end());
      }
      for (const TaskGraph::Task& writer : graph.tasks) {
        if (std::ranges::count(task.inputs, writer.output) == 0 || writer.output == 1) continue;
        ASSERT_TRUE(before[task.index].contains(writer.index)) << task.name << " and " << writer.name;
      }
    }
    EXPECT_GT(graph.lower_bound_seconds, 0);
  }
}

TEST(TaskGraph, IsWhatAnEvaluationRunsAndAPolicySees) {
  static std::atomic<int> seen;
  seen = 0;
  starpu_sched_policy policy = *NewestFirst::policy();
  policy.push_task = [](starpu_task* task) {
    const TaskInfo* info = task_info(task);
    if (info != nullptr && info->name == task->cl->name) ++seen;
    return NewestFirst::policy()->push_task(task);
  };
  const Problem problem = on_themselves(points("plummer", 20000, 2));
  Plan plan(Runtime({.device = Device::cpu, .policy = &policy}), Laplace{}, problem.sources,
            {.tolerance = 1e-4, .machine = Machine("cpu128")});
  const TaskGraph graph = plan.graph();
  EXPECT_EQ(seen, 0);
  EXPECT_LE(Exact(laplace_reference(), problem, 200).errors_of(plan.evaluate(problem.densities)).values,
            1e-4);
  EXPECT_EQ(seen, std::ssize(graph.tasks));
  for (const OperatorStatistics& op : plan.statistics().operators)
    EXPECT_EQ(std::ranges::count(graph.tasks, op.name, &TaskInfo::name), op.cpu_tasks) << op.name;
}

TEST(TaskGraph, HasFewLaunchesWhateverTheNumberOfCores) {
  const Numbers sources = points("plummer", 1'000'000, 3);
  Machine machine("gpu1");
  for (const int cores : {1, 63}) {
    machine.cores = cores;
    EXPECT_THAT(launches_of(graph_for(machine, sources)), testing::AllOf(testing::Gt(0), testing::Le(400)));
  }
}

TEST(TaskGraph, GivesEachDeviceAPartOfTheNearFieldWithLittleDataInCommon) {
  const TaskGraph graph = graph_for(Machine("gpu4"), points("cube", 1'000'000, 4));
  std::array<double, 4> flops{};
  std::array<std::set<std::size_t>, 4> written;
  for (const TaskGraph::Task& task : graph.tasks) {
    if (task.name != "near" || !task.for_device) continue;
    flops.at(task.device) += task.flops;
    written.at(task.device).insert(task.output);
  }
  EXPECT_GT(std::ranges::min(flops), 0.8 * std::ranges::max(flops));
  for (std::size_t device = 1; device < 4; ++device) {
    for (const std::size_t array : written[device]) EXPECT_FALSE(written[device - 1].contains(array));
  }
}

TEST(TaskGraph, LeavesOutASlowDeviceAndDealsBlocksToNumaNodes) {
  Machine machine("cpu128");
  machine.devices = 1;
  machine.device.single_gflops = machine.device.double_gflops = 20;
  const TaskGraph graph = graph_for(machine, points("cube", 200000, 5));
  EXPECT_EQ(launches_of(graph), 0);
  std::array<double, 2> flops{};
  for (const TaskGraph::Task& task : graph.tasks) flops.at(task.numa_node) += task.flops;
  EXPECT_NEAR(flops[0] / flops[1], 1, 0.2);
}

TEST(TaskGraph, IsAllThatAPlanForAbsentDevicesGives) {
  Machine machine("gpu1");
  machine.use = Device::cuda;
  const Problem problem = on_themselves(points("cube", 3000, 6));
  Plan plan(Runtime({.device = Device::cpu}), Laplace{}, problem.sources, {.machine = machine});
  EXPECT_GT(launches_of(plan.graph()), 0);
  EXPECT_THAT(message_of([&] { static_cast<void>(plan.evaluate(problem.densities)); }),
              HasSubstr("can only give its graph"));
}

TEST(Pinning, RunsEachTaskOnItsWorker) {
  const Runtime runtime({.workers = 2, .device = Device::cpu});
  const Problem problem = on_themselves(points("sphere", 8000, 7));
  Options options{.tolerance = 1e-4, .leaf_size = 50, .trace = true};
  options.pin = [](const TaskInfo& task) { return task.name == "near" ? 1 : task.name == "m2l" ? 0 : -1; };
  Plan plan(runtime, Laplace{}, problem.sources, options);
  EXPECT_LE(Exact(laplace_reference(), problem, 200).errors_of(plan.evaluate(problem.densities)).values,
            1e-4);
  std::set<std::pair<std::string, std::size_t>> places;
  for (const auto& task : plan.take_trace().tasks) {
    if (task.name == "near" || task.name == "m2l") places.emplace(task.name, task.worker);
  }
  EXPECT_THAT(places, testing::ElementsAre(testing::Pair("m2l", 0), testing::Pair("near", 1)));
  options.pin = [](const TaskInfo& /*task*/) { return 2; };
  EXPECT_THAT(message_of([&] { Plan(runtime, Laplace{}, problem.sources, options); }), HasSubstr("worker 2"));
}

TEST(Stores, LeaveTheValuesAloneIfOneBlockHasABadDensity) {
  Problem problem = on_themselves(points("cube", 60000, 8));
  Plan plan(Runtime(), Laplace{}, problem.sources, {.tolerance = 1e-3, .machine = Machine("cpu128")});
  problem.densities[59000] = problem.densities[41234] = NAN;
  Numbers values(60000, 7.0);
  EXPECT_THAT(message_of([&] { plan.evaluate(problem.densities, values); }), HasSubstr("41234"));
  EXPECT_EQ(std::ranges::count(values, 7.0), 60000);
}

TEST(Numa, TwoNodesGetOurPolicyAndTheRightSums) {
  if (starpu_is_initialized() != 0) GTEST_SKIP() << "StarPU has its topology already";
  const ScopedVariable shape("HWLOC_SYNTHETIC", "package:2 numanode:1 core:1 pu:1");
  const Runtime runtime({.workers = 2, .device = Device::cpu});
  if (numa_node_of_worker(1) == 0) GTEST_SKIP() << "this process may not use the second node";
  const Problem problem = on_themselves(points("cube", 60000, 9));
  Plan plan(runtime, Laplace{}, problem.sources, {.tolerance = 1e-4});
  EXPECT_EQ(runtime.scheduler(), "starfmm");
  EXPECT_EQ(plan.graph().machine.numa_nodes, 2);
  EXPECT_LE(Exact(laplace_reference(), problem, 100).errors_of(plan.evaluate(problem.densities)).values,
            1e-4);
}

}  // namespace
}  // namespace starfmm::test
