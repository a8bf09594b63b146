#include <gmock/gmock.h>

#include "core/support/instruction_set.hpp"
#include "starfmm/formula.hpp"
#include "tests/support/user_kernels.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;

class UserKernel : public testing::Test {
 protected:
  Statistics expect_direct(const KernelCase& made, double tolerance, double length = 1) const {
    const Problem problem = on_targets(moved(sources_, {length, length, length}, {}),
                                       moved(points("cube", 200, 2), {length, length, length}, {}));
    const Exact exact(made.reference, problem);
    expect_within_tolerance(made.kernel, problem, exact,
                            {.tolerance = tolerance, .gradient = true, .leaf_size = 50});
    return expect_within_tolerance(made.kernel, problem, exact, {.tolerance = tolerance, .leaf_size = 50});
  }

  Runtime runtime_;
  Numbers sources_ = points("ellipsoid", 1500, 1);
};

TEST_F(UserKernel, WithoutTheCubesSymmetries) {
  EXPECT_GT(expect_direct(distorted_kernel({.yy = 2, .zz = 3}), 1e-6).order, 0);
  EXPECT_GT(expect_direct(distorted_kernel({.yy = 2, .xy = 0.8}), 1e-3).order, 0);
}

TEST_F(UserKernel, WithNoSymmetryToManyDigitsExhaustive) {
  EXPECT_GT(expect_direct(distorted_kernel({.yy = 2, .xy = 0.8}), 1e-6).order, 0);
  expect_direct(field_kernel(), 1e-5);
}

TEST_F(UserKernel, ThatDoesNotScale) {
  for (const double length : {1.0, 1e-20}) {
    EXPECT_FALSE(expect_direct(distorted_kernel({.decay = 2 / length}), 1e-3, length).single_near_field);
    expect_direct(distorted_kernel({.waves = 8 / length}), 1e-6, length);
  }
}

TEST_F(UserKernel, TakesSinglePrecisionOnlyIfItsNumbersFit) {
  EXPECT_TRUE(expect_direct(distorted_kernel({}), 1e-3, 1e30).single_near_field);
  const KernelCase tiny = distorted_kernel({.size = 1e-50});
  EXPECT_FALSE(expect_direct(tiny, 1e-3).single_near_field);
  EXPECT_THAT(message_of([&] {
                Plan(runtime_, tiny.kernel, sources_, {.tolerance = 1e-3, .precision = Precision::single});
              }),
              HasSubstr("single precision"));
}

TEST_F(UserKernel, ThatIsNotSquare) {
  const KernelCase field = field_kernel();
  for (const core::Isa isa : core::available_isas()) {
    const ScopedVariable chosen("STARFMM_ISA", std::string(core::name_of(isa)));
    expect_direct(field, 1e-3);
  }
  const Problem mutual = on_themselves(sources_);
  expect_within_tolerance(field.kernel, mutual, Exact(field.reference, mutual, 300),
                          {.tolerance = 1e-4, .gradient = true, .leaf_size = 50});
  EXPECT_LE(largest_difference_from_single_runs(field.kernel, sources_,
                                                {.order = 7, .leaf_size = 50, .vectors = 5}),
            1e-9);
}

TEST_F(UserKernel, ThatSolvesNoEllipticEquationIsInterpolated) {
  for (const Distorted& shape : {Distorted{.power = 2}, {.yy = 2, .power = 0, .decay = 3}}) {
    const KernelCase made = distorted_kernel(shape);
    EXPECT_TRUE(expect_direct(made, 1e-6).interpolated);
    const Problem problem = on_themselves(sources_);
    expect_within_tolerance(made.kernel, problem, Exact(made.reference, problem, 100),
                            {.tolerance = 1e-12, .gradient = true, .method = Method::direct});
  }
}

TEST_F(UserKernel, BranchesIsFiniteAndReadsAttributes) {
  const Problem problem = on_themselves(joined(sources_, points("ellipsoid", 100, 1)));
  const Numbers attributes = densities(1600, 3, true);
  const Numbers exact = ball_sum(0.02, problem, attributes);
  for (const Method method : {Method::direct, Method::kifmm}) {
    Plan plan(runtime_, ball_kernel(0.02), PlanPoints{.sources = problem.sources, .attributes = attributes},
              {.tolerance = 1e-4, .method = method, .leaf_size = 50, .verify = Verify::never});
    EXPECT_LE(relative_difference(plan.evaluate(problem.densities), exact), 1e-4);
    EXPECT_EQ(plan.statistics().interpolated, method == Method::kifmm);
  }
}

TEST_F(UserKernel, InterpolatedOnesRunOnEveryInstructionSet) {
  for (const core::Isa isa : core::available_isas()) {
    const ScopedVariable chosen("STARFMM_ISA", std::string(core::name_of(isa)));
    for (const KernelCase& made : interpolated_cases(0.2)) {
      const Problem problem = on_themselves(sources_, made.reference.densities);
      expect_within_tolerance(
          made.kernel, problem, Exact(made.reference, problem, 30),
          {.tolerance = 1e-4, .gradient = true, .leaf_size = 50, .verify = Verify::never});
    }
  }
}

TEST_F(UserKernel, HasNoDipolesAndNoPeriodicSum) {
  const Kernel kernel = field_kernel().kernel;
  EXPECT_THAT(message_of([&] { Plan(runtime_, kernel, sources_, {.dipoles = true}); }),
              HasSubstr("no dipoles"));
  EXPECT_THAT(message_of([&] { Plan(runtime_, kernel, sources_, {.periodic = Periodic::x, .box = 1}); }),
              HasSubstr("no periodic sum"));
}

/// This file is compiled without optimisation, as a user's debug build is.
struct Faulty {
  static constexpr int densities = 1;
  static constexpr int values = 1;
  double keep = 1;
  double bend = 0;

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* u) const {
    u[0] = keep * u[0] + (q[0] + bend * q[0] * q[0]) * r.inverse / (4 * std::numbers::pi);
  }
};

TEST_F(UserKernel, WorksInADebugBuildAndIsCheckedForMistakes) {
  expect_direct({"plain", make_kernel(Faulty{}), laplace_reference()}, 1e-3);
  EXPECT_THAT(message_of([] { make_kernel(Faulty{.keep = 0}); }), HasSubstr("must add"));
  EXPECT_THAT(message_of([] { make_kernel(Faulty{.bend = 1}); }), HasSubstr("not linear"));
}

struct Lopsided {
  static constexpr int densities = 2;
  static constexpr int values = 2;

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* u) const {
    u[0] += q[0] * r.inverse;
    u[1] += 1e-20 * q[1] * r.inverse;
  }
};

TEST_F(UserKernel, WithEntriesOfVeryDifferentSizesKeepsTheSmallOnes) {
  Problem problem = on_themselves(sources_);
  Numbers pairs;
  for (const double charge : problem.densities) pairs.insert(pairs.end(), {0, charge});
  const Numbers result =
      Plan(runtime_, make_kernel(Lopsided{}), sources_, {.tolerance = 1e-2, .leaf_size = 50}).evaluate(pairs);
  Numbers small;
  for (std::size_t n = 1; n < result.size(); n += 2)
    small.push_back(result[n] * 1e20 / (4 * std::numbers::pi));
  EXPECT_LE(Exact(laplace_reference(), problem, 100).errors_of(small).values, 1e-2);
}

TEST(UserFormula, HasNoLogarithmOfANumberThatIsNotPositive) {
  using Real = detail::Pack<double, detail::Portable>;
  EXPECT_DOUBLE_EQ(log(Real(8)).v[0], std::log(8.0));
  for (const double x : {0.0, -2.0}) EXPECT_FALSE(std::isfinite(log(Real(x)).v[0])) << x;
}

}  // namespace
}  // namespace starfmm::test
