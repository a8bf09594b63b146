// Submissions that take their positions from a handle.
#include <gmock/gmock.h>

#include <cmath>

#include "tests/support/bodies.hpp"
#include "tests/support/host.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;

class Steps : public testing::Test {
 protected:
  static constexpr std::size_t bodies = 2000;
  static constexpr double tolerance = 1e-5;

  Steps() { masses_.produce(bodies_.masses); }
  [[nodiscard]] Plan make_plan(Options options = {}) const {
    options.tolerance = tolerance;
    options.leaf_size = 40;
    return {runtime_, Laplace{}, bodies_.points(), options};
  }

  HostStarpu host_;
  Runtime runtime_;
  Bodies bodies_ = hernquist_cusp(bodies, 1);
  HostVector positions_{3 * bodies};
  HostVector masses_{bodies};
  HostVector values_{bodies};
};

TEST_F(Steps, SmallAndLargeOnesAreSubmittedBeforeAnyCanRun) {
  bodies_.active = some_rows(bodies, 3);
  bodies_.targets = points("cube", 100, 1);
  Plan plan = make_plan({.gradient = true});
  const HostVector field(4 * plan.target_count());
  std::vector<Bodies> states;
  std::vector<Numbers> results(12);
  {
    const Held held(positions_);
    for (std::size_t step = 0; step < results.size(); ++step) {
      // A submission without positions has those of the step before.
      if (step % 4 == 3) {
        plan.submit(masses_, field);
      } else {
        bodies_.positions = shaken(bodies_.positions, step % 4 == 1 ? 0.5 : 1e-6, step);
        positions_.produce(bodies_.positions);
        EXPECT_FALSE(plan.submit(positions_, masses_, field).done());
      }
      field.consume(results[step]);
      states.push_back(bodies_);
    }
  }
  starpu_task_wait_for_all();
  for (std::size_t step = 0; step < results.size(); ++step)
    EXPECT_LE(error_of(states[step], results[step], 40), tolerance) << step;
  EXPECT_LE(error_of(bodies_, plan.evaluate(bodies_.masses), 40), tolerance);
  EXPECT_EQ(plan.statistics().rebuilds, 3);
}

TEST_F(Steps, WaitingForAllTasksWaitsForTheLastStep) {
  Plan plan = make_plan();
  Numbers values(bodies);
  starpu_data_handle_t own = nullptr;
  starpu_vector_data_register(&own, STARPU_MAIN_RAM, reinterpret_cast<std::uintptr_t>(values.data()), bodies,
                              sizeof(double));
  positions_.produce(bodies_.positions = shaken(bodies_.positions, 1, 1));
  plan.submit(positions_, masses_, own);
  starpu_task_wait_for_all();
  EXPECT_LE(error_of(bodies_, values), tolerance);
  starpu_data_unregister(own);
}

TEST_F(Steps, BadPositionsFailOneStep) {
  Plan plan = make_plan();
  Numbers bad = bodies_.positions;
  bad[16] = NAN;
  positions_.produce(bad);
  plan.submit(positions_, masses_, values_);
  Numbers of_bad;
  values_.consume(of_bad);
  positions_.produce(bodies_.positions);
  plan.submit(positions_, masses_, values_).wait();
  EXPECT_LE(error_of(bodies_, values_.read()), tolerance);
  EXPECT_TRUE(all_nan(of_bad));
  EXPECT_THAT(message_of([&] { plan.wait(); }), HasSubstr("row 5"));
  plan.wait();
}

TEST_F(Steps, BadHandlesAreRefusedAtOnce) {
  Plan plan = make_plan();
  EXPECT_THAT(message_of([&] { plan.submit(masses_, masses_, values_); }),
              HasSubstr("expected 6000 positions"));
  EXPECT_THAT(message_of([&] { plan.submit(nullptr, masses_, values_); }), HasSubstr("but got 0"));
  EXPECT_THAT(message_of([&] { plan.submit(positions_, masses_, positions_); }), HasSubstr("values"));
}

TEST_F(Steps, APlanEndsOnlyAfterItsSteps) {
  positions_.produce(bodies_.positions = shaken(bodies_.positions, 1, 1));
  const Pending pending = make_plan().submit(positions_, masses_, values_);
  EXPECT_TRUE(pending.done());
  EXPECT_LE(error_of(bodies_, values_.read()), tolerance);
}

TEST_F(Steps, TheTraceHasTheHostsTasks) {
  static_cast<void>(masses_.read());
  Plan plan = make_plan({.trace = true});
  for (int step = 0; step < 3; ++step) {
    positions_.produce(shaken(bodies_.positions, 1, step));
    plan.submit(positions_, masses_, values_);
  }
  const Timeline timeline = plan.take_trace();
  ASSERT_EQ(timeline.host_tasks.size(), 3);
  for (const Timeline::Task& task : timeline.tasks)
    EXPECT_GE(task.start, timeline.host_tasks.at(task.iteration).end);
  EXPECT_THAT(timeline.text(TraceFormat::perfetto), HasSubstr(R"("cat": "host")"));
}

}  // namespace
}  // namespace starfmm::test
