// Failures in the C interface. The examples check its results.
#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <numbers>

#include "starfmm/starfmm.h"
#include "tests/support/host.hpp"
#include "tests/support/triangles.hpp"

namespace {

using testing::HasSubstr;

class CInterface : public testing::Test {
 protected:
  CInterface() {
    starfmm_options_create(&options_);
    starfmm_runtime_create(nullptr, &runtime_);
  }
  ~CInterface() override {
    starfmm_runtime_destroy(runtime_);
    starfmm_plan_destroy(plan_);
    starfmm_options_destroy(options_);
  }

  static std::string refusal(starfmm_status status) {
    return status == STARFMM_BAD_INPUT ? starfmm_message() : "(none)";
  }
  starfmm_status create() {
    return starfmm_plan_create(runtime_, options_, points_.data(), 6, nullptr, 0, &plan_);
  }

  std::array<double, 6> points_{0, 0, 0, 2, 0, 0};
  starfmm_options* options_ = nullptr;
  starfmm_runtime* runtime_ = nullptr;
  starfmm_plan* plan_ = nullptr;
};

TEST_F(CInterface, OptionsAreCheckedByName) {
  EXPECT_THAT(refusal(starfmm_options_set_number(options_, "tol", 1)), HasSubstr("unknown option 'tol'"));
  EXPECT_THAT(refusal(starfmm_options_set_number(options_, "order", 2.5)), HasSubstr("whole number"));
  EXPECT_THAT(refusal(starfmm_options_set_text(options_, "tolerance", "1")), HasSubstr("takes a number"));
  EXPECT_THAT(refusal(starfmm_options_set_text(options_, "method", "fast")), HasSubstr("kifmm"));
  EXPECT_THAT(refusal(starfmm_options_set_text(nullptr, "method", "direct")), HasSubstr("'options' is null"));
  ASSERT_EQ(starfmm_options_set_number(options_, "lambda", 1), STARFMM_OK);
  EXPECT_THAT(refusal(create()), HasSubstr("for kernel yukawa, not laplace"));
  EXPECT_EQ(plan_, nullptr);
}

TEST_F(CInterface, TakesAFunctionAndReportsItsFailure) {
  const starfmm_radial_function decay = [](size_t count, const double* distances, double* values,
                                           void* rate) {
    for (size_t n = 0; n < count; ++n) values[n] = std::exp(-*static_cast<double*>(rate) * distances[n]);
    return *static_cast<double*>(rate) > 0 ? 0 : 1;
  };
  double rate = 0;
  ASSERT_EQ(starfmm_options_set_function(options_, decay, &rate), STARFMM_OK);
  EXPECT_NE(create(), STARFMM_OK);
  rate = 0.5;
  ASSERT_EQ(create(), STARFMM_OK);
  const std::array charges{1.0, 3.0};
  std::array<double, 2> sums{};
  ASSERT_EQ(starfmm_plan_evaluate(plan_, charges.data(), 2, sums.data(), 2), STARFMM_OK);
  EXPECT_NEAR(sums[0], 1 + 3 * std::exp(-1.0), 1e-9);
}

TEST_F(CInterface, TakesLengthsActiveRowsAndSteps) {
  using starfmm::test::HostVector;
  constexpr double four_pi = 4 * std::numbers::pi;
  const std::array lengths{0.5, 0.0};
  const starfmm_points points{
      .sources = points_.data(), .sources_size = 6, .softening = lengths.data(), .softening_size = 2};
  ASSERT_EQ(starfmm_plan_create_for(runtime_, options_, &points, &plan_), STARFMM_OK);
  starfmm_array array{lengths.data(), sizeof lengths};
  ASSERT_EQ(starfmm_plan_send_to_owners(plan_, &array, 1), STARFMM_OK);
  EXPECT_EQ(array.owned_bytes, sizeof lengths);
  EXPECT_EQ(*static_cast<double*>(array.owned), 0.5);
  std::free(array.owned);

  const std::int64_t row = 1;
  ASSERT_EQ(starfmm_plan_retarget(plan_, nullptr, 0, &row, 1), STARFMM_OK);
  const HostVector positions(6);
  const HostVector masses(2);
  const HostVector value(1);
  masses.produce({3, 1});
  ASSERT_EQ(starfmm_plan_submit(plan_, masses, value), STARFMM_OK);
  EXPECT_NEAR(four_pi * value.read()[0], 3 / 2.0, 1e-12);
  positions.produce({1, 1, 1, 1, 1, 1});
  ASSERT_EQ(starfmm_plan_submit_step(plan_, positions, masses, value), STARFMM_OK);
  EXPECT_NEAR(four_pi * value.read()[0], 3 / 0.5, 1e-12);
  positions.produce({1, 1, 1, 1, 1, NAN});
  ASSERT_EQ(starfmm_plan_submit_step(plan_, positions, masses, value), STARFMM_OK);
  EXPECT_THAT(refusal(starfmm_plan_wait(plan_)), HasSubstr("row 1"));
}

TEST_F(CInterface, APlanLivesOnAfterBadArrays) {
  ASSERT_EQ(create(), STARFMM_OK);
  std::array values{0.0, 0.0};
  EXPECT_THAT(refusal(starfmm_plan_evaluate(plan_, nullptr, 2, values.data(), 2)),
              HasSubstr("'densities' is null"));
  EXPECT_THAT(refusal(starfmm_plan_evaluate(plan_, points_.data(), 3, values.data(), 2)),
              HasSubstr("expected 2"));
  EXPECT_THAT(refusal(starfmm_plan_move(plan_, points_.data(), -1, nullptr, 0)), HasSubstr("negative"));
  ASSERT_EQ(starfmm_plan_move(plan_, points_.data(), 3, &points_[3], 3), STARFMM_OK);
  std::array<std::size_t, 2> sizes{};
  ASSERT_EQ(starfmm_plan_sizes(plan_, sizes.data(), &sizes[1]), STARFMM_OK);
  ASSERT_EQ(starfmm_plan_evaluate(plan_, &points_[3], sizes[0], values.data(), sizes[1]), STARFMM_OK);
  EXPECT_NEAR(values[0], 1 / (4 * std::acos(-1)), 1e-7);
}

TEST_F(CInterface, APlanTellsItsEstimateAndItsWarnings) {
  const std::array target{std::nextafter(2.0, 3.0), 0.0, 0.0};
  std::array value{0.0};
  double estimate = 0;
  std::size_t warnings = 0;
  const char* text = nullptr;
  ASSERT_EQ(starfmm_plan_create(runtime_, options_, points_.data(), 6, target.data(), 3, &plan_), STARFMM_OK);
  ASSERT_EQ(starfmm_plan_evaluate(plan_, &points_[2], 2, value.data(), 1), STARFMM_OK);
  ASSERT_EQ(starfmm_plan_accuracy(plan_, &estimate, &warnings), STARFMM_OK);
  EXPECT_LE(estimate, 1e-6);
  ASSERT_EQ(warnings, 1);
  ASSERT_EQ(starfmm_plan_warning(plan_, 0, &text), STARFMM_OK);
  EXPECT_THAT(text, HasSubstr("min_distance"));
  EXPECT_THAT(refusal(starfmm_plan_warning(plan_, 1, &text)), HasSubstr("no such warning"));
  EXPECT_THAT(refusal(starfmm_options_set_text(options_, "machine", "gpu5")), HasSubstr("cpu128"));
  const std::string path = testing::TempDir() + "graph-from-c.json";
  ASSERT_EQ(starfmm_plan_save_graph(plan_, path.c_str()), STARFMM_OK);
  EXPECT_TRUE(std::filesystem::remove(path));

  starfmm_plan_destroy(plan_);
  ASSERT_EQ(starfmm_options_set_text(options_, "verify", "never"), STARFMM_OK);
  ASSERT_EQ(starfmm_options_set_number(options_, "min_distance", 1e-9), STARFMM_OK);
  ASSERT_EQ(starfmm_plan_create(runtime_, options_, points_.data(), 6, target.data(), 3, &plan_), STARFMM_OK);
  ASSERT_EQ(starfmm_plan_evaluate(plan_, &points_[2], 2, value.data(), 1), STARFMM_OK);
  ASSERT_EQ(starfmm_plan_accuracy(plan_, &estimate, &warnings), STARFMM_OK);
  EXPECT_TRUE(std::isnan(estimate) && warnings == 0 && value[0] == 0);
}

TEST_F(CInterface, ACellExclusionsAndTheEnergy) {
  // An alternating chain along z, without one of its bonds.
  const std::array<double, 6> chain{0, 0, 0, 0, 0, 2};
  const std::array<double, 3> sides{1, 1, 3};
  const std::array<double, 2> charges{1, -1};
  const starfmm_exclusion bond{0, 1, 0};
  const double period = 4;
  std::array<double, 2> potentials{};
  std::array<double, 9> virial{};
  double energy = 0;
  ASSERT_EQ(starfmm_options_set_text(options_, "periodic", "z"), STARFMM_OK);
  ASSERT_EQ(starfmm_options_set_numbers(options_, "box", sides.data(), 3), STARFMM_OK);
  ASSERT_EQ(starfmm_options_set_number(options_, "virial", 1), STARFMM_OK);
  ASSERT_EQ(starfmm_plan_create(runtime_, options_, chain.data(), 6, nullptr, 0, &plan_), STARFMM_OK);
  EXPECT_THAT(refusal(starfmm_plan_energy(plan_, &energy, virial.data())), HasSubstr("an evaluation"));
  const starfmm_points points{.sources = chain.data(),
                              .sources_size = 6,
                              .exclusions = &bond,
                              .exclusions_size = 1,
                              .box = &period,
                              .box_size = 1};
  ASSERT_EQ(starfmm_plan_move_to(plan_, &points), STARFMM_OK);
  ASSERT_EQ(starfmm_plan_evaluate(plan_, charges.data(), 2, potentials.data(), 2), STARFMM_OK);
  ASSERT_EQ(starfmm_plan_energy(plan_, &energy, virial.data()), STARFMM_OK);
  EXPECT_NEAR(4 * std::numbers::pi * energy, 0.5 - std::numbers::ln2, 1e-6);
  EXPECT_NEAR(virial[8], energy, 1e-7);
}

TEST_F(CInterface, ADensityCanEndASolve) {
  starfmm_field* field = nullptr;
  const starfmm_density failing = [](std::size_t, const double*, double*, void*) { return 7; };
  EXPECT_EQ(starfmm_solve_volume(runtime_, nullptr, points_.data(), 1, 1, failing, nullptr, &field),
            STARFMM_FAILURE);
  EXPECT_THAT(starfmm_message(), HasSubstr("returned 7"));
  EXPECT_THAT(refusal(starfmm_field_load(runtime_, "/nonexistent", &field)), HasSubstr("/nonexistent"));
  EXPECT_EQ(field, nullptr);
}

TEST_F(CInterface, BoundaryElementsOnASphere) {
  starfmm::Boundary sphere = starfmm::test::triangulated_sphere(3);
  const starfmm_mesh mesh{sphere.vertices.data(), sphere.vertices.size(), sphere.elements.data(),
                          sphere.elements.size()};
  std::swap(sphere.elements[0], sphere.elements[1]);
  starfmm_layers* layers = nullptr;
  starfmm_options_set_number(options_, "double_layer", 2);
  EXPECT_THAT(refusal(starfmm_layers_create(runtime_, options_, &mesh, nullptr, 0, nullptr, 0, &layers)),
              HasSubstr("opposite ways"));
  ASSERT_EQ(starfmm_mesh_orient(&mesh, sphere.elements.data()), STARFMM_OK);
  ASSERT_EQ(starfmm_layers_create(runtime_, options_, &mesh, nullptr, 0, nullptr, 0, &layers), STARFMM_OK);
  std::array<std::size_t, 2> sizes{};
  starfmm_layers_sizes(layers, sizes.data(), &sizes[1]);
  const std::vector<double> ones(sizes[0], 1);
  std::vector<double> values(sizes[1]);
  EXPECT_EQ(starfmm_layers_apply(layers, ones.data(), 512, values.data(), 512), STARFMM_OK);
  EXPECT_THAT(values, testing::Each(testing::DoubleNear(-1, 1e-6)));
  starfmm_layers_destroy(layers);

  starfmm_solution* solution = nullptr;
  EXPECT_THAT(refusal(starfmm_solve_bem(runtime_, options_, &mesh, nullptr, 0, &solution)),
              HasSubstr("name the problem"));
  starfmm_options_set_text(options_, "problem", "capacitance");
  ASSERT_EQ(starfmm_solve_bem(runtime_, options_, &mesh, nullptr, 0, &solution), STARFMM_OK);
  const double* totals = nullptr;
  ASSERT_EQ(starfmm_solution_array(solution, "totals", &totals, sizes.data()), STARFMM_OK);
  EXPECT_NEAR(*totals, 1, 0.015);
  starfmm_solution_destroy(solution);
}

}  // namespace
