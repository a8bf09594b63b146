// Evaluations on a host's handles, among its tasks.
#include <gmock/gmock.h>

#include <atomic>
#include <cmath>
#include <numbers>

#include "tests/support/host.hpp"

namespace starfmm::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

constexpr std::size_t count = 4000;

class Submit : public testing::Test {
 protected:
  [[nodiscard]] Plan plan_with(Options options = {}) const {
    options.tolerance = 1e-5;
    options.leaf_size = 40;
    options.task_milliseconds = 0.2;
    return {runtime_, Laplace{}, problem_.sources, options};
  }
  [[nodiscard]] double error_of(const Numbers& values, double charge = 1) const {
    return exact_.errors_of(scaled(values, 1 / charge)).values;
  }

  HostStarpu host_;
  Runtime runtime_;
  Problem problem_ = on_themselves(points("plummer", count, 1));
  Exact exact_{laplace_reference(), problem_, 200};
  HostVector in_{count};
  HostVector out_{count};
};

TEST_F(Submit, ManyStepsAreOrderedByTheirDataAlone) {
  for (const bool fork_join : {false, true}) {
    Plan plan = plan_with({.fork_join = fork_join});
    std::vector<Numbers> results(30);
    Pending last;
    {
      const Held held(in_);
      for (std::size_t step = 0; step < results.size(); ++step) {
        in_.produce(scaled(problem_.densities, 1.0 + static_cast<double>(step)));
        last = plan.submit(in_, out_);
        out_.consume(results[step]);
      }
      EXPECT_FALSE(last.done());
      EXPECT_TRUE(results[0].empty());
    }
    last.wait();
    EXPECT_TRUE(last.done());
    starpu_task_wait_for_all();
    for (std::size_t step = 0; step < results.size(); ++step)
      EXPECT_LE(error_of(results[step], 1.0 + static_cast<double>(step)), 1e-5) << step;
    EXPECT_GT(plan.statistics().evaluate_seconds, 0);
  }
}

TEST_F(Submit, OnePlanGoesOnWhileAnotherWaitsForItsProducer) {
  Plan first = plan_with();
  Plan second = plan_with();
  const HostVector late(count);
  const HostVector late_values(count);
  {
    const Held held(late);
    late.produce(scaled(problem_.densities, 2));
    const Pending waiting = first.submit(late, late_values);
    in_.produce(problem_.densities);
    second.submit(in_, out_).wait();
    EXPECT_LE(error_of(out_.read()), 1e-5);
    EXPECT_LE(error_of(second.evaluate(problem_.densities)), 1e-5);
    EXPECT_FALSE(waiting.done());
  }
  EXPECT_LE(error_of(late_values.read(), 2), 1e-5);
}

TEST_F(Submit, TheValuesOfOneAreTheDensitiesOfTheNext) {
  Plan plan = plan_with();
  in_.produce(problem_.densities);
  Numbers between;
  plan.submit(in_, out_);
  out_.consume(between);
  plan.submit(out_, in_);
  const Numbers twice = in_.read();
  starpu_task_wait_for_all();
  EXPECT_LE(error_of(between), 1e-5);
  const Exact exact(laplace_reference(), {problem_.sources, problem_.sources, between}, 200);
  EXPECT_LE(exact.errors_of(twice).values, 1e-5);
}

TEST_F(Submit, BadDensitiesGiveNanAndAnErrorAndSpareTheNextStep) {
  Plan plan = plan_with();
  Numbers bad = problem_.densities;
  bad[77] = INFINITY;
  Numbers poisoned;
  in_.produce(bad);
  const Pending failed = plan.submit(in_, out_);
  out_.consume(poisoned);
  in_.produce(problem_.densities);
  plan.submit(in_, out_).wait();
  EXPECT_LE(error_of(out_.read()), 1e-5);
  EXPECT_TRUE(all_nan(poisoned));
  EXPECT_THAT(message_of([&] { plan.wait(); }), AllOf(HasSubstr("densities"), HasSubstr("77")));
  EXPECT_NO_THROW(plan.wait());
  EXPECT_THROW(failed.wait(), InputError);
}

TEST_F(Submit, AFailureThatNobodyWaitsForIsAWarning) {
  std::string warning;
  set_warning_sink([&](std::string_view text) { warning = text; });
  in_.produce(Numbers(count, NAN));
  plan_with().submit(in_, out_);
  set_warning_sink(nullptr);
  EXPECT_THAT(warning, HasSubstr("nobody waited"));
}

TEST_F(Submit, RefusesHandlesThatDoNotFit) {
  Plan plan = plan_with();
  const auto refusal = [&](DataHandle densities, DataHandle values) {
    return message_of([&] { plan.submit(densities, values); });
  };
  in_.produce(problem_.densities);
  EXPECT_THAT(refusal(HostVector(count + 1), out_), HasSubstr("4001"));
  EXPECT_THAT(refusal(in_, nullptr), HasSubstr("values"));
  EXPECT_THAT(refusal(in_, in_), HasSubstr("one handle"));
  DataHandle other = nullptr;
  starpu_vector_data_register(&other, -1, 0, count, sizeof(float));
  EXPECT_THAT(refusal(in_, other), HasSubstr("doubles"));
  starpu_data_unregister(other);
  starpu_matrix_data_register(&other, -1, 0, count, count, 1, sizeof(double));
  EXPECT_THAT(refusal(in_, other), HasSubstr("not a vector"));
  starpu_data_unregister(other);
  starpu_data_set_sequential_consistency_flag(out_, 0);
  EXPECT_THAT(refusal(in_, out_), HasSubstr("sequential consistency"));
  starpu_data_set_sequential_consistency_flag(out_, 1);
  plan.submit(in_, out_);
  EXPECT_LE(error_of(out_.read()), 1e-5);
}

TEST_F(Submit, NoSourcesGiveZeros) {
  Plan plan(runtime_, Laplace{}, Numbers{}, problem_.targets);
  out_.produce(Numbers(count, 1));
  plan.submit(nullptr, out_);
  EXPECT_EQ(out_.read(), Numbers(count, 0));
}

TEST_F(Submit, MovingWaitsForWhatIsInFlight) {
  Plan plan = plan_with();
  in_.produce(problem_.densities);
  plan.submit(in_, out_);
  plan.move(moved(problem_.sources, {2, 2, 2}, {}));
  EXPECT_LE(error_of(out_.read()), 1e-5);
  plan.submit(in_, out_);
  EXPECT_LE(error_of(out_.read(), 0.5), 1e-5);
}

TEST_F(Submit, PeriodicCellsHeedTheNetCharge) {
  const Numbers pair{0.25, 0, 0, 0.75, 0, 0};
  const HostVector charges(2);
  const HostVector potentials(2);
  Plan line(runtime_, Laplace{}, pair, {.periodic = Periodic::x, .box = 1});
  charges.produce({1, -1});
  line.submit(charges, potentials);
  EXPECT_NEAR(potentials.read()[1], std::numbers::ln2 / std::numbers::pi, 1e-6);
  charges.produce({1, 1});
  EXPECT_THAT(message_of([&] { line.submit(charges, potentials).wait(); }), HasSubstr("net"));

  // The simple cubic lattice in a uniform background: Nijboer and de Wette's constant, for a side of a half.
  const HostVector cube_charges(1);
  const HostVector cube_potentials(1);
  Plan cube(runtime_, Laplace{}, Numbers{0.1, 0.2, 0.3}, {.periodic = Periodic::xyz, .box = 0.5});
  cube_charges.produce({1});
  cube.submit(cube_charges, cube_potentials);
  EXPECT_NEAR(cube_potentials.read()[0], -2.837297479 / (2 * std::numbers::pi), 1e-6);
}

TEST_F(Submit, APlanKeepsToItsContext) {
  int worker = 1;
  const unsigned context =
      starpu_sched_ctx_create(&worker, 1, "fmm", STARPU_SCHED_CTX_POLICY_STRUCT, scheduling_policy(), 0);
  {
    Plan plan = plan_with({.context = static_cast<int>(context), .base_priority = 1000, .trace = true});
    in_.produce(problem_.densities);
    plan.submit(in_, out_);
    EXPECT_LE(error_of(out_.read()), 1e-5);
    const Timeline timeline = plan.take_trace();
    EXPECT_EQ(plan.statistics().workers[0].tasks, 0);
    EXPECT_EQ(plan.statistics().workers[1].tasks, timeline.tasks.size());
    EXPECT_GT(timeline.tasks.size(), 20);
    for (const Timeline::Task& task : timeline.tasks) EXPECT_GE(task.priority, 1000);
  }
  starpu_sched_ctx_delete(context);
  EXPECT_THAT(message_of([&] { static_cast<void>(plan_with({.context = 7})); }), HasSubstr("context 7"));
  EXPECT_THAT(message_of([&] { static_cast<void>(plan_with({.context = -2})); }), HasSubstr("context -2"));
}

TEST_F(Submit, WaitingInsideATaskIsAnErrorNotAHang) {
  struct Attempt {
    Plan plan;
    std::string message;
  } attempt{plan_with()};
  starpu_execute_on_each_worker(
      [](void* argument) {
        Attempt& own = *static_cast<Attempt*>(argument);
        if (starpu_worker_get_id() == 0) own.message = message_of<Error>([&] { own.plan.wait(); });
      },
      &attempt, STARPU_CPU);
  EXPECT_THAT(attempt.message, HasSubstr("from a task"));
}

TEST_F(Submit, ACallbackSubmitsTheNextStepWhileTheHostWaits) {
  Plan plan = plan_with();
  int steps = 0;
  std::function<void()> step = [&] {
    in_.produce(scaled(problem_.densities, ++steps));
    plan.submit(in_, out_);
  };
  std::function<void()> after_step = [&] {
    starpu_data_release(out_);
    step();
  };
  {
    const Held held(in_);
    step();
    starpu_data_acquire_cb(
        out_, STARPU_R, [](void* body) { (*static_cast<std::function<void()>*>(body))(); }, &after_step);
  }
  plan.wait();
  EXPECT_EQ(steps, 2);
  EXPECT_LE(error_of(out_.read(), 2), 1e-5);
}

TEST_F(Submit, OurPolicyGetsItsShareOfWorkersThatTheHostKeepsBusy) {
  std::array workers{0, 1};
  const unsigned context = starpu_sched_ctx_create(workers.data(), 2, "fmm", STARPU_SCHED_CTX_POLICY_STRUCT,
                                                   scheduling_policy(), 0);
  {
    Plan plan = plan_with({.context = static_cast<int>(context)});
    in_.produce(problem_.densities);
    static_cast<void>(in_.read());
    // Until the evaluation ends, each of the host's tasks takes a millisecond.
    static std::atomic<int> left = 5000;
    starpu_codelet chore{.cpu_funcs = {[](void** /*buffers*/, void* /*argument*/) {
                           if (left-- > 0) starpu_usleep(1000);
                         }}};
    for (int n = 0; n < 5000; ++n) starpu_task_insert(&chore, 0);
    plan.submit(in_, out_).wait();
    EXPECT_GT(left.exchange(0), 0);
    starpu_task_wait_for_all();
    EXPECT_LE(error_of(out_.read()), 1e-5);
  }
  starpu_sched_ctx_delete(context);
}

TEST(SubmitOnOurRuntime, TheHostsTasksRunToo) {
  const Problem problem = on_themselves(points("cube", count, 2));
  Plan plan(Runtime(), Laplace{}, problem.sources, {.leaf_size = 50});
  const HostVector in(count);
  const HostVector out(count);
  in.produce(problem.densities);
  EXPECT_THROW(plan.submit(in, nullptr), InputError);
  EXPECT_EQ(in.read(), problem.densities);
  for (int step = 0; step < 3; ++step) {
    in.produce(problem.densities);
    plan.submit(in, out).wait();
    EXPECT_LE(Exact(laplace_reference(), problem, 100).errors_of(out.read()).values, 1e-6);
  }
}

}  // namespace
}  // namespace starfmm::test
