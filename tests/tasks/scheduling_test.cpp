// Policies and priorities.
#include <gmock/gmock.h>
#include <malloc.h>

#include <algorithm>
#include <map>

#include "examples/newest_first.hpp"
#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;

RuntimeOptions under(const std::string& policy, int workers) {
  return policy == "newest-first" ? RuntimeOptions{.workers = workers, .policy = NewestFirst::policy()}
                                  : RuntimeOptions{.workers = workers, .scheduler = policy};
}

class Policy : public testing::TestWithParam<std::string> {};

TEST_P(Policy, IsRightAndRepeatsToTheBitOnAnyWorkers) {
  const Problem problem = on_themselves(points("plummer", 8000, 1));
  const auto solve = [&](const Runtime& runtime) {
    return Plan(runtime, Laplace{}, problem.sources,
                {.tolerance = 1e-4, .gradient = true, .leaf_size = 50, .deterministic = true})
        .evaluate(problem.densities);
  };
  const Numbers first = solve(Runtime(under("eager", 1)));
  EXPECT_LE(Exact(laplace_reference(), problem, 300).errors_of(first).values, 1e-4);
  for (const int workers : {2, 3}) {
    const Runtime runtime(under(GetParam(), workers));
    EXPECT_EQ(runtime.scheduler(), GetParam());
    EXPECT_EQ(runtime.workers(), workers);
    EXPECT_EQ(solve(runtime), first);
  }
}

TEST_P(Policy, SurvivesTwoHundredEvaluationsAndKeepsNoMemory) {
  const Problem problem = on_themselves(points("plummer", 1500, 1));
  const Exact exact(laplace_reference(), problem, 100);
  Plan plan(Runtime(under(GetParam(), 2)), Laplace{}, problem.sources,
            {.tolerance = 1e-3, .leaf_size = 30, .task_milliseconds = 0.1});
  Numbers values(1500);
  std::size_t bytes_after_warming = 0;
  for (int round = 0; round < 200; ++round) {
    if (round == 20) bytes_after_warming = mallinfo2().uordblks;
    std::ranges::fill(values, 0);
    plan.evaluate(problem.densities, values);
    ASSERT_LE(exact.errors_of(values).values, 1e-3) << round;
  }
  // One task that is lost in each evaluation would be more.
  EXPECT_LT(mallinfo2().uordblks, bytes_after_warming + 150'000);
}

INSTANTIATE_TEST_SUITE_P(Named, Policy,
                         testing::Values("eager", "prio", "ws", "lws", "dm", "dmda", "dmdas", "dmdar",
                                         "heteroprio", "modular-heft", "starfmm", "newest-first"),
                         [](const auto& test) {
                           std::string name = test.param;
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

TEST(Policies, ANameAndAStructureExcludeEachOther) {
  EXPECT_THAT(message_of([] { Runtime({.scheduler = "lws", .policy = NewestFirst::policy()}); }),
              HasSubstr("leave one out"));
  starpu_sched_policy empty{};
  EXPECT_THAT(message_of([&] { Runtime({.policy = &empty}); }), HasSubstr("push_task"));
}

Timeline timeline_with(Options options) {
  const Problem problem = on_themselves(points("cube", 8000, 1));
  options.leaf_size = 20;
  options.task_milliseconds = 0.2;
  options.tolerance = 1e-3;
  options.trace = true;
  Plan plan(Runtime(under("starfmm", 2)), Laplace{}, problem.sources, options);
  EXPECT_LE(Exact(laplace_reference(), problem, 100).errors_of(plan.evaluate(problem.densities)).values,
            1e-3);
  return plan.take_trace();
}

TEST(Priorities, FallAlongTheCriticalPath) {
  std::vector<TaskInfo> told;
  const Timeline timeline = timeline_with({.priority = [&](const TaskInfo& task) {
    told.push_back(task);
    return task.priority;
  }});
  ASSERT_EQ(told.size(), timeline.tasks.size());
  std::map<std::string, int> highest;
  for (std::size_t n = 0; n < told.size(); ++n) {
    EXPECT_EQ(told[n].name, timeline.tasks[n].name);
    for (const std::size_t before : timeline.tasks[n].predecessors)
      EXPECT_GT(told[before].critical_path, told[n].critical_path);
    highest[timeline.tasks[n].name] = std::max(highest[timeline.tasks[n].name], timeline.tasks[n].priority);
  }
  EXPECT_EQ(std::ranges::max(told, {}, &TaskInfo::critical_path).critical_path, 1);
  EXPECT_GT(highest["s2m"], highest["m2l"]);
  EXPECT_GT(highest["s2m"], highest["near"]);
  EXPECT_GT(highest["m2l"], highest["l2t"]);
}

TEST(Priorities, AUsersFunctionReplacesThem) {
  const Timeline timeline = timeline_with({.base_priority = -5, .priority = [](const TaskInfo& task) {
                                             return task.name == "near" ? 7 : task.level;
                                           }});
  for (const Timeline::Task& task : timeline.tasks)
    EXPECT_EQ(task.priority, task.name == "near" ? 2 : task.level - 5);
}

TEST(ForkJoin, NoTwoPhasesOverlap) {
  Timeline timeline = timeline_with({.fork_join = true});
  std::ranges::sort(timeline.tasks, {}, &Timeline::Task::start);
  std::vector<std::string> phases;
  double phase_end = 0;
  for (const Timeline::Task& task : timeline.tasks) {
    if (phases.empty() || phases.back() != task.name) {
      EXPECT_GE(task.start, phase_end) << task.name;
      EXPECT_THAT(phases, testing::Not(testing::Contains(task.name)));
      phases.push_back(task.name);
    }
    phase_end = std::max(phase_end, task.end);
  }
  EXPECT_THAT(phases, testing::IsSupersetOf({"s2m", "m2m", "m2l", "l2l", "l2t", "near"}));
}

}  // namespace
}  // namespace starfmm::test
