// Tables 3 to 6 of Malhotra and Biros (2015): the largest error over the largest value, for each order.
#include <gtest/gtest.h>

#include <numbers>

#include "tests/support/references.hpp"

namespace starfmm::test {
namespace {

struct Row {
  int order;
  double printed;
};

/// The tables are for a million points. Fewer, with about as many in a leaf, make a tree a few levels deep.
void expect_within_ten_times(const Kernel& kernel, const Reference& reference, const char* distribution,
                             std::initializer_list<Row> rows) {
  const Runtime runtime;
  const Problem problem = on_themselves(points(distribution, 8000, 1), reference.densities);
  const Exact exact(reference, problem, 200);
  for (const auto& [order, printed] : rows) {
    Plan plan(runtime, kernel, problem.sources, {.order = order, .leaf_size = 20 * order});
    EXPECT_LE(exact.largest_error_of(plan.evaluate(problem.densities)), 10 * printed) << "order " << order;
    EXPECT_EQ(plan.statistics().order, order);
  }
}

TEST(PublishedOrders, LaplaceInACube) {
  expect_within_ten_times(Laplace{}, laplace_reference(), "cube",
                          {{4, 5e-4}, {6, 5e-6}, {10, 7e-9}, {16, 2e-13}});
}

TEST(PublishedOrders, LaplaceOnAnEllipsoid) {
  expect_within_ten_times(Laplace{}, laplace_reference(), "ellipsoid",
                          {{4, 1e-4}, {6, 2e-6}, {10, 8e-10}, {16, 2e-13}});
}

TEST(PublishedOrders, Stokes) {
  expect_within_ten_times(Stokes{}, stokes_reference(1), "ellipsoid", {{4, 6e-4}, {6, 4e-6}, {12, 6e-10}});
}

TEST(PublishedOrders, HelmholtzWithTenWavelengths) {
  constexpr double k = 20 * std::numbers::pi;
  expect_within_ten_times(Helmholtz{k}, helmholtz_reference(k), "ellipsoid",
                          {{8, 6e-5}, {10, 2e-6}, {12, 3e-9}});
}

TEST(PublishedOrders, TheHighestOfStokesAndHelmholtzExhaustive) {
  constexpr double k = 20 * std::numbers::pi;
  expect_within_ten_times(Stokes{}, stokes_reference(1), "ellipsoid", {{16, 2e-12}});
  expect_within_ten_times(Helmholtz{k}, helmholtz_reference(k), "ellipsoid", {{16, 8e-14}});
}

}  // namespace
}  // namespace starfmm::test
