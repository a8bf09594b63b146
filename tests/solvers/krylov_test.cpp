// The Krylov methods and the sparse matrix, on systems whose solutions are known.
#include <gmock/gmock.h>

#include <cmath>

#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

using testing::HasSubstr;
using KrylovMethod = decltype(&cg);

class Krylov : public testing::Test {
 protected:
  /// Tridiagonal.
  static LinearOperator band(const Numbers& diagonal, double below, double above) {
    return {diagonal.size(), [=](auto x, auto y) {
              for (std::size_t n = 0; n < x.size(); ++n)
                y[n] = diagonal[n] * x[n] + (n > 0 ? below * x[n - 1] : 0) +
                       (n + 1 < x.size() ? above * x[n + 1] : 0);
            }};
  }

  Convergence expect_solves(KrylovMethod method, const LinearOperator& a, SolveOptions options,
                            double scale = 1) const {
    Numbers exact = densities(a.size, 1);
    for (double& each : exact) each *= scale;
    Numbers b(a.size);
    a.apply(exact, b);
    Numbers x(a.size);
    options.tolerance = 1e-11;
    Convergence outcome = method(runtime_, a, b, x, options);
    EXPECT_TRUE(outcome.converged);
    EXPECT_LE(relative_difference(x, exact), 1e-8);
    EXPECT_EQ(outcome.history.size(), outcome.iterations);
    return outcome;
  }

  Runtime runtime_;
};

TEST_F(Krylov, TakeAsManyIterationsAsThereAreEigenvalues) {
  Numbers diagonal;
  for (int n = 0; n < 100; ++n) diagonal.push_back(1 + n % 5);
  for (const KrylovMethod method : {cg, minres, gmres}) {
    for (const double scale : {1.0, 1e-200, 1e200})
      EXPECT_EQ(expect_solves(method, band(diagonal, 0, 0), {}, scale).iterations, 5);
    EXPECT_EQ(expect_solves(method, band(diagonal, 0, 0), {.preconditioner = jacobi(diagonal)}).iterations,
              1);
  }
}

TEST_F(Krylov, EachSolvesItsKindOfSystem) {
  Numbers sizes = densities(200, 2, true);
  for (double& each : sizes) each = 2.1 + 50 * each;
  Numbers signs = sizes;
  for (std::size_t n = 0; n < signs.size(); n += 3) signs[n] *= -1;
  expect_solves(cg, band(sizes, -1, -1), {.preconditioner = jacobi(sizes)});
  expect_solves(minres, band(signs, 1, 1), {.preconditioner = jacobi(sizes)});
  EXPECT_GT(expect_solves(gmres, band(sizes, -1.5, 0.4), {.restart = 7}).iterations, 7);
}

TEST_F(Krylov, ReportTheTrueResidualWhenTheyStopShort) {
  const LinearOperator a = band(Numbers(300, 2), -1, -1);
  const Numbers b(300, 1);
  for (const KrylovMethod method : {cg, minres, gmres}) {
    Numbers x(300);
    const Convergence outcome = method(runtime_, a, b, x, {.max_iterations = 10});
    Numbers product(300);
    a.apply(x, product);
    EXPECT_FALSE(outcome.converged);
    EXPECT_EQ(outcome.iterations, 10);
    EXPECT_NEAR(outcome.residual, relative_difference(product, b), 1e-12);
    EXPECT_NEAR(outcome.history.back(), outcome.residual, 1e-10);

    x.assign(300, 0);
    EXPECT_FALSE(method(runtime_, band(Numbers(300, 0), 0, 0), b, x, {}).converged);
    x.assign(300, 1);
    EXPECT_TRUE(method(runtime_, a, Numbers(300), x, {}).converged);
    EXPECT_THAT(x, testing::Each(0));
  }
}

TEST_F(Krylov, WarnOfAProductThatIsLooserThanTheSolve) {
  std::vector<std::string> warnings;
  const WarningSink before = set_warning_sink([&](std::string_view text) { warnings.emplace_back(text); });
  Plan plan(runtime_, Laplace{}, points("sphere", 50, 3), {.tolerance = 1e-4});
  for (const double tolerance : {1e-3, 1e-8}) {
    Numbers x(50);
    static_cast<void>(gmres(runtime_, operator_of(plan), Numbers(50, 1), x, {.tolerance = tolerance}));
  }
  set_warning_sink(before);
  EXPECT_THAT(warnings, testing::ElementsAre(HasSubstr("looser than the solver's of 1e-08")));
}

TEST_F(Krylov, RefuseBadArguments) {
  const LinearOperator a = band(Numbers(3, 1), 0, 0);
  Numbers x(3);
  const auto refusal = [&](std::span<const double> b, const SolveOptions& options) {
    return message_of([&] { static_cast<void>(cg(runtime_, a, b, x, options)); });
  };
  EXPECT_THAT(refusal(Numbers(4), {}), HasSubstr("3 rows, but the vectors have 4 and 3"));
  EXPECT_THAT(refusal(x, {}), HasSubstr("overlap"));
  EXPECT_THAT(refusal(Numbers{1, NAN, 1}, {}), HasSubstr("row 1"));
  EXPECT_THAT(refusal(Numbers(3), {.tolerance = 0}), HasSubstr("tolerance is 0"));
  EXPECT_THAT(refusal(Numbers(3), {.preconditioner = jacobi(Numbers(2, 1))}),
              HasSubstr("preconditioner has 2"));
  EXPECT_THAT(message_of([] { jacobi(Numbers{1, 0}); }), HasSubstr("row 1"));
}

TEST_F(Krylov, ASparseMatrixAddsRepeatedEntriesAndRefusesBadOnes) {
  using Indices = std::vector<std::int64_t>;
  const SparseMatrix matrix(runtime_, Indices{0, 3, 4}, Indices{1, 0, 1, 1}, Numbers{2, 1, 3, 4});
  Numbers y(2);
  matrix.multiply(Numbers{1, 10}, y);
  EXPECT_EQ(y, (Numbers{51, 40}));
  EXPECT_EQ(matrix.diagonal(), (Numbers{1, 4}));
  const auto refusal = [&](const Indices& starts, const Indices& columns, const Numbers& values) {
    return message_of([&] { const SparseMatrix bad(runtime_, starts, columns, values); });
  };
  EXPECT_THAT(refusal({0, 1}, {1}, {1}), HasSubstr("names column 1"));
  EXPECT_THAT(refusal({0, 2}, {0}, {1}), HasSubstr("row starts"));
  EXPECT_THAT(refusal({0, 1}, {0}, {1, 2}), HasSubstr("2 values"));
  EXPECT_THAT(refusal({0, 1}, {0}, {INFINITY}), HasSubstr("row 0"));
}

}  // namespace
}  // namespace starfmm::test
