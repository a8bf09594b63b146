// Volume potentials on a device, against the CPU.
#include "tests/devices/on_device.hpp"
#include "tests/support/volumes.hpp"

namespace starfmm::test {
namespace {

class VolumeOnDevice : public OnDevice {
 protected:
  /// Returns the operators that ran on the device.
  [[nodiscard]] std::set<std::string> expect_same(const tools::Manufactured& problem, Options options,
                                                  const Refinement& refinement) const {
    options.precision = Precision::double_;
    options.order = 4;
    const Warnings of_the_limits;
    std::set<std::string> names;
    const auto potential_on = [&](const Runtime& runtime) {
      const Field density(runtime, problem.density(), 1e-2, refinement);
      VolumePlan plan(density, tools::make_kernel(problem.kernel), options);
      const Field potential = plan.evaluate(density);
      for (const OperatorStatistics& op : plan.statistics().operators) {
        if (device_tasks(op) > 0 && op.cpu_tasks == 0) names.insert(op.name);
      }
      return Numbers(potential.coefficients().begin(), potential.coefficients().end());
    };
    EXPECT_LE(relative_difference(potential_on(*runtime_), potential_on(Runtime({.device = Device::cpu}))),
              1e-10);
    return names;
  }
};

TEST_P(VolumeOnDevice, MatchesTheCpu) {
  const std::array centre{0.2, -0.1, 0.23};
  EXPECT_THAT(expect_same({"poisson", {}, 600, centre}, {.gradient = true}, {.degree = 6}),
              testing::IsSupersetOf({"s2m", "m2m", "m2l", "s2l", "l2l", "l2t", "m2t", "near"}));
  EXPECT_THAT(expect_same({"stokes", {}, 600, centre, Periodic::xyz}, {}, {4, 1, 3}),
              testing::Contains("near"));
}

TEST_P(VolumeOnDevice, TablesMatchOnASmallCase) {
  EXPECT_THAT(expect_same({"poisson", {}}, {}, {3, 1, 1}), testing::Contains("near"));
}

INSTANTIATE_TEST_SUITE_P(Devices, VolumeOnDevice, both_kinds(), by_kind);

}  // namespace
}  // namespace starfmm::test
