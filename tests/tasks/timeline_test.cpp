// What a plan records, and the arithmetic on it. tests/tools/test_traces.py reads the files.
#include <gmock/gmock.h>

#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;

TEST(Trace, HoldsEachEvaluationOnceWithTasksAfterTheirPredecessors) {
  const Problem problem = on_themselves(points("plummer", 6000, 1));
  Plan plan(Runtime(), Laplace{}, problem.sources,
            {.leaf_size = 40, .task_milliseconds = 0.3, .trace = true});
  for (int round = 0; round < 3; ++round) static_cast<void>(plan.evaluate(problem.densities));
  std::size_t in_one = 0;
  for (const OperatorStatistics& op : plan.statistics().operators) in_one += op.cpu_tasks;
  const Timeline timeline = plan.take_trace();
  ASSERT_EQ(timeline.tasks.size(), 3 * in_one);
  for (std::size_t n = 0; n < timeline.tasks.size(); ++n) {
    const Timeline::Task& task = timeline.tasks[n];
    EXPECT_EQ(task.iteration, n / in_one);
    EXPECT_EQ(task.predecessors.empty(), task.name == "load");
    for (const std::size_t before : task.predecessors) EXPECT_LE(timeline.tasks[before].end, task.start);
  }
  EXPECT_TRUE(plan.take_trace().tasks.empty());
}

TEST(Trace, CountsTheFlopsOfADirectSum) {
  const Problem problem = on_targets(points("cube", 300, 1), points("cube", 200, 2));
  Plan plan(Runtime(), Laplace{}, problem.sources, problem.targets,
            {.method = Method::direct, .trace = true, .verify = Verify::never});
  static_cast<void>(plan.evaluate(problem.densities));
  double flops = 0;
  for (const Timeline::Task& task : plan.take_trace().tasks) flops += task.flops;
  // Three differences, five for their squares' sum, an inverse root, a product and a sum.
  EXPECT_EQ(flops, 11 * 300 * 200);
}

TEST(Trace, NeedsItsOption) {
  Plan plan(Runtime(), Laplace{}, points("cube", 10, 1));
  EXPECT_THAT(message_of([&] { static_cast<void>(plan.take_trace()); }), HasSubstr("'trace'"));
}

Timeline diamond() {
  return {.workers = {{0, "CPU 0", "cpu"}, {0, "CPU 1", "cpu"}},
          .tasks = {{.name = "load", .end = 1},
                    {.name = "near", .start = 1, .end = 3, .predecessors = {0}},
                    {.name = "m2l", .worker = 1, .start = 2, .end = 6, .predecessors = {0}},
                    {.name = "store", .start = 8, .end = 8.5, .predecessors = {1, 2}}}};
}

TEST(Timeline, FindsTheCriticalPath) {
  EXPECT_EQ(diamond().seconds(), 8.5);
  EXPECT_EQ(diamond().critical_path_seconds(), 5.5);
  EXPECT_EQ(Timeline().critical_path_seconds(), 0);
}

TEST(Timeline, NamesStayText) {
  Timeline timeline = diamond();
  timeline.tasks[1].name = timeline.workers[0].name = "\"<b>&\\\n\xff\xc3\xa9";
  EXPECT_THAT(timeline.text(TraceFormat::gantt), HasSubstr("&#34;&#60;b&#62;&#38;\\ ?\xc3\xa9"));
  for (const TraceFormat format : {TraceFormat::perfetto, TraceFormat::graph})
    EXPECT_THAT(timeline.text(format), HasSubstr("\\\"<b>&\\\\ ?\xc3\xa9"));
  EXPECT_THAT(timeline.text(TraceFormat::paje),
              testing::AllOf(HasSubstr("<b>&\\ ?"), testing::Not(HasSubstr("\"\"<b>"))));
}

TEST(Timeline, RefusesWhatItCannotWrite) {
  EXPECT_THAT(message_of([] { diamond().save("trace.txt"); }), HasSubstr(".paje"));
  EXPECT_THAT(message_of<Error>([] { diamond().save("/dev/null/trace.svg"); }), HasSubstr("cannot write"));
  Timeline cut = diamond();
  cut.workers.pop_back();
  EXPECT_THAT(message_of([&] { static_cast<void>(cut.text(TraceFormat::gantt)); }),
              HasSubstr("does not hold"));
}

}  // namespace
}  // namespace starfmm::test
