// The promise of Options::tolerance, for every other kernel and kind of source.
#include <gmock/gmock.h>

#include <cmath>

#include "core/support/instruction_set.hpp"
#include "tests/support/references.hpp"

namespace starfmm::test {
namespace {

class KernelSweep : public testing::TestWithParam<std::string> {
 protected:
  [[nodiscard]] Options options(int digits, bool gradient) const {
    return {.tolerance = std::pow(10.0, -digits),
            .gradient = gradient,
            .leaf_size = 100,
            .dipoles = case_.dipoles};
  }

  void sweep(std::initializer_list<int> wanted_digits) const {
    // With targets of their own, there is no near field to hide the far field's error.
    const Numbers surface = moved(points("ellipsoid", 2000, 1), {1.1, 1.1, 1.1}, {-0.05, -0.05, -0.05});
    const Problem signed_on_themselves = on_themselves(surface, row_);
    const Problem positive_apart{points("cube", 1500, 2),
                                 moved(points("sphere", 400, 3), {0.2, 0.2, 0.2}, {0.8, 0.1, 0.5}),
                                 densities(std::size_t{1500} * row_, 4, true)};
    const std::array problems{&signed_on_themselves, &positive_apart};
    const std::array exact{Exact(case_.reference, signed_on_themselves, 400),
                           Exact(case_.reference, positive_apart, 200)};
    for (const int wanted : wanted_digits) {
      for (const bool gradient : {false, true}) {
        const int digits = std::min(wanted, case_.floors[gradient ? 1 : 0]);
        for (int n = 0; n < 2; ++n) {
          SCOPED_TRACE(testing::Message() << digits << " digits, problem " << n);
          EXPECT_GT(
              expect_within_tolerance(case_.kernel, *problems[n], exact[n], options(digits, gradient)).order,
              0);
        }
      }
    }
  }

  Runtime runtime_;
  KernelCase case_ = kernel_case(GetParam());
  int row_ = case_.reference.densities;
};

TEST_P(KernelSweep, ErrorIsWithinTheTolerance) { sweep({3, 5, 6}); }

TEST_P(KernelSweep, ErrorIsWithinTheToleranceDownToTheFloorExhaustive) { sweep({4, 7, 8, 9, 12}); }

TEST_P(KernelSweep, RefusesWhatIsUnderTheFloor) {
  for (const bool gradient : {false, true}) {
    const int floor = case_.floors[gradient ? 1 : 0];
    EXPECT_THAT(message_of([&] {
                  Plan(runtime_, case_.kernel, points("cube", 10, 1), options(floor + 1, gradient));
                }),
                testing::HasSubstr(floor < 12 ? "under the floor" : "outside the range"));
  }
}

TEST_P(KernelSweep, HoldsOnEveryInstructionSetInBothPrecisions) {
  const Problem problem = on_themselves(points("cube", 1200, 5), row_);
  const Exact exact(case_.reference, problem, 200);
  for (const core::Isa isa : core::available_isas()) {
    const ScopedVariable chosen("STARFMM_ISA", std::string(core::name_of(isa)));
    SCOPED_TRACE(core::name_of(isa));
    for (const bool gradient : {false, true}) {
      EXPECT_TRUE(
          expect_within_tolerance(case_.kernel, problem, exact, options(2, gradient)).single_near_field);
      EXPECT_FALSE(
          expect_within_tolerance(case_.kernel, problem, exact, options(6, gradient)).single_far_field);
      Options direct = options(12, gradient);
      direct.method = Method::direct;
      const Errors errors =
          exact.errors_of(Plan(runtime_, case_.kernel, problem.sources, direct).evaluate(problem.densities));
      EXPECT_LE(std::max(errors.values, errors.gradients), 1e-14);
    }
  }
}

TEST_P(KernelSweep, HoldsInAnyUnits) {
  for (const double length : {1e-40, 3e25}) {
    const KernelCase scaled = kernel_case(GetParam(), length);
    const Problem problem =
        on_themselves(moved(points("sphere", 1500, 6), {length, length, length}, {-40 * length, 0, 0}), row_);
    const Exact exact(scaled.reference, problem, 100);
    // Single precision has the shorter range, so it takes both lengths.
    expect_within_tolerance(scaled.kernel, problem, exact, options(3, true));
    if (length < 1) expect_within_tolerance(scaled.kernel, problem, exact, options(6, true));
  }
}

TEST_P(KernelSweep, SeveralVectorsEqualSingleRuns) {
  const Numbers sources = points("ellipsoid", 1000, 7);
  for (const bool gradient : {false, true}) {
    Options several = options(6, gradient);
    several.vectors = 5;
    EXPECT_LE(largest_difference_from_single_runs(case_.kernel, sources, several), 1e-9);
  }
}

std::vector<std::string> names() {
  std::vector<std::string> names;
  for (const KernelCase& each : kernel_cases()) names.push_back(each.name);
  return names;
}

INSTANTIATE_TEST_SUITE_P(Kernels, KernelSweep, testing::ValuesIn(names()),
                         [](const auto& test) { return test.param; });

}  // namespace
}  // namespace starfmm::test
