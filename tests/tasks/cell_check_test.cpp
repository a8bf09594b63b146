// Results on a mesh that nearly cancel. One comparison with a finer plan says nothing of the next.
#include <gmock/gmock.h>

#include "tests/support/bodies.hpp"
#include "tests/support/hard_inputs.hpp"
#include "tests/support/ions.hpp"

namespace starfmm::test {
namespace {

TEST(CellCheck, TargetsOrChargesThatChangeBesideAGap) {
  // A layer and its mirror image, which have no dipole moment. The probes in the gap have no charge.
  const Ions half = random_molecules(400, CellVectors{1, 0, 0, 0, 1, 0, 0, 0, 0.3}, 0.03, 1);
  Ions ions{joined(half.positions, moved(half.positions, {1, 1, -1}, {0, 0, -0.2})),
            joined(half.charges, half.charges), CellVectors{1, 0, 0, 0, 1, 0, 0, 0, 5}};
  const Ions layers = ions;
  const Numbers probes = moved(points("cube", 40, 2), {1, 1, 0.2}, {0, 0, 1.2});
  ions.positions = joined(ions.positions, probes);
  ions.charges.resize(ions.size() + 40);
  Numbers exact = exact_field(ions);
  exact.erase(exact.begin(), exact.end() - 160);

  const Options options = layers.options({.tolerance = 1e-4});
  Plan retargeted(Runtime(), Laplace{}, layers.positions, options);
  static_cast<void>(retargeted.evaluate(layers.charges));
  retargeted.retarget({.targets = probes});
  Plan recharged(Runtime(), Laplace{}, layers.positions, probes, options);
  static_cast<void>(recharged.evaluate(densities(layers.size(), 3)));
  for (Plan* plan : {&retargeted, &recharged}) {
    EXPECT_GT(plan->statistics().cutoff, 0);
    EXPECT_LE(error_of(plan->evaluate(layers.charges), exact), 1e-4);
    EXPECT_THAT(plan->statistics().warnings, testing::IsEmpty());
  }
}

TEST(CellCheck, ACrystalThatGetsOtherChargesOrIsShifted) {
  for (const double tolerance : {1e-2, 1e-4}) {
    Ions ions{shaken(rock_salt(8).sources, 1e-4, 1), rock_salt(8).densities, unit_cell};
    Plan plan(Runtime(), Laplace{}, ions.positions, ions.options({.tolerance = tolerance}));
    for (int step = 0; step < 4; ++step) {
      if (step == 2) std::ranges::fill(ions.charges, 1);
      if (step % 2 == 1) plan.move(ions.positions = moved(ions.positions, {1, 1, 1}, {0.046, 0.046, 0.046}));
      EXPECT_LE(error_of(plan.evaluate(ions.charges), exact_field(ions, 3), 3), tolerance) << step;
    }
  }
}

TEST(CellCheck, TheFinestPlanIsComparedWithADirectSum) {
  // The Hessians of a perfect crystal vanish, so these are far under the usual.
  Ions ions{rock_salt(4).sources, rock_salt(4).densities, unit_cell};
  ions.positions[0] += 1e-4;
  Plan plan(Runtime(), Laplace{}, ions.positions, ions.options({.tolerance = 1e-8, .hessian = true}));
  const Numbers field = plan.evaluate(ions.charges);
  // Their traces vanish too, which gives the least that the error can be.
  double traces = 0;
  double norm = 0;
  for (std::size_t row = 0; row < field.size(); row += 10) {
    traces = std::hypot(traces, field[row + 4] + field[row + 5] + field[row + 6]);
    for (std::size_t n = 4; n < 10; ++n) norm = std::hypot(norm, field[row + n]);
  }
  EXPECT_GE(plan.statistics().error_estimate, 0.9 * traces / norm / std::sqrt(3));
  EXPECT_THAT(plan.statistics().warnings, testing::ElementsAre(testing::HasSubstr("cancels")));
}

}  // namespace
}  // namespace starfmm::test
