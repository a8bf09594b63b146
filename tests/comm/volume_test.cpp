// Fields and volume potentials across ranks, against one rank alone.
#include <unistd.h>

#include <cmath>
#include <filesystem>

#include "tests/comm/across_ranks.hpp"
#include "tests/support/meshes.hpp"

namespace starfmm::test {
namespace {

class VolumeAcrossRanks : public AcrossRanks {
 protected:
  Numbers targets_ = points_in(centred, rank == 1 ? 0 : 500, rank);
  Runtime alone_;
};

TEST_F(VolumeAcrossRanks, TreesAreThoseOfOneRankAndEvenlyDealt) {
  Random random(3);
  for (int trial = 0; trial < 8; ++trial) {
    const Cube cube{centred.corner, 1, static_cast<Periodic>(trial % 4)};
    const std::vector<Leaf> given = trial == 0 ? std::vector{Leaf{}} : random_leaves(random);
    std::vector<Leaf> own;
    for (std::size_t n = rank; n < given.size(); n += size) own.push_back(given[n]);
    const Field field = cubic_on(runtime, cube, own);
    const Field whole = cubic_on(alone_, cube, given);
    EXPECT_EQ(field.leaf_count(), whole.leaf_count());
    EXPECT_THAT(field.leaves(), testing::IsSubsetOf(whole.leaves()));
    EXPECT_LE(std::ssize(field.leaves()), whole.leaf_count() / size + 1);
    EXPECT_EQ(field.evaluate(targets_), whole.evaluate(targets_));
  }
}

TEST_F(VolumeAcrossRanks, PotentialsAreThoseOfOneRank) {
  for (const Periodic periodic : {Periodic::none, Periodic::xyz}) {
    const tools::Manufactured problem("poisson", {}, 400,
                                      {periodic == Periodic::none ? 0.2 : 0.48, 0.1, -0.23}, periodic);
    const Options options{.tolerance = 1e-3, .precision = Precision::double_};
    const Field field = solve_volume(runtime, Laplace{}, problem.density(), options, {.degree = 6}).potential;
    const Field whole = solve_volume(alone_, Laplace{}, problem.density(), options, {.degree = 6}).potential;
    EXPECT_EQ(field.leaf_count(), whole.leaf_count());
    const Numbers values = field.evaluate(targets_);
    EXPECT_THAT(values, testing::Pointwise(testing::DoubleNear(1e-11), whole.evaluate(targets_)));
    EXPECT_THAT(values, testing::Pointwise(testing::DoubleNear(1e-3), problem.solution(targets_, false)));
  }
}

TEST_F(VolumeAcrossRanks, FewerLeavesThanRanksAndATargetOutside) {
  const Numbers far = rank == size - 1 ? Numbers{-2, 0.3, 3} : Numbers{};
  const Density uniform({}, 1, {1, 1, 1}, {1.0});
  const Field one =
      solve_volume(runtime, Laplace{}, uniform, {.tolerance = 1e-2}, {.degree = 6, .min_depth = 0}).potential;
  EXPECT_EQ(one.leaf_count(), 1);
  const Numbers middle{0.5, 0.5, 0.5};
  EXPECT_NEAR(one.evaluate(middle)[0], potential_of_unit_cube(middle.data()), 2e-3);
  const Field wide =
      solve_volume(runtime, Laplace{}, uniform, {.tolerance = 1e-3}, {.degree = 6}, far).potential;
  for (const double value : wide.evaluate(far))
    EXPECT_NEAR(value / potential_of_unit_cube(far.data()), 1, 1e-3);
}

TEST_F(VolumeAcrossRanks, FilesPassBetweenAnyNumbersOfRanks) {
  const std::string path =
      testing::TempDir() + "field-" + std::to_string(static_cast<int>(largest(getpid())));
  const Field field(runtime, tools::Manufactured("stokes", {}).density(), 1e-2);
  field.save(path);
  const Numbers values = field.evaluate(targets_);
  EXPECT_EQ(Field::load(alone_, path).evaluate(targets_), values);
  EXPECT_EQ(Field::load(runtime, path).evaluate(targets_), values);
  if (rank == 0) std::filesystem::remove(path);
}

TEST_F(VolumeAcrossRanks, ADensityThatFailsOnOneRankFailsOnAll) {
  const Density density(centred, 1, batched(1, [](const double* x, double* f) {
                          *f = x[0] > 0.49 && x[2] > 0.49 ? NAN : std::exp(20 * x[1]);
                        }));
  EXPECT_THAT(message_of([&] { solve_volume(runtime, Laplace{}, density); }),
              testing::HasSubstr("not a finite number"));
}

}  // namespace
}  // namespace starfmm::test
