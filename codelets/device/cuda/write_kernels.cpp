// A step of the build: writes the modules of all built-in kernels as CUDA source, for nvcc to compile.
#include <algorithm>
#include <fstream>
#include <iostream>

#include "core/device/modules.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/kernels.hpp"

namespace {

using namespace starfmm;
using namespace core::device;

/// A kernel's parameters are not part of its code. Hessians are left to NVRTC, like users' kernels.
std::vector<const Module*> built_in_modules() {
  std::vector<const Module*> modules{&array_module(), &m2l_module(true), &m2l_module(false)};
  const auto add = [&](const detail::Interaction& interaction, bool of_near_field) {
    const PairModules pairs(interaction);
    for (const int sets : {1, pairs.batch()}) {
      for (const PairArithmetic arithmetic : {PairArithmetic{true}, {false}, {true, of_near_field}}) {
        const Module* module = &pairs.of(arithmetic, sets);
        if (std::ranges::find(modules, module) == modules.end()) modules.push_back(module);
      }
    }
  };
  const auto add_uses = [&](const Kernel& kernel, bool dipoles) {
    for (const int derivatives : {0, 1}) {
      const detail::KernelModel model = kernel.definition().model({derivatives, dipoles});
      for (const auto& role : {model.direct, model.to_check, model.to_target})
        add(*role, role == model.direct);
      if (model.softened) add(*model.softened, true);
    }
  };
  for (const Kernel& kernel :
       {Kernel(Laplace{}), Kernel(Yukawa{1}), Kernel(Helmholtz{1}), Kernel(Helmholtz{{1, 1}}),
        Kernel(Stokes{}), Kernel(Stokes{.pressure = true})}) {
    add_uses(kernel, false);
    add_uses(kernel, true);
  }
  add_uses(BiotSavart{}, false);
  add(*Kernel(Maxwell{}).definition().model({}).direct, true);
  // The plane has no surfaces.
  for (const int derivatives : {0, 1}) {
    for (const bool dipoles : {false, true})
      add(*Kernel(Laplace2d{}).definition().model({derivatives, dipoles}).direct, true);
  }
  return modules;
}

void write(std::ostream& file) {
  const std::vector<const Module*> modules = built_in_modules();
  file << "#include \"codelets/device/cuda/compiled.hpp\"\nnamespace starfmm::codelets {\n" << prelude();
  for (std::size_t n = 0; n < modules.size(); ++n)
    file << "namespace module" << n << " {\n" << modules[n]->source << "}\n";
  file << "const std::vector<CompiledKernel>& compiled_kernels() {\n  static const "
          "std::vector<CompiledKernel> kernels"
          "{\n";
  for (std::size_t n = 0; n < modules.size(); ++n) {
    for (const std::string& name : modules[n]->kernels)
      file << "    {" << modules[n]->key << "UL, \"" << name << "\", (const void*)module" << n << "::" << name
           << "},\n";
  }
  file << "  };\n  return kernels;\n}\n}\n";
}

}  // namespace

int main(int argc, char** argv) {
  std::ofstream file(argc == 2 ? argv[1] : "");
  write(file);
  if (file.flush()) return 0;
  std::cerr << "usage: starfmm_write_kernels FILE, where FILE can be written\n";
  return 1;
}
