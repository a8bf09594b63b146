// What molecular dynamics needs beside forces: the energy, the virial, exclusions, and a cell that changes.
#include <gmock/gmock.h>

#include "tests/support/bodies.hpp"
#include "tests/support/host.hpp"
#include "tests/support/ions.hpp"
#include "tests/support/references.hpp"

namespace starfmm::test {
namespace {

/// As in cell_test.cpp, a leaf size chooses the route.
class Molecular : public testing::TestWithParam<int> {
 protected:
  [[nodiscard]] Plan plan_for(const Ions& ions, Options options, const Kernel& kernel = Laplace{}) const {
    options.leaf_size = GetParam();
    return {runtime_, kernel, ions.points(), ions.options(options)};
  }
  [[nodiscard]] Statistics totals_of(const Ions& ions, Options options,
                                     const Kernel& kernel = Laplace{}) const {
    options.virial = true;
    Plan plan = plan_for(ions, options, kernel);
    static_cast<void>(plan.evaluate(ions.charges));
    return plan.statistics();
  }

  Runtime runtime_;
};

TEST_P(Molecular, TheVirialIsTheDerivativeOfEwaldsEnergyAndItsTraceTheEnergy) {
  for (const Ions& ions : {random_ions(60, long_cell, 1, 0.5), random_molecules(60, oblique_cell, 0.1, 2),
                           random_molecules(200, std::nullopt, 0.05, 3)}) {
    SCOPED_TRACE(testing::Message() << ions.size() << " ions, " << ions.exclusions.size() << " exclusions");
    const double energy = exact_energy(ions);
    const Numbers virial = virial_by_differences(ions, exact_energy);
    for (const double tolerance : {1e-3, 1e-6, 1e-10}) {
      const Statistics found = totals_of(ions, {.tolerance = tolerance});
      EXPECT_NEAR(found.energy / energy, 1, 3 * tolerance);
      EXPECT_LE(relative_difference(found.virial, virial), 3 * tolerance);
      EXPECT_NEAR((found.virial[0] + found.virial[4] + found.virial[8]) / energy, 1, 3 * tolerance);
    }
    EXPECT_LE(relative_difference(totals_of(ions, {.hessian = true}).virial, virial), 3e-6);
  }
}

TEST_P(Molecular, TheVirialOfSlabsWiresVacuumAndScreening) {
  const auto expect = [&](const Kernel& kernel, const Ions& ions, Options options) {
    options.tolerance = 1e-10;
    // The energies need no virial, and so share no code with it.
    const auto energy = [&](const Ions& each) {
      const Numbers field =
          Plan(runtime_, kernel, each.points(), each.options(options)).evaluate(each.charges);
      double sum = 0;
      for (std::size_t n = 0; n < each.size(); ++n) sum += each.charges[n] * field[4 * n] / 2;
      return sum;
    };
    EXPECT_LE(relative_difference(totals_of(ions, options, kernel).virial,
                                  virial_by_differences(ions, energy, 3e-3)),
              1e-7)
        << static_cast<int>(options.periodic);
  };
  const Ions neutral = random_ions(40, oblique_cell, 4);
  const Ions charged = random_ions(40, oblique_cell, 4, 0.25);
  expect(Laplace{}, neutral, {.periodic = Periodic::xz});
  expect(Laplace{}, neutral, {.periodic = Periodic::y});
  expect(Laplace{}, neutral, {.surroundings = Surroundings::vacuum});
  for (const Periodic axes : {Periodic::xyz, Periodic::yz, Periodic::z}) {
    expect(Yukawa{2}, charged, {.periodic = axes});
    expect(Yukawa{0.01}, charged, {.periodic = axes});
  }
}

TEST_P(Molecular, ExcludedPairsLoseNoDigits) {
  // A bond's own force is up to 1e14 times what is left.
  for (const std::optional<CellVectors>& cell : {std::optional(dodecahedron), std::optional<CellVectors>()}) {
    for (const double bond : {1e-8, 0.02}) {
      Ions ions = random_molecules(2000, cell, bond, 5);
      for (Exclusion& pair : ions.exclusions) pair.scale = bond < 1e-3 ? 0 : pair.scale;
      for (std::size_t n = 0; n < ions.size(); ++n) ions.charges[n] = n / 4 % 2 == 0 ? 1 : -1;
      const Numbers exact = exact_field(ions, 7);
      for (const double tolerance : {1e-3, 1e-9})
        EXPECT_LE(error_of(plan_for(ions, {.tolerance = tolerance}).evaluate(ions.charges), exact, 7),
                  tolerance)
            << bond;
    }
  }
}

TEST_P(Molecular, DistantPairsAndActiveRows) {
  for (const std::optional<CellVectors>& cell : {std::optional(oblique_cell), std::optional<CellVectors>()}) {
    Ions ions = random_ions(1200, cell, 6);
    for (std::int64_t n = 0; n < 40; ++n)
      ions.exclusions.push_back({n, 1100 - 7 * n, 50.0 - static_cast<double>(n)});
    const Numbers exact = exact_field(ions, 3);
    Plan plan = plan_for(ions, {});
    EXPECT_LE(error_of(plan.evaluate(ions.charges), exact, 3), 1e-6);
    std::vector<std::int64_t> active = some_rows(1198, 3);
    std::ranges::reverse(active);
    plan.retarget({.active = active});
    EXPECT_LE(error_of(plan.evaluate(ions.charges), exact), 1e-6);
  }
}

TEST_P(Molecular, ABarostatKeepsTheGraph) {
  const Ions first = random_molecules(1600, dodecahedron, 0.02, 7);
  Plan plan = plan_for(first, {.tolerance = 1e-5, .virial = true});
  for (const double strain : {0.0, 1e-4, -2e-4, 0.05}) {
    Ions ions = first.strained(0, 0, strain).strained(1, 2, strain).strained(2, 0, -strain);
    ions.positions = shaken(ions.positions, 5e-5, 1);
    // An atom may come back as any of its images.
    for (int axis = 0; axis < 3; ++axis) ions.positions[axis] -= ions.cell.value()[6 + axis];
    plan.move({.sources = ions.positions, .cell = ions.cell.value()});
    EXPECT_LE(error_of(plan.evaluate(ions.charges), exact_field(ions, 16), 16), 1e-5) << strain;
    const Statistics found = plan.statistics();
    EXPECT_EQ(found.rebuilds, strain > 0.01 ? 1 : 0);
    EXPECT_LE(relative_difference(found.virial, totals_of(ions, {.tolerance = 1e-7}).virial), 3e-5);
  }
}

TEST_P(Molecular, SlabsAndWiresMayTiltAndCubesMayGrow) {
  for (const Periodic axes : {Periodic::yz, Periodic::x, Periodic::xyz}) {
    const Ions first = random_ions(500, unit_cell, 8);
    Plan plan = plan_for(first, {.periodic = axes});
    for (const double strain : {1e-4, 3e-4}) {
      const Ions ions = first.strained(0, 0, strain).strained(0, 1, strain).strained(2, 0, strain);
      plan.move(ions.points());
      EXPECT_LE(error_of(plan.evaluate(ions.charges),
                         plan_for(ions, {.tolerance = 1e-8, .periodic = axes}).evaluate(ions.charges)),
                1e-6);
    }
    EXPECT_LE(plan.statistics().rebuilds, 1);
  }
}

INSTANTIATE_TEST_SUITE_P(Routes, Molecular, testing::Values(0, 50),
                         [](const auto& test) { return test.param == 0 ? "split" : "halo"; });

TEST(Exclusions, OfOtherKernelsAndSeveralVectors) {
  const Ions ions = random_molecules(600, std::nullopt, 0.03, 1);
  for (const KernelCase& kernel : {kernel_case("helmholtz_dipoles"), kernel_case("stokes")}) {
    const int row = kernel.reference.densities;
    const Numbers strengths = densities(2 * ions.size() * row, 2);
    const Numbers result = Plan(Runtime(), kernel.kernel, ions.points(),
                                {.leaf_size = 40, .vectors = 2, .dipoles = kernel.dipoles})
                               .evaluate(strengths);
    // The second vector at the last atom, which is bonded to the three before it.
    std::array<long double, 16> expected{};
    for (std::size_t n = 0; n + 4 <= ions.size(); ++n) {
      Numbers scaled(&strengths[(2 * n + 1) * row], &strengths[(2 * n + 1) * row] + row);
      for (double& each : scaled) each *= n + 4 == ions.size() ? 0.5 : 1;
      const auto apart = [&](std::size_t axis) {
        return ions.positions[ions.positions.size() - 3 + axis] - ions.positions[3 * n + axis];
      };
      kernel.reference.add({apart(0), apart(1), apart(2)}, scaled.data(), expected.data());
    }
    const int values = kernel.reference.values;
    EXPECT_LE(relative_difference(std::span(result).last(values),
                                  Numbers(expected.begin(), expected.begin() + values)),
              1e-5)
        << kernel.name;
  }
}

TEST(Exclusions, WarnIfNoTargetIsASource) {
  const Ions ions = random_molecules(8, std::nullopt, 0.1, 1);
  const Numbers targets = joined(ions.positions, {2, 2, 2});
  Plan plan(Runtime(), Laplace{},
            {.sources = ions.positions, .targets = targets, .exclusions = ions.exclusions}, {});
  EXPECT_THAT(plan.statistics().warnings, testing::ElementsAre(testing::HasSubstr("change nothing")));
}

TEST(Exclusions, BadOnesAreRefusedAndThePlanStays) {
  const Ions ions = random_molecules(8, std::nullopt, 0.1, 1);
  Plan plan(Runtime(), Laplace{}, ions.points(), ions.options({}));
  const auto refusal = [&](const std::vector<Exclusion>& pairs) {
    return message_of([&] { plan.move({.sources = ions.positions, .exclusions = pairs}); });
  };
  using testing::HasSubstr;
  EXPECT_THAT(refusal({{0, 8}}), HasSubstr("not among the 8 sources"));
  EXPECT_THAT(refusal({{3, 3}}), HasSubstr("one source twice"));
  EXPECT_THAT(refusal({{1, 2}, {2, 1, 0.5}}), HasSubstr("rows 1 and 2 (counted from 0) twice"));
  EXPECT_THAT(refusal({{1, 2, NAN}}), HasSubstr("scale nan"));
  EXPECT_THAT(message_of([&] { plan.move(std::span(ions.positions).first(9)); }),
              HasSubstr("not among the 3"));
  EXPECT_LE(error_of(plan.evaluate(ions.charges), exact_field(ions)), 1e-6);

  plan.move({.sources = ions.positions, .exclusions = std::span<const Exclusion>()});
  EXPECT_LE(error_of(plan.evaluate(ions.charges), exact_field({ions.positions, ions.charges})), 1e-6);
  const auto refusal_of = [&](const Kernel& kernel, const Options& options) {
    return message_of([&] { const Plan other(Runtime(), kernel, ions.points(), options); });
  };
  EXPECT_THAT(refusal_of(Laplace{}, {.softening = 0.1}), HasSubstr("softened"));
  EXPECT_THAT(refusal_of(Laplace{}, {.method = Method::balanced}), HasSubstr("balanced"));
  EXPECT_THAT(refusal_of(Stokes{}, {.virial = true}), HasSubstr("Laplace and Yukawa"));
  EXPECT_THAT(refusal_of(Laplace{}, {.vectors = 2, .virial = true}), HasSubstr("one density vector"));
}

TEST(Virial, NeedsNoGradientsAndFollowsSubmissions) {
  const Ions ions = random_ions(100, long_cell, 1);
  Options options = ions.options({.virial = true});
  options.gradient = false;
  const Runtime runtime;
  Plan plan(runtime, Laplace{}, ions.positions, options);
  EXPECT_TRUE(std::isnan(plan.statistics().energy));
  const HostVector charges(ions.size());
  const HostVector potentials(ions.size());
  charges.produce(ions.charges);
  plan.submit(charges, potentials).wait();
  EXPECT_NEAR(potentials.read()[99] / exact_field(ions, 99)[4], 1, 1e-5);
  EXPECT_NEAR(plan.statistics().energy / exact_energy(ions), 1, 3e-6);
  EXPECT_THAT(message_of([&] {
                plan.retarget({.targets = Numbers{0, 0, 0}});
              }),
              testing::HasSubstr("all its sources"));
}

}  // namespace
}  // namespace starfmm::test
