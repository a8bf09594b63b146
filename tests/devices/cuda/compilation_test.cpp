// What can be checked of a CUDA build without a GPU.
#include "codelets/device/cuda/compiled.hpp"
#include "core/device/modules.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "tests/devices/on_device.hpp"
#include "tests/support/user_kernels.hpp"

namespace starfmm::test {
namespace {

using namespace core::device;

void expect_compiled(const Module& module) {
  for (const std::string& name : module.kernels) {
    const auto is_it = [&](const codelets::CompiledKernel& each) {
      return each.module == module.key && each.name == name;
    };
    EXPECT_EQ(std::ranges::count_if(codelets::compiled_kernels(), is_it), 1) << name;
  }
}

TEST(CudaBuild, HoldsEveryKernelOfEveryBuiltInFormula) {
  ASSERT_TRUE(system_info().has_cuda);
  expect_compiled(array_module());
  for (const bool single : {false, true}) {
    expect_compiled(m2l_module(single));
    for (const KernelCase& kernel : kernel_cases(0.37)) {
      SCOPED_TRACE(kernel.name);
      for (const bool gradient : {false, true}) {
        const detail::KernelModel model = kernel.kernel.definition().model({gradient, kernel.dipoles});
        for (const auto& role : {model.direct, model.to_check, model.to_target}) {
          const PairModules modules(*role);
          for (const int sets : {1, modules.batch()}) expect_compiled(modules.of({single}, sets));
        }
      }
    }
  }
}

TEST(CudaBuild, HoldsSoftenedGradientsAndCompilesHessiansAtRunTime) {
  const auto model = [](int derivatives) { return Kernel(Laplace{}).definition().model({derivatives}); };
  expect_compiled(PairModules(*model(1).softened).of({true, true}, 1));
  EXPECT_THAT(codelets::compile_for_cuda(prelude() + PairModules(*model(2).softened).of({}, 1).source, 80),
              testing::StartsWith("\177ELF"));
}

TEST(CudaBuild, CompilesAUsersFormulaAtRunTime) {
  const detail::KernelModel model =
      distorted_kernel({.decay = 1, .waves = 2}).kernel.definition().model({.derivatives = 1});
  for (const int capability : {80, 90}) {
    const std::string code =
        codelets::compile_for_cuda(prelude() + PairModules(*model.direct).of({}, 1).source, capability);
    EXPECT_THAT(code, testing::StartsWith("\177ELF"));
    EXPECT_NE(code.find(".text.sum_pairs"), std::string::npos);
  }
  EXPECT_THAT(message_of<Error>([] { codelets::compile_for_cuda("not C", 80); }),
              testing::HasSubstr("NVRTC refused"));
}

}  // namespace
}  // namespace starfmm::test
