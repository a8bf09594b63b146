// Each test of this folder runs once on OpenCL and once on CUDA, and is skipped where there is no such
// device.
#pragma once

#include <gmock/gmock.h>

#include <set>

#include "core/op.hpp"
#include "tests/support/references.hpp"

namespace starfmm::test {

/// Without a GPU, StarPU takes an OpenCL device on the CPU.
class DeviceTest : public testing::Test {
 protected:
  /// Skips the test if it cannot.
  void start(Device kind, const std::string& scheduler = "");
  /// With the same workers, for plans that leave the choice to the scheduler.
  [[nodiscard]] static Runtime mixed() { return Runtime(); }
  [[nodiscard]] std::int64_t device_tasks(const OperatorStatistics& op) const {
    return kind_ == Device::cuda ? op.cuda_tasks : op.opencl_tasks;
  }

  /// Runs each operator in turn on the device and all others on the CPU, and expects the result of the CPU
  /// alone to within `bound`, in each column. Returns the operators that ran there.
  std::set<core::Op> expect_each_operator_matches(const Kernel& kernel, const Problem& problem,
                                                  const Options& options, double bound) const;

  std::optional<Runtime> runtime_;
  Device kind_ = Device::cpu;
};

class OnDevice : public DeviceTest, public testing::WithParamInterface<Device> {
 protected:
  void SetUp() override { start(GetParam()); }
};

inline std::string name_of(Device kind) { return kind == Device::cuda ? "cuda" : "opencl"; }
inline auto both_kinds() { return testing::Values(Device::opencl, Device::cuda); }
inline constexpr auto by_kind = [](const auto& test) { return name_of(test.param); };

/// Of very uneven depth, so that every operator has work. The count is odd.
Numbers clustered_points(std::size_t count, std::uint64_t seed);
std::set<core::Op> all_device_operators();

}  // namespace starfmm::test
