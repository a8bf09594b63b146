// Runs the tests of one process.
#include <gtest/gtest.h>
#include <sys/prctl.h>

#include <algorithm>

#include "tests/support/problems.hpp"

namespace {

/// These suites test arithmetic, not the runtime. CTest runs two at once, so a second worker would only wait.
class OneWorkerForArithmetic : public testing::EmptyTestEventListener {
  void OnTestSuiteStart(const testing::TestSuite& suite) override {
    const auto is_it = [&](const char* ending) { return std::string_view(suite.name()).ends_with(ending); };
    if (std::ranges::none_of(
            std::array{"Sweep", "HardGeometry", "HardInputs", "HardKernel", "MinDistance", "PeriodicSum",
                       "PublishedOrders", "Tolerance", "UserKernel", "Volume"},
            is_it))
      return;
    workers_.emplace("STARPU_NCPU", "1");
    unbound_.emplace("STARPU_WORKERS_NOBIND", "1");
  }
  void OnTestSuiteEnd(const testing::TestSuite& /*suite*/) override {
    workers_.reset();
    unbound_.reset();
  }

  std::optional<starfmm::test::ScopedVariable> workers_;
  std::optional<starfmm::test::ScopedVariable> unbound_;
};

}  // namespace

int main(int argc, char** argv) {
  // Most plans here evaluate once, so clearing huge pages for them takes longer than they save.
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  testing::InitGoogleTest(&argc, argv);
  testing::UnitTest::GetInstance()->listeners().Append(new OneWorkerForArithmetic);
  return RUN_ALL_TESTS();
}
