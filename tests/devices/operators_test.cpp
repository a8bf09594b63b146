// Every device operator against its CPU variant, through StarPU.
#include <starpu.h>

#include "codelets/registry.hpp"
#include "core/device/column_major.hpp"
#include "core/expansions/surface/dense_operators.hpp"
#include "core/support/blas_interface.hpp"
#include "core/support/instruction_set.hpp"
#include "tests/devices/on_device.hpp"
#include "tests/support/user_kernels.hpp"

namespace starfmm::test {
namespace {

using core::Op;
using testing::IsSupersetOf;

/// The two variants round differently, and the pseudo-inverse magnifies that.
constexpr double in_double = 1e-11;
constexpr double in_single = 2e-5;

/// The tolerance keeps the CPU from its rough square roots, which a device does not share.
Options with_order(int order, bool single = false) {
  return {.tolerance = single ? 1e-6 : 1e-12,
          .order = order,
          .leaf_size = 23,
          .precision = single ? Precision::single : Precision::double_};
}

class EachKernel : public DeviceTest, public testing::WithParamInterface<std::tuple<Device, std::string>> {
 protected:
  void SetUp() override { start(std::get<0>(GetParam())); }

  void expect_match(bool gradient, bool single) const {
    SCOPED_TRACE(testing::Message() << "gradient " << gradient << ", single " << single);
    const std::string name = std::get<1>(GetParam());
    const KernelCase kernel =
        name == "laplace" ? KernelCase{name, Laplace{}, laplace_reference()} : kernel_case(name);
    const Problem problem = on_themselves(clustered_points(600, 1), kernel.reference.densities);
    Options options = with_order(gradient ? 3 : 4, single);
    options.gradient = gradient;
    options.dipoles = kernel.dipoles;
    EXPECT_EQ(expect_each_operator_matches(kernel.kernel, problem, options, single ? in_single : in_double),
              all_device_operators());
  }
};

/// All variants are compiled from one text. Kernels with dipoles try it in single precision, and the others
/// with gradients.
TEST_P(EachKernel, OperatorsMatchTheCpu) {
  const bool plain = std::get<1>(GetParam()) == "laplace" || !kernel_case(std::get<1>(GetParam())).dipoles;
  expect_match(plain, !plain);
}

TEST_P(EachKernel, OperatorsMatchTheCpuInBothPrecisionsWithAndWithoutGradientsExhaustive) {
  for (const bool gradient : {false, true}) {
    for (const bool single : {false, true}) expect_match(gradient, single);
  }
}

std::vector<std::string> kernel_names() {
  std::vector<std::string> names{"laplace"};
  for (const KernelCase& each : kernel_cases()) names.push_back(each.name);
  return names;
}

INSTANTIATE_TEST_SUITE_P(Devices, EachKernel,
                         testing::Combine(both_kinds(), testing::ValuesIn(kernel_names())),
                         [](const auto& test) {
                           return name_of(std::get<0>(test.param)) + "_" + std::get<1>(test.param);
                         });

using Operators = OnDevice;

TEST_P(Operators, MatchWithTargetsApartAndSoBoxesThatLackEither) {
  const Problem problem =
      on_targets(clustered_points(600, 2), moved(clustered_points(800, 4), {1, 0.8, 1}, {0, 0.02, 0}));
  EXPECT_EQ(expect_each_operator_matches(Laplace{}, problem, with_order(3), in_double),
            all_device_operators());
}

TEST_P(Operators, MatchForSeveralVectors) {
  Options options = with_order(3);
  options.vectors = 9;
  expect_each_operator_matches(Laplace{}, on_themselves(clustered_points(400, 5), 9), options, in_double);
  options.vectors = 5;
  options.precision = Precision::single;
  expect_each_operator_matches(Helmholtz{3}, on_themselves(clustered_points(400, 5), 10), options, in_single);
}

TEST_P(Operators, MatchOnTheTablesOfEveryInstructionSet) {
  for (const core::Isa isa : core::available_isas()) {
    const ScopedVariable chosen("STARFMM_ISA", std::string(core::name_of(isa)));
    const Problem problem = on_themselves(clustered_points(400, 6));
    expect_each_operator_matches(Laplace{}, problem, with_order(2), in_double);
    expect_each_operator_matches(Laplace{}, problem, with_order(5, true), in_single);
  }
}

TEST_P(Operators, MatchWithManyInputsToATaskAndWithLargeLeaves) {
  const Problem problem = on_themselves(points("cube", 2003, 7));
  Options options = with_order(3);
  options.task_milliseconds = 0.02;
  expect_each_operator_matches(Laplace{}, problem, options, in_double);
  options.leaf_size = 700;
  expect_each_operator_matches(Laplace{}, problem, options, in_double);
}

TEST_P(Operators, MatchInAPeriodicCell) {
  Options options = with_order(4);
  options.periodic = Periodic::xyz;
  options.box = 1;
  // The last two points are close across a face.
  const Numbers sources = joined(clustered_points(400, 8), {1e-11, 0.5, 0.5, 1 - 1e-11, 0.5, 0.5});
  for (const std::size_t size : {sources.size() - 6, sources.size()}) {
    EXPECT_THAT(expect_each_operator_matches(
                    Laplace{}, on_themselves({sources.data(), sources.data() + size}), options, in_double),
                IsSupersetOf({Op::m2l, Op::near}));
  }
}

TEST_P(Operators, MatchForAUsersKernelWithoutSymmetriesOrScaling) {
  const KernelCase kernel = distorted_kernel({.yy = 1.2, .xy = 0.2, .decay = 0.5, .waves = 2});
  Options options = with_order(3);
  for (const bool gradient : {false, true}) {
    options.gradient = gradient;
    EXPECT_EQ(expect_each_operator_matches(kernel.kernel, on_themselves(clustered_points(600, 9)), options,
                                           in_double),
              all_device_operators());
  }
}

/// Oclgrind runs this one: it launches every kernel, and has a close pair.
TEST_P(Operators, MatchOnASmallCase) {
  const Numbers clump = moved(points("cube", 67, 1), {0.1, 0.1, 0.1}, {0.27, 0.27, 0.27});
  Numbers sources = joined(joined(clump, moved(points("cube", 33, 3), {0.3, 0.3, 0.3}, {0.7, 0.7, 0.7})),
                           points("sphere", 9, 2));
  sources = joined(sources, {sources[0] + 1e-10, sources[1], sources[2]});
  Options options = with_order(2, true);
  options.leaf_size = 30;
  options.vectors = 5;
  expect_each_operator_matches(Laplace{}, on_themselves(sources, 5), options, in_single);
  options = with_order(2);
  options.leaf_size = 30;
  EXPECT_EQ(expect_each_operator_matches(Helmholtz{2}, on_themselves(sources, 2), options, in_double),
            all_device_operators());
}

INSTANTIATE_TEST_SUITE_P(Devices, Operators, both_kinds(), by_kind);

TEST(Codelets, HaveAModelAndAVariantForEachBackEndOfTheBuild) {
  const SystemInfo info = system_info();
  for (int n = 0; n < 2 * core::op_count; ++n) {
    const auto op = static_cast<Op>(n / 2);
    const starpu_codelet& codelet = *codelets::starpu_codelet_of(op, n % 2 == 1);
    const bool on_devices = all_device_operators().contains(op);
    SCOPED_TRACE(codelet.name);
    EXPECT_EQ(codelet.model->type, STARPU_REGRESSION_BASED);
    EXPECT_NE(codelet.model->size_base, nullptr);
    EXPECT_EQ(codelet.cuda_funcs[0] != nullptr && codelet.cuda_flags[0] == STARPU_CUDA_ASYNC &&
                  (codelet.where & STARPU_CUDA) != 0,
              on_devices && info.has_cuda);
    EXPECT_EQ(codelet.opencl_funcs[0] != nullptr && (codelet.where & STARPU_OPENCL) != 0,
              on_devices && info.has_opencl);
  }
}

TEST(Cublas, ArgumentsGiveTheBlockProductInAColumnMajorBlas) {
  const core::device::Gemm gemm{
      .a = {0, 1}, .b = {1, 2}, .c = {2, 3}, .rows = 5, .inner = 3, .columns = 7, .blocks = 8};
  std::array arrays{densities(1 + 5 * 8 * 3, 1), densities(2 + 8 * 3 * 7, 2), Numbers(3 + 5 * 8 * 7)};
  Numbers expected = arrays[2];
  core::BlockMatrix{&arrays[1][2], 8, 24, 56}.apply(&arrays[0][1], 5, &expected[3]);

  const core::device::ColumnMajor p(gemm);
  for (int batch = 0; batch < p.batches; ++batch) {
    const auto at = [&](const auto& matrix) {
      return &arrays[matrix.first.array][matrix.first.offset + batch * matrix.step];
    };
    core::cblas::cblas_dgemm(core::cblas::column_major, core::cblas::plain, core::cblas::plain, p.m, p.n, p.k,
                             1, at(p.a), p.a.leading, at(p.b), p.b.leading, 0, at(p.c), p.c.leading);
  }
  EXPECT_LE(relative_difference(arrays[2], expected), 1e-15);
}

}  // namespace
}  // namespace starfmm::test
