// Periodic cells of any shape, against Ewald sums and sums over images.
#include <gmock/gmock.h>

#include <numbers>

#include "tests/support/bodies.hpp"
#include "tests/support/ions.hpp"
#include "tests/support/references.hpp"

namespace starfmm::test {
namespace {

/// A leaf size asks for the tree's far field, and so for the halo route. Without one, even points are split.
class AnyCell : public testing::TestWithParam<int> {
 protected:
  Numbers evaluate(const Kernel& kernel, const Problem& problem, Options options) {
    options.leaf_size = GetParam();
    Plan plan(runtime_, kernel, problem.sources, problem.targets, options);
    Numbers result = plan.evaluate(problem.densities);
    statistics_ = plan.statistics();
    EXPECT_THAT(statistics_.warnings, testing::IsEmpty());
    return result;
  }

  void expect_match(const Kernel& kernel, const Reference& reference, const Problem& problem, Periodic axes,
                    const CellVectors& cell, std::initializer_list<double> tolerances,
                    std::size_t samples = 12) {
    const Exact exact(reference, problem, samples);
    for (const double tolerance : tolerances) {
      for (const bool gradient : {false, true}) {
        const Errors errors = exact.errors_of(evaluate(kernel, problem,
                                                       {.tolerance = tolerance,
                                                        .gradient = gradient,
                                                        .dipoles = reference.densities > reference.values,
                                                        .periodic = axes,
                                                        .cell = {cell.begin(), cell.end()}}));
        EXPECT_LE(std::max(errors.values, errors.gradients), tolerance)
            << "axes " << static_cast<int>(axes) << ", " << reference.densities << " densities, gradient "
            << gradient;
      }
    }
  }

  /// Few sources, since the references are slow. They are the targets too, and are neutral.
  static Problem few_in(const CellVectors& cell, int row, std::size_t count = 12) {
    Problem problem = on_themselves(in_cell(cell, points("cube", count, 3)), row);
    for (std::size_t n = 0; n < problem.densities.size(); ++n) {
      if (n / row % 2 == 1) problem.densities[n] = -problem.densities[n - row];
    }
    return problem;
  }

  Runtime runtime_;
  Statistics statistics_;
};

TEST_P(AnyCell, ChargesMatchEwaldAtEveryTolerance) {
  for (const CellVectors& cell : {long_cell, dodecahedron, oblique_cell}) {
    for (const double offset : {0.0, 2.0}) {
      Ions ions = random_ions(1500, cell, 1, offset);
      const Numbers exact = exact_field(ions, 10);
      if (cell == oblique_cell) ions.cell = badly_skewed(cell);
      for (const double tolerance : {1e-3, 1e-6, 1e-10}) {
        const Numbers result = evaluate(Laplace{}, {ions.positions, ions.positions, ions.charges},
                                        ions.options({.tolerance = tolerance}));
        EXPECT_LE(error_of(result, exact, 10), tolerance) << cell[8] << ", offset " << offset;
        EXPECT_EQ(statistics_.cutoff > 0, GetParam() == 0);
      }
    }
  }
}

TEST_P(AnyCell, DipolesHessiansAndFlows) {
  const CellVectors& cell = oblique_cell;
  const Problem dipoles = few_in(cell, 4);
  expect_match(Laplace{}, ewald_laplace(true, cell), dipoles, Periodic::xyz, badly_skewed(cell),
               {1e-3, 1e-9});
  expect_match(Yukawa{4}, image_sum(yukawa_reference(4, true), 3, 9, cell), dipoles, Periodic::xyz, cell,
               {1e-3, 1e-9}, 4);
  for (const bool with_dipoles : {false, true}) {
    Problem problem = few_in(cell, with_dipoles ? 4 : 1, 6);
    problem.targets = in_cell(cell, points("cube", 5, 4));
    const Numbers result = evaluate(Laplace{}, problem,
                                    {.dipoles = with_dipoles,
                                     .periodic = Periodic::xyz,
                                     .hessian = true,
                                     .cell = {cell.begin(), cell.end()}});
    EXPECT_LE(error_with_hessians(ewald_laplace(with_dipoles, cell), problem, result), 1e-6);
  }
  Problem forces = few_in(cell, 3);
  forces.densities[2] += 1;
  expect_match(Stokes{2}, ewald_stokes(2, false, false, cell), forces, Periodic::xyz, cell, {1e-3, 1e-10});
  expect_match(Stokes{2, true}, ewald_stokes(2, true, false, cell), forces, Periodic::xyz, cell, {1e-5});
  expect_match(Stokes{2, true}, ewald_stokes(2, true, true, cell), few_in(cell, 12), Periodic::xyz, cell,
               {1e-4});
}

TEST_P(AnyCell, SlabsAndWiresAlongEachVector) {
  constexpr std::array all{Periodic::x, Periodic::y, Periodic::z, Periodic::xy, Periodic::yz, Periodic::xz};
  constexpr CellVectors cell{1, 0, 0, 0.25, 1.125, 0, -0.125, 0.25, 0.875};
  for (int n = 0; n < std::ssize(all); ++n) {
    // The references take the first vectors.
    CellVectors turned = cell;
    std::ranges::rotate(turned, turned.begin() + n % 3 * std::ptrdiff_t{3});
    const auto images = [&](const Reference& kernel) {
      return extrapolated_image_sum(kernel, 1 + n / 3, turned);
    };
    expect_match(Laplace{}, images(laplace_reference()), few_in(cell, 1), all[n], cell, {1e-3, 1e-10});
    if (n % 3 != 1) continue;
    expect_match(Laplace{}, images(yukawa_reference(0, true)), few_in(cell, 4, 6), all[n], cell, {1e-7});
    expect_match(Stokes{}, images(stokes_reference(1)), few_in(cell, 3, 6), all[n], cell, {1e-3, 1e-8});
    expect_match(Stokes{2, true}, images(stokes_reference(2, true, true)), few_in(cell, 12, 4), all[n], cell,
                 {1e-4});
    Problem charged = few_in(cell, 1, 5);
    expect_match(Yukawa{0.9}, image_sum(yukawa_reference(0.9), 1 + n / 3, 30, turned), charged, all[n], cell,
                 {1e-3, 1e-8});
  }
}

TEST_P(AnyCell, TwoCellsOfOneLatticeGiveTheSameValues) {
  const Ions ions = random_ions(800, dodecahedron, 5, 0.25);
  const auto field_of = [&](const Ions& each) {
    return evaluate(Laplace{}, {each.positions, each.positions, each.charges},
                    each.options({.tolerance = 1e-9}));
  };
  const Numbers first = field_of(ions);
  Ions other = ions;
  other.cell = badly_skewed(dodecahedron);
  EXPECT_LE(error_of(field_of(other), first), 2e-9);

  // A cell of twice the volume, with every ion twice.
  other = {joined(ions.positions, moved(ions.positions, {1, 1, 1}, {1, 0, 0})),
           joined(ions.charges, ions.charges), dodecahedron};
  other.cell->front() = 2;
  EXPECT_LE(error_of(field_of(other), first), 2e-9);
}

TEST_P(AnyCell, WurtziteGivesTheMadelungConstant) {
  // The ideal structure, whose constant is 1.64132 (Sakamoto 1958).
  const double height = std::sqrt(8.0 / 3);
  const CellVectors cell{1, 0, 0, -0.5, std::sqrt(0.75), 0, 0, 0, height};
  const Numbers unit{1 / 3.0, 2 / 3.0, 0,     2 / 3.0, 1 / 3.0, 0.5,
                     1 / 3.0, 2 / 3.0, 0.375, 2 / 3.0, 1 / 3.0, 0.875};
  for (const int side : {1, 5}) {
    Problem crystal;
    for (int n = 0; n < side * side * side; ++n) {
      const std::array steps{n % side, n / side % side, n / side / side};
      crystal.sources =
          joined(crystal.sources,
                 in_cell(cell, moved(unit, {1, 1, 1}, {1.0 * steps[0], 1.0 * steps[1], 1.0 * steps[2]})));
      crystal.densities = joined(crystal.densities, {1, 1, -1, -1});
    }
    crystal.targets = crystal.sources;
    const Numbers potentials =
        evaluate(Laplace{}, crystal,
                 {.tolerance = 1e-8,
                  .periodic = Periodic::xyz,
                  .cell = moved({cell.begin(), cell.end()}, {1.0 * side, 1.0 * side, 1.0 * side}, {})});
    for (std::size_t n = 0; n < potentials.size(); ++n)
      ASSERT_NEAR(-4 * std::numbers::pi * 0.375 * height * potentials[n] * crystal.densities[n], 1.64132,
                  5e-6);
  }
}

TEST_P(AnyCell, VacuumIsTheLimitOfGrowingCubesOfImages) {
  // Cubes have the same depolarisation as spheres. Their potentials differ by a constant.
  Problem problem = few_in(unit_cell, 4, 4);
  problem.sources[0] += 1;
  problem.targets = problem.sources;
  const Numbers result = evaluate(Laplace{}, problem,
                                  {.gradient = true,
                                   .dipoles = true,
                                   .periodic = Periodic::xyz,
                                   .box = 1,
                                   .surroundings = Surroundings::vacuum});
  const auto error_with = [&](int shells) {
    return Exact(image_sum(yukawa_reference(0, true), 3, shells), problem).errors_of(result).gradients;
  };
  EXPECT_LE(error_with(16), 1e-3);
  EXPECT_NEAR(error_with(8) / error_with(16), std::pow(16.5 / 8.5, 2), 0.2);
}

TEST_P(AnyCell, CoincidentPointsAndImagesLeaveEachOtherOut) {
  Ions ions = random_ions(200, oblique_cell, 7);
  std::copy_n(&ions.positions[3], 3, &ions.positions[0]);
  const Numbers exact = exact_field(ions);
  for (int axis = 0; axis < 3; ++axis)
    ions.positions[axis] += 3 * oblique_cell[3 + axis] - oblique_cell[axis];
  for (const Numbers& targets : {ions.positions, moved(ions.positions, {1, 1, 1}, {0.75, 0.25, -0.125})})
    EXPECT_LE(error_of(evaluate(Laplace{}, {ions.positions, targets, ions.charges}, ions.options({})), exact),
              1e-6);
}

TEST_P(AnyCell, AnyUnitsAndSeveralVectors) {
  const Ions ions = random_ions(300, dodecahedron, 8);
  const Numbers exact = exact_field(ions);
  for (const auto& [unit, tolerance] :
       {std::pair(1e-100, 1e-6), {1e100, 1e-6}, {1e-100, 1e-4}, {1e100, 1e-4}}) {
    Options options = ions.options({.tolerance = tolerance});
    options.cell = moved(options.cell, {unit, unit, unit}, {});
    const Numbers positions = moved(ions.positions, {unit, unit, unit}, {});
    Numbers result = evaluate(Laplace{}, {positions, positions, ions.charges}, options);
    for (std::size_t n = 0; n < result.size(); ++n) result[n] *= n % 4 == 0 ? unit : unit * unit;
    EXPECT_LE(error_of(result, exact), tolerance);
  }
  for (const double tolerance : {1e-3, 1e-8}) {
    const Options several = ions.options({.tolerance = tolerance, .leaf_size = GetParam(), .vectors = 3});
    EXPECT_LE(largest_difference_from_single_runs(Stokes{1, true}, ions.positions, several), 2 * tolerance);
  }
}

INSTANTIATE_TEST_SUITE_P(Routes, AnyCell, testing::Values(0, 60),
                         [](const auto& test) { return test.param == 0 ? "split" : "halo"; });

TEST(CellChoice, ClustersKeepTheTreesLinearCost) {
  const auto pairs_for = [](std::size_t count) {
    Ions ions = random_ions(count, dodecahedron, 1);
    ions.positions = joined(moved(points("plummer", count - 500, 2), {0.1, 0.1, 0.1}, {}),
                            in_cell(dodecahedron, points("cube", 500, 3)));
    Plan plan(Runtime(), Laplace{}, ions.positions, ions.options({.tolerance = 1e-4}));
    EXPECT_EQ(plan.statistics().cutoff, 0);
    EXPECT_LE(error_of(plan.evaluate(ions.charges), exact_field(ions, count / 20), count / 20), 1e-4);
    return static_cast<double>(plan.statistics().near_interactions);
  };
  EXPECT_LT(pairs_for(60000), 6 * pairs_for(15000));
}

TEST(CellChoice, RefusesWhatIsNoCell) {
  const auto refusal = [](const Options& options, const Kernel& kernel = Laplace{}) {
    return message_of([&] { const Plan plan(Runtime(), kernel, Numbers{0.1, 0.2, 0.3}, options); });
  };
  using testing::HasSubstr;
  EXPECT_THAT(refusal({.periodic = Periodic::xyz, .cell = {1, 2}}), HasSubstr("has 2 numbers"));
  EXPECT_THAT(refusal({.periodic = Periodic::xyz, .box = 1, .cell = {1, 2, 3}}),
              HasSubstr("both a box and a cell"));
  EXPECT_THAT(refusal({.periodic = Periodic::yz, .cell = {0, 2, -3}}), HasSubstr("third vector is -3"));
  EXPECT_THAT(refusal({.periodic = Periodic::xyz, .cell = {1, 0, 0, 0, 1, 0, 1, 1, 0}}),
              HasSubstr("not independent"));
  EXPECT_THAT(refusal({.periodic = Periodic::x, .cell = {1, NAN, 0, 0, 1, 0, 0, 0, 1}}),
              HasSubstr("first vector is nan"));
  EXPECT_THAT(refusal({.cell = {1, 2, 3}}), HasSubstr("no axis is periodic"));
  EXPECT_THAT(refusal({.periodic = Periodic::xy, .box = 1, .surroundings = Surroundings::vacuum}),
              HasSubstr("three periodic axes"));
  EXPECT_THAT(refusal({.periodic = Periodic::xyz, .box = 1, .surroundings = Surroundings::vacuum}, Stokes{}),
              HasSubstr("Laplace"));
}

}  // namespace
}  // namespace starfmm::test
