// Starting, sharing and stopping StarPU.
#include <gmock/gmock.h>
#include <starpu.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <future>

#include "tests/support/host.hpp"

namespace starfmm::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class RuntimeTest : public testing::Test {
 protected:
  [[nodiscard]] Numbers solve(const Runtime& runtime) const {
    return Plan(runtime, Laplace{}, problem_.sources,
                {.tolerance = 1e-4, .gradient = true, .leaf_size = 50, .deterministic = true})
        .evaluate(problem_.densities);
  }
  void expect_right(const Numbers& result) const {
    EXPECT_LE(Exact(laplace_reference(), problem_, 300).errors_of(result).values, 1e-4);
  }

  Problem problem_ = on_themselves(points("plummer", 8000, 1));
};

TEST_F(RuntimeTest, StopsWithItsLastUser) {
  {
    const Runtime first({.scheduler = "eager"});
    const Runtime second({.scheduler = "prio"});
    EXPECT_EQ(second.scheduler(), "eager");
    EXPECT_TRUE(starpu_is_initialized());
  }
  EXPECT_FALSE(starpu_is_initialized());
}

TEST_F(RuntimeTest, JoinsTheHostsStarpuAndLeavesItRunning) {
  const HostStarpu host("lws", 1);
  {
    const Runtime runtime({.workers = 2});
    EXPECT_EQ(runtime.workers(), 1);
    expect_right(solve(runtime));
  }
  EXPECT_TRUE(starpu_is_initialized());
}

TEST_F(RuntimeTest, AnOptionBeatsTheEnvironment) {
  const ScopedVariable policy("STARPU_SCHED", "eager");
  const ScopedVariable workers("STARPU_NCPU", "1");
  EXPECT_EQ(Runtime().scheduler(), "eager");
  EXPECT_EQ(Runtime().workers(), 1);
  EXPECT_EQ(Runtime({.scheduler = "prio"}).scheduler(), "prio");
  EXPECT_EQ(Runtime({.workers = 2}).workers(), 2);
}

TEST_F(RuntimeTest, RefusesWhatStarpuWouldIgnore) {
  EXPECT_THAT(message_of([] { Runtime({.scheduler = "fastest"}); }),
              AllOf(HasSubstr("fastest"), HasSubstr("lws")));
  EXPECT_THAT(message_of([] { Runtime({.workers = 100000}); }), HasSubstr("100000 workers"));
  expect_right(solve(Runtime()));
}

TEST_F(RuntimeTest, StartsWithoutAWritableHome) {
  const ScopedVariable home("XDG_CACHE_HOME", "/dev/null/home");
  expect_right(solve(Runtime()));
}

TEST_F(RuntimeTest, LeavesSignalHandlersAndAffinityAlone) {
  const auto state = [] {
    std::vector<void (*)(int)> handlers;
    for (int number = 1; number < SIGRTMIN; ++number) {
      struct sigaction action {};
      sigaction(number, nullptr, &action);
      handlers.push_back(action.sa_handler);
    }
    cpu_set_t cores;
    sched_getaffinity(0, sizeof cores, &cores);
    return std::pair{handlers, CPU_COUNT(&cores)};
  };
  const auto before = state();
  for (int round = 0; round < 10; ++round) {
    const Runtime runtime;
    expect_right(solve(runtime));
    EXPECT_EQ(state(), before);
  }
  EXPECT_EQ(state(), before);
}

TEST_F(RuntimeTest, ThreadsStartRuntimesAndUsePlansOfTheirOwn) {
  const Numbers expected = solve(Runtime());
  expect_right(expected);
  std::vector<std::future<void>> threads(4);
  for (std::future<void>& thread : threads) {
    thread = std::async(std::launch::async, [&] {
      for (int round = 0; round < 5; ++round) EXPECT_EQ(solve(Runtime()), expected);
    });
  }
  for (std::future<void>& thread : threads) thread.get();
  EXPECT_FALSE(starpu_is_initialized());
}

TEST_F(RuntimeTest, AForkedChildGetsAnErrorNotAHang) {
  std::optional<Plan> plan(std::in_place, Runtime(), Laplace{}, problem_.sources);
  const pid_t child = fork();
  if (child == 0) {
    const std::string message =
        message_of<Error>([&] { static_cast<void>(plan->evaluate(problem_.densities)); });
    plan.reset();
    _exit(message.find("fork") != std::string::npos ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  expect_right(plan->evaluate(problem_.densities));
}

}  // namespace
}  // namespace starfmm::test
