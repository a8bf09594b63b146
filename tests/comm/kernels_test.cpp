// Interpolated kernels and attributes across ranks.
#include "tests/comm/across_ranks.hpp"
#include "tests/support/user_kernels.hpp"

namespace starfmm::test {
namespace {

using RankKernels = AcrossRanks;

TEST_F(RankKernels, NarrowAndWideOnesWithGradients) {
  for (const auto& [length, leaf_size] : {std::pair{0.02, 60}, {0.3, 60}, {3.0, 0}}) {
    for (const KernelCase& made : interpolated_cases(length)) {
      SCOPED_TRACE(made.name + " " + std::to_string(length));
      expect_right(made.kernel, made.reference,
                   on_themselves(points("sphere", leaf_size > 0 ? 2000 : 12000, 1), made.reference.densities),
                   {.tolerance = 1e-4, .gradient = true, .leaf_size = leaf_size, .verify = Verify::never},
                   length < 0.1 ? Deal::none_to_the_even : Deal::in_turn, 20);
    }
  }
}

TEST_F(RankKernels, AttributesTravelWithTheirPoints) {
  const Problem problem = on_themselves(points("sphere", 1500, 1));
  const Numbers attributes = densities(1500, 3, true);
  const Numbers sources = dealing(Deal::in_turn).share(problem.sources, 3);
  const Numbers own = dealing(Deal::in_turn).share(attributes, 1);
  Plan made(runtime, ball_kernel(0.02), PlanPoints{.sources = sources, .attributes = own},
            {.tolerance = 1e-4, .leaf_size = 50, .verify = Verify::never});
  EXPECT_LE(relative_difference(evaluate(made, problem, Deal::in_turn), ball_sum(0.02, problem, attributes)),
            1e-4);
}

}  // namespace
}  // namespace starfmm::test
