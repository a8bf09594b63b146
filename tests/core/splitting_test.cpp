// The split of a kernel at a cut-off.
#include "core/mesh/splitting.hpp"

#include <gtest/gtest.h>

#include "core/kernels/laplace.hpp"

namespace starfmm::test {
namespace {

TEST(Splitting, TheFiltersSlopeIsItsDerivativeUpToTheEdgeOfTheBand) {
  for (const double bandwidth : {4.0, 11.0, 30.0}) {
    const core::Splitting splitting(core::laplace_model({}), 1, bandwidth);
    for (double squared = bandwidth * bandwidth; squared > 0; squared -= 0.7) {
      const double difference = (splitting.filter(squared + 1e-3) - splitting.filter(squared - 1e-3)) / 2e-3;
      EXPECT_NEAR(splitting.filter_slope(squared) / difference, 1, 1e-6) << bandwidth << " " << squared;
    }
  }
}

}  // namespace
}  // namespace starfmm::test
