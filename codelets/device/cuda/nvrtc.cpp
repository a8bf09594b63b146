// Compiles users' formulas when a plan is made.
#include <nvrtc.h>

#include <memory>

#include "codelets/device/cuda/compiled.hpp"
#include "starfmm/error.hpp"

namespace starfmm::codelets {
namespace {

void check(nvrtcResult status, const char* call) {
  if (status != NVRTC_SUCCESS) throw Error(std::string(call) + " failed: " + nvrtcGetErrorString(status));
}

std::string log_of(nvrtcProgram program) {
  std::size_t size = 0;
  check(nvrtcGetProgramLogSize(program, &size), "nvrtcGetProgramLogSize");
  std::string log(size, ' ');
  check(nvrtcGetProgramLog(program, log.data()), "nvrtcGetProgramLog");
  return log.substr(0, std::min<std::size_t>(log.find('\0'), 600));
}

}  // namespace

std::string compile_for_cuda(const std::string& source, int capability) {
  nvrtcProgram program = nullptr;
  check(nvrtcCreateProgram(&program, source.c_str(), "starfmm.cu", 0, nullptr, nullptr),
        "nvrtcCreateProgram");
  const std::unique_ptr<nvrtcProgram, decltype(&nvrtcDestroyProgram)> owner(&program, nvrtcDestroyProgram);
  const std::string architecture = "--gpu-architecture=sm_" + std::to_string(capability);
  const char* const options[] = {architecture.c_str(), "--disable-warnings"};
  if (nvrtcCompileProgram(program, 2, options) != NVRTC_SUCCESS)
    throw Error("NVRTC refused a kernel: " + log_of(program));
  std::size_t size = 0;
  check(nvrtcGetCUBINSize(program, &size), "nvrtcGetCUBINSize");
  std::string code(size, '\0');
  check(nvrtcGetCUBIN(program, code.data()), "nvrtcGetCUBIN");
  return code;
}

}  // namespace starfmm::codelets
