// Pairs that are left out, and points that coincide but for rounding.
#include <gmock/gmock.h>

#include <cmath>

#include "tests/support/hard_inputs.hpp"
#include "tests/support/laplace_methods.hpp"
#include "tests/support/lattice_sums.hpp"
#include "tests/support/volumes.hpp"

namespace starfmm::test {
namespace {

class MinDistance : public testing::Test {
 protected:
  Warnings warnings_;
  Runtime runtime_;
};

TEST_F(MinDistance, LeavesOutClosePairsWhateverTheLeaves) {
  for (const LaplaceMethod& way : {octree, balanced_space, balanced_plane}) {
    for (const double distance : {1e-3, 0.07, 0.6}) {
      SCOPED_TRACE(testing::Message() << way << ", " << distance);
      const Problem problem = way.posed(on_themselves(points("plummer", 1500, 1)));
      const Exact exact(beyond(distance, way.reference()), problem, 300);
      for (const double tolerance : {1e-3, 1e-7}) {
        expect_within_tolerance(way.kernel(), problem, exact,
                                {.tolerance = tolerance,
                                 .gradient = true,
                                 .method = way.method,
                                 .leaf_size = 20,
                                 .min_distance = distance});
      }
    }
  }
}

TEST_F(MinDistance, APairAtExactlyThatDistanceIsLeftOut) {
  const Problem lattice = rock_salt(8);
  for (const double distance : {0.125, 0.5}) {
    expect_corrected(Yukawa{2}, beyond(distance, yukawa_reference(2)), lattice,
                     {.leaf_size = 10, .min_distance = distance});
  }
  EXPECT_THAT(Plan(runtime_, Laplace{}, lattice.sources, {.min_distance = 1e300}).evaluate(lattice.densities),
              testing::Each(0));
}

TEST_F(MinDistance, HoldsAcrossTheFacesOfAPeriodicCell) {
  const Problem problem = on_themselves(points("cube", 300, 2));
  expect_corrected(
      Yukawa{12}, image_sum(beyond(0.2, yukawa_reference(12)), 3, 2), problem,
      {.tolerance = 1e-4, .leaf_size = 10, .periodic = Periodic::xyz, .box = 1, .min_distance = 0.2}, 20);
}

TEST_F(MinDistance, BadValuesAreRefused) {
  const auto refusal = [&](const Options& options) {
    return message_of([&] { Plan(runtime_, Laplace{}, Numbers(3), options); });
  };
  for (const double distance : {-1.0, HUGE_VAL, std::nan("")})
    EXPECT_THAT(refusal({.min_distance = distance}), testing::HasSubstr("min_distance"));
  EXPECT_THAT(refusal({.periodic = Periodic::x, .box = 1, .min_distance = 0.3}),
              testing::HasSubstr("quarter"));
}

TEST_F(MinDistance, TargetsGivenAsImagesOfTheSourcesGetTheirValues) {
  for (const auto& [box, periods] : {std::pair{1.0, 1.0}, {0.7, -1000.0}}) {
    const Numbers sources{0.1, 0, 0, 0.6, 0, 0};
    const Numbers charges{1, -1};
    const Options options{.tolerance = 1e-8, .periodic = Periodic::xyz, .box = box};
    const Numbers images = moved(sources, {1, 1, 1}, {periods * box, 0, periods * box});
    EXPECT_LE(relative_difference(Plan(runtime_, Laplace{}, sources, images, options).evaluate(charges),
                                  Plan(runtime_, Laplace{}, sources, options).evaluate(charges)),
              1e-8);
  }
  EXPECT_EQ(warnings_.all, "");
}

TEST_F(MinDistance, TargetsThatAreSourcesButForRoundingAreAWarning) {
  const Problem own = on_themselves(moved(points("cube", 3000, 3), {1, 1, 1}, {1, 1, 1}));
  Numbers all_but_one = own.sources;
  all_but_one[4000] = std::nextafter(all_but_one[4000], 0);
  for (const Numbers& targets : {moved(own.sources, {1 + 4e-16, 1, 1 - 2e-16}, {}), all_but_one}) {
    const Problem problem{own.sources, targets, own.densities};
    Plan plan(runtime_, Laplace{}, own.sources, targets);
    EXPECT_THAT(std::exchange(warnings_.all, ""), testing::HasSubstr("min_distance"));
    EXPECT_LE(Exact(laplace_reference(), problem).errors_of(plan.evaluate(own.densities)).values, 1e-6);
    Plan mended(runtime_, Laplace{}, own.sources, targets, {.min_distance = 1e-12});
    EXPECT_LE(Exact(laplace_reference(), own, 300).errors_of(mended.evaluate(own.densities)).values, 1e-6);
  }
  const Plan subset(runtime_, Laplace{}, own.sources, std::span(own.sources).first(900));
  EXPECT_EQ(warnings_.all, "");
}

}  // namespace
}  // namespace starfmm::test
