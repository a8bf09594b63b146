// Parameters and sources that are hard for a kernel-independent method.
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "core/support/operator_cache.hpp"
#include "tests/support/references.hpp"

namespace starfmm::test {
namespace {

using std::numbers::pi;
using testing::HasSubstr;

class HardKernel : public testing::Test {
 protected:
  static void expect_direct(const Kernel& kernel, const Reference& reference, const Problem& problem,
                            std::initializer_list<double> tolerances = {1e-3, 1e-7}) {
    const Exact exact(reference, problem, 1000);
    for (const double tolerance : tolerances) {
      SCOPED_TRACE(tolerance);
      expect_within_tolerance(kernel, problem, exact,
                              {.tolerance = tolerance, .gradient = true, .leaf_size = 40});
    }
  }

  Runtime runtime_;
  Numbers cube_ = points("cube", 1000, 1);
};

TEST_F(HardKernel, NegativeZeroAndComplexWavenumbers) {
  for (const std::complex<double> k :
       {std::complex(-12.0), {0, 0}, {1e-9, 0}, {0, 5}, {6, -2}, {-3, 40}, {20, 3000}}) {
    SCOPED_TRACE(k);
    expect_direct(Helmholtz{k}, helmholtz_reference(k), on_themselves(cube_, 2));
  }
}

TEST_F(HardKernel, WavenumberOfAnEigenmodeOfTheSurfaces) {
  // The points span a cube of width 1, so the boxes of level 2 have half-widths of 1/8.
  const Problem problem = on_targets(moved(cube_, {0.999, 0.999, 0.999}, {}), points("cube", 300, 2), 2);
  for (const double inner : {1.0, 1.05}) {
    const double k = pi * std::sqrt(3.0) / (2 * inner / 8);
    expect_direct(Helmholtz{k}, helmholtz_reference(k), problem, {1e-3, 1e-6});
  }
}

TEST_F(HardKernel, TenWavelengthsTakeAnOrderForEachLevel) {
  const Problem problem = on_themselves(points("ellipsoid", 20000, 3), 2);
  const Exact exact(helmholtz_reference(22.3 * pi), problem, 100);
  for (const double tolerance : {1e-3, 1e-6}) {
    const Statistics statistics = expect_within_tolerance(Helmholtz{22.3 * pi}, problem, exact,
                                                          {.tolerance = tolerance, .leaf_size = 100});
    EXPECT_EQ(statistics.orders.at(1), 0);
    EXPECT_GT(std::ranges::max(statistics.orders), statistics.orders.back());
  }
}

TEST_F(HardKernel, TooManyWavelengthsAreSummedDirectlyOrRefused) {
  expect_direct(Helmholtz{3000}, helmholtz_reference(3000), on_themselves(cube_, 2));
  const Numbers many = points("cube", 400000, 4);
  EXPECT_THAT(message_of([&] { Plan(runtime_, Helmholtz{3000}, many); }),
              testing::AllOf(HasSubstr("477 wavelengths"), HasSubstr("too sparse"),
                             HasSubstr("over the limit of 1e11")));
  EXPECT_THAT(message_of([&] { Plan(runtime_, Helmholtz{1e30}, cube_); }), HasSubstr("over the limit"));
  EXPECT_THAT(message_of([&] { Plan(runtime_, Helmholtz{{1, -1e4}}, cube_); }), HasSubstr("grow"));
}

TEST_F(HardKernel, VeryWeakAndVeryStrongScreening) {
  for (const double lambda : {0.0, 1e-300, 1e-8, 30.0, 300.0, 1e4}) {
    SCOPED_TRACE(lambda);
    expect_direct(Yukawa{lambda}, yukawa_reference(lambda), on_themselves(cube_));
    expect_direct(Yukawa{lambda}, yukawa_reference(lambda), on_targets(points("plummer", 1000, 5), cube_));
  }
  const Numbers nothing =
      Plan(runtime_, Yukawa{1e300}, cube_, {.gradient = true}).evaluate(densities(1000, 1));
  EXPECT_THAT(nothing, testing::Each(0));
}

TEST_F(HardKernel, ScreeningAcrossAGapKeepsTheRelativeError) {
  for (const double gap : {0.3, 2.0}) {
    for (const double lambda : {4.0, 25.0, 150.0}) {
      SCOPED_TRACE(testing::Message() << "gap " << gap << ", lambda " << lambda);
      expect_direct(Yukawa{lambda}, yukawa_reference(lambda),
                    on_targets(cube_, moved(points("sphere", 300, 6), {1, 1, 1}, {1 + gap, 0.3, 0})));
    }
  }
}

TEST_F(HardKernel, ExtremeViscositiesMakeUpForExtremeUnits) {
  for (const auto& [span, force, viscosity] : {std::array{1e200, 1e-150, 1e-100}, {1e240, 1e300, 1e100}}) {
    Problem problem = on_themselves(moved(points("cube", 1500, 1), {span, span, span}, {}), 3);
    for (double& density : problem.densities) density *= force;
    const Options options{
        .tolerance = 1e-4, .gradient = force > 1, .leaf_size = 40, .precision = Precision::double_};
    expect_within_tolerance(Stokes{viscosity}, problem, Exact(stokes_reference(viscosity), problem, 100),
                            options);
  }
}

TEST_F(HardKernel, ParametersOutOfRangeAreRefused) {
  EXPECT_THAT(message_of([] { Kernel(Yukawa{-1}); }), HasSubstr("lambda is -1"));
  EXPECT_THAT(message_of([] { Kernel(Yukawa{NAN}); }), HasSubstr("lambda is nan"));
  EXPECT_THAT(message_of([] { Kernel(Helmholtz{{1, INFINITY}}); }), HasSubstr("wavenumber holds inf"));
  EXPECT_THAT(message_of([] { Kernel(Stokes{0}); }), HasSubstr("viscosity is 0"));
  EXPECT_THAT(message_of([&] { Plan(runtime_, BiotSavart{}, cube_, {.dipoles = true}); }),
              HasSubstr("no dipoles"));
}

TEST_F(HardKernel, ADipoleIsTheLimitOfTwoCharges) {
  const Numbers target{0.3, -0.4, 0.9};
  const double h = 1e-5;
  for (const Kernel& kernel : {Kernel(Laplace{}), Kernel(Yukawa{2})}) {
    const double pair = Plan(runtime_, kernel, Numbers{0, h, 0, 0, -h, 0}, target, {.tolerance = 1e-12})
                            .evaluate(Numbers{0.5 / h, -0.5 / h})[0];
    EXPECT_NEAR(
        Plan(runtime_, kernel, Numbers{0, 0, 0}, target, {.dipoles = true}).evaluate(Numbers{0, 0, 1, 0})[0] /
            pair,
        1, 1e-6);
  }
}

/// The unit sphere, by Fejer's rule in the polar angle and the trapezoidal rule around the axis.
struct Sphere {
  Sphere() {
    constexpr int rings = 48;
    for (int ring = 0; ring < rings; ++ring) {
      const double polar = pi * (ring + 0.5) / rings;
      double weight = 1;
      for (int k = 1; k <= rings / 2; ++k) weight -= 2 * std::cos(2 * k * polar) / (4 * k * k - 1);
      for (int n = 0; n < 2 * rings; ++n) {
        normals.insert(normals.end(), {std::sin(polar) * std::cos(pi * n / rings),
                                       std::sin(polar) * std::sin(pi * n / rings), std::cos(polar)});
        areas.push_back(weight * 2 / rings * pi / rings);
      }
    }
  }
  Numbers normals;
  Numbers areas;
};

TEST_F(HardKernel, AConstantDoubleLayerIsMinusOneInsideAndZeroOutside) {
  const Sphere sphere;
  const Numbers targets = joined(moved(points("cube", 100, 7), {0.6, 0.6, 0.6}, {-0.3, -0.3, -0.3}),
                                 moved(points("cube", 100, 8), {1, 1, 1}, {1.8, 0, 0}));
  const Options options{.tolerance = 1e-8, .leaf_size = 100, .dipoles = true};
  const std::array strength{1.0, -2.0, 0.5};
  for (const int components : {1, 3}) {
    Numbers layer;
    for (std::size_t n = 0; n < sphere.areas.size(); ++n) {
      layer.resize(layer.size() + components);
      for (int k = 0; k < 3 * components; ++k)
        layer.push_back(strength[k / 3] * sphere.normals[3 * n + k % 3] * sphere.areas[n]);
    }
    const Numbers values = Plan(runtime_, components == 1 ? Kernel(Laplace{}) : Kernel(Stokes{3}),
                                sphere.normals, targets, options)
                               .evaluate(layer);
    for (std::size_t n = 0; n < values.size(); ++n)
      ASSERT_NEAR(values[n], n < values.size() / 2 ? -strength[n % components] : 0, 2e-8) << n;
  }
}

TEST_F(HardKernel, TwoHundredVectorsEqualTwoHundredRuns) {
  EXPECT_LE(largest_difference_from_single_runs(Laplace{}, cube_,
                                                {.tolerance = 1e-7, .leaf_size = 30, .vectors = 200}),
            1e-11);
}

TEST_F(HardKernel, PlansDoNotDependOnThoseMadeBefore) {
  struct Case {
    Kernel kernel;
    Options options;
  };
  const Options base{.leaf_size = 40, .deterministic = true};
  std::vector<Case> runs;
  for (const Kernel& kernel :
       {Kernel(Laplace{}), Kernel(Yukawa{1}), Kernel(Yukawa{1.5}), Kernel(Helmholtz{{0, 1}}),
        Kernel(Helmholtz{1}), Kernel(Stokes{}), Kernel(Stokes{2, true}), Kernel(BiotSavart{})}) {
    for (const int variant : {0, 1, 2}) {
      Options options = base;
      options.order = variant == 0 ? 5 : 4;
      options.precision = variant == 2 ? Precision::double_ : Precision::single;
      runs.push_back({kernel, options});
    }
  }
  const auto evaluate = [&](const Case& run) {
    Plan plan(runtime_, run.kernel, cube_, run.options);
    return plan.evaluate(densities(1000 * plan.densities_per_source(), 9));
  };
  std::vector<Numbers> fresh;
  for (const Case& run : runs) {
    core::forget_tables();
    fresh.push_back(evaluate(run));
  }
  for (std::size_t n = 0; n < 2 * runs.size(); ++n)
    EXPECT_EQ(evaluate(runs[n * 7 % runs.size()]), fresh[n * 7 % runs.size()]) << n;
}

}  // namespace
}  // namespace starfmm::test
